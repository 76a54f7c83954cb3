# Runs an estimator, and returns the fit and the points of each of its stages of `batch` draws.
with_stages <- function(.estimator, .fn, ..., batch, stages) {
  seen <- list()
  spy <- function(x) {
    seen[[length(seen) + 1]] <<- x
    .fn(x)
  }
  run <- function(n) {
    control <- list(threads = 1, vectorized = TRUE)
    suppressWarnings(
      .estimator(spy, ..., n = n, seed = 1, control = control),
      classes = "convexis_unreliable"
    )
  }
  probes <- run(batch * stages + 10)$state$job$settings$spent
  seen <- list()
  fit <- run(probes + batch * stages)
  x <- unname(do.call(rbind, Filter(function(x) NROW(x) == batch / 2, seen)))
  stage <- rep(seq_len(stages), each = batch)
  list(fit = fit, x = lapply(seq_len(stages), function(t) x[stage == t, , drop = FALSE]))
}

# The function `fn` of a symmetric matrix.
of_matrix <- function(x, fn) with(eigen(x, symmetric = TRUE), vectors %*% (fn(values) * t(vectors)))

log_normal <- function(x, mean, cov) -(mahalanobis(x, mean, cov) + log(det(2 * pi * cov))) / 2

# Expects the variance per draw in the last fifth of the stages to be within 15% of the best.
expect_best_variance <- function(fit, best) {
  late <- fit$trace[fit$trace$stage > 0.8 * max(fit$trace$stage), ]
  testthat::expect_equal(max(tapply(late$variance, late$term, mean)) / best, 1, tolerance = 0.15)
}
