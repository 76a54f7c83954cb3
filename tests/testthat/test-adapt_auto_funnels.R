# The default method follows a funnel to the end of its neck, or says that it has not.

# Normal effects about a common mean, each seen once with its own error. The last two parameters are
# that mean and the effects' standard deviation, whose posterior reaches 0.
random_effects <- function(groups) {
  sigma <- 1 + seq_len(groups) %% 3
  y <- 2 + sigma * sin(seq_len(groups)^2)
  marginal <- Vectorize(function(tau) {
    root <- chol(diag(sigma^2 + tau^2) + 9)
    dexp(tau, 0.5) * prod(dnorm(backsolve(root, y, transpose = TRUE)) / diag(root))
  })
  list(
    start = c(rep(0, groups + 1), 1), lower = c(rep(-Inf, groups + 1), 0),
    truth = log(integrate(marginal, 0, 50, rel.tol = 1e-10, abs.tol = 0)$value),
    log_density = function(x) {
      effects <- x[, seq_len(groups), drop = FALSE]
      mu <- x[, groups + 1]
      tau <- x[, groups + 2]
      rowSums(dnorm(effects, mu, tau, log = TRUE)) + dnorm(mu, 0, 3, log = TRUE) +
        dexp(tau, 0.5, log = TRUE) + colSums(dnorm(t(effects), y, sigma, log = TRUE))
    }
  )
}

test_that("the neck of a funnel is not lost", {
  funnel <- function(x) {
    dnorm(x[, 1], 0, 3, log = TRUE) - 4.5 * (log(2 * pi) + x[, 1]) -
      rowSums(x[, -1, drop = FALSE]^2) * exp(-x[, 1]) / 2
  }
  fits <- lapply(1:20, function(seed) {
    fit <- unwarned(ais_posterior(funnel, rep(1, 10), seed = seed))
    list(estimate = fit$log_evidence, se = fit$log_evidence_se)
  })
  expect_calibrated(fits, 0)
})

test_that("a centred hierarchical model gets its evidence", {
  for (groups in c(4, 16)) {
    model <- random_effects(groups)
    for (seed in 1:2) {
      fit <- ais_posterior(model$log_density, model$start, lower = model$lower, seed = seed)
      expect_evidence(fit, model$truth, 0.002)
    }
  }
})

test_that("a neck that the budget cannot reach always warns, and often by name", {
  skip_on_cran()
  model <- random_effects(16)
  runs <- 30
  # The first climb takes no seed, and where it ends turns on the last digits of its start.
  is_named <- vapply(seq_len(runs), function(seed) {
    start <- model$start + 0.3 * sin(seed * seq_along(model$start))
    fit <- unwarned(
      ais_posterior(model$log_density, start, lower = model$lower, n = 1e4, seed = seed)
    )
    expect_gt(length(fit$diagnostics$warnings), 0)
    grepl("funnel.*standardised effect", fit$diagnostics$warnings["unsettled"])
  }, logical(1))
  expect_gte(sum(is_named), qbinom(0.001, runs, 0.5))
})
