test_that("every family has the mean and standard deviation that were asked for", {
  for (family in names(moment_families)) {
    for (cv in c(1e-4, 0.3)) {
      law <- law_moments(family, 0.4, cv = cv)
      u <- seq(-20, 20, by = 0.005)
      x <- core_transport(exact_marginal(law, "law"), u, FALSE)
      weight <- proportions(dnorm(u))
      expect_equal(sum(weight * x), 0.4, tolerance = 1e-6, label = family)
      expect_equal(sqrt(sum(weight * (x - 0.4)^2)) / cv, 0.4, tolerance = 1e-6, label = family)
    }
  }
})

test_that("vectors give named coordinates, by sd or by cv", {
  law <- law_moments("lognormal", c(a = 10, b = 20), sd = c(b = 4, a = 1))
  expect_identical(law, law_moments("lognormal", c(a = 10, b = 20), cv = c(0.1, 0.2)))
  expect_identical(law$coordinates, c("a", "b"))
})

test_that("moments that a family cannot have are refused", {
  expect_refusal(law_moments("lognormal", -1, 1), "positive")
  expect_refusal(law_moments("beta", 0.5, 0.6), "below sqrt")
  expect_refusal(law_moments("normal", 0, cv = 0.1), "`mean` of 0")
  expect_refusal(law_moments("normal", 1), "`sd` or `cv`")
  expect_refusal(law_moments("normal", 1, 1, 1), "not both")
  expect_refusal(law_moments("cauchy", 1, 1), "one of")
  expect_refusal(law_moments("frechet", 1, 1e9), "frechet")
})
