# Runs the installed package's default method on problems with known answers, over the seeds 1 to k,
# and prints how large its errors are and whether it states them truly. Exits with status 1 if it
# fails a demand of gates.R.
#
# Usage: Rscript tools/study/calibration.R [k] [set|problem ...] [disguised] [n=1e5] [tol=0.01]
#
# The sets are core, more, quantiles, regions, cold, large, risk, latent, simulators and
# simulators_cold. The defaults are 200 seeds, the first five sets as they are written, and no
# tolerance. With `disguised`, each run gets a disguise of its own; the set latent takes none. The
# goals for RMSE apply at n = 1e5 with no tolerance and no disguise. It uses two cores, or as many
# as the variable MC_CORES says.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(script), "..", ".."))
files <- c("more", "quantiles", "regions", "cold", "large", "risk", "latent", "simulators")
for (file in c("", paste0("_", files))) source(sprintf("tools/study/problems%s.R", file))
source("tools/study/disguise.R")
source("tools/study/gates.R")
source("tools/markdown.R")

sets <- list(
  core = core_problems, more = more_problems, quantiles = quantile_problems,
  regions = region_problems, cold = cold_problems, large = large_problems, risk = risk_problems,
  simulators = simulator_problems, simulators_cold = simulator_problems_cold
)
if ("latent" %in% commandArgs(trailingOnly = TRUE)) sets$latent <- latent_problems()

read_settings <- function(arguments) {
  is_option <- grepl("^(n|tol)=[0-9.e+-]+$", arguments)
  is_count <- grepl("^[1-9][0-9]*$", arguments)
  option <- function(name) {
    given <- grep(paste0("^", name, "="), arguments[is_option], value = TRUE)
    if (length(given)) as.numeric(sub(".*=", "", given[1]))
  }
  problems <- do.call(c, unname(sets))
  words <- setdiff(arguments[!is_option & !is_count], "disguised")
  if (length(words) == 0) words <- names(sets)[1:5]
  members <- function(word) if (word %in% names(sets)) names(sets[[word]]) else word
  chosen <- unique(unlist(lapply(words, members)))
  unknown <- setdiff(chosen, names(problems))
  if (length(unknown)) stop("No such problem, set or option: ", toString(unknown), call. = FALSE)
  list(
    problems = problems[chosen], seeds = seq_len(c(as.integer(arguments[is_count]), 200)[1]),
    n = c(option("n"), if (is.null(option("tol"))) 1e5 else 1e7)[1], tol = option("tol"),
    disguised = "disguised" %in% arguments
  )
}

score_run <- function(seed, problem, settings) {
  set.seed(seed)
  if (settings$disguised) problem <- disguise(problem)
  posterior <- problem$kind == "posterior"
  # Counted here, so that the budget is checked independently of the fit's own account.
  evaluations <- 0
  counted <- intersect(c("fn", "gradient"), names(problem))
  problem[counted] <- lapply(problem[counted], function(fn) {
    function(x) {
      evaluations <<- evaluations + if (is.matrix(x)) nrow(x) else 1
      fn(x)
    }
  })
  started <- Sys.time()
  fit <- suppressWarnings(classes = "convexis_unreliable", estimate_problem(problem,
    n = settings$n, rel_tol = settings$tol, abs_tol = if (posterior) settings$tol, seed = seed,
    control = ais_control(threads = 1)
  ))
  seconds <- as.double(Sys.time() - started, units = "secs")
  unit <- error_unit(problem)
  slack <- 2 * max(problem$truth_se, 1e-8 * unit)
  error <- unname(if (posterior) fit$log_evidence else fit$estimate[1]) - problem$truth
  se <- unname(if (posterior) fit$log_evidence_se else fit$se[1])
  interval <- confint(fit, if (posterior) "log_evidence" else 1)
  close <- abs(error) <= 5 * se + slack &&
    all(abs(fit$estimate - problem$mean) <= 6 * fit$se + 1e-5)
  data.frame(
    error = error / unit, se = se / unit,
    covered = isTRUE(interval[1] - slack <= problem$truth && problem$truth <= interval[2] + slack),
    warned = !fit$diagnostics$reliable, far = !isTRUE(close), evaluations, seconds
  )
}

run_problem <- function(name, settings) {
  runs <- parallel::mclapply(settings$seeds, function(seed) {
    tryCatch(score_run(seed, settings$problems[[name]], settings), error = conditionMessage)
  }, mc.cores = if (.Platform$OS.type == "unix") getOption("mc.cores", 2) else 1)
  failed <- which(!vapply(runs, is.data.frame, NA))
  if (length(failed)) {
    stop(name, " failed with seed ", failed[1], ": ", runs[[failed[1]]], call. = FALSE)
  }
  cbind(problem = name, do.call(rbind, runs))
}

percent <- function(share, digits = 1) {
  ifelse(is.na(share), "", sprintf("%.*f%%", digits, 100 * share))
}

settings <- read_settings(commandArgs(trailingOnly = TRUE))
cat(
  length(settings$seeds), " seeds, n = ", figure(settings$n),
  if (!is.null(settings$tol)) paste(", tolerance", settings$tol),
  if (settings$disguised) ", disguised", ". ", hardware(), "\n\n",
  sep = ""
)
table_head("Problem", "RMSE", "Median se", "Covered", "Warned", "Silent", "Evaluations", "ms")
runs <- do.call(rbind, lapply(names(settings$problems), function(name) {
  own <- run_problem(name, settings)
  score <- summarise_runs(own)
  table_row(
    name, sprintf("%.1e", c(score$rmse, score$se)),
    percent(c(score$covered / score$trusted, c(score$warned, score$silent) / score$runs)),
    figure(mean(own$evaluations)), figure(1000 * median(own$seconds))
  )
  own
}))
pooled <- summarise_runs(runs)
cat(
  "\nOf ", pooled$runs, " runs, ", percent(pooled$warned / pooled$runs), " warned (",
  percent(pooled$needless / pooled$runs), " though their interval held the truth), and ",
  percent(pooled$silent / pooled$runs, 2), " were far off with no warning. Of those that did not ",
  "warn, ", percent(pooled$covered / pooled$trusted), " covered.\n",
  sep = ""
)
has_goals <- settings$n == 1e5 && is.null(settings$tol) && !settings$disguised
failed <- failed_gates(runs, settings$n, if (has_goals) goals else numeric())
writeLines(if (length(failed)) paste("Failed:", failed) else "Every demand is met.")
quit(status = as.integer(length(failed) > 0))
# nolint end
