test_that("a truncated law has the conditional density and tails", {
  above <- function(bound) {
    log_total <- pnorm(-bound, log.p = TRUE)
    log_tail_from(function(x) pnorm(-x, log.p = TRUE) - log_total, FALSE)
  }
  expect_tails(law_truncated(law_normal(), lower = 1), above(1), -5:30)
  expect_tails(law_truncated(law_normal(), lower = 60), above(60), -3:30)
  expect_tails(law_truncated(law_normal(), lower = -1e12), log_tail_of(pnorm))
  x <- c(0.5, 1.5, 3.9, 4.1)
  truth <- dgamma(x, 2) * (x > 1 & x < 4) / diff(pgamma(c(1, 4), 2))
  expect_equal(dlaw(x, law_truncated(law_gamma(2), 1, 4)), truth, tolerance = 1e-6)
  twice <- law_truncated(law_truncated(law_from("gamma", 2), lower = 1), upper = 4)
  expect_equal(dlaw(x, twice), truth, tolerance = 1e-6)
  expect_equal(dlaw(-1, law_truncated(law_t(1), upper = 0)), 2 * dcauchy(1), tolerance = 1e-6)
  moved <- law_truncated(law_affine(law_laplace(), 1:2, c(2, -1)), lower = 1:2)
  expect_equal(dlaw(c(3, 5), moved), dexp(2, 0.5) * dexp(3), tolerance = 1e-6)
  narrow <- expect_silent(law_truncated(law_normal(), 1, 1 + 1e-6))
  expect_equal(dlaw(1 + 5e-7, narrow), 1e6, tolerance = 1e-6)
  modes <- law_mixture(list(law_normal(-3), law_normal(3)))
  expect_equal(dlaw(2, law_truncated(modes, 0)), dnorm(5) + dnorm(1), tolerance = 1e-6)
})

test_that("a discrete law keeps both ends of its range", {
  law <- law_truncated(law_poisson(2), 1, 3)
  expect_equal(dlaw(0:4, law), c(0, proportions(dpois(1:3, 2)), 0))
})

test_that("each coordinate has its own range, by name", {
  law <- law_truncated(law_normal(c(a = 0, b = 0)), lower = c(b = 2, a = -Inf), upper = c(0, Inf))
  fit <- ais_expectation(identity, law, n = 5000, seed = 1)
  expect_near(fit, c(-2 * dnorm(0), dnorm(2) / pnorm(-2)))
  expect_named(fit$estimate, c("a", "b"))
  expect_identical(law_truncated(law_normal(), lower = 1:3)$dim, 3)
})

test_that("a range with no probability, or a dependent law, is refused", {
  expect_refusal(law_truncated(law_normal(), 2, 1), "above `upper`")
  expect_refusal(law_truncated(law_exponential(), upper = -1), "no probability")
  expect_refusal(law_truncated(law_poisson(2), 1.2, 1.8), "no probability")
  expect_refusal(law_truncated(law_normal(c(0, 0), cov = pair_matrix(0.5)), 0), "independent")
  expect_refusal(law_truncated(law_transformed(law_normal(), function(z) 2 * z), 0), "no density")
})
