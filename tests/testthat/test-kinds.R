# Kinds of input that break importance samplers in practice, in every estimator that can meet them.
z <- law_normal()
n <- 1e4

test_that("answers far below the smallest double keep their logs and errors", {
  low <- ais_posterior(function(x) -x^2 / 2 - 1500, 1, n = n, seed = 1)
  expect_evidence(low, log(2 * pi) / 2 - 1500)
  expect_near(ais_probability(identity, z, 30, n = n, seed = 1), pnorm(-30))
  expect_near(ais_integral(function(x) 1e-300 * x, 0, 1, n = n, seed = 1), 5e-301)
  expect_near(ais_quantile(identity, z, 1e-200, n = n, seed = 1), c(
    -qnorm(1e-200), exp(dnorm(qnorm(1e-200), log = TRUE) - log(1e-200))
  ))
  for (fit in list(
    ais_probability(identity, z, 50, n = n, seed = 1),
    ais_mixture(function(x) x > 50, z, law_normal(50, 0.1), n = n, seed = 1)
  )) {
    ratio <- exp(c(fit$log_estimate, fit$log_se) - pnorm(-50, log.p = TRUE))
    expect_near(list(estimate = ratio[1], se = ratio[2]), 1)
  }
})

test_that("both of two far regions are found", {
  expect_near(ais_probability(abs, z, 4, n = n, seed = 1), 2 * pnorm(-4))
  expect_near(ais_expectation(function(x) abs(x) > 4, z, n = n, seed = 1), 2 * pnorm(-4))
  expect_near(ais_quantile(abs, z, 2 * pnorm(-4), n = n, seed = 1), c(4, dnorm(4) / pnorm(-4)))
})

test_that("certain events and constant functions are exact, and raise no alarm", {
  expect_silent(fits <- list(
    ais_probability(identity, z, -50, n = n, seed = 1),
    ais_expectation(function(x) 1, z, n = 2000, seed = 1),
    ais_integral(function(x) rep(1 / 7^4, nrow(x)), rep(0, 4), 7, n = n, seed = 1),
    ais_posterior(function(x) 0 * x, 0.3, lower = 0, upper = 1, f = sign, n = n, seed = 1),
    ais_mixture(function(x) x^0, z, law_normal(2), n = n, seed = 1)
  ))
  for (fit in fits) expect_equal(fit$estimate, 1, tolerance = 1e-6)
})

test_that("finding nothing is never taken for a certain 0", {
  for (estimator in on_square[c("expectation", "probability", "integral", "mixture")]) {
    expect_warning(
      fit <- estimator(function(x) 0 * x[, 1], rel_tol = 0.1, n = 3000, seed = 1), "no hits",
      class = "convexis_unreliable"
    )
    expect_identical(fit$status, "budget")
  }
})

test_that("outputs of very different sizes each get their own precision", {
  mixed <- function(x) cbind(x[, 1]^2, 1e50 * x[, 1]^4, 1e-50 * x[, 2]^2, 0)
  truth <- c(4 / 3, 1e50 * 16 / 5, 1e-50 * 4 / 3, 0)
  for (name in c("expectation", "integral", "mixture")) {
    fit <- unwarned(on_square[[name]](mixed, n = n, seed = 1))
    expect_near(fit, truth * if (name == "integral") 16 else 1)
  }
  flat <- function(x) 0 * x[, 1]
  expect_near(unwarned(on_square$posterior(flat, f = mixed, n = n, seed = 1)), truth)
})

test_that("a mean of 0 never meets a relative tolerance", {
  for (estimator in on_square[c("expectation", "integral", "mixture")]) {
    fit <- unwarned(estimator(function(x) x[, 1]^3, rel_tol = 1e-3, n = 2e4, seed = 1))
    expect_identical(fit$status, "budget")
    expect_near(fit, 0, precision = 0.5)
  }
})

test_that("a proposal with thin tails raises a warning", {
  thin <- list(proposal = law_exponential(10), method = adapt_none(), seed = 1)
  for (call in list(
    list(ais_expectation, identity, law_exponential()),
    list(ais_probability, identity, law_exponential(), 0.1),
    list(ais_integral, dexp, 0, Inf),
    list(ais_posterior, function(x) -x, 1, lower = 0)
  )) {
    expect_warning(do.call(call[[1]], c(call[-1], thin)), class = "convexis_unreliable")
  }
})

test_that("a bounded parameter works with its bounds given, or with -Inf outside them", {
  kernel <- function(p) if (p <= 0 || p >= 1) -Inf else log(p) + 2 * log(1 - p)
  for (bounds in list(list(lower = 0, upper = 1), list())) {
    fit <- do.call(ais_posterior, c(list(kernel, 0.5, n = n, seed = 1), bounds))
    expect_near(fit, 0.4)
    expect_evidence(fit, log(1 / 12))
  }
})

test_that("an impossible start is refused", {
  expect_refusal(ais_posterior(function(x) dexp(x, log = TRUE), -1), "start")
  expect_refusal(ais_posterior(log, -1), "start")
  expect_refusal(ais_posterior(function(x) dexp(x, log = TRUE), rbind(-1, -2), n = n), "start")
})
