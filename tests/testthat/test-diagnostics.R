fixed <- function(f, nominal, proposal = NULL, n = 5000, seed = 1) {
  ais_expectation(f, nominal, proposal = proposal, method = adapt_none(), n = n, seed = seed)
}

test_that("no hits are never taken for a certain 0", {
  fit <- expect_alarm(
    ais_probability(function(x) sin(x[, 1]), iid_normal(2), 2, n = 1e4, seed = 1), "no_hits"
  )
  expect_equal(unname(fit$estimate), 0)
  expect_gt(confint(fit)[2], 0)
  nothing <- function(x) 0 * x[, 1]
  expect_alarm(ais_expectation(nothing, law_normal(), n = 1e4, seed = 1), "no_hits")
  expect_alarm(ais_integral(nothing, 0, 1, n = 1e4, seed = 1), "no_hits")
})

test_that("no hits do not meet a tolerance", {
  fit <- expect_alarm(
    ais_probability(sin, law_normal(), 2, abs_tol = 0.1, n = 3e4, seed = 1), "no_hits"
  )
  expect_identical(fit$status, "budget")
})

test_that("one output with no hits is named", {
  f <- function(x) cbind(seen = x[, 1]^2, unseen = 0)
  fit <- expect_alarm(ais_expectation(f, law_normal(), n = 1e4, seed = 1), "no_hits")
  expect_match(fit$diagnostics$warnings[["no_hits"]], "for unseen:")
})

test_that("an infinite variance raises a warning", {
  expect_alarm(fixed(identity, law_exponential(1), law_exponential(10)), "heavy_tail")
  # No smooth proposal tames so many poles.
  poles <- function(x) abs(sin(200 * x))^-0.8
  expect_alarm(ais_expectation(poles, law_normal(), n = 3e4, seed = 1), "heavy_tail")
})

test_that("a posterior with no mean raises a warning", {
  expect_alarm(ais_posterior(function(x) dcauchy(x, log = TRUE), 0, seed = 1))
})

test_that("an infinite answer raises a warning", {
  expect_alarm(ais_expectation(abs, law_t(1), seed = 1))
  expect_alarm(ais_integral(function(x) 1 / x, 0, 1, seed = 1))
  expect_alarm(ais_integral(function(x) 1 / (1 + x), 0, Inf, seed = 1))
  expect_alarm(ais_posterior(function(x) -x[, 1]^2, c(0, 0), seed = 1))
})

test_that("constant and bounded terms and indicators raise no false alarm", {
  one <- function(x) rep(1, nrow(x))
  for (seed in 1:5) {
    auto <- function(f, nominal) ais_expectation(f, nominal, n = 1e4, seed = seed)
    expect_solved(auto(one, iid_normal(3)), 1)
    expect_solved(auto(function(x) x[, 1] > 1, iid_normal(3)), pnorm(-1))
    expect_solved(auto(cos, law_normal()), exp(-1 / 2))
    expect_solved(auto(identity, law_bernoulli(0.3)), 0.3)
    expect_solved(fixed(one, law_normal(), seed = seed), 1)
    expect_solved(fixed(one, law_normal(), law_normal(0, 3), seed = seed), 1, 0.05)
    expect_solved(fixed(function(x) x > 1, law_normal(), seed = seed), pnorm(-1), 0.05)
  }
})

test_that("the diagnostics are those of the terms that were averaged", {
  fit <- unwarned(fixed(function(x) x^2, law_normal(), law_normal(0, 1.1), n = 4000))
  x <- ais_draws(fit)[[1]]
  terms <- x^2 * dnorm(x) / dnorm(x, 0, 1.1)
  expect_equal(fit$diagnostics$ess, sum(terms)^2 / sum(terms^2))
  expect_equal(fit$diagnostics$max_weight, max(terms) / sum(terms))
  expect_equal(fit$diagnostics$hits, length(terms))
})

test_that("Pareto k agrees with loo", {
  skip_if_not_installed("loo")
  for (rate in c(1.3, 3)) {
    fit <- unwarned(fixed(function(x) x^0, law_exponential(1), law_exponential(rate), n = 4000))
    smoothed <- suppressWarnings(loo::psis(ais_draws(fit)$.log_weight, r_eff = 1))
    expect_equal(fit$diagnostics$pareto_k, loo::pareto_k_values(smoothed), tolerance = 1e-6)
  }
})

test_that("the variance reduction is measured against plain Monte Carlo", {
  fit <- ais_probability(rowSums, iid_normal(4), 8, n = 2e4, seed = 1)
  plain <- pnorm(-4) * pnorm(4) / fit$n
  ratio <- fit$diagnostics$variance_reduction * fit$se^2 / plain
  # The plain variance is estimated too, and no worse than by independent draws.
  expect_lt(abs(ratio - 1), 5 / sqrt(fit$diagnostics$ess))
  expect_gt(fit$diagnostics$variance_reduction, 1000)
})

test_that("a warning that is caught still holds the fit", {
  run <- function() ais_expectation(function(x) x > 50, law_uniform(0, 1), n = 500, seed = 1)
  caught <- tryCatch(run(), convexis_unreliable = identity)
  expect_identical(caught$fit$trace, unwarned(run())$trace)
})
