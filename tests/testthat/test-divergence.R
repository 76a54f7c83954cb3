# Answers that are infinite, or that lie partly beyond the reach of doubles.

integral_of <- function(f, lower, upper) ais_integral(f, lower, upper, n = 3e4, seed = 1)
mean_of <- function(f, law, ...) ais_expectation(f, law, n = 3e4, seed = 1, ...)

# The integral of |x - place|^-power over the unit interval.
pole_area <- function(power, place) (place^(1 - power) + (1 - place)^(1 - power)) / (1 - power)

test_that("an integral that is cut off by overflow or underflow is flagged", {
  expect_alarm(integral_of(function(x) 1 / x^2, 0, 2), "divergent")
  expect_alarm(integral_of(function(x) -1 / x, 1, Inf), "divergent")
  expect_alarm(integral_of(function(x) 1e-200 / x, 1, Inf), "divergent")
  expect_alarm(integral_of(function(x) x / (1 + x^2), 0, Inf), "divergent")
  expect_alarm(integral_of(function(x) exp(x) * dexp(x), 0, Inf), "divergent")
})

test_that("a pole in a corner is flagged, and mostly followed to where it overflows", {
  reasons <- vapply(1:8, function(seed) {
    fit <- expect_alarm(
      ais_integral(function(x) 1 / rowSums(x^2), c(0, 0), 1, n = 3e4, seed = seed)
    )
    expect_identical(fit$diagnostics$severity, "severe")
    toString(names(fit$diagnostics$warnings))
  }, "")
  expect_gte(sum(grepl("divergent", reasons)), 6)
})

test_that("an integral that runs out of digits is flagged", {
  expect_alarm(integral_of(function(x) 1 / (1 - x), 0, 1), "divergent")
  expect_alarm(integral_of(function(x) 1 / abs(x - 0.3), 0, 1), "divergent")
  expect_alarm(integral_of(tan, 0, pi), "divergent")
  expect_alarm(integral_of(function(x) (1 - cos(x)) / x^3, 0, 1), "divergent")
  expect_alarm(integral_of(function(x) log(1 + 1 / x), 1, Inf), "divergent")
})

test_that("every estimator flags an infinite answer", {
  claims <- law_exponential()
  expect_alarm(mean_of(exp, claims), "divergent")
  expect_alarm(mean_of(function(x) 1 / x^2, law_normal()), "divergent")
  expect_alarm(mean_of(factorial, law_poisson(1)), "divergent")
  expect_alarm(mean_of(exp, claims, method = adapt_cross_entropy()), "divergent")
  expect_alarm(ais_whatif(exp, list(claims, law_exponential(3)), n = 3e4, seed = 1), "divergent")
  expect_alarm(ais_quantile(exp, claims, 0.01, n = 3e4, seed = 1), "divergent")
  improper <- function(x) -log(x)
  expect_alarm(ais_posterior(improper, 1, lower = 0, n = 3e4, seed = 1), "divergent")
})

test_that("only the output that is infinite is named", {
  both <- function(x) cbind(tame = x[, 1], wild = exp(x[, 1]))
  fit <- expect_alarm(mean_of(both, law_exponential()))
  expect_match(fit$diagnostics$warnings[["divergent"]], "answer for wild lies")
})

test_that("a function that overtakes its law's tail only far out is flagged", {
  expect_alarm(mean_of(exp, law_lognormal(0, 0.25)), "divergent")
  expect_alarm(mean_of(exp, law_t(30)), "divergent")
})

test_that("a finite answer that loses more than its error is flagged", {
  expect_alarm(ais_integral(function(x) abs(x - 0.3)^-0.9, 0, 1, seed = 1), "divergent")
  expect_alarm(ais_integral(function(x) x^-0.99, 0, 1, seed = 1), "divergent")
  expect_alarm(mean_of(function(x) exp(0.99 * x), law_exponential()), "divergent")
  expect_alarm(mean_of(function(x) log(1 - x), law_beta(2, 0.1)), "divergent")
  expect_alarm(ais_probability(identity, law_uniform(), 1 - 1e-15, seed = 1), "divergent")
})

test_that("the flag stays on a fit that is continued", {
  fit <- unwarned(mean_of(exp, law_exponential()))
  expect_alarm(ais_continue(fit), "divergent")
})

