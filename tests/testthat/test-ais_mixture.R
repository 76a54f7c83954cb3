excess <- function(x) pmax(x[, 1] - 2, 0)
excess_mean <- dnorm(2) - 2 * pnorm(-2)
shifts <- list(law_normal(-2), law_normal(1.5), law_normal(3), law_t(4, 2.5, 0.5))

excess_fit <- function(..., seed = 1, n = 4000, f = excess, components = shifts) {
  ais_mixture(f, law_normal(), components, ..., n = n, seed = seed)
}

mean_variance <- function(fits) mean(vapply(fits, function(fit) fit$se^2, 0))

leading_weights <- function(fits, count) {
  sort(rowMeans(sapply(fits, `[[`, "weights")), decreasing = TRUE)[seq_len(count)]
}

test_that("He and Owen's rare event gains their factor, with their weights", {
  truth <- sum(corner_probabilities)
  fits <- lapply(1:8, function(seed) rare_example(n = 1.1e5, seed = seed))
  expect_calibrated(fits, truth)
  expect_gt(truth / 1e5 / mean_variance(fits), 1600)
  expect_lt(max(abs(leading_weights(fits, 4) - c(0.52, 0.32, 0.027, 0.025))), 0.05)
  equal <- unwarned(rare_example(weights = "uniform", control_variates = FALSE, seed = 1))
  expect_equal(truth / 1e5 / equal$se^2, 65, tolerance = 0.15)
})

test_that("He and Owen's singular integrand gains their factor, with their weights", {
  fits <- lapply(1:8, function(seed) singular_example(n = 1.1e5, seed = seed))
  equal <- singular_example(weights = "uniform", control_variates = FALSE, n = 1e5, seed = 1)
  expect_calibrated(c(fits, list(equal)), singular_mean)
  expect_gt(equal$se^2 / mean_variance(fits), 20)
  expect_lt(max(abs(leading_weights(fits, 3) - c(0.53, 0.27, 0.09))), 0.05)
})

test_that("in every option the stated error is the scatter over seeds", {
  skip_on_cran()
  own <- list(controls = function(x) cbind(x, x > 2), control_means = c(0, pnorm(-2)))
  options <- list(
    list(),
    list(control_variates = FALSE),
    list(stratified = FALSE),
    list(stratified = FALSE, control_variates = FALSE),
    list(stratified = FALSE, lower = 0, components = c(shifts, list(law_normal(-9, 0.1)))),
    list(stratified = FALSE, weights = c(0, 1, 1, 1, 0)),
    list(weights = "uniform", estimator = "uncentred"),
    list(weights = c(0, 1, 2, 3, 1)),
    list(defensive = FALSE),
    list(pilot = c(200, 300, 500)),
    list(heuristic = "power"),
    list(control_variates = FALSE, n = 400, control = list(block_size = 1)),
    list(heuristic = "power", power = 5, weights = "uniform"),
    c(own, control_variates = FALSE),
    c(own, control_variates = FALSE, estimator = "uncentred"),
    c(own, defensive = FALSE, stratified = FALSE)
  )
  for (option in options) {
    fits <- lapply(1:40, function(seed) unwarned(do.call(excess_fit, c(option, seed = seed))))
    expect_calibrated(fits, excess_mean)
  }
  sobol <- lapply(1:40, function(seed) excess_fit(control = list(points = "sobol"), seed = seed))
  expect_calibrated(sobol, excess_mean)
})

test_that("the estimate is the regression of the paper, replayed in R", {
  for (estimator in c("centred", "uncentred")) {
    fit <- excess_fit(weights = 1:5, stratified = FALSE, estimator = estimator)
    x <- fit$draws$x
    densities <- sapply(c(shifts, list(law_normal())), dlaw, x = x)
    z <- densities / drop(densities %*% (1:5 / 15))
    replay <- summary(lm(excess(x) * z[, 5] ~ I(z[, 1:4] - z[, 5])))$coefficients[1, ]
    expect_equal(fit$estimate, replay[[1]])
    expect_equal(fit$se, replay[[2]], tolerance = 0.01)
  }
})

test_that("a component in proportion to the integrand leaves no error", {
  fit <- excess_fit(f = exp, components = list(law_normal(1), law_normal(-1)))
  expect_equal(fit$estimate, exp(0.5), tolerance = 1e-10)
  own <- excess_fit(
    controls = excess, control_means = excess_mean, control_variates = FALSE,
    estimator = "uncentred"
  )
  expect_equal(own$estimate, excess_mean, tolerance = 1e-10)
})

test_that("the weights respect their floors, and the solver certifies them", {
  fit <- excess_fit(lower = c(0.2, 0, 0, 0, 0.1))
  expect_equal(sum(fit$weights), 1)
  expect_true(all(fit$weights >= c(0.2, 0, 0, 0, 0.1) - 1e-9))
  expect_identical(fit$solution$status, "converged")
  expect_equal(excess_fit(weights = 1:5)$weights, 1:5 / 15)
})

test_that("several outputs share the weights as their variances are combined", {
  tails <- function(...) {
    both <- function(x) cbind(low = x[, 1] < -2, high = x[, 1] > 3)
    sides <- list(law_normal(-2.4, 0.8), law_normal(3.3, 0.8))
    excess_fit(f = both, components = sides, control_variates = FALSE, n = 5e4, ...)
  }
  summed <- tails()
  expect_near(summed, pnorm(c(-2, -3)))
  favoured <- tails(term_weights = c(1, 1e5))
  expect_lt(favoured$se[["high"]], summed$se[["high"]])
  expect_gt(favoured$se[["low"]], summed$se[["low"]])
  levelled <- tails(combine = "max", term_weights = c(1, 100))
  expect_equal(levelled$se[["low"]], 10 * levelled$se[["high"]], tolerance = 0.15)
})

test_that("discrete, repeated and single components all work", {
  larger <- lapply(c(6, 12), law_poisson)
  counts <- ais_mixture(function(k) k >= 12, law_poisson(3), larger, seed = 1)
  expect_near(counts, ppois(11, 3, lower.tail = FALSE))
  expect_near(excess_fit(components = rep(shifts, 2)), excess_mean)
  expect_near(excess_fit(components = law_normal(3), defensive = FALSE), excess_mean)
})

test_that("a mixture that misses the integrand warns", {
  expect_warning(excess_fit(f = function(x) x > 50), "no hits", class = "convexis_unreliable")
  expect_warning(
    excess_fit(f = cos, components = law_exponential(), defensive = FALSE), "support",
    class = "convexis_unreliable"
  )
})

test_that("options that cannot work are refused", {
  expect_refusal(excess_fit(lower = 0.3), "infeasible")
  expect_refusal(excess_fit(weights = 1:4), "length 5")
  expect_refusal(excess_fit(weights = "best"), "`weights`")
  expect_refusal(excess_fit(pilot = 5000), "includes the pilot")
  expect_refusal(excess_fit(components = rep(shifts, 50), weights = "uniform", n = 100), "`n`")
  expect_refusal(excess_fit(components = list(law_normal(1:2))), "dimension")
  expect_refusal(excess_fit(controls = sin), "together")
  expect_refusal(excess_fit(controls = sin, control_means = 1:2), "one value for each")
  expect_refusal(excess_fit(heuristic = "power", stratified = FALSE), "stratified")
  expect_refusal(excess_fit(term_weights = 1:2), "one weight for each")
})
