test_that("both tails of each continuous family are found", {
  families <- list(
    normal = list(law_normal(3, 2), function(p, ...) qnorm(p, 3, 2, ...)),
    t = list(law_t(3), function(p, ...) qt(p, 3, ...)),
    exponential = list(law_exponential(4), function(p, ...) qexp(p, 4, ...)),
    gamma = list(law_gamma(0.7, 3), function(p, ...) qgamma(p, 0.7, 3, ...)),
    beta = list(law_beta(2, 5), function(p, ...) qbeta(p, 2, 5, ...)),
    lognormal = list(law_lognormal(1, 2), function(p, ...) qlnorm(p, 1, 2, ...)),
    weibull = list(law_weibull(0.5, 3), function(p, ...) qweibull(p, 0.5, 3, ...)),
    logistic = list(law_logistic(1, 2), function(p, ...) qlogis(p, 1, 2, ...)),
    uniform = list(law_uniform(-1, 3), function(p, ...) qunif(p, -1, 3, ...)),
    gumbel = list(law_gumbel(1, 2), function(p, ...) 1 - 2 * log(qexp(1 - p, ...))),
    laplace = list(law_laplace(), function(p, ...) sign(qnorm(p, ...)) * -log(2 * p))
  )
  for (family in families) {
    for (lower in c(TRUE, FALSE)) {
      threshold <- family[[2]](1e-6, lower.tail = lower)
      expect_solved(
        ais_probability(identity, family[[1]], threshold, lower_tail = lower, n = 1e4, seed = 1),
        1e-6
      )
    }
  }
})

test_that("sums are rare in either direction", {
  claims <- law_exponential(rep(1, 10))
  expect_solved(
    ais_probability(rowSums, claims, 30, seed = 1), pgamma(30, 10, lower.tail = FALSE), 0.05
  )
  expect_solved(ais_probability(rowSums, claims, 1, lower_tail = TRUE, seed = 1), pgamma(1, 10))
})

test_that("dependent and mixed coordinates are respected", {
  shape <- 0.5 + diag(0.5, 4)
  expect_solved(
    ais_probability(rowSums, law_normal(1:4, cov = shape), 10 + 5 * sqrt(10), n = 3e4, seed = 1),
    pnorm(-5)
  )
  expect_solved(
    ais_probability(rowSums, law_t(4, rep(0, 4), shape = shape), 30 * sqrt(10), seed = 1),
    pt(-30, 4)
  )
  beam <- law_product(load = law_gumbel(10, 1), strength = law_lognormal(3.2, 0.1))
  margin <- function(x) x[, "strength"] - x[, "load"]
  expect_solved(
    ais_probability(margin, beam, 0, lower_tail = TRUE, n = 3e4, seed = 1),
    quadrature(function(s) dlnorm(s, 3.2, 0.1) * -expm1(-exp(10 - s)), 5, 60)
  )
})

test_that("a tie with the threshold is in the event, in either tail", {
  score <- function(x) floor(rowSums(x) / 2)
  expect_solved(ais_probability(score, iid_normal(4), 5, n = 3e4, seed = 1), pnorm(-5))
  expect_solved(
    ais_probability(score, iid_normal(4), -5, lower_tail = TRUE, n = 3e4, seed = 1), pnorm(-4)
  )
})

test_that("plateaus do not stop the search", {
  flat_start <- function(x) pmax(x[, 1] + x[, 2] - 5, 0)
  flat_top <- function(x) pmin(x[, 1] + x[, 2], 7)
  indicator <- function(x) x[, 1] + x[, 2] > 7
  truth <- pnorm(-7 / sqrt(2))
  expect_solved(ais_probability(flat_start, iid_normal(2), 2, n = 3e4, seed = 1), truth)
  expect_solved(ais_probability(flat_top, iid_normal(2), 7, n = 3e4, seed = 1), truth)
  expect_solved(ais_probability(indicator, iid_normal(2), 1, n = 3e4, seed = 1), truth)
})

test_that("every region of an event is counted", {
  expect_solved(
    ais_probability(function(x) row_max(abs(x)), iid_normal(8), 4.5, seed = 1),
    1 - (1 - 2 * pnorm(-4.5))^8
  )
  expect_solved(
    ais_probability(function(x) abs(x[, 1] * x[, 2]), iid_normal(2), 12.5, seed = 1),
    4 * quadrature(function(z) dnorm(z) * pnorm(-12.5 / z), 0, 20)
  )
})

test_that("a region is found although the score first rises towards another", {
  score <- function(x) pmax(x[, 1] - 4.5, 20 * (x[, 2] - 4))
  expect_solved(ais_probability(score, iid_normal(2), 0, seed = 1), 1 - pnorm(4.5) * pnorm(4))
})

test_that("a thin event is followed", {
  gap <- function(x) abs(x[, 1] + x[, 2] - 4)
  expect_solved(
    ais_probability(gap, iid_normal(2), 1e-4, lower_tail = TRUE, seed = 1),
    diff(pnorm(4 + c(-1e-4, 1e-4), sd = sqrt(2)))
  )
})

test_that("a hundred dimensions are no obstacle", {
  expect_solved(ais_probability(rowSums, iid_normal(100), 50, n = 5e4, seed = 1), pnorm(-5))
})

test_that("a probability of 1e-500 is held in logs", {
  fit <- ais_probability(rowSums, iid_normal(4), 96, seed = 1)
  truth <- pnorm(-48, log.p = TRUE)
  relative <- exp(c(estimate = fit$log_estimate, se = fit$log_se) - truth)
  expect_solved(c(as.list(relative), fit["diagnostics"]), 1)
  expect_lt(max(abs(confint(fit, log = TRUE) - truth)), 7 * relative[["se"]])
})

test_that("events that are not rare are estimated too", {
  for (threshold in c(-30, -4, 0)) {
    fit <- ais_probability(rowSums, iid_normal(4), threshold, n = 1e4, seed = 1)
    expect_solved(fit, pnorm(-threshold / 2))
    expect_lte(confint(fit)[2], 1)
  }
})
