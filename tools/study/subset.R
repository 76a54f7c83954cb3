# Sets the installed package's default method beside subset simulation, at equal evaluations, on the
# probabilities of problems_risk.R. Prints a Markdown table, with the peer's wins in bold.
#
# Usage: Rscript tools/study/subset.R [problem ...] [cache=FILE] [only=ours|peer]
#
# The peer is SubsetSimulation() of the package mistral: install.packages("mistral") gets it. Its
# results are kept in the cache, by default .build/subset.rds, and only those missing there are
# run. Delete that file after changing a problem or the peer's settings. With only=ours the
# peer is not run, and its columns show what the cache has. In all, the peer takes about 12 minutes.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(script), "..", ".."))
source("tools/study/problems.R")
source("tools/study/problems_risk.R")
source("tools/markdown.R")

budgets <- list(
  list(n = 2000, seeds = 40, peer_seeds = 40),
  list(n = 1e5, seeds = 10, peer_seeds = 10)
)

# The better of these counts. mistral's defaults keep one point in 20 of each Markov chain, which
# leaves a small budget a population of a few dozen. The other keeps all, and takes longer steps.
peer_settings <- list(
  defaults = list(thinning = 20),
  unthinned = list(thinning = 1, K = function(z) 0.8 * z + 0.6 * rnorm(length(z)))
)

read_settings <- function(arguments) {
  is_option <- grepl("^(cache=.+|only=(ours|peer))$", arguments)
  option <- function(name, default) {
    given <- grep(paste0("^", name, "="), arguments[is_option], value = TRUE)
    c(sub("^[a-z]+=", "", given), default)[1]
  }
  problems <- Filter(function(problem) problem$kind == "probability", risk_problems)
  chosen <- arguments[!is_option]
  unknown <- setdiff(chosen, names(problems))
  if (length(unknown)) stop("No such problem or option: ", toString(unknown), call. = FALSE)
  list(
    problems = if (length(chosen)) problems[chosen] else problems,
    cache = option("cache", ".build/subset.rds"), only = option("only", "")
  )
}

# Subset simulation works in standard normals. This maps them, a point in each column, to the law.
from_normals <- function(law, z) {
  log_tail <- function() pnorm(z, lower.tail = FALSE, log.p = TRUE)
  switch(law$family,
    normal = law$mean + law$sd * z,
    lognormal = exp(law$meanlog + law$sdlog * z),
    uniform = law$min + (law$max - law$min) * pnorm(z),
    gumbel = law$location - law$scale * log(-pnorm(z, log.p = TRUE)),
    exponential = -log_tail() / law$rate,
    weibull = law$scale * (-log_tail())^(1 / law$shape),
    gamma = qgamma(log_tail(), law$shape, law$rate, lower.tail = FALSE, log.p = TRUE),
    product = {
      owner <- rep(seq_along(law$laws), vapply(law$laws, `[[`, 0, "dim"))
      for (i in seq_along(law$laws)) {
        z[owner == i, ] <- from_normals(law$laws[[i]], z[owner == i, , drop = FALSE])
      }
      z
    },
    stop("No map from normals for the family ", law$family, ".")
  )
}

load_peer <- function() {
  if (!requireNamespace("mistral", quietly = TRUE)) {
    stop("The peer is missing. Run install.packages(\"mistral\"), or add only=ours.", call. = FALSE)
  }
  # mistral loops with foreach, which compiles a loop's body anew each time that it starts. That
  # changes no result, and is most of the time of a small run.
  if (exists("comp", asNamespace("foreach"), inherits = FALSE)) {
    utils::assignInNamespace("comp", function(expr, ...) expr, "foreach")
  }
}

# The error is NA if the run broke down, as it does when ties leave a level fewer than two points,
# or if its levels had not reached the event at five times the budget.
peer_run <- function(seed, problem, n, population, setting) {
  evaluations <- 0
  limit_state <- function(z) {
    evaluations <<- evaluations + NCOL(z)
    # From an empty level mistral loops for ever, and its loop carries on past an error.
    if (length(z) == 0 || evaluations > 5 * n) invokeRestart("give_up")
    problem$threshold - problem$fn(t(from_normals(problem$nominal, unname(z))))
  }
  set.seed(seed)
  estimate <- NA
  # Its event is limit_state < q, and a count that equals the threshold must be in it.
  arguments <- c(list(problem$nominal$dim, limit_state, N = population, q = 1e-12), setting)
  utils::capture.output(withRestarts(
    try(estimate <- do.call(mistral::SubsetSimulation, arguments)$p, silent = TRUE),
    give_up = function() NULL
  ))
  data.frame(error = estimate / problem$truth - 1, evaluations, population)
}

# The peer has no budget, only a population. The first run's is chosen from the number of levels
# that the truth implies, and each later one's from what the runs before it spent.
peer_runs <- function(setting, problem, budget) {
  cost <- 1 + setting$thinning * floor(-log10(problem$truth))
  runs <- NULL
  for (seed in seq_len(budget$peer_seeds)) {
    population <- 10 * max(2, round(budget$n / cost / 10))
    runs <- rbind(runs, peer_run(seed, problem, budget$n, population, setting))
    finished <- runs[!is.na(runs$error), ]
    if (nrow(finished)) cost <- mean(finished$evaluations / finished$population)
  }
  runs
}

