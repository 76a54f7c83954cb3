# Efficiency, 1 / (MSE x seconds), against the peers in peers.R.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
ratio_cap <- 1e4
# Smaller errors count as this, since they are of no more use and their ratios would swamp a mean.
least_error <- 1e-8

# Runs named functions of a seed in turns. A slow one stops at 8 seeds. One that fails gives NA.
sample_runs <- function(entrants, seeds = 20, allowance = 3) {
  runs <- lapply(entrants, function(entrant) data.frame(value = numeric(), seconds = numeric()))
  for (seed in seq_len(seeds)) {
    for (name in names(entrants)) {
      if (seed > 8 && sum(runs[[name]]$seconds) > allowance) next
      runs[[name]][seed, ] <- timed(
        tryCatch(suppressWarnings(entrants[[name]](seed)), error = function(e) NA_real_)
      )
    }
  }
  runs
}

# A method solves a problem if most of its runs finish, and their RMSE is under 10%. The reference
# value's own variance is taken out of the MSE, though never down past the variance of the runs.
summarise_runs <- function(runs, problem) {
  finished <- runs[is.finite(runs$value), ]
  error <- (finished$value - problem$truth) / error_unit(problem)
  reference <- max(problem$truth_se, 0) / error_unit(problem)
  mse <- max(mean(error^2) - reference^2, mean((error - mean(error))^2))
  failed <- nrow(finished) <= nrow(runs) / 2
  seconds <- median(finished$seconds)
  data.frame(
    rmse = sqrt(mse), seconds = seconds,
    cost = if (failed) Inf else max(mse, least_error^2) * seconds,
    failed = failed, solved = !failed && mse < 0.1^2
  )
}

compare_with_peer <- function(name, n = 1e5) {
  problem <- core_problems[[name]]
  peers <- peers_for(problem, n)
  if (is.null(peers)) return(NULL)
  own <- function(seed) {
    fit <- estimate_problem(problem, n = n, seed = seed, control = one_thread)
    unname(if (problem$kind == "posterior") fit$log_evidence else fit$estimate)
  }
  runs <- sample_runs(c(own = own, peers))
  if (anyNA(runs$own$value)) stop("convexis failed on ", name, ".")
  results <- do.call(rbind, lapply(runs, summarise_runs, problem))
  own <- results[1, ]
  peer <- results[-1, ][order(!results$solved[-1], results$cost[-1])[1], ]
  ratio <- min(peer$cost / own$cost, ratio_cap)
  cells <- function(result) {
    if (result$failed) c("fails", "") else c(sprintf("%.1e", result$rmse), milliseconds(result))
  }
  table_row(
    name, cells(own), rownames(peer), cells(peer),
    if (peer$solved) at_least(ratio, 5) else c(figure(ratio), "the peer does not solve it")
  )
  data.frame(ratio = ratio, solved = peer$solved)
}

bench_efficiency <- function() {
  for (package in c("AdMit", "cubature")) loadNamespace(package)
  heading("Efficiency at about 1e5 evaluations of the same R function")
  cat("Each peer has the better of two settings. Ratios are capped at ", figure(ratio_cap), ".\n\n",
    sep = ""
  )
  table_head("Problem", "RMSE", "ms", "Peer", "Its RMSE", "Its ms", "Ratio", "Target")
  results <- do.call(rbind, lapply(names(core_problems), compare_with_peer))
  logs <- log(results$ratio)
  table_row("Geometric mean", rep("", 5), at_least(exp(mean(logs)), 100))
  table_row("Where the peer solves it", rep("", 5), figure(exp(mean(logs[results$solved]))), "")
}
# nolint end
