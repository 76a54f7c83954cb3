# For the tests of the default method, whose answers come from closed forms or quadrature.

iid_normal <- function(d) law_normal(rep(0, d))

row_max <- function(x) x[cbind(seq_len(nrow(x)), max.col(x, "first"))]

quadrature <- function(f, lower, upper) {
  stats::integrate(f, lower, upper, rel.tol = 1e-11, abs.tol = 0)$value
}

# Expects a fit with no warning, within 5 standard errors of the truth.
expect_solved <- function(fit, truth, precision = 0.02) {
  testthat::expect_identical(as.character(names(fit$diagnostics$warnings)), character())
  expect_near(fit, truth, precision, errors = 5) # nolint: object_usage_linter.
}

# The same for a posterior: its log evidence, and its means where they are given.
expect_posterior <- function(fit, log_evidence, mean = NULL, precision = 0.02) {
  evidence <- list(
    estimate = fit$log_evidence - log_evidence, se = fit$log_evidence_se,
    diagnostics = fit$diagnostics
  )
  expect_solved(evidence, 0, precision)
  if (!is.null(mean)) expect_solved(fit, mean, 5 * precision)
}

expect_alarm <- function(code, reasons = NULL) {
  warning <- testthat::expect_warning(fit <- code, class = "convexis_unreliable")
  if (!is.null(reasons)) testthat::expect_match(toString(warning$reasons), reasons)
  testthat::expect_false(fit$diagnostics$reliable)
  invisible(fit)
}

# Expects as many 95% intervals to hold the truth as a true coverage of 93% gives, and errors that
# are not inflated to get there. Each bound is passed by chance once in 1,000 times. With fewer than
# 100 fits, a coverage of 80% would be likely to pass.
expect_coverage <- function(fits, truth, term = 1) {
  count <- length(fits)
  stopifnot(count >= 100)
  limits <- vapply(fits, function(fit) stats::confint(fit, term)[1, ], c(0, 0))
  covered <- sum(limits[1, ] <= truth & truth <= limits[2, ])
  testthat::expect_gte(covered, stats::qbinom(1e-3, count, 0.93))
  z <- (colMeans(limits) - truth) / ((limits[2, ] - limits[1, ]) / 4)
  testthat::expect_gt(sum(z^2), stats::qchisq(1e-3, count) / 1.4^2)
}