cached_peer_runs <- function(name, budget, settings) {
  cache <- if (file.exists(settings$cache)) readRDS(settings$cache) else list()
  key <- paste(name, budget$n, budget$peer_seeds)
  wanted <- if (settings$only != "ours") setdiff(names(peer_settings), names(cache[[key]]))
  for (setting in wanted) {
    load_peer()
    runs <- lapply(peer_settings[setting], peer_runs, settings$problems[[name]], budget)
    cache[[key]] <- c(cache[[key]], runs)
    dir.create(dirname(settings$cache), showWarnings = FALSE, recursive = TRUE)
    saveRDS(cache, settings$cache)
  }
  cache[[key]]
}

# A setting competes if at least half of its runs finish, on average within 1.2 times the budget.
# Those that broke down are not held against it.
best_of_peer <- function(runs_by_setting, n) {
  scores <- do.call(rbind, lapply(runs_by_setting, function(runs) {
    finished <- runs[!is.na(runs$error), ]
    data.frame(
      rmse = sqrt(mean(finished$error^2)), spent = mean(finished$evaluations) / n,
      broken = mean(is.na(runs$error))
    )
  }))
  scores$setting <- names(runs_by_setting)
  scores <- scores[scores$broken <= 0.5 & scores$spent <= 1.2, ]
  scores[order(scores$rmse)[1], ]
}

our_run <- function(seed, problem, n) {
  fit <- suppressWarnings(classes = "convexis_unreliable", estimate_problem(problem,
    n = n, seed = seed, control = ais_control(threads = 1)
  ))
  interval <- confint(fit, 1) + c(-2, 2) * problem$truth_se
  error <- unname(fit$estimate) - problem$truth
  data.frame(
    error = error / problem$truth, warned = !fit$diagnostics$reliable,
    covered = isTRUE(interval[1] <= problem$truth && problem$truth <= interval[2]),
    far = !isTRUE(abs(error) <= 5 * fit$se + 2 * problem$truth_se)
  )
}

# The RMSE is that of all runs, warned or not. Coverage is counted among those that did not warn.
our_score <- function(problem, budget) {
  runs <- do.call(rbind, lapply(seq_len(budget$seeds), our_run, problem, budget$n))
  data.frame(
    rmse = sqrt(mean(runs$error^2)), covered = mean(runs$covered[!runs$warned]),
    warned = mean(runs$warned), silent = mean(runs$far & !runs$warned)
  )
}

compare <- function(budget, name, settings) {
  ours <- data.frame(rmse = NA, covered = NA, warned = NA, silent = NA)
  peer <- data.frame(rmse = NA, spent = NA, broken = NA, setting = NA)
  if (settings$only != "peer") ours <- our_score(settings$problems[[name]], budget)
  runs <- cached_peer_runs(name, budget, settings)
  if (length(runs)) peer <- best_of_peer(runs, budget$n)
  data.frame(n = budget$n, ours, peer = peer)
}

percent <- function(share) ifelse(is.na(share), "", sprintf("%.0f%%", 100 * share))

cells <- function(score) {
  errors <- c(score$rmse, score$peer.rmse)
  shown <- ifelse(is.na(errors), "", paste0(figure(signif(100 * errors, 2)), "%"))
  if (isTRUE(errors[2] < errors[1])) shown[2] <- paste0("**", shown[2], "**")
  c(shown, percent(c(score$covered, score$warned)))
}

describe <- function(scores) {
  cat("\nAt ", figure(scores$n[1]), " evaluations:\n", sep = "")
  ratio <- stats::na.omit(scores$peer.rmse / scores$rmse)
  if (length(ratio)) {
    cat(sprintf(
      "- The peer wins %d of %d. Its RMSE is %s times ours in the geometric mean.\n",
      sum(ratio < 1), length(ratio), figure(exp(mean(log(ratio))))
    ))
  }
  if (!anyNA(scores$rmse)) {
    trusted <- 1 - scores$warned
    cat(sprintf(
      "- Of our runs %.1f%% warned, and %.2f%% were far off silently. Coverage: %.1f%%.\n",
      100 * mean(scores$warned), 100 * mean(scores$silent),
      100 * sum(scores$covered * trusted, na.rm = TRUE) / sum(trusted)
    ))
  }
  peer <- scores[!is.na(scores$peer.rmse), ]
  if (nrow(peer)) {
    cat(sprintf(
      "- The peer spent %s to %s of the budget, and %.1f%% of its runs broke down.\n",
      percent(min(peer$peer.spent)), percent(max(peer$peer.spent)), 100 * mean(peer$peer.broken)
    ))
    cat(sprintf("- Its defaults did best on %d.\n", sum(peer$peer.setting == "defaults")))
  }
}

settings <- read_settings(commandArgs(trailingOnly = TRUE))
cat(hardware(), "\n\n", sep = "")
table_head("Problem", "Inputs", "Truth", unlist(lapply(budgets, function(budget) {
  c(paste("RMSE at", figure(budget$n)), "Subset", "Covered", "Warned")
})))
scores <- do.call(rbind, lapply(names(settings$problems), function(name) {
  problem <- settings$problems[[name]]
  own <- lapply(budgets, compare, name, settings)
  table_row(name, problem$nominal$dim, sprintf("%.1e", problem$truth), unlist(lapply(own, cells)))
  do.call(rbind, own)
}))
for (of_budget in split(scores, scores$n)) describe(of_budget)
# nolint end
