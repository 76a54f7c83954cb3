# Expects every estimate within `errors` of its standard errors of the truth, and those errors small
# enough for that to mean something.
expect_near <- function(fit, truth, precision = 0.1, errors = 4.5) {
  scale <- ifelse(truth == 0, 1, abs(truth))
  testthat::expect_lt(max((abs(fit$estimate - truth) - 1e-9 * scale) / fit$se), errors)
  testthat::expect_lt(max(fit$se / scale), precision)
}

# The same for the estimates that `truth` names.
expect_terms <- function(fit, truth, ...) {
  expect_near(list(estimate = fit$estimate[names(truth)], se = fit$se[names(truth)]), truth, ...)
}

expect_evidence <- function(fit, truth, precision = 0.1) {
  expect_near(list(estimate = fit$log_evidence - truth, se = fit$log_evidence_se), 0, precision)
}

# Expects the same bits in everything that a user reads from two fits.
expect_same_fit <- function(fit, other) {
  fields <- c("estimate", "se", "log_evidence", "n", "status", "diagnostics", "trace", "draws")
  testthat::expect_identical(unclass(fit)[fields], unclass(other)[fields])
}

expect_refusal <- function(code, cause) {
  testthat::expect_error(code, cause, class = "convexis_error")
}

# Expects the errors that fits over many seeds state to be the errors that they make. Each bound is
# passed by chance once in 100,000 times.
expect_calibrated <- function(fits, truth) {
  z <- vapply(fits, function(fit) (fit$estimate[1] - truth) / fit$se[1], 0)
  testthat::expect_lt(abs(sum(z)) / sqrt(length(z)), stats::qnorm(1 - 1e-5))
  testthat::expect_gt(sum(z^2), stats::qchisq(1e-5, length(z)))
  testthat::expect_lt(sum(z^2), stats::qchisq(1 - 1e-5, length(z)))
}

# For runs that are too small or too short to be trusted.
unwarned <- function(code) suppressWarnings(code, classes = "convexis_unreliable")

error_from <- function(code) tryCatch(code, convexis_error = identity)

# Each estimator, as a function of a user's function on a square with the coordinates a and b.
square_law <- law_uniform(c(a = -2, b = -2), 2)
on_square <- list(
  expectation = function(.fn, ...) ais_expectation(.fn, nominal = square_law, ...),
  probability = function(.fn, ...) ais_probability(.fn, square_law, threshold = 0.5, ...),
  quantile = function(.fn, ...) ais_quantile(.fn, square_law, probability = 0.1, ...),
  integral = function(.fn, ...) ais_integral(.fn, lower = c(a = -2, b = -2), upper = 2, ...),
  posterior = function(.fn, ...) {
    ais_posterior(log_density = .fn, start = c(a = 0.5, b = 0.2), lower = -2, upper = 2, ...)
  },
  whatif = function(.fn, ...) ais_whatif(.fn, square_law, ...),
  mixture = function(.fn, ...) ais_mixture(.fn, square_law, list(law_normal(c(1, 1))), ...)
)

# Short runs of each kind of method, as functions of a smooth function of two coordinates.
normal_pair <- law_normal(c(0, 0))
short_runs <- list(
  default = function(.fn, ...) ais_probability(.fn, normal_pair, 4, n = 6000, seed = 1, ...),
  posterior = function(.fn, ...) {
    ais_posterior(function(x) .fn(x) - rowSums(x^2), c(1, 1), n = 6000, seed = 2, ...)
  },
  fixed = function(.fn, ...) {
    ais_expectation(.fn, normal_pair, method = adapt_none(), n = 6000, seed = 3, ...)
  },
  mixture = function(.fn, ...) {
    library <- list(law_normal(c(1, 1)), law_t(3, c(0, 0)))
    ais_mixture(.fn, normal_pair, library, pilot = c(500, 1000), n = 6000, seed = 4, ...)
  },
  published = function(.fn, ...) {
    ais_expectation(.fn, normal_pair, method = adapt_wais(), n = 6000, seed = 5, ...)
  }
)

plane <- function(x) x[, 1] + x[, 2] + 0.5

# plane(), which calls `action` once it has been given more than `after` points.
plane_until <- function(after, action) {
  seen <- 0
  function(x) {
    seen <<- seen + nrow(x)
    if (seen > after) {
      after <<- Inf
      action()
    }
    plane(x)
  }
}

# Runs every estimator on a function of a and b, and checks what each made of it against `truth`,
# the same function of two vectors.
expect_understood <- function(fn, truth, ...) {
  grid <- expand.grid(a = seq(-1.995, 2, 0.01), b = seq(-1.995, 2, 0.01))
  for (name in names(on_square)) {
    if (name == "posterior") {
      fit <- on_square$posterior(fn, ...,
        proposal = square_law, method = adapt_none(), n = 1000, seed = 1
      )
      expect_evidence(fit, log(16 * mean(exp(truth(grid$a, grid$b)))))
    } else {
      fit <- unwarned(on_square[[name]](fn, ..., n = 1000, seed = 1))
      inside <- fit$draws$log_weight > -Inf
      x <- fit$draws$x[inside, ]
      testthat::expect_equal(c(fit$draws$values[inside, ]), truth(x[, 1], x[, 2]) + 0, label = name)
    }
  }
}
