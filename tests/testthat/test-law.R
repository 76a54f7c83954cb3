test_that("rlaw() follows set.seed(), and returns a matrix of any size", {
  law <- law_normal(c(a = 0, b = 1))
  withr::local_seed(1)
  first <- rlaw(3, law)
  expect_false(identical(rlaw(3, law), first))
  expect_identical(withr::with_seed(1, rlaw(3L, law)), first)
  expect_identical(dim(rlaw(0, law)), c(0L, 2L))
  expect_refusal(rlaw(law, 3), "`law` must be a law")
  expect_refusal(rlaw(2.5, law), "whole number")
})

test_that("dlaw() takes points as users hold them", {
  law <- law_normal(c(a = 0, b = 5))
  truth <- dnorm(1) * dnorm(3, 5)
  expect_equal(dlaw(c(1L, 3L), law), truth)
  expect_equal(dlaw(c(b = 3, a = 1), law), truth)
  expect_equal(dlaw(list(b = 3, a = 1), law), truth)
  expect_equal(dlaw(data.frame(b = c(3, NA, Inf), a = 1), law), c(truth, NA, 0))
  expect_identical(dlaw(matrix(0, 0, 2), law), numeric())
  expect_refusal(dlaw(1:3, law), "2 columns")
  expect_refusal(dlaw("1", law), "numeric")
})

test_that("laws print their parameters, briefly", {
  expect_output(print(law_gamma(2, 3)), "gamma(shape = 2, rate = 3)", fixed = TRUE)
  expect_output(print(law_normal(1:9)), "c(1, 2, 3, 4, ...), sd = 1) in 9 dimensions", fixed = TRUE)
  expect_output(print(law_mixture(lapply(1:50, law_normal))), "mixture of 50.*and 40 more")
})

test_that("a fit's proposal is a law that can be drawn from, weighed and used again", {
  fit <- ais_integral(function(x) x^3 * exp(-x), c(t = 0), Inf, n = 1e4, seed = 1)
  expect_equal(integrate(dlaw, 0, Inf, law = fit$proposal)$value, 1, tolerance = 1e-3)
  expect_identical(colnames(rlaw(2, fit$proposal)), "t")
  again <- ais_integral(function(x) x^3 * exp(-x), 0, Inf,
    proposal = fit$proposal, method = adapt_none(), n = 1e4, seed = 2
  )
  expect_near(again, 6, precision = 0.01)
})

test_that("a law prints its coordinates, and the moments and correlations that were stated", {
  parts <- law_product(law_moments("lognormal", c(a = 150, b = 200), cv = 0.1), c = law_normal())
  expect_match(printed(parts), "a, b: lognormal(mean = c(150, 200), sd = c(15, 20))", fixed = TRUE)
  cor <- diag(3)
  cor[1, 3] <- cor[3, 1] <- 0.6
  text <- printed(law_copula(parts, cor, type = "pearson"))
  expect_match(text, "b: lognormal(mean = 200, sd = 20)", fixed = TRUE)
  expect_match(text, "Pearson correlations: a, c: 0.6 every other pair: 0")
  expect_match(printed(law_copula(law_normal(1:30), 0.2)), "0.2 for every pair")
  expect_match(printed(law_copula(law_normal(1:6), 0.5^abs(outer(1:6, 1:6, "-")))), "and 5 more")
  expect_match(printed(law_normal(c(u = 0, v = 1))), "Coordinates: u, v")
})
