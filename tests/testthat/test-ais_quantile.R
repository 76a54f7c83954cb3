normal_tail <- function(p, sd = 1) sd * c(-qnorm(p), dnorm(qnorm(p)) / p)

test_that("a normal quantile and shortfall are right in both tails", {
  for (p in c(0.05, 1e-8)) {
    fit <- ais_quantile(rowSums, iid_normal(4), p, n = 3e4, seed = 1)
    expect_named(coef(fit), c("quantile", "shortfall"))
    expect_solved(fit, normal_tail(p, 2), 0.005)
    lower <- ais_quantile(rowSums, law_normal(1:4), p, lower_tail = TRUE, n = 3e4, seed = 1)
    expect_solved(lower, 10 - normal_tail(p, 2))
  }
})

test_that("skewed and heavy-tailed losses are right", {
  q <- qgamma(1e-5, 5, lower.tail = FALSE)
  expect_solved(
    ais_quantile(rowSums, law_exponential(rep(1, 5)), 1e-5, seed = 1),
    c(q, 5 * pgamma(q, 6, lower.tail = FALSE) / 1e-5)
  )
  z <- -qnorm(1e-4)
  expect_solved(
    ais_quantile(function(x) exp(rowSums(x)), iid_normal(4), 1e-4, n = 3e4, seed = 1),
    c(exp(2 * z), exp(2) * pnorm(2 - z) / 1e-4)
  )
  q <- qt(0.999, 3)
  expect_solved(
    ais_quantile(identity, law_t(3), 1e-3, n = 3e4, seed = 1), c(q, dt(q, 3) * (3 + q^2) / 2e-3)
  )
})

test_that("a tail of several regions is whole", {
  expect_solved(ais_quantile(abs, law_normal(), 2e-6, n = 3e4, seed = 1), normal_tail(1e-6))
})

test_that("at an atom the shortfall is the mean of the worst outcomes", {
  worst <- function(values, mass, p) {
    q <- values[which(cumsum(mass) >= 1 - p)[1]]
    c(q, q + sum(pmax(values - q, 0) * mass) / p)
  }
  expect_solved(
    ais_quantile(rowSums, law_bernoulli(rep(0.05, 40)), 1e-4, n = 5e4, seed = 1),
    worst(0:40, dbinom(0:40, 40, 0.05), 1e-4)
  )
  steps <- -10:10
  truth <- worst(steps, pnorm(steps + 0.5) - pnorm(steps - 0.5), 1e-4)
  expect_solved(ais_quantile(round, law_normal(), 1e-4, n = 2e4, seed = 1), truth)
  expect_solved(
    ais_quantile(round, law_normal(), 1e-4, lower_tail = TRUE, n = 2e4, seed = 1), -truth
  )
})

test_that("the intervals of both estimates cover", {
  skip_on_cran()
  fits <- lapply(1:100, function(seed) {
    ais_quantile(rowSums, iid_normal(3), 1e-4, n = 1e4, seed = seed)
  })
  truth <- normal_tail(1e-4, sqrt(3))
  expect_coverage(fits, truth[1], "quantile")
  expect_coverage(fits, truth[2], "shortfall")
})

test_that("a quantile near the edge of a step is an atom, and its interval holds the true one", {
  for (unit in c(1, 0.1)) {
    score <- function(x) unit * floor(8 * rowSums(x) / sqrt(3))
    # The tail at 25 units is just above the first probability, and just below the second.
    for (side in 0:1) {
      p <- pnorm(-25 / 8) * c(0.9995, 1.0005)[side + 1]
      for (seed in 1:8) {
        fit <- ais_quantile(score, iid_normal(3), p, n = 5000, seed = seed)
        expect_lt(min(abs(fit$estimate[[1]] / unit - 24:25)), 1e-9)
        expect_lte(abs(mean(confint(fit, 1)) - unit * (25 - side)), diff(c(confint(fit, 1))) / 2)
      }
    }
  }
})

test_that("a quantile well within a step has no error", {
  fit <- ais_quantile(floor, law_normal(), pnorm(-c(2.5, 3.5)), n = 1e4, seed = 1)
  expect_identical(unname(fit$estimate[1:2]), c(2, 3))
  expect_lt(max(fit$se[1:2]), 1e-12)
})

test_that("quantiles on a fine lattice are on it, and as precise as without it", {
  p <- c(1e-2, 1e-4)
  fit <- ais_quantile(function(x) floor(300 * rowSums(x)), iid_normal(4), p, n = 2e4, seed = 1)
  smooth <- ais_quantile(function(x) 300 * rowSums(x), iid_normal(4), p, n = 2e4, seed = 1)
  found <- unname(fit$estimate[1:2])
  expect_identical(found, round(found))
  expect_true(all(abs(found - floor(-600 * qnorm(p))) <= 4 * fit$se[1:2]))
  expect_true(all(fit$se[1:2] < 1 + 3 * smooth$se[1:2]))
})
