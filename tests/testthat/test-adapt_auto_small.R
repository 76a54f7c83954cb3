# A thousand evaluations or a few, where the searches and the fits to values do the work.

# Hundreds of fits take too long for R CMD check. tools/test.sh runs them.
skip_on_cran()

test_that("a thousand evaluations price an option on a long path", {
  payoff <- function(x) pmax(exp(rowSums(x) / 20) - 2.5, 0)
  sd <- sqrt(50) / 20
  truth <- exp(sd^2 / 2) * pnorm(sd - log(2.5) / sd) - 2.5 * pnorm(-log(2.5) / sd)
  expect_solved(ais_expectation(payoff, iid_normal(50), n = 1000, seed = 1), truth, 0.1)
})

test_that("a thousand evaluations find each face of a series system, whatever its slope", {
  score <- function(x) pmax(x[, 1] - 4, 50 * (x[, 2] - 4), 0.02 * (-x[, 3] - 4))
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_probability(score, iid_normal(4), 0, n = 1000, seed = seed))
  })
  expect_coverage(fits, 1 - pnorm(4)^3)
})

test_that("a short Sobol unit keeps all of many regions", {
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_probability(row_max, iid_normal(16), 4.2, n = 4000, seed = seed))
  })
  expect_coverage(fits, 1 - pnorm(4.2)^16)
})

test_that("regions that hide behind one another are found", {
  nominal <- law_normal(rep(0, 8), cov = 0.7 + diag(0.3, 8))
  none <- function(z) pnorm((4.2 - sqrt(0.7) * z) / sqrt(0.3), log.p = TRUE) * 8
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_probability(row_max, nominal, 4.2, n = 1000, seed = seed))
  })
  expect_coverage(fits, quadrature(function(z) -dnorm(z) * expm1(none(z)), -12, 12))
})

test_that("regions that the budget cannot find raise a warning", {
  expect_alarm(ais_probability(row_max, iid_normal(40), 4.5, n = 1000, seed = 1), "unsettled")
  total <- law_lognormal(rep(0, 15), 1)
  expect_alarm(ais_probability(rowSums, total, 300, n = 1000, seed = 1), "unsettled")
})

test_that("a thousand evaluations reach the tail of a sum of counts, and of a rounded score", {
  fit <- ais_probability(rowSums, law_bernoulli(rep(0.03, 25)), 8, n = 1000, seed = 1)
  expect_solved(fit, pbinom(7, 25, 0.03, lower.tail = FALSE), 0.1)
  fit <- ais_probability(function(x) floor(rowSums(x)), iid_normal(9), 13, n = 1000, seed = 1)
  expect_solved(fit, pnorm(-13 / 3), 0.1)
})

test_that("a small island of an event is found", {
  score <- function(x) -1e4 * rowSums((x - 1.5)^2)
  fit <- ais_probability(score, iid_normal(4), -100, n = 2000, seed = 1)
  expect_solved(fit, pchisq(0.01, 4, ncp = 9), 0.15)
})

test_that("a thousand evaluations follow a curved posterior", {
  curved <- function(x) -(x[, 1]^2 + 9 * (x[, 2] - x[, 1]^2)^2 + x[, 3]^2 + x[, 4]^2) / 2
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_posterior(curved, rep(1, 4), n = 1000, seed = seed))
  })
  expect_lt(median(vapply(fits, `[[`, 0, "log_evidence_se")), 0.02)
  expect_coverage(fits, 1, "x2")
})

test_that("a long-tailed integrand never gives NaN", {
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_integral(function(x) 1 / (1 + (x / 50 - 3)^2), -Inf, Inf, n = 3000, seed = seed))
  })
  expect_coverage(fits, 50 * pi)
})

test_that("a simulated log density, integrand or score is searched through its noise", {
  noisy <- function(x) -rowSums((x - 3)^2) / 0.02 + rnorm(nrow(x), -0.125, 0.5)
  fit <- ais_posterior(noisy, rep(0, 3), n = 1e4, seed = 1)
  expect_posterior(fit, 1.5 * log(0.02 * pi), rep(3, 3), 0.05)
  simulated <- function(x) exp(-rowSums((x - 2)^2)) * rexp(nrow(x))
  expect_solved(ais_integral(simulated, rep(-Inf, 3), Inf, n = 1e4, seed = 1), pi^1.5, 0.05)
  score <- function(x) rowSums(x) + rnorm(nrow(x), sd = 0.2)
  fit <- ais_probability(score, iid_normal(30), 22, n = 3000, seed = 1)
  expect_solved(fit, pnorm(-22 / sqrt(30.04)), 0.1)
})
