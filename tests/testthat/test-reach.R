# On the budgets of a slow simulator, no run is spent where the nominal law has next to no mass.

# The fit, with the nominal probability that lies beyond its farthest point.
with_rim <- function(score, d, threshold, ...) {
  farthest <- 0
  watched <- function(x) {
    farthest <<- max(farthest, rowSums(x^2))
    score(x)
  }
  nominal <- law_normal(rep(0, d))
  fit <- unwarned(ais_probability(watched, nominal, threshold, ...)) # nolint: object_usage_linter.
  list(fit = fit, beyond = pchisq(farthest, d, lower.tail = FALSE))
}

diagonal <- function(x) rowSums(x) / sqrt(ncol(x))

test_that("the plain warm-up keeps its points near, and loses no precision by it", {
  truth <- pnorm(-3.5)
  for (seed in 1:5) {
    runs <- list(
      with_rim(function(x) (diagonal(x) > 3.5) + 0, 6, 1, n = 2000, seed = seed),
      with_rim(diagonal, 20, 3.5, n = 1000, seed = seed),
      with_rim(diagonal, 10, 3.5, n = 1000, seed = seed, control = list(surrogate = FALSE))
    )
    for (run in runs) {
      expect_solved(run$fit, truth, 0.05)
      # A first look is for an event of 3e-6, and leaves out 1e-4 of that. A search may go half an
      # sd further, and a handful of wide hits may understate the probability a thousandfold.
      expect_gt(run$beyond, 1e-15)
    }
  }
})

test_that("it goes further out while nothing has been hit", {
  run <- with_rim(function(x) (diagonal(x) > 7) + 0, 3, 1, n = 1000, seed = 1)
  expect_near(run$fit, pnorm(-7), 0.1, errors = 5)
  expect_solved(with_rim(diagonal, 20, 12, n = 2000, seed = 1)$fit, pnorm(-12), 0.05)
  expect_solved(with_rim(diagonal, 20, 30, n = 2000, seed = 1)$fit, pnorm(-30), 0.05)
  expect_solved(with_rim(diagonal, 1, 30, n = 10000, seed = 1)$fit, pnorm(-30))
})

test_that("a mean whose mass lies far out is followed there", {
  growth <- function(x) exp(6 * x[, 1])
  fit <- ais_expectation(growth, iid_normal(2), n = 2000, seed = 1)
  expect_solved(fit, exp(18))
})

test_that("no infinite mean or shortfall is hidden", {
  pareto <- function(x) 1 / pnorm(-x[, 1])
  plain <- list(surrogate = FALSE)
  for (seed in 1:5) {
    expect_alarm(ais_expectation(pareto, iid_normal(2), n = 5000, seed = seed))
    expect_alarm(ais_quantile(pareto, iid_normal(2), 0.01, n = 5000, seed = seed, control = plain))
  }
})

test_that("a fit with confined laws has true intervals, and can be saved and go on", {
  corner <- function(x) (x[, 1] > 2 & x[, 2] > 2) + 0
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_probability(corner, iid_normal(2), 1, n = 1000, seed = seed))
  })
  expect_coverage(fits, pnorm(-2)^2)
  expect_true("confined" %in% unlist(fits[[1]]$proposal))
  expect_solved(ais_continue(unserialize(serialize(fits[[1]], NULL)), n = 2000), pnorm(-2)^2, 0.05)
})
