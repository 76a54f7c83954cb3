shifts <- list(low = law_normal(0), middle = law_normal(0.5), high = law_normal(1))

test_that("scenarios may vary the integrand, the law or both, under any method", {
  levels <- function(x) outer(x[, 1], c(a = 2, b = 3, c = 4), ">")
  for (method in list(adapt_auto(), adapt_adamc(), adapt(optimizer = optimizer_saa()))) {
    run <- function(f, nominal) {
      unwarned(ais_whatif(f, nominal,
        relative = TRUE, proposal = law_normal(2, 2), method = method, n = 2e4, seed = 1
      ))
    }
    expect_near(run(levels, law_normal()), pnorm(-(2:4)))
    expect_near(run(function(x) x > 3, shifts), pnorm(c(-3, -2.5, -2)))
    fit <- run(levels, shifts)
    expect_near(fit, pnorm(c(-2, -2.5, -3)))
    expect_named(fit$estimate, names(shifts))
    expect_equal(sum(fit$dual), 1)
  }
})

# With a proposal N(m, 1), exp(a x - a^2 / 2) has mean 1 and variance exp((m - a)^2) - 1.
tilts <- function(x) cbind(left = exp(-x[, 1] / 2 - 1 / 8), none = 1, right = exp(x[, 1] - 1 / 2))

test_that("the saddle point equalises the largest weighted variances", {
  for (weight in c(1, 3)) {
    best <- uniroot(function(m) expm1((m + 0.5)^2) - weight * expm1((m - 1)^2), c(0, 1))$root
    fit <- ais_whatif(tilts, law_normal(),
      term_weights = c(1, 1, weight), method = adapt_adamc(free = "mean"), n = 3e5, seed = 1
    )
    expect_best_variance(fit, expm1(max(best + 0.5, 1 - best)^2))
    expect_lt(fit$dual[["none"]], 0.01)
  }
})

test_that("projected descent keeps the dual weights on the simplex", {
  method <- adapt(optimizer = optimizer_sgd(0.1, dual_step = 0.1), free = "mean")
  fit <- ais_whatif(tilts, law_normal(), method = method, n = 2e5, seed = 1)
  expect_best_variance(fit, expm1(0.75^2))
  expect_equal(c(sum(fit$dual), fit$dual[["none"]]), c(1, 0))
})

test_that("the covariance gives the error of a difference between scenarios", {
  fits <- lapply(1:60, function(seed) {
    fit <- unwarned(ais_whatif(plogis, shifts, method = adapt_adamc(), n = 2000, seed = seed))
    contrast <- c(-1, 1, 0)
    list(estimate = sum(contrast * fit$estimate), se = sqrt(contrast %*% vcov(fit) %*% contrast))
  })
  mean_at <- function(m) integrate(function(x) plogis(x) * dnorm(x, m), -Inf, Inf)$value
  expect_calibrated(fits, mean_at(0.5) - mean_at(0))
})

test_that("scenarios that do not match are refused", {
  expect_refusal(ais_whatif(function(x) cbind(x, x), shifts), "one for each of the 3 laws")
  expect_refusal(ais_whatif(identity, shifts, term_weights = 1:2), "each of the 3 scenarios")
  expect_refusal(ais_whatif(identity, list(law_normal(), law_normal(c(0, 0)))), "dimension")
  method <- adapt(objective_variance("max"))
  expect_refusal(ais_whatif(identity, shifts, relative = TRUE, method = method), "not in both")
})
