# Compares ais_probability() with mistral::AKMCS() (Echard, Gayton and Lemaire 2011) on budgets that
# suit a slow simulator, over the seeds 1 to k.
#
# Usage: Rscript tools/bench/simulators.R [k] [convexis|mistral] [problem ...] [n=50,100,200]
#                                         [population=1e5]
#
# The defaults are 20 seeds, both methods, and the problems and populations of `populations` below.
# Seconds are the processor's, for one run on one thread; the scores cost next to nothing. Seeds run
# on two cores, or as many as the variable MC_CORES says. AK-MCS needs the package mistral.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(script), "..", ".."))
source("tools/study/problems.R")
source("tools/study/problems_risk.R")
source("tools/markdown.R")
source("tools/bench/timing.R")

# AK-MCS classifies a fixed population, and predicts all of it after each evaluation. So the size
# sets both its time and a floor to its error, which the table shows. These sizes meet its default
# precision of 5%, except on the truss, where that would take 1.2e7 points.
populations <- c(
  rp8 = 5.1e5, rp22 = 1e5, rp53 = 2e4, four_branch = 2e5, nonlinear_oscillator = 2e4, truss_23 = 1e6
)

read_settings <- function(arguments) {
  is_option <- grepl("^(n|population)=[0-9][0-9.,e+]*$", arguments)
  is_count <- grepl("^[1-9][0-9]*$", arguments)
  option <- function(name, default) {
    given <- grep(paste0("^", name, "="), arguments[is_option], value = TRUE)
    if (length(given)) as.numeric(strsplit(sub(".*=", "", given[1]), ",")[[1]]) else default
  }
  words <- arguments[!is_option & !is_count]
  chosen <- function(all) if (any(all %in% words)) intersect(all, words) else all
  methods <- c("convexis", "mistral")
  unknown <- setdiff(words, c(methods, names(populations)))
  if (length(unknown)) stop("No such method, problem or option: ", toString(unknown), call. = FALSE)
  list(
    seeds = seq_len(c(as.integer(arguments[is_count]), 20)[1]), methods = chosen(methods),
    problems = chosen(names(populations)), budgets = sort(unique(option("n", c(50, 100, 200)))),
    populations = replace(populations, TRUE, option("population", populations))
  )
}

processor_seconds <- function() sum(proc.time()[c("user.self", "sys.self")])

run_row <- function(problem, n, estimate, interval, warned, evaluations, seconds) {
  data.frame(
    n, warned, evaluations, seconds,
    error = unname(estimate) / problem$truth - 1,
    covered = isTRUE(interval[1] <= problem$truth && problem$truth <= interval[2])
  )
}

convexis_runs <- function(seed, problem, budgets) {
  score <- problem$fn
  do.call(rbind, lapply(budgets, function(n) {
    evaluations <- 0
    problem$fn <- function(x) {
      evaluations <<- evaluations + nrow(x)
      score(x)
    }
    started <- processor_seconds()
    fit <- suppressWarnings(
      estimate_problem(problem, n = n, seed = seed, control = one_thread),
      classes = "convexis_unreliable"
    )
    seconds <- processor_seconds() - started
    warned <- !fit$diagnostics$reliable
    run_row(problem, n, fit$estimate[1], confint(fit, 1), warned, evaluations, seconds)
  }))
}

# mistral works on standard normals, with a point in each column. This maps them to the law's.
from_normals <- function(law, z) {
  switch(law$family,
    normal = law$mean + law$sd * z,
    lognormal = exp(law$meanlog + law$sdlog * z),
    gumbel = law$location - law$scale * log(-pnorm(z, log.p = TRUE)),
    product = {
      owner <- rep(seq_along(law$laws), vapply(law$laws, `[[`, 0, "dim"))
      do.call(rbind, lapply(seq_along(law$laws), function(k) {
        from_normals(law$laws[[k]], z[owner == k, , drop = FALSE])
      }))
    },
    stop("No map from normals for the family ", law$family, ".")
  )
}

