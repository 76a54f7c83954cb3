four <- law_normal(rep(0, 4))
claims <- law_exponential(rep(1, 5))
thresholds <- c(10, -3, 14, 6, 2, 6)
curve <- ais_probability(rowSums, four, thresholds, n = 2e4, seed = 1)
tails <- c(1e-3, 0.05, 1e-6)
levels <- ais_quantile(rowSums, four, tails, n = 2e4, seed = 1)
normal_levels <- function(p, sd) sd * c(-qnorm(p), dnorm(qnorm(p)) / p)

# One entry of each fit, for expect_calibrated().
entry <- function(fits, i) lapply(fits, function(f) list(estimate = f$estimate[i], se = f$se[i]))

test_that("thresholds in any order, common, rare or tied, each get a small relative error", {
  expect_near(curve, pnorm(-thresholds / 2), 0.02)
  expect_true(curve$diagnostics$reliable)
  expect_identical(names(coef(curve))[1:2], c("score >= 10", "score >= -3"))
  expect_false(anyDuplicated(names(coef(curve))) > 0)
  expect_equal(cov2cor(vcov(curve))[4, 6], 1)
  expect_match(printed(summary(curve)), "at 6 thresholds")
})

test_that("a lower tail takes the user's names, and reaches below the range of a double", {
  fit <- ais_probability(identity, law_normal(), c(usual = -1, -45), lower_tail = TRUE, seed = 1)
  expect_named(coef(fit), c("usual", "score <= -45"))
  error <- fit$log_estimate - pnorm(c(-1, -45), log.p = TRUE)
  expect_near(list(estimate = error, se = exp(fit$log_se - fit$log_estimate)), 0, 0.01)
})

test_that("the errors are true all along a dense curve, at its rungs and between them", {
  skip_on_cran()
  grid <- seq(1, 30, 1)
  truth <- pgamma(grid, 5, lower.tail = FALSE)
  fits <- lapply(1:25, function(seed) {
    unwarned(ais_probability(rowSums, claims, grid, n = 1e4, seed = seed))
  })
  for (i in c(1, 4, 5, 12, 23, 29, 30)) expect_calibrated(entry(fits, i), truth[i])
  expect_lt(max(fits[[1]]$se / truth), 0.1)
})

test_that("a region that matters only at the far end of a curve is found there", {
  score <- function(x) pmax(x[, 1], 3 * (x[, 2] - 3))
  near <- pnorm(-(1:9))
  far <- pnorm(-3 - 1:9 / 3)
  expect_near(ais_probability(score, four, 1:9, n = 2e4, seed = 1), near + far - near * far, 0.05)
})

test_that("a score with plateaus has the same estimate all along one", {
  fit <- ais_probability(rowSums, law_poisson(rep(1, 4)), c(6, 15.5, 16, 22), n = 2e4, seed = 1)
  expect_near(fit, ppois(c(5, 15, 15, 21), 4, lower.tail = FALSE), 0.05)
  expect_equal(fit$estimate[[2]], fit$estimate[[3]])
})

test_that("thresholds beyond the score's range are warned of by name, and spoil no others", {
  expect_warning(
    fit <- ais_probability(identity, law_uniform(), c(-1, 0.5, 1 - 1e-6, 2, 3), n = 2e4, seed = 1),
    "no hits for score >= 2, score >= 3:",
    class = "convexis_unreliable"
  )
  expect_near(lapply(fit[c("estimate", "se")], `[`, 1:3), c(1, 0.5, 1e-6), 0.02)
  expect_equal(unname(confint(fit)[4, ]), c(0, 1))
  expect_match(printed(ais_regions(fit)), "region of score >= 0.999999")
})

test_that("points with no value are set beside each threshold's own probability", {
  score <- function(x) ifelse(x > 7, NaN, x)
  expect_warning(
    ais_probability(score, law_normal(), c(1, 6.5), n = 2e4, seed = 1),
    "may matter for score >= 6.5\\.",
    class = "convexis_unreliable"
  )
})

