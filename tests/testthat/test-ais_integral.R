integral <- function(f, lower, upper, n = 2e4) ais_integral(f, lower, upper, n = n, seed = 1)

test_that("finite, half-infinite and infinite intervals are integrated", {
  expect_solved(integral(sin, 0, pi), 2, 1e-3)
  expect_solved(integral(function(x) x^3 / expm1(x), 0, Inf), pi^4 / 15, 2e-3)
  expect_solved(integral(exp, -Inf, 2), exp(2), 2e-3)
  expect_solved(integral(function(x) 1 / (1 + x^2), -Inf, Inf), pi, 2e-3)
})

test_that("the scale of the variable does not matter", {
  for (scale in c(1e-8, 1e8)) {
    expect_solved(integral(function(x) (x / scale)^2, 0, scale), scale / 3)
    expect_solved(integral(function(x) dgamma(x, 3, scale = scale), 0, Inf), 1)
    expect_solved(integral(function(x) dlogis(x, 2 * scale, scale), -Inf, Inf), 1)
  }
})

test_that("nor does the scale of the integrand", {
  for (scale in c(1e-250, 1e250)) {
    expect_solved(integral(function(x) scale * x * exp(-x), 0, Inf), scale)
  }
})

test_that("mass that is far off, or a speck in the interval, is found", {
  expect_solved(integral(function(x) dnorm(x, 1000), -Inf, Inf, 1e5), 1)
  expect_solved(integral(dnorm, 0, 20000, 1e5), 0.5)
  expect_solved(integral(function(x) dnorm(x) + dnorm(x, 50), -Inf, Inf, 1e5), 2)
})

test_that("a box may mix kinds of side and scales", {
  f <- function(x) x[, 1] * exp(-x[, 2] / 1e4 + 1e3 * x[, 3] - (x[, 4] - 20)^2)
  fit <- integral(f, c(0, 0, -Inf, -Inf), c(2, Inf, 0, Inf), 1e5)
  expect_solved(fit, 2 * 1e4 * 1e-3 * sqrt(pi))
})

test_that("singular ends and slow tails are integrated, and the boundary is never touched", {
  arcsine <- function(x) {
    stopifnot(abs(x) < 1)
    1 / sqrt(1 - x^2)
  }
  expect_solved(integral(arcsine, -1, 1), pi)
  expect_solved(integral(function(x) x^-0.9, 0, 1), 10)
  expect_solved(integral(function(x) x^-1.5, 1, Inf), 2)
})

test_that("signed integrands may be negative or cancel", {
  expect_solved(integral(log, 0, 1), -1)
  expect_solved(integral(sin, 0, 2 * pi), 0)
  expect_solved(
    integral(function(x) cos(1 + rowSums(x)), rep(0, 4), 1), cos(3) * (2 * sin(0.5))^4
  )
})

test_that("each output is accurate, whatever its size, sign and place", {
  f <- function(x) {
    z <- x[, 1]
    cbind(large = 1e6 * dnorm(z), small = -1e-6 * dnorm(z, 6, 0.5), odd = z * dnorm(z, 1))
  }
  fit <- integral(f, -Inf, Inf, 5e4)
  expect_named(coef(fit), c("large", "small", "odd"))
  expect_solved(fit, c(1e6, -1e-6, 1))
})

test_that("narrow peaks and indicators are integrated in several dimensions", {
  peak <- function(x, centre) exp(-200 * rowSums((x - centre)^2))
  peaks <- function(x) peak(x, 0.3) + 2 * peak(x, 0.7)
  expect_solved(integral(peaks, rep(0, 4), 1, 1e5), 3 * (pi / 200)^2)
  expect_solved(integral(function(x) rowSums(x) < 1, rep(0, 6), 1, 5e4), 1 / 720)
})

test_that("each reversed pair of limits changes the sign", {
  run <- function(lower, upper) {
    ais_integral(function(x) exp(-rowSums(x^2)), lower, upper, n = 3000, seed = 1)
  }
  forward <- run(c(0, -Inf), c(1, Inf))
  expect_near(forward, pi * (pnorm(sqrt(2)) - 0.5))
  expect_identical(run(c(1, -Inf), c(0, Inf))$estimate, -forward$estimate)
  expect_identical(run(c(1, Inf), c(0, -Inf))$estimate, forward$estimate)
  expect_near(ais_continue(ais_integral(function(x) x > 0.5, 1, 0, n = 1e4, seed = 1)), -0.5)
})

test_that("equal limits give exactly 0, in a fit like any other", {
  fit <- expect_silent(ais_integral(function(x) cbind(a = x[, 1], b = 1), c(1, 0), c(1, Inf)))
  expect_identical(fit$estimate, c(a = 0, b = 0))
  expect_identical(unname(confint(fit)), matrix(0, 2, 2))
  expect_output(print(fit), "limits are equal")
  expect_output(print(summary(fit)), "Diagnostics")
  expect_same_fit(ais_continue(fit), fit)
  expect_identical(ais_integral(dnorm, Inf, Inf)$estimate, 0)
  expect_refusal(ais_draws(fit), "limits are equal")
})
