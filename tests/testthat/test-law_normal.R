spread <- 0.6^abs(outer(1:3, 1:3, "-")) * outer(c(1e-3, 1, 50), c(1e-3, 1, 50))
centre <- c(1, -2, 300)

test_that("a normal law has its density and moments, in each form of covariance", {
  withr::local_seed(1)
  forms <- list(
    list(law_normal(centre, 2), diag(4, 3)),
    list(law_normal(centre, 1:3), diag((1:3)^2)),
    list(law_normal(centre, cov = spread), spread)
  )
  for (form in forms) {
    x <- rlaw(2e4, form[[1]])
    distance <- mahalanobis(x, centre, form[[2]])
    expect_equal(dlaw(x, form[[1]], log = TRUE), -(distance + log(det(2 * pi * form[[2]]))) / 2)
    white <- t(backsolve(chol(form[[2]]), t(x) - centre, transpose = TRUE))
    expect_lt(max(abs(colMeans(white))), 4.5 / sqrt(2e4))
    expect_lt(max(abs(cov(white) - diag(3))), 4.5 * sqrt(2 / 2e4))
  }
})

test_that("a multivariate t law has its density, and distances that follow an F law", {
  withr::local_seed(2)
  for (df in c(0.7, 4, 31)) {
    law <- law_t(df, centre, shape = spread)
    x <- rlaw(1e4, law)
    distance <- mahalanobis(x, centre, spread)
    constant <- lgamma((df + 3) / 2) - lgamma(df / 2) - log(det(df * pi * spread)) / 2
    expect_equal(dlaw(x, law, log = TRUE), constant - (df + 3) / 2 * log1p(distance / df))
    expect_gt(ks.test(distance / 3, pf, 3, df)$p.value, 1e-5)
  }
})

test_that("a t law is shifted and scaled, and is normal for an infinite df", {
  expect_equal(dlaw(c(-9, 4), law_t(3, 1, 2)), dt((c(-9, 4) - 1) / 2, 3) / 2)
  expect_identical(law_t(Inf, 1:2, 3), law_normal(1:2, 3))
  expect_identical(law_t(Inf, centre, shape = spread), law_normal(centre, cov = spread))
})

test_that("parameters may be integers, lists, data frames or nearly symmetric", {
  law <- law_normal(c(a = 1, b = 2), cov = matrix(c(2, 1, 1, 3), 2))
  named <- matrix(c(2L, 1L, 1L, 3L), 2, dimnames = list(NULL, c("a", "b")))
  expect_identical(law_normal(1:2, cov = named), law)
  expect_identical(law_normal(list(a = 1, b = 2), cov = as.data.frame(named)), law)
  expect_identical(law_normal(data.frame(a = 1, b = 2), cov = named[2:1, 2:1]), law)
  expect_equal(law_normal(1:2, cov = named + c(0, 1e-12, 0, 0)), law)
  expect_identical(law_normal(cov = as.data.frame(diag(2))), law_normal(c(0, 0), cov = diag(2)))
  expect_equal(dlaw(1, law_normal(0, cov = 4)), dnorm(1, 0, 2))
})

test_that("a wrong covariance is refused with its fault", {
  expect_refusal(law_normal(c(0, 0), diag(2)), "`cov =`")
  expect_refusal(law_t(3, c(0, 0), diag(2)), "`shape =`")
  expect_refusal(law_normal(0, 1, cov = diag(2)), "not both")
  expect_refusal(law_normal(cov = matrix(c(1, 2, 2, 1), 2)), "positive definite")
  expect_refusal(law_normal(cov = matrix(0, 2, 2)), "all 0")
  expect_refusal(law_normal(cov = matrix(c(1, 0, 0.5, 1), 2)), "symmetric")
  expect_refusal(law_normal(cov = matrix(1:6, 2)), "square")
  expect_refusal(law_normal(cov = c(1, 2)), "matrix")
  expect_refusal(law_normal(1:3, cov = diag(2)), "`mean` must have length 1 or 2")
  expect_refusal(law_t(), "`df` is missing")
})

test_that("a singular covariance works as a nominal law, in its own rank", {
  grid <- seq(0, 1, length.out = 20)
  kernel <- exp(-outer(grid, grid, "-")^2 / 0.5)
  field <- law_normal(rep(0, 20), cov = kernel)
  expect_match(format(field), "normal of rank 1?[0-9] in 20 dimensions")
  rare <- ais_probability(rowSums, field, 60, n = 1e4, seed = 1)
  expect_solved(rare, pnorm(-60 / sqrt(sum(kernel))))
  plain <- ais_expectation(function(x) x[, 1] * x[, 20], field, method = adapt_none(), seed = 1)
  expect_near(plain, kernel[1, 20])

  units <- c(a = 1e-8, b = 1e8, c = 0)
  tied <- law_t(5, c(a = 0, b = 0, c = 3), shape = outer(units, units))
  x <- withr::with_seed(1, rlaw(5, tied))
  expect_equal(x[, "b"], 1e16 * x[, "a"])
  expect_identical(x[, "c"], rep(3, 5))
  beside <- law_product(tied, d = law_exponential())
  expect_solved(ais_expectation(function(a, d) a^2 * d, beside, n = 2e4, seed = 1), 5e-16 / 3)
})

test_that("a singular law is refused wherever it would need a density", {
  line <- law_normal(cov = matrix(1, 2, 2))
  expect_refusal(dlaw(c(0, 0), line), "singular")
  expect_refusal(law_mixture(list(line, normal_pair)), "singular")
  expect_refusal(ais_expectation(rowSums, line, proposal = normal_pair), "`nominal` has a singular")
  expect_refusal(ais_integral(rowSums, c(0, 0), 1, proposal = line), "`proposal` has a singular")
})
