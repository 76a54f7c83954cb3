# Portfolios, counts, paths and heavy-tailed sums. The precisions are those that a proposal made by
# hand for each would have, to within a factor of about three.

highest_level <- function(steps) {
  level <- highest <- steps[, 1]
  for (j in seq_len(ncol(steps))[-1]) {
    level <- level + steps[, j]
    highest <- pmax(highest, level)
  }
  highest
}

test_that("a portfolio of 200 obligors is solved from its loss or from an indicator", {
  defaults <- function(x) rowSums(0.4 * x[, 1] + sqrt(0.84) * x[, -1, drop = FALSE] > 2.4)
  given <- function(z) pbinom(34, 200, pnorm((0.4 * z - 2.4) / sqrt(0.84)), lower.tail = FALSE)
  truth <- quadrature(function(z) given(z) * dnorm(z), -8, 9)
  expect_solved(ais_probability(defaults, iid_normal(201), 35, n = 2e4, seed = 1), truth, 0.03)
  ruined <- function(x) defaults(x) >= 35
  expect_solved(ais_expectation(ruined, iid_normal(201), n = 4e4, seed = 1), truth, 0.03)
})

test_that("defaults written as a t copula of Bernoulli laws are solved", {
  cor <- matrix(0.2, 30, 30) + diag(0.8, 30)
  barrier <- qt(0.99, 8)
  given <- Vectorize(function(w) {
    chance <- function(z) pnorm((sqrt(0.2) * z - barrier * sqrt(w)) / sqrt(0.8))
    quadrature(function(z) pbinom(17, 30, chance(z), lower.tail = FALSE) * dnorm(z), -9, 12)
  })
  truth <- integrate(function(w) given(w) * dgamma(w, 4, 4), 0, 8, rel.tol = 1e-7)$value
  obligors <- law_copula(law_bernoulli(rep(0.01, 30)), cor, df = 8)
  expect_solved(ais_probability(rowSums, obligors, 18, n = 4e4, seed = 1), truth, 0.05)
})

test_that("k out of n is solved, though it has 27,405 regions", {
  fourth <- function(x) matrix(x[order(row(x), -x)], ncol = nrow(x))[4, ]
  fit <- ais_probability(fourth, law_weibull(rep(2, 30)), 2.43, n = 2e4, seed = 1)
  expect_solved(fit, pbinom(3, 30, exp(-2.43^2), lower.tail = FALSE), 0.02)
})

test_that("a sum of 30 heavy-tailed terms is solved", {
  # Cauchy laws are stable.
  fit <- ais_probability(rowSums, law_t(1, rep(0, 30)), 1e6, n = 2e4, seed = 1)
  expect_solved(fit, pcauchy(1e6, 0, 30, lower.tail = FALSE), 0.02)
})

test_that("first passage and ruin are solved, with steps that are not normal", {
  # Reflection is exact for steps of 1 either way. With no gradient to show the faces, paths that
  # fall back after their peak have heavy weights, and the run may say so.
  coin <- function(x) highest_level(2 * x - 1)
  truth <- pbinom(42, 60, 0.5, lower.tail = FALSE) + pbinom(43, 60, 0.5, lower.tail = FALSE)
  fit <- unwarned(ais_probability(coin, law_bernoulli(rep(0.5, 60)), 26, n = 4e4, seed = 1))
  expect_near(fit, truth, 0.05, errors = 5)

  # Lundberg's formula has no horizon, but with these premiums a later ruin has a share of 1e-4.
  ruin <- function(x) highest_level(x[, 1:30, drop = FALSE] - x[, 31:60, drop = FALSE])
  fit <- ais_probability(ruin, law_exponential(rep(c(1, 0.25), each = 30)), 14, n = 4e4, seed = 1)
  expect_solved(fit, 0.25 * exp(-0.75 * 14), 0.03)
})

test_that("a small budget finds the faces of a long ruin, and needs no climb", {
  skip_on_cran()
  ruin <- function(x) highest_level(x[, 1:50, drop = FALSE] - x[, 51:100, drop = FALSE])
  claims_and_premiums <- law_exponential(rep(c(1, 2 / 3), each = 50))
  runs <- vapply(1:20, function(seed) {
    fit <- unwarned(ais_probability(ruin, claims_and_premiums, 30, n = 2000, seed = seed))
    c(stages = length(fit$history), estimate = fit$estimate[[1]])
  }, c(stages = 0, estimate = 0))
  # A climb to this event takes about eight more stages.
  expect_lt(max(runs["stages", ]), 7)
  # The truth is from a recursion on a grid.
  estimates <- runs["estimate", ]
  expect_lt(abs(mean(estimates) - 1.1613e-5), 4 * sd(estimates) / sqrt(20))
})