# One run to the largest budget serves them all, since a smaller budget only cuts it short: the
# estimate at n is that of a model fitted to the first n evaluations, on the same population. A run
# stops early when its own criterion is met, and counts as warned if the budget stopped it instead.
#
# The first design is the paper's dozen points, or two for each input. mistral's default of ten for
# each input would use up the smaller budgets. All else is at its default.
mistral_runs <- function(seed, problem, budgets, population) {
  d <- problem$nominal$dim
  first <- max(12, 2 * d)
  if (budgets[1] < first + 2) stop("AK-MCS needs a budget of at least ", first + 2, ".")
  asked_at <- numeric()
  limit_state <- function(z) {
    z <- matrix(z, d)
    asked_at <<- c(asked_at, rep(processor_seconds(), ncol(z)))
    problem$threshold - problem$fn(t(from_normals(problem$nominal, z)))
  }
  akmcs <- function(...) {
    set.seed(seed)
    utils::capture.output(result <- mistral::AKMCS(d, limit_state, N = population, ...))
    result
  }
  started <- processor_seconds()
  whole <- akmcs(N1 = first, Nmax = max(budgets) - first)
  # When the model of the first n evaluations was ready: as the next was asked for, or at the end.
  ready <- c(asked_at[-1], processor_seconds()) - started
  do.call(rbind, lapply(budgets, function(n) {
    used <- min(n, whole$Ncall)
    result <- if (used == whole$Ncall) whole else akmcs(
      X = whole$X[, 1:n], y = whole$y[1:n], first_DOE = "No", Nmin = 0, Nmax = 0
    )
    interval <- result$p * (1 + c(-1, 1) * qnorm(0.975) * result$cov)
    run_row(problem, n, result$p, interval, used == n, used, ready[used])
  }))
}

over_seeds <- function(seeds, run, name, ...) {
  runs <- parallel::mclapply(seeds, function(seed) {
    tryCatch(run(seed, risk_problems[[name]], ...), error = conditionMessage)
  }, mc.cores = if (.Platform$OS.type == "unix") getOption("mc.cores", 2) else 1)
  failed <- which(!vapply(runs, is.data.frame, NA))
  if (length(failed)) {
    stop(name, " failed with seed ", failed[1], ": ", runs[[failed[1]]], call. = FALSE)
  }
  do.call(rbind, runs)
}

percent <- function(share) paste0(figure(100 * share), "%")

print_budgets <- function(name, runs, ...) {
  for (own in split(runs, runs$n)) {
    table_row(
      name, own$n[1], percent(c(sqrt(mean(own$error^2)), mean(own$covered), mean(own$warned))),
      figure(c(mean(own$evaluations), mean(own$seconds))), ...
    )
  }
}

settings <- read_settings(commandArgs(trailingOnly = TRUE))
cat(length(settings$seeds), " seeds. ", hardware(), "\n", sep = "")

if ("convexis" %in% settings$methods) {
  heading("ais_probability()")
  table_head("Problem", "n", "RMSE", "Covered", "Warned", "Evaluations", "Seconds")
  for (name in settings$problems) {
    print_budgets(name, over_seeds(settings$seeds, convexis_runs, name, settings$budgets))
  }
}

if ("mistral" %in% settings$methods && !requireNamespace("mistral", quietly = TRUE)) {
  message("AK-MCS is skipped: the package mistral is not installed.")
} else if ("mistral" %in% settings$methods) {
  heading(paste("AKMCS() of mistral", utils::packageVersion("mistral")))
  table_head(
    "Problem", "n", "RMSE", "Covered", "Budget spent", "Evaluations", "Seconds", "Population",
    "Its sampling error"
  )
  for (name in settings$problems) {
    size <- settings$populations[[name]]
    runs <- over_seeds(settings$seeds, mistral_runs, name, settings$budgets, size)
    least_error <- sqrt((1 / risk_problems[[name]]$truth - 1) / size)
    print_budgets(name, runs, figure(size), percent(least_error))
  }
}
# nolint end
