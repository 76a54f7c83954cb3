posterior <- function(..., n = 3e4) ais_posterior(..., n = n, seed = 1)

# Unit normals about (-20, -20) and (20, 20), with masses 1 and 3.
distant_modes <- function(x) {
  left <- -rowSums((x + 20)^2) / 2
  right <- log(3) - rowSums((x - 20)^2) / 2
  pmax(left, right) + log1p(exp(-abs(left - right))) - log(2 * pi)
}

test_that("a distant start and a tiny likelihood do no harm", {
  log_density <- function(x) rowSums(dlogis(x, 300, log = TRUE)) - 1e5
  expect_posterior(posterior(log_density, rep(0, 3)), -1e5, rep(300, 3))
})

test_that("parameters may be badly scaled and nearly collinear", {
  scale <- c(1e-5, 1, 1e5)
  root <- chol(0.999 + diag(0.001, 3))
  log_density <- function(x) {
    z <- backsolve(root, t(x) / scale - 2, transpose = TRUE)
    colSums(dlogis(z, log = TRUE))
  }
  expect_posterior(posterior(log_density, rep(0, 3)), sum(log(scale * diag(root))), 2 * scale)
})

test_that("a regression on raw data matches its closed form", {
  design <- cbind(1, mtcars$disp, mtcars$wt)
  log_density <- function(x) {
    residuals <- mtcars$mpg - tcrossprod(design, x[, 1:3, drop = FALSE])
    -17 * log(x[, 4]) - colSums(residuals^2) / (2 * x[, 4])
  }
  exact <- lm.fit(design, mtcars$mpg)
  rate <- sum(exact$residuals^2) / 2
  expect_posterior(
    posterior(log_density, c(a = 0, b = 0, c = 0, s2 = 1), lower = c(s2 = 0)),
    1.5 * log(2 * pi) - log(det(crossprod(design))) / 2 + lgamma(14.5) - 14.5 * log(rate),
    c(exact$coefficients, rate / 13.5)
  )
})

test_that("bounds of each kind are kept", {
  log_density <- function(x) {
    stopifnot(x[, 1] > 0, x[, 2] > 0, x[, 2] < 1, x[, 3] < 5)
    dgamma(x[, 1], 0.5, 2, log = TRUE) + dbinom(3, 1e4, x[, 2], log = TRUE) + x[, 3] - 5
  }
  fit <- posterior(log_density, c(1, 0.5, 0), lower = c(0, 0, -Inf), upper = c(Inf, 1, 5))
  expect_posterior(fit, -log(10001), c(0.25, 4 / 10002, 4))
})

test_that("-Inf marks a constraint, even one through the mode", {
  ordered <- function(x) ifelse(x[, 1] < x[, 2], -rowSums(x^2) / 2, -Inf)
  expect_posterior(posterior(ordered, c(0, 1)), log(pi), c(-1, 1) / sqrt(pi))
  diamond <- function(x) ifelse(rowSums(abs(x)) < 1, 0, -Inf)
  expect_posterior(posterior(diamond, rep(0, 3)), log(8 / 6), rep(0, 3))
})

test_that("curved and heavy-tailed posteriors are followed", {
  rosenbrock <- function(x) -(1 - x[, 1])^2 - 100 * (x[, 2] - x[, 1]^2)^2
  expect_posterior(posterior(rosenbrock, c(-1.2, 1), n = 1e5), log(pi / 10), c(1, 1.5))
  student <- function(x) -4 * log1p(rowSums((x - 2)^2) / 5)
  expect_posterior(
    posterior(student, rep(0, 3)), lgamma(2.5) + 1.5 * log(5 * pi) - lgamma(4), rep(2, 3)
  )
})

test_that("several starts give each mode its own weight", {
  expect_posterior(posterior(distant_modes, rbind(c(-15, -25), c(18, 15))), log(4), c(10, 10))
})

test_that("an MCMC sample seeds the proposal without biasing the answer", {
  # Two chains that never mixed, so that the sample has the modes in the wrong proportion.
  chains <- withr::with_seed(1, matrix(rnorm(2000, rep(c(-20, 20), c(800, 200))), ncol = 2))
  colnames(chains) <- c("a", "b")
  fit <- posterior(distant_modes, chains)
  expect_named(coef(fit), c("a", "b"))
  expect_posterior(fit, log(4), c(10, 10))
})

test_that("`f` gives the means of other quantities", {
  f <- function(x) cbind(log = log(x[, 1]), square = x[, 1]^2, large = x[, 1] > 5)
  fit <- posterior(function(x) 3 * log(x) - 2 * x, 1, f = f, lower = 0)
  expect_named(coef(fit), c("log", "square", "large"))
  expect_posterior(fit, log(6 / 16), c(digamma(4) - log(2), 5, pgamma(5, 4, 2, lower.tail = FALSE)))
})

test_that("quantiles and resampled draws follow the posterior", {
  fit <- posterior(function(x) 3 * log(x) - 2 * x, 1, lower = 0)
  p <- c(0.05, 0.5, 0.95)
  reached <- pgamma(c(quantile(fit, p)), 4, 2)
  expect_lt(max(abs(reached - p) / sqrt(p * (1 - p) / min(fit$diagnostics$ess))), 5)
  draws <- withr::with_seed(1, ais_resample(fit, 1000))[[1]]
  expect_lt(abs(mean(draws) - 2), 5 / sqrt(1000))
})

test_that("a Bayes factor matches that of conjugate models", {
  model <- function(a, seed) {
    log_density <- function(p) dbinom(14, 20, p, log = TRUE) + dbeta(p, a, a, log = TRUE)
    ais_posterior(log_density, 0.5, lower = 0, upper = 1, n = 1e4, seed = seed)
  }
  factor <- ais_bayes_factor(model(1, seed = 1), model(30, seed = 2))
  truth <- lbeta(15, 7) - lbeta(44, 36) + lbeta(30, 30)
  expect_near(list(estimate = factor$log_estimate, se = factor$log_estimate_se), truth, errors = 5)
})
