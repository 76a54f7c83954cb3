# Large numbers that stand in for infinity.

test_that("a huge range keeps its precision near the mass", {
  run <- function(f, lower, upper) ais_integral(f, lower, upper, n = 2e4, seed = 1)
  for (bound in c(1e7, 1e15, 1e300, .Machine$double.xmax)) {
    expect_solved(run(dnorm, -bound, bound), 1, precision = 1e-4)
  }
  expect_solved(run(dnorm, -1e20, Inf), 1, precision = 1e-4)
  expect_solved(run(dcauchy, -1e15, 1e15), 1)
  expect_solved(run(function(x) x[, 1] * dnorm(x[, 2], 50, 3), c(0, -1e15), c(1, 1e15)), 0.5)
})

test_that("a huge range still bounds a function that fills it", {
  run <- function(f) ais_integral(f, -1e15, 1e15, n = 2e4, seed = 1)
  expect_solved(run(function(x) x^2), 2e45 / 3)
  expect_solved(run(function(x) dnorm(x, 3e14, 1e13)), 1)
  expect_solved(run(function(x) dnorm(x) + 5e-16), 2)
})

test_that("a posterior's huge bounds cost no precision, and hold in a continued fit", {
  run <- function(log_density, ...) ais_posterior(log_density, 1, n = 1e4, seed = 1, ...)
  normal <- function(x) dnorm(x, 2, log = TRUE)
  expect_posterior(run(normal, lower = -1e15, upper = 1e15), 0, 2, precision = 1e-3)
  expect_posterior(run(function(x) dgamma(x, 3, log = TRUE), lower = 0, upper = 1e308), 0, 3)
  wide <- ais_continue(run(function(x) dnorm(x, 0, 1e7, log = TRUE), lower = -1e7, upper = 1e7))
  expect_posterior(wide, log(1 - 2 * pnorm(-1)))
})

test_that("a huge negative log density gives the same fit as -Inf", {
  run <- function(outside, start = c(1, 1, 1)) {
    log_density <- function(p) ifelse(rowSums(p < 0) > 0, outside, -rowSums(p))
    ais_posterior(log_density, start, n = 2e4, seed = 1)
  }
  clean <- run(-Inf)
  expect_posterior(clean, 0, c(1, 1, 1))
  for (outside in c(-1e10, -1e300, -.Machine$double.xmax)) {
    expect_same_fit(run(outside), clean)
    expect_refusal(run(outside, c(-1, 1, 1)), "at `start`, which stands for -Inf")
  }
  expect_posterior(run(-1e30, rbind(c(-1, 1, 1), 1)), 0)
})

test_that("a start that is merely very poor is still climbed from", {
  narrow <- function(x) dnorm(x, 0, 1e-9, log = TRUE)
  expect_posterior(ais_posterior(narrow, 1000, n = 1e4, seed = 1), 0)
})