test_that("several levels give all the quantiles, and then all the shortfalls", {
  expect_near(levels, normal_levels(tails, 2), 0.005)
  expect_identical(names(coef(levels))[c(1, 5)], c("quantile 0.001", "shortfall 0.05"))
  lower <- ais_quantile(rowSums, four, c(a = 0.1, b = 1e-4), lower_tail = TRUE, n = 2e4, seed = 1)
  expect_near(lower, -normal_levels(c(0.1, 1e-4), 2), 0.01)
  expect_identical(names(coef(lower))[4], "shortfall b")
})

test_that("the errors of levels that lie close together are true, up to the commonest", {
  skip_on_cran()
  p <- c(0.99, 0.9, 0.7, seq(0.2, 0.02, -0.02), 1e-4)
  q <- qgamma(p, 5, lower.tail = FALSE)
  truth <- c(q, 5 * pgamma(q, 6, lower.tail = FALSE) / p)
  fits <- lapply(1:25, function(seed) {
    unwarned(ais_quantile(rowSums, claims, p, n = 2e4, seed = seed))
  })
  for (i in c(1, 2, 3, 8, 14)) {
    expect_calibrated(entry(fits, i), truth[i])
    expect_calibrated(entry(fits, length(p) + i), truth[length(p) + i])
  }
})

test_that("the quantiles of a count are its atoms", {
  p <- c(0.1, 0.01, 1e-4)
  fit <- ais_quantile(rowSums, law_poisson(rep(2, 5)), p, n = 2e4, seed = 1)
  expect_identical(unname(fit$estimate[1:3]), qpois(p, 10, lower.tail = FALSE))
})

test_that("a tolerance holds at every threshold", {
  fit <- ais_probability(identity, law_normal(), c(1, 3, 6), rel_tol = 0.005, seed = 1)
  expect_identical(fit$status, "converged")
  expect_lt(max((confint(fit)[, 2] - coef(fit)) / coef(fit)), 0.005)
  expect_near(ais_continue(levels, n = 4e4), normal_levels(tails, 2), 0.003)
})

test_that("draws and regions describe the furthest tail, or the one that is asked for", {
  expect_gte(min(ais_resample(curve)$score), 14)
  common <- ais_resample(curve, 1000, which = "score >= 2")
  expect_equal(mean(common$score), 2 * dnorm(1) / pnorm(-1), tolerance = 0.05)
  expect_gte(min(ais_resample(levels, which = "shortfall 0.001")$score), levels$estimate[[1]])
  expect_equal(ais_regions(curve)$reliability_index, 7, tolerance = 1e-4)
  expect_equal(ais_regions(levels)$reliability_index, -qnorm(1e-6), tolerance = 0.01)
  expect_refusal(ais_resample(curve, which = 7), "`which`")
  expect_refusal(ais_resample(normal_posterior_fit(), which = 1), "chooses among events")
})

test_that("a curve is plotted in order with its band, and by default", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  for (fit in list(curve, levels)) {
    expect_silent(plot(fit))
    expect_silent(plot(fit, c("estimate", "variance", "weights", "scenarios")))
  }
  expect_refusal(plot(normal_tail_fit(3), "curve"), "no curve")
  skip_if_not_installed("ggplot2")
  band <- ggplot2::ggplot_build(ggplot2::autoplot(curve))$data[[1]]
  expect_equal(band$x, sort(thresholds))
  expect_equal(10^band$ymax, unname(confint(curve)[order(thresholds), 2]))
  line <- ggplot2::ggplot_build(ggplot2::autoplot(levels))$data[[4]]
  expect_equal(line$y, unname(levels$estimate[3 + order(tails)]))
})

test_that("levels that make no sense are refused", {
  expect_refusal(ais_probability(rowSums, four, c(1, NA)), "`threshold` must not hold NA")
  expect_refusal(ais_probability(rowSums, four, numeric()), "`threshold` must be a numeric vector")
  expect_refusal(ais_probability(rowSums, four, 1:1001), "limit is 1,000")
  expect_refusal(ais_quantile(rowSums, four, c(0.1, 1)), "between 0 and 1, but it was 1")
  expect_refusal(ais_quantile(rowSums, four, 1:101 / 200), "limit is 100")
  expect_refusal(ais_probability(rowSums, four, 1:2, method = adapt_cross_entropy()), "one event")
})
