# Points at which the user's function has no value, or fails.

positive_only <- list(
  batch = function(x) {
    stopifnot(x > 0)
    x
  },
  point = function(x) if (x > 0) x else stop("x > 0 is not TRUE")
)

test_that("under a law, an error at points of negligible mass does not end the run", {
  for (score in positive_only) {
    expect_solved(ais_probability(score, law_normal(10, 1), 14, n = 1e4, seed = 1), pnorm(-4))
    expect_solved(ais_expectation(score, law_normal(10, 1), n = 1e4, seed = 1), 10)
  }
})

test_that("under a law, an error at points that count ends it, and names one of them", {
  for (f in positive_only) {
    error <- expect_refusal(ais_expectation(f, law_normal(4, 1), n = 1e4, seed = 1), "x > 0")
    expect_lte(error$point, 0)
    expect_s3_class(error$parent, "simpleError")
  }
})

test_that("in an integral, no value is needed where the integrand has faded", {
  run <- function(f, lower, upper) ais_integral(f, lower, upper, n = 3e4, seed = 1)
  expect_solved(run(function(x) exp(0.9 * x) * dexp(x), 0, Inf), 10)
  expect_solved(run(function(x) exp(0.9 * x) * dexp(x), 0, 2000), 10)
  expect_solved(run(function(x) exp(x) / (1 + exp(x))^2, -Inf, Inf), 1)
  for (guard in positive_only) {
    expect_solved(run(function(x) dnorm(guard(x + 12) - 12), -Inf, Inf), 1)
  }
  expect_posterior(ais_posterior(function(x) 99 * log(x) - x, 90, n = 3e4, seed = 1), lgamma(100))
})

test_that("in an integral, a value is needed next to the mass, even where that falls to 0", {
  run <- function(f, lower, upper) suppressWarnings(ais_integral(f, lower, upper, seed = 1))
  expect_refusal(run(sqrt, -1, 1), "NaN")
  expect_refusal(run(function(x) sqrt(x + 4) * dnorm(x), -Inf, Inf), "NaN")
  expect_refusal(run(function(x) ifelse(x > 0.99, Inf, 1), 0, 1), "Inf")
  for (guard in positive_only) {
    error <- expect_refusal(run(function(x) dexp(5 - guard(5 - x)), 0, Inf), "x > 0")
    expect_gte(error$point, 5)
    expect_lt(error$fit$n, 2e4)
  }
})

test_that("an integral that failed goes on with the mended function", {
  broken <- function(x) ifelse(x < 5, dexp(x), NaN)
  error <- expect_refusal(ais_integral(broken, 0, Inf, n = 1e4, seed = 1), "NaN")
  expect_solved(ais_continue(error$fit, f = dexp), 1)
})

test_that("a function that stops working altogether is not taken for one with no value", {
  calls <- 0
  dying <- function(x) {
    calls <<- calls + 1
    if (calls > 30) stop("the licence has run out")
    dnorm(x)
  }
  error <- expect_refusal(ais_integral(dying, -Inf, Inf, seed = 1), "licence")
  expect_lt(calls, 60)
})

test_that("failures that are passed over leave the bits the same on any number of threads", {
  run <- function(threads) {
    ais_integral(function(x) dnorm(positive_only$batch(x + 12) - 12), -Inf, Inf,
      n = 3e4, seed = 1, control = list(threads = threads)
    )
  }
  expect_same_fit(run(1), run(2))
})
