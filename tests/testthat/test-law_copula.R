test_that("the density is that of the copula times the marginals'", {
  skip_if_not_installed("mvtnorm")
  cor <- matrix(c(1, 0.5, -0.3, 0.5, 1, 0.2, -0.3, 0.2, 1), 3)
  marginals <- list(law_gamma(2), law_weibull(3), law_beta(2, 5))
  x <- rbind(c(1, 1, 0.3), c(9, 0.1, 0.8), c(0.01, 2, 0.05))
  p <- cbind(pgamma(x[, 1], 2), pweibull(x[, 2], 3), pbeta(x[, 3], 2, 5))
  own <- log(dgamma(x[, 1], 2) * dweibull(x[, 2], 3) * dbeta(x[, 3], 2, 5))
  for (df in c(Inf, 3)) {
    y <- qt(p, df)
    joint <- mvtnorm::dmvt(y, sigma = cor, df = if (df < Inf) df else 0, log = TRUE)
    law <- law_copula(marginals, cor, df)
    truth <- joint - rowSums(dt(y, df, log = TRUE)) + own
    expect_equal(dlaw(x, law, log = TRUE), truth, tolerance = 1e-5)
    expect_identical(dlaw(c(-1, 1, 0.5), law), 0)
  }
})

test_that("rare events have their exact probabilities, in the user's coordinates", {
  law <- law_copula(list(a = law_lognormal(), b = law_lognormal()), 0.6)
  fit <- ais_probability(function(a, b) a * b, law, exp(8), n = 1e4, seed = 1)
  expect_near(fit, pnorm(-8 / sqrt(3.2)))
  expect_equal(ais_regions(fit)$point[1, ], c(a = exp(4), b = exp(4)), tolerance = 0.05)
  expect_gte(min(with(ais_resample(fit), a * b)), exp(8))
  expect_gt(dlaw(exp(c(4, 4.1)), fit$proposal), 0)
  heavy <- law_copula(law_t(4, c(0, 0)), pair_matrix(0.5), df = 4)
  expect_near(ais_probability(rowSums, heavy, 600, n = 2e4, seed = 1), pt(-600 / sqrt(3), 4))
})

test_that("discrete marginals default together as the copula says", {
  skip_if_not_installed("mvtnorm")
  law <- law_copula(law_bernoulli(c(0.01, 0.02)), 0.3, df = 5)
  truth <- mvtnorm::pmvt(upper = qt(c(0.01, 0.02), 5), corr = pair_matrix(0.3), df = 5)
  expect_near(ais_probability(rowSums, law, 2, n = 2e4, seed = 1), c(truth))
  expect_refusal(dlaw(0:1, law), "discrete marginal")
  expect_refusal(ais_expectation(rowSums, law, proposal = law_bernoulli(c(0.5, 0.5))), "no density")
})

test_that("Pearson's correlation is converted as the closed forms say", {
  own <- function(marginals, rho, ...) {
    base <- law_copula(marginals, rho, type = "pearson", ...)$base
    (base[["cov"]] %||% base$shape)[1, 2]
  }
  truth <- log1p(0.5 * sqrt(expm1(1) * expm1(0.25))) / 0.5
  expect_equal(own(law_lognormal(0, c(1, 0.5)), 0.5), truth, tolerance = 1e-9)
  expect_equal(own(law_uniform(c(0, 0)), -0.7), 2 * sin(-0.7 * pi / 6), tolerance = 1e-9)
  expect_equal(own(law_bernoulli(c(0.5, 0.5)), 0.6), sin(0.3 * pi), tolerance = 1e-9)
  expect_equal(own(law_bernoulli(c(0.5, 0.5)), 0.6, df = 3), sin(0.3 * pi), tolerance = 1e-6)
  expect_equal(own(law_t(5, c(0, 0)), 0.4, df = 5), 0.4, tolerance = 1e-5)
})

test_that("draws have the correlation of each type that was asked for", {
  withr::local_seed(1)
  for (df in c(Inf, 2)) {
    x <- rlaw(2e5, law_copula(law_exponential(c(1, 1)), -0.5, df, "spearman"))
    expect_mean(12 * (pexp(x[, 1]) - 0.5) * (pexp(x[, 2]) - 0.5), -0.5)
    x <- rlaw(2e5, law_copula(law_exponential(c(1, 1)), 0.5, df, "kendall"))
    apart <- x[1:1e5, ] - x[-(1:1e5), ]
    expect_mean(sign(apart[, 1] * apart[, 2]), 0.5)
    x <- rlaw(2e5, law_copula(list(law_gamma(4), law_poisson(4)), 0.5, df, "pearson"))
    expect_mean((x[, 1] - 4) * (x[, 2] - 4) / 4, 0.5)
  }
})

test_that("correlations follow their names, and may be perfect", {
  cor <- matrix(c(1, 0, 0.5, 0, 1, 0, 0.5, 0, 1), 3, dimnames = list(NULL, c("b", "c", "a")))
  law <- law_copula(law_normal(c(a = 0, b = 0, c = 0)), cor)
  expect_equal(dlaw(1:3, law), dlaw(1:3, law_normal(c(a = 0, b = 0, c = 0), cov = cor)))
  x <- rlaw(5, law_copula(law_exponential(c(1, 2)), 1, type = "spearman"))
  expect_equal(x[, 1], 2 * x[, 2])
  expect_output(print(law_copula(law_gamma(2:3), 0.5, 4)), "t copula.df = 4.*gamma.shape = 3")
})

test_that("a correlation that cannot be attained is refused, with the range that can", {
  waits <- law_exponential(c(a = 1, b = 1))
  expect_refusal(law_copula(waits, -0.7, type = "pearson"), "`a` and `b`.* -0.645 to 1")
  expect_refusal(law_copula(law_pareto(c(2, 5)), 0.1, type = "pearson"), "`x1`.*infinite variance")
  expect_refusal(law_copula(law_normal(rep(0, 3)), -0.6), "positive semidefinite")
  expect_refusal(law_copula(law_normal(rep(0, 3)), -0.4, type = "kendall"), "copula would need")
  expect_refusal(law_copula(waits, 2 * diag(2)), "diagonal")
  expect_refusal(law_copula(waits, diag(3)), "2 x 2")
  expect_refusal(law_copula(waits, 0.5, df = 0), "`df`")
  expect_refusal(law_copula(law_copula(waits, 0.5), 0.5), "independent")
})
