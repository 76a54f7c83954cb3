# The default method with laws that have no map to a normal one, and with a user's proposal.

pareto <- law_custom(
  function(n) runif(n)^(-1 / 3), function(x) ifelse(x >= 1, log(3) - 4 * log(abs(x)), -Inf)
)

test_that("an option far out of the money is priced, in one dimension and in thirty", {
  call_price <- function(sd) exp(sd^2 / 2) * pnorm(sd - log(3) / sd) - 3 * pnorm(-log(3) / sd)
  payoff <- function(x) pmax(exp(rowMeans(x)) - 3, 0)
  expect_solved(ais_expectation(payoff, law_normal(0, 0.3), n = 2e4, seed = 1), call_price(0.3))
  basket <- law_normal(rep(0, 30), cov = 0.05 + diag(0.3, 30))
  expect_solved(ais_expectation(payoff, basket, n = 5e4, seed = 1), call_price(sqrt(0.06)))
})

test_that("a custom law is adapted to", {
  expect_solved(ais_probability(identity, pareto, 100, n = 3e4, seed = 1), 1e-6, 0.05)
  expect_solved(ais_expectation(log, pareto, n = 2e4, seed = 1), 1 / 3)
  pair <- law_custom(
    function(n) matrix(rnorm(2 * n), n), function(x) rowSums(dnorm(x, log = TRUE))
  )
  expect_solved(ais_probability(rowSums, pair, 7, n = 3e4, seed = 1), pnorm(-7 / sqrt(2)))
})

test_that("a custom law on a simplex is never left", {
  dirichlet <- law_custom(
    function(n) proportions(matrix(rgamma(3 * n, 2), n), 1),
    function(x) log(120) + rowSums(log(pmax(x, 0)))
  )
  f <- function(x) {
    stopifnot(abs(rowSums(x) - 1) < 1e-9)
    x[, 1] * x[, 2]
  }
  expect_solved(ais_expectation(f, dirichlet, n = 2e4, seed = 1), 4 / 42)
})

test_that("rare counts are reached", {
  expect_solved(
    ais_probability(rowSums, law_poisson(rep(2, 5)), 35, n = 5e4, seed = 1),
    ppois(34, 10, lower.tail = FALSE), 0.05
  )
  expect_solved(
    ais_probability(rowSums, law_bernoulli(rep(0.7, 30)), 6, lower_tail = TRUE, n = 5e4, seed = 1),
    pbinom(6, 30, 0.7), 0.05
  )
})

test_that("a custom discrete law is sampled on its own points", {
  geometric <- law_custom(function(n) rgeom(n, 0.2), function(x) dgeom(x, 0.2, log = TRUE))
  f <- function(x) {
    stopifnot(x == round(x))
    x
  }
  expect_solved(ais_expectation(f, geometric, n = 2e4, seed = 1), 4)
})

test_that("discrete and continuous coordinates mix", {
  nominal <- law_product(law_poisson(3), law_normal())
  expect_solved(
    ais_probability(rowSums, nominal, 16, n = 5e4, seed = 1),
    sum(dpois(0:60, 3) * pnorm(0:60 - 16)), 0.05
  )
})

test_that("a mixture is a nominal law like any other", {
  nominal <- law_mixture(list(law_normal(), law_normal(0, 3)), c(0.99, 0.01))
  expect_solved(
    ais_probability(identity, nominal, 12, n = 3e4, seed = 1), 0.99 * pnorm(-12) + 0.01 * pnorm(-4)
  )
})

test_that("a proposal leads to a region that no search would find", {
  speck <- function(x) rowSums((x - 3)^2) < 1e-4
  fit <- ais_expectation(speck, iid_normal(4),
    proposal = law_normal(rep(3, 4), 0.01), n = 5e4, seed = 1
  )
  expect_solved(fit, pchisq(1e-4, 4, ncp = 36), 0.05)
})

test_that("a misleading proposal does not bias the answer", {
  for (proposal in list(law_normal(-4, 0.1), law_uniform(4, 4.1))) {
    fit <- ais_probability(identity, law_normal(), 4, proposal = proposal, n = 3e4, seed = 1)
    expect_solved(fit, pnorm(-4))
  }
})

test_that("independent points give the same answer", {
  fit <- ais_probability(rowSums, iid_normal(4), 10,
    n = 3e4, seed = 1, control = ais_control(points = "independent")
  )
  expect_solved(fit, pnorm(-5))
})