# Whether any of several chains of gamma terms passes its own level.
longest_chain <- function(sizes, chances, n, seed) {
  levels <- qgamma(chances, 2 * sizes, lower.tail = FALSE)
  members <- outer(rep(seq_along(sizes), sizes), seq_along(sizes), "==")
  score <- function(x) apply(sweep(x %*% members, 2, levels, "/"), 1, max)
  ais_probability(score, law_gamma(rep(2, sum(sizes))), 1, n = n, seed = seed)
}

test_that("every one of several separate chains is found, or the run warns", {
  skip_on_cran()
  chances <- c(3, 1, 2, 1, 0.5, 2, 1) * 1e-6
  for (seed in 1:5) {
    fit <- unwarned(longest_chain(c(3, 18, 6, 12, 4, 9, 15), chances, 1e4, seed))
    expect_near(fit, 1 - prod(1 - chances), 0.15, errors = 5)
    fit <- unwarned(longest_chain(rep(5, 25), rep(1e-6, 25), 2000, seed))
    expect_false(fit$diagnostics$reliable)
  }
})

test_that("a small budget reaches a long sum that no wide draw hits", {
  truth <- pgamma(715, 600, lower.tail = FALSE)
  fit <- ais_probability(rowSums, law_gamma(rep(2, 300)), 715, n = 2000, seed = 1)
  expect_solved(fit, truth, 0.2)
})

test_that("a parallel system of three chains is solved on a small budget", {
  # Each chain's strength is the sum of two parts, and all three must be weak.
  strongest <- function(x) pmax(x[, 1] + x[, 2], 2 * (x[, 3] + x[, 4]), x[, 5] + x[, 6])
  fit <- ais_probability(
    strongest, law_gamma(rep(3, 6)), 2.5,
    lower_tail = TRUE, n = 4000, seed = 1
  )
  expect_solved(fit, pgamma(2.5, 6)^2 * pgamma(1.25, 6), 0.05)
})

test_that("a half-space in other units is not lost beside a portfolio", {
  # Outside the half-space its score is far below the portfolio's, so no climb leads there.
  either <- function(x) {
    defaults <- rowSums(0.4 * x[, 1] + sqrt(0.84) * x[, 2:61, drop = FALSE] > 2.4)
    pmax(defaults - 14.5, 1000 * (rowSums(x[, 62:81, drop = FALSE]) / sqrt(20) - 4.1))
  }
  given <- function(z) pbinom(14, 60, pnorm((0.4 * z - 2.4) / sqrt(0.84)), lower.tail = FALSE)
  truth <- 1 - pnorm(4.1) * (1 - quadrature(function(z) given(z) * dnorm(z), -8, 9))
  # The half-space holds half of the answer.
  for (seed in 1:4) {
    fit <- unwarned(ais_probability(either, iid_normal(81), 0, n = 3e4, seed = seed))
    expect_near(fit, truth, 0.05, errors = 5)
  }
})

test_that("a crowd of 120 planes on both sides of the origin is solved", {
  fit <- ais_probability(function(x) row_max(abs(x)), iid_normal(60), 4.8, seed = 1)
  expect_solved(fit, -expm1(60 * log1p(-2 * pnorm(-4.8))), 0.005)
})

test_that("a frequent event with many patches is no worse than by plain Monte Carlo", {
  patches <- function(x) pmin(sin(7 * x[, 1]), sin(9 * x[, 2]))
  truth <- (acos(0.6) / pi)^2
  errors <- vapply(1:100, function(seed) {
    ais_probability(patches, iid_normal(2), 0.6, n = 2000, seed = seed) |>
      suppressWarnings(classes = "convexis_unreliable") |>
      coef() - truth
  }, 0)
  # The warm-up may cost a quarter of the draws.
  expect_lt(sum(errors^2) / (truth * (1 - truth) / 1500), qchisq(0.999, 100))
})
