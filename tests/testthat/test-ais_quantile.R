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
  fits <- lapply(1:100, function(seed) {
    ais_quantile(rowSums, iid_normal(3), 1e-4, n = 1e4, seed = seed)
  })
  truth <- normal_tail(1e-4, sqrt(3))
  expect_coverage(fits, truth[1], "quantile")
  expect_coverage(fits, truth[2], "shortfall")
})
