# A pilot from an equal mixture of normal components, for integrands that peak at `peaks`.
normal_pilot <- function(seed, components = 6, peaks = 1, n = 600) {
  withr::local_seed(seed)
  means <- rnorm(components, sd = 2)
  sds <- exp(rnorm(components, sd = 0.4))
  points <- rnorm(n, means, sds)
  densities <- mapply(dnorm, means, sds, MoreArgs = list(x = points))
  z <- densities / rowMeans(densities)
  y <- sapply(peaks, function(peak) exp(-abs(points - peak))) / rowMeans(densities)
  list(y = drop(y), z = z, x = z[, -1] - z[, 1])
}

# The objective of each integrand at `alpha`, with the best coefficients.
mean_squares <- function(alpha, y, z, x = NULL) {
  root <- sqrt(drop(z %*% alpha))
  residuals <- if (is.null(x)) y / root else qr.resid(qr(x / root, tol = 1e-10), y / root)
  colSums(as.matrix(residuals)^2)
}

# A second opinion: a general optimiser on a softmax parametrisation.
best_by_optim <- function(objective, lower) {
  weights <- function(t) lower + (1 - sum(lower)) * exp(t - max(t)) / sum(exp(t - max(t)))
  control <- list(reltol = 1e-12, maxit = 200)
  optim(0 * lower, function(t) objective(weights(t)), method = "BFGS", control = control)$value
}

test_that("components with disjoint supports get Neyman's allocation", {
  fit <- mixture_weights(c(1, -2, 5), diag(3), lower = 0, tol = 1e-12)
  expect_equal(fit$alpha, c(1, 2, 5) / 8, tolerance = 1e-6)
  expect_equal(fit$objective, 64)
  floored <- mixture_weights(c(1, -2, 5), diag(3), lower = c(0.3, 0, 0), tol = 1e-12)
  expect_equal(floored$alpha, c(0.3, 0.2, 0.5), tolerance = 1e-6)
})

test_that("the certificate holds against another optimiser at every iteration", {
  for (seed in 1:6) {
    pilot <- normal_pilot(seed, components = 2 + seed, n = 300)
    x <- if (seed %% 2 == 0) pilot$x
    lower <- rep(c(0, 0.01, 0.1)[1 + seed %% 3], ncol(pilot$z))
    best <- best_by_optim(function(alpha) mean_squares(alpha, pilot$y, pilot$z, x), lower)
    fit <- mixture_weights(pilot$y, pilot$z, x, lower)
    expect_identical(fit$status, "converged")
    expect_lte(fit$objective * (1 - 1e-6), best)
    expect_true(all(with(fit$iterations, objective * (1 - gap)) <= best * (1 + 1e-12)))
    expect_true(all(fit$alpha >= lower))
    expect_equal(sum(fit$alpha), 1)
  }
})

test_that("the objective is that of the returned weights and coefficients", {
  pilot <- normal_pilot(1)
  fit <- do.call(mixture_weights, pilot)
  expect_equal(fit$objective, with(pilot, sum((y - x %*% fit$beta)^2 / (z %*% fit$alpha))))
  expect_named(fit$iterations, c("iteration", "objective", "gap", "barrier", "step"))
  expect_identical(fit$iterations$gap[nrow(fit$iterations)], fit$gap)
})

test_that("a solve that is cut short says so", {
  fit <- do.call(mixture_weights, c(normal_pilot(1), max_iterations = 1))
  expect_identical(fit$status, "max_iterations")
  expect_identical(fit$iterations$iteration, 0:1)
  expect_identical(do.call(mixture_weights, c(normal_pilot(1), tol = 1e-30))$status, "stalled")
})

test_that("permuting the components permutes the weights", {
  pilot <- normal_pilot(2)
  order <- c(4, 1, 6, 3, 2, 5)
  lower <- 1:6 / 100
  expect_equal(
    mixture_weights(pilot$y, pilot$z[, order], pilot$x, lower[order])$alpha,
    mixture_weights(pilot$y, pilot$z, pilot$x, lower)$alpha[order]
  )
})

test_that("scaling y leaves the weights alone", {
  pilot <- normal_pilot(3)
  fit <- do.call(mixture_weights, pilot)
  for (scale in c(1e-150, 1e150)) {
    scaled <- mixture_weights(scale * pilot$y, pilot$z, pilot$x)
    expect_equal(scaled$alpha, fit$alpha)
    expect_equal(scaled$beta / scale, fit$beta)
    expect_equal(scaled$objective / scale^2, fit$objective)
  }
})

