regions_for <- function(score, nominal, threshold, ..., n = 2e4) {
  ais_regions(ais_probability(score, nominal, threshold, ..., n = n, seed = 1))
}

expect_design_point <- function(regions, point, index, importance) {
  testthat::expect_true(regions$converged[1])
  testthat::expect_equal(unname(regions$point[1, ]), point, tolerance = 2e-3)
  testthat::expect_equal(regions$reliability_index[1], index, tolerance = 2e-4)
  testthat::expect_equal(unname(regions$importance[1, ]), importance, tolerance = 5e-3)
}

test_that("lognormal inputs have the design point of their logs", {
  inputs <- law_lognormal(c(load = 0, resistance = 2), c(0.4, 0.3))
  regions <- regions_for(function(x) x[, 2] - x[, 1], inputs, 0, lower_tail = TRUE)
  expect_design_point(regions, rep(exp(0.4 * 3.2), 2), 4, c(0.64, 0.36))
  expect_match(printed(regions), "reliability index.*4.000.*Design point.*64.0% 36.0%")
  expect_false(grepl("best point", printed(regions)))
})

test_that("a curved edge has the point that a constrained minimiser finds", {
  inputs <- law_product(a = law_gumbel(10, 2), b = law_weibull(2, 3))
  second <- function(u) (25 - (10 - 2 * log(-pnorm(u, log.p = TRUE)))) / 1.5
  normal_of <- function(b) -qnorm(pweibull(b, 2, 3, lower.tail = FALSE))
  best <- optimize(function(u) u^2 + normal_of(second(u))^2, c(0, 3), tol = 1e-9)
  b <- second(best$minimum)
  shares <- c(best$minimum, normal_of(b))^2 / best$objective
  regions <- regions_for(function(x) x[, 1] + 1.5 * x[, 2], inputs, 25)
  expect_design_point(regions, c(25 - 1.5 * b, b), sqrt(best$objective), shares)
})

test_that("a sharply convex edge and a corner are converged on too", {
  space <- law_normal(rep(0, 3))
  bowl <- regions_for(function(x) x[, 1] - x[, 2]^2 - 2 * x[, 3]^2, space, 3)
  expect_design_point(bowl, c(3, 0, 0), 3, c(1, 0, 0))
  corner <- regions_for(function(x) pmin(x[, 1], x[, 2] + 1), space, 3)
  expect_design_point(corner, c(3, 2, 0), sqrt(13), c(9, 4, 0) / 13)
})

test_that("the index is negative where the origin is in the event", {
  for (threshold in c(-5, -0.1)) {
    regions <- regions_for(function(x) 0.6 * x[, 1] + 0.8 * x[, 2], normal_pair, threshold)
    expect_design_point(regions, threshold * c(0.6, 0.8), threshold, c(0.36, 0.64))
  }
})

test_that("factors of correlated inputs ignore their order, and an input that the score ignores", {
  cov <- matrix(c(1, 1.2, 0.7, 1.2, 4, 1, 0.7, 1, 1), 3)
  slope <- c(3, 1, 0)
  sd <- sqrt(c(slope %*% cov %*% slope))
  for (order in list(1:3, c(3, 1, 2))) {
    inputs <- law_normal(rep(0, 3), cov = cov[order, order])
    regions <- regions_for(function(x) x %*% slope[order], inputs, 4 * sd)
    expect_design_point(regions, 4 * (cov %*% slope)[order] / sd, 4, c(9, 4, 0)[order] / 13)
  }
})

test_that("factors are by the user's inputs, whatever normals lie behind them", {
  pair <- matrix(c(1, 0.5, 0.5, 1), 2)
  copula <- law_copula(law_lognormal(c(0, 0)), pair)
  logs <- regions_for(function(x) x[, 1]^2 * x[, 2], copula, exp(4 * sqrt(7)))
  expect_design_point(logs, exp(4 * c(2.5, 2) / sqrt(7)), 4, c(0.8, 0.2))

  fewer <- law_transformed(law_normal(rep(0, 3)), function(u) cbind(u[, 1] + u[, 2], u[, 3]))
  expect_design_point(regions_for(rowSums, fewer, 6), c(4, 2), sqrt(12), c(2, 1) / 3)

  fixed <- law_product(law_normal(), law_constant(2), law_normal(0, 2))
  expect_design_point(regions_for(rowSums, fixed, 12), c(2, 2, 8), sqrt(20), c(0.2, 0, 0.8))

  copies <- law_normal(c(0, 0), cov = matrix(1, 2, 2))
  expect_design_point(regions_for(rowSums, copies, 8), c(4, 4), 4, c(0.5, 0.5))
})

test_that("a point that no search converged on says so, and is still near in many dimensions", {
  regions <- regions_for(function(x) rowSums(x[, 1:4]) > 7, law_normal(rep(0, 20)), 1)
  expect_false(regions$converged)
  expect_equal(regions$reliability_index, 3.5, tolerance = 0.02)
  expect_match(printed(regions), "1\\*.*x[1-4] = .*Only the best point")
})

test_that("there is no index without standard normals, nor without an event", {
  own <- law_custom(function(n) matrix(rnorm(2 * n), n), function(x) rowSums(dnorm(x, log = TRUE)))
  regions <- regions_for(rowSums, own, 4)
  expect_identical(regions$reliability_index, NA_real_)
  expect_false(regions$converged)
  expect_refusal(plot(regions, type = "importance"), "no importance factors")
  peak <- ais_regions(ais_expectation(exp, law_normal(), n = 2000, seed = 1))
  expect_named(peak, c("share", "se", "point"))
})

test_that("the factors are plotted", {
  regions <- regions_for(function(x) cbind(x[, 1] + 2 * x[, 2], -x[, 1]), normal_pair, c(7, 4))
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_silent(plot(regions))
  skip_if_not_installed("ggplot2")
  bars <- ggplot2::ggplot_build(ggplot2::autoplot(regions, type = "importance"))$data
  expect_equal(sort(bars[[1]]$xmax), c(0.2, 0.8), tolerance = 1e-3)
})