test_that("mild singularities and heavy but finite tails raise no alarm", {
  expect_solved(integral_of(function(x) x^-0.9, 0, 1), 10)
  expect_solved(integral_of(function(x) (1 - x)^-0.5, 0, 1), 2)
  expect_solved(integral_of(function(x) abs(x - 0.3)^-0.5, 0, 1), pole_area(0.5, 0.3))
  expect_solved(integral_of(function(x) x^-1.1, 1, Inf), 10)
  expect_solved(integral_of(function(x) (1 + x^2)^-0.6, -Inf, Inf), beta(0.5, 0.1))
  expect_solved(mean_of(function(x) exp(0.9 * x), law_exponential()), 10)
  expect_solved(mean_of(function(x) x^2, law_t(3)), 3)
})

test_that("mass on the last double, or a cut-off that the user wrote, raises no alarm", {
  expect_solved(mean_of(identity, law_beta(5, 0.1)), 5 / 5.1)
  expect_solved(mean_of(function(x) exp(-x), law_gamma(0.001)), 2^-0.001)
  expect_solved(mean_of(function(x) atan(x) + 2, law_t(0.01)), 2)
  expect_solved(mean_of(function(x) 1e300 * x^2, law_normal()), 1e300)
  expect_solved(integral_of(function(x) (x > 1e-9) / x, 0, 1), log(1e9))
  capped <- mean_of(function(x) x * (x < 1e9), law_lognormal(20, 1))
  expect_solved(capped, exp(20.5) * pnorm(log(1e9) - 21))
  expect_solved(mean_of(function(x) x + rnorm(length(x)), law_beta(5, 0.1)), 5 / 5.1)
})

# Each is finite for a power below 1. It gives the fit, and the answer for a `size` of 1.
power_families <- list(
  at_bound = function(power, place, scale, size, ...) {
    f <- function(x) size * ((x - place) / scale)^-power
    list(ais_integral(f, place, place + scale, ...), scale / (1 - power))
  },
  inside = function(power, place, scale, size, ...) {
    f <- function(x) size * abs((x - place) / scale)^-power
    fit <- ais_integral(f, place - 0.37 * scale, place + 0.63 * scale, ...)
    list(fit, scale * pole_area(power, 0.37))
  },
  one_tail = function(power, place, scale, size, ...) {
    f <- function(x) size * (1 + (x - place) / scale)^(power - 2)
    list(ais_integral(f, place, Inf, ...), scale / (1 - power))
  },
  under_a_law = function(power, place, scale, size, ...) {
    f <- function(x) size * abs((x - place) / scale)^-power
    truth <- 2^(-power / 2) * gamma((1 - power) / 2) / sqrt(pi)
    list(ais_expectation(f, law_normal(place, scale), ...), truth)
  },
  growth = function(power, place, scale, size, ...) {
    f <- function(x) size * exp(power * x / scale)
    list(ais_expectation(f, law_exponential(1 / scale), ...), 1 / (1 - power))
  }
)

test_that("a random singularity or tail is integrated within its error, or flagged", {
  withr::local_seed(1)
  for (name in rep(names(power_families), 12)) {
    power <- runif(1, 0.05, 1.6)
    scale <- 10^runif(1, -4, 4)
    size <- sample(c(-1, 1), 1) * 10^runif(1, -20, 20)
    place <- scale * rnorm(1, 0, 3) * (runif(1) < 0.7)
    found <- unwarned(power_families[[name]](power, place, scale, size, n = 3e4))
    fit <- found[[1]]
    label <- sprintf("%s with power %.3f", name, power)
    if (power < 0.5) expect_true(fit$diagnostics$reliable, label = label)
    if (power >= 1) expect_false(fit$diagnostics$reliable, label = label)
    if (fit$diagnostics$reliable) expect_near(fit, size * found[[2]], errors = 5)
  }
})

test_that("a steep pole inside the range is seldom silently wrong", {
  is_silent <- vapply(1:30, function(seed) {
    fit <- unwarned(ais_integral(function(x) abs(x[, 1])^-0.75, -1, 1, n = 2e4, seed = seed))
    fit$diagnostics$reliable && abs(fit$estimate - 8) > 5 * fit$se
  }, NA)
  expect_lte(sum(is_silent), qbinom(0.99, 30, 0.03))
})

test_that("a few tall but bounded weights are no heavy tail", {
  corner <- function(x) ifelse(x[, 2] > 2, -Inf, x[, 1])
  is_warned <- vapply(1:30, function(seed) {
    !unwarned(ais_probability(corner, normal_pair, 2.5, n = 1500, seed = seed))$diagnostics$reliable
  }, NA)
  expect_lte(sum(is_warned), qbinom(0.99, 30, 0.03))
})