test_that("duplicate components share one weight, and dependent control variates change nothing", {
  pilot <- normal_pilot(4)
  fit <- mixture_weights(pilot$y, pilot$z, pilot$x, lower = 0)
  x <- cbind(0, pilot$x, pilot$x[, 1] - 2 * pilot$x[, 2], pilot$x)
  twice <- mixture_weights(pilot$y, cbind(pilot$z, pilot$z), x, lower = 0)
  expect_equal(twice$objective / fit$objective, 1, tolerance = 2e-6)
  expect_equal(twice$alpha[1:6], twice$alpha[7:12], tolerance = 1e-6)
  expect_identical(sum(twice$beta != 0), 5L)
})

test_that("an objective of zero gives equal weights", {
  pilot <- normal_pilot(5)
  for (fit in list(
    mixture_weights(0 * pilot$y, pilot$z),
    mixture_weights(0 * pilot$y, pilot$z, pilot$x),
    mixture_weights(pilot$x %*% 1:5, pilot$z, pilot$x)
  )) {
    expect_identical(fit$status, "converged")
    expect_equal(fit$objective, 0)
    expect_equal(fit$alpha, rep(1 / 6, 6))
  }
  expect_equal(fit$beta, 1:5)
})

test_that("one component, or floors that sum to 1, leave only the coefficients to fit", {
  pilot <- normal_pilot(6)
  one <- mixture_weights(pilot$y, rowMeans(pilot$z), pilot$x)
  expect_identical(one$alpha, 1)
  expect_equal(one$beta, qr.solve(pilot$x, pilot$y))
  lower <- c(0.1, 0.2, 0.3, 0, 0.3, 0.1)
  fixed <- mixture_weights(pilot$y, pilot$z, pilot$x, lower)
  expect_equal(fixed$alpha, lower)
  expect_equal(fixed$objective, mean_squares(lower, pilot$y, pilot$z, pilot$x))
  expect_identical(fixed$status, "converged")
})

test_that("several integrands combine by their weighted sum or maximum", {
  pilot <- normal_pilot(7, peaks = c(-2, 0, 2))
  weights <- c(1, 0.01, 2)
  each <- function(fit) mean_squares(fit$alpha, pilot$y, pilot$z, pilot$x)
  total <- do.call(mixture_weights, c(pilot, list(term_weights = weights)))
  expect_equal(total$objective, sum(weights * each(total)))
  expect_identical(dim(total$beta), c(5L, 3L))

  worst <- do.call(mixture_weights, c(pilot, list(term_weights = weights, combine = "max")))
  expect_equal(worst$objective, max(weights * each(worst)))
  # By the minimax theorem, the best weights for the dual's sum do no better on that sum.
  by_dual <- do.call(mixture_weights, c(pilot, list(term_weights = worst$dual)))
  expect_equal(by_dual$objective / sum(worst$dual / weights), worst$objective, tolerance = 2e-6)
})

test_that("integers, logicals and data frames are taken, and names are kept", {
  z <- data.frame(a = c(1L, 0L, 2L), b = c(0L, 3L, 1L))
  fit <- mixture_weights(c(TRUE, TRUE, FALSE), z, data.frame(u = c(1L, -1L, 0L)), lower = 0L)
  plain <- mixture_weights(c(1, 1, 0), cbind(c(1, 0, 2), c(0, 3, 1)), c(1, -1, 0), lower = 0)
  expect_identical(fit$alpha, c(a = plain$alpha[1], b = plain$alpha[2]))
  expect_named(fit$beta, "u")
})

test_that("bad input gets an error that names the cause", {
  refuses <- function(pattern, y = 1:3, z = diag(3), ...) {
    expect_error(mixture_weights(y, z, ...), pattern, class = "convexis_error")
  }
  refuses("infeasible.*sum to 1.2", lower = 0.4)
  refuses("0 or more", lower = -0.1)
  refuses("`lower` must be one number or 3", lower = c(0.1, 0.1))
  refuses("`z` must be finite", z = diag(c(1, NaN, 1)))
  refuses("`z`.*negative", z = diag(3) - 0.1)
  refuses("Row 2 of `z`", z = diag(c(1, 0, 1)))
  refuses("`z` must have 3 rows", z = diag(2))
  refuses("`y` must be finite", y = c(1, NA, 1))
  refuses("`y` must be a numeric", y = letters[1:3])
  refuses("empty", y = numeric(), z = matrix(0, 0, 2))
  refuses("`x` must be finite", x = c(1, Inf, 0))
  refuses("`tol` must be positive", tol = 0)
  refuses("`combine`", combine = "mean")
  refuses("`term_weights` must be positive", term_weights = 0)
  refuses("`max_iterations`", max_iterations = 1.5)
})

test_that("printing shows the status and at most ten weights", {
  expect_output(print(mixture_weights(1:2, diag(2), lower = 0)), "converged.*0.333.* 0.66")
  expect_output(print(mixture_weights(1:12, diag(12))), "10 largest weights:\n +12 +11")
})
