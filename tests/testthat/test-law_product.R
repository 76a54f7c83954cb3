test_that("a product multiplies densities, and names its coordinates", {
  law <- law_product(load = law_gamma(2), z = law_normal(c(0, 1)), law_poisson(3))
  x <- withr::with_seed(1, rlaw(50, law))
  expect_identical(colnames(x), c("load", "z1", "z2", "x4"))
  truth <- dgamma(x[, 1], 2) * dnorm(x[, 2]) * dnorm(x[, 3], 1) * dpois(x[, 4], 3)
  expect_equal(dlaw(x, law), truth)
  expect_identical(law_product(list(a = law_normal())), law_product(a = law_normal()))
})

test_that("a mixture has the weighted density and distribution function", {
  parts <- list(law_normal(-3), law_exponential(2), law_normal(50))
  law <- law_mixture(parts, c(1, 3, 0))
  x <- c(-30, -3, 0.1, 50)
  expect_equal(dlaw(x, law, log = TRUE), log(dnorm(x, -3) / 4 + 3 * dexp(x, 2) / 4))
  draws <- withr::with_seed(2, rlaw(1e4, law))
  expect_gt(ks.test(draws, function(q) pnorm(q, -3) / 4 + 3 * pexp(q, 2) / 4)$p.value, 1e-5)
  expect_identical(dlaw(-1, law_mixture(list(law_exponential(), law_gamma(2)))), 0)
})

test_that("an affine image of normals is the normal law with that factor", {
  factor <- matrix(c(2, 1, -1, 3), 2)
  law <- law_affine(law_normal(), c(a = 1, b = 2), factor)
  x <- withr::with_seed(3, rlaw(1e4, law))
  expect_equal(dlaw(x, law), dlaw(x, law_normal(1:2, cov = tcrossprod(factor))))
  expect_gt(ks.test(mahalanobis(x, 1:2, tcrossprod(factor)), pchisq, 2)$p.value, 1e-5)
  expect_equal(dlaw(c(0, 2), law_affine(law_exponential(), 1, -2)), c(dexp(1, 0.5), 0))
})

test_that("nested laws serve as nominal laws, with every method", {
  law <- law_product(
    law_mixture(list(law_normal(-1), law_gamma(3)), c(3, 1)),
    law_affine(law_exponential(), 1, 2), law_bernoulli(0.2), law_t(9, 1:2, shape = diag(2))
  )
  for (method in list(adapt_auto(), adapt_none())) {
    fit <- ais_expectation(function(x) x, law, method = method, n = 1e4, seed = 1)
    expect_near(fit, c(0, 3, 0.2, 1, 2))
  }
})

test_that("laws that do not fit together are refused", {
  expect_refusal(law_product(), "at least one")
  expect_refusal(law_product(a = dnorm), "`a` must be a law")
  expect_refusal(law_mixture(list(law_normal(), law_normal(1:2))), "dimension")
  expect_refusal(law_mixture(list(law_normal(), law_poisson(1))), "discrete")
  expect_refusal(law_mixture(list(law_normal()), c(1, 1)), "length 1")
  expect_refusal(law_mixture(list(law_normal(), law_normal()), c(1, -1)), "non-negative")
  crossed <- list(law_normal(c(a = 0, b = 1)), law_normal(c(b = 0, a = 1)))
  expect_refusal(law_mixture(crossed), "different order")
  expect_refusal(law_affine(law_normal(), 0, matrix(1, 2, 2)), "invertible")
  expect_refusal(law_affine(law_poisson(1)), "continuous")
})
