# Runs the installed package's default method on problems with known answers, over the seeds 1 to k,
# and prints how large its errors are and whether it states them truly. Exits with status 1 if a
# goal is missed.
#
# Usage: Rscript tools/study/calibration.R [k] [core|more|all|problem ...] [n=1e5] [tol=0.01]
#
# The defaults are 200 seeds, all problems and no tolerance. The goals for RMSE and for the share of
# warnings apply at n = 1e5 with no tolerance; those for honesty apply always.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(script), "..", ".."))
source("tools/study/problems.R")
source("tools/study/problems_more.R")
source("tools/markdown.R")

read_settings <- function(arguments) {
  is_option <- grepl("^(n|tol)=[0-9.e+-]+$", arguments)
  is_count <- grepl("^[1-9][0-9]*$", arguments)
  option <- function(name) {
    given <- grep(paste0("^", name, "="), arguments[is_option], value = TRUE)
    if (length(given)) as.numeric(sub(".*=", "", given[1]))
  }
  problems <- c(core_problems, more_problems)
  sets <- list(core = names(core_problems), more = names(more_problems), all = names(problems))
  words <- arguments[!is_option & !is_count]
  if (length(words) == 0) words <- "all"
  chosen <- unique(unlist(lapply(words, function(w) if (w %in% names(sets)) sets[[w]] else w)))
  unknown <- setdiff(chosen, names(problems))
  if (length(unknown)) stop("No such problem, set or option: ", toString(unknown), call. = FALSE)
  list(
    problems = problems[chosen], seeds = seq_len(c(as.integer(arguments[is_count]), 200)[1]),
    n = c(option("n"), if (is.null(option("tol"))) 1e5 else 1e7)[1], tol = option("tol")
  )
}

score_run <- function(seed, problem, settings) {
  posterior <- problem$kind == "posterior"
  # Counted here, so that the budget is checked independently of the fit's own account.
  evaluations <- 0
  fn <- problem$fn
  problem$fn <- function(x) {
    evaluations <<- evaluations + if (is.matrix(x)) nrow(x) else 1
    fn(x)
  }
  started <- Sys.time()
  fit <- suppressWarnings(classes = "convexis_unreliable", estimate_problem(problem,
    n = settings$n, rel_tol = settings$tol, abs_tol = if (posterior) settings$tol, seed = seed,
    control = ais_control(threads = 1)
  ))
  seconds <- as.double(Sys.time() - started, units = "secs")
  unit <- error_unit(problem)
  slack <- 2 * max(problem$truth_se, 1e-8 * unit)
  error <- unname(if (posterior) fit$log_evidence else fit$estimate) - problem$truth
  se <- unname(if (posterior) fit$log_evidence_se else fit$se)
  interval <- if (posterior) confint(fit, "log_evidence") else confint(fit)
  close <- abs(error) <= 5 * se + slack &&
    all(abs(fit$estimate - problem$mean) <= 6 * fit$se + 1e-5)
  c(
    error = error / unit, se = se / unit,
    covered = isTRUE(interval[1] - slack <= problem$truth && problem$truth <= interval[2] + slack),
    warned = !fit$diagnostics$reliable, silent = !isTRUE(close) && fit$diagnostics$reliable,
    evaluations = evaluations, seconds = seconds
  )
}

score_problem <- function(name, settings) {
  runs <- parallel::mclapply(settings$seeds, function(seed) {
    tryCatch(score_run(seed, settings$problems[[name]], settings), error = conditionMessage)
  }, mc.cores = if (.Platform$OS.type == "unix") 2 else 1)
  failed <- which(!vapply(runs, is.numeric, NA))
  if (length(failed)) {
    stop(name, " failed with seed ", failed[1], ": ", runs[[failed[1]]], call. = FALSE)
  }
  runs <- as.data.frame(do.call(rbind, runs))
  data.frame(
    problem = name, rmse = sqrt(mean(runs$error^2)), se = median(runs$se),
    goal = if (is_standard(settings)) unname(goals[name]) else NA, covered = mean(runs$covered),
    warned = mean(runs$warned), silent = mean(runs$silent), evaluations = mean(runs$evaluations),
    most = max(runs$evaluations), seconds = median(runs$seconds)
  )
}

is_standard <- function(settings) settings$n == 1e5 && is.null(settings$tol)

# The limits for a single problem allow for the sampling noise of this many seeds.
missed_goals <- function(scores, settings) {
  noise <- 1 / sqrt(length(settings$seeds))
  unless <- function(holds, what) {
    if (!isTRUE(all(holds))) paste0(what, ": ", toString(scores$problem[!holds %in% TRUE]))
  }
  c(
    unless(is.na(scores$goal) | scores$rmse <= scores$goal * (1 + 2 * noise), "RMSE over its goal"),
    unless(scores$covered + scores$warned >= 0.93 - 0.6 * noise, "low coverage with no warning"),
    unless(scores$se <= (1.4 + 2 * noise) * scores$rmse + 1e-8, "inflated standard errors"),
    unless(scores$most <= settings$n, "over budget"),
    if (mean(scores$covered) < 0.93) "pooled coverage under 93%",
    if (mean(scores$silent) > 0.005) "over 0.5% of runs far off with no warning",
    if (is_standard(settings) && mean(scores$warned) > 0.15) "warnings on over 15% of runs"
  )
}

percent <- function(share, digits = 1) sprintf("%.*f%%", digits, 100 * share)
scientific <- function(x) ifelse(is.na(x), "", sprintf("%.1e", x))

settings <- read_settings(commandArgs(trailingOnly = TRUE))
cat(
  length(settings$seeds), " seeds, n = ", figure(settings$n),
  if (!is.null(settings$tol)) paste(", tolerance", settings$tol), ". ", hardware(), "\n\n",
  sep = ""
)
table_head(
  "Problem", "RMSE", "Goal", "Median se", "Coverage", "Warned", "Far off, unwarned", "Evaluations",
  "ms"
)
scores <- do.call(rbind, lapply(names(settings$problems), function(name) {
  score <- score_problem(name, settings)
  table_row(
    name, scientific(c(score$rmse, score$goal, score$se)),
    percent(c(score$covered, score$warned, score$silent)), figure(score$evaluations),
    figure(1000 * score$seconds)
  )
  score
}))
cat(
  "\nPooled: coverage ", percent(mean(scores$covered)), ", warned ", percent(mean(scores$warned)),
  ", far off with no warning ", percent(mean(scores$silent), 2), ".\n",
  sep = ""
)
missed <- missed_goals(scores, settings)
writeLines(if (length(missed)) paste("Missed:", missed) else "Every goal is met.")
quit(status = as.integer(length(missed) > 0))
# nolint end
