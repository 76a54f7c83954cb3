own_gamma <- function(theta = c(2, 1), statistic = function(x) cbind(log(x), -x)) {
  log_partition <- function(theta) {
    if (all(theta > 0)) lgamma(theta[1]) - theta[1] * log(theta[2]) else Inf
  }
  law_expfam(
    theta, statistic, log_partition,
    function(n, theta) rgamma(n, theta[1], theta[2]), function(x) -log(x)
  )
}

test_that("the density is the family's, however the statistic is written", {
  x <- c(-1, 0.5, 3)
  expect_equal(dlaw(x, own_gamma()), dgamma(x, 2))
  expect_equal(dlaw(x, own_gamma(statistic = function(p) c(log(p[1]), -p[1]))), dgamma(x, 2))
})

test_that("it adapts to the best member, in any units", {
  for (rate in c(1e-6, 1e6)) {
    for (method in list(adapt_adamc(), adapt_cross_entropy())) {
      fit <- unwarned(ais_expectation(function(x) (rate * x)^3, law_gamma(2, rate),
        proposal = own_gamma(c(2, rate)), method = method, n = 3e4, seed = 1
      ))
      expect_near(fit, 24)
      # The information about either log parameter, the other being free, is about 1/2.
      expect_lt(max(abs(log(fit$proposal$theta / c(5, rate)))), 4.5 * sqrt(2 / 1e4))
    }
  }
})

test_that("a saved fit holds the user's functions and none of the package's", {
  law <- own_gamma()
  fit <- unwarned(ais_expectation(sqrt, law, method = adapt_adamc(), n = 3000, seed = 1))
  functions <- rapply(unclass(fit), list, "function", how = "unlist")
  own <- c(Filter(is.function, law), sqrt)
  expect_true(all(vapply(functions, function(f) any(vapply(own, identical, NA, f)), NA)))
  expect_near(unwarned(ais_continue(unserialize(serialize(fit, NULL)), 3000)), gamma(2.5))
})

test_that("a family that is not one is refused", {
  expect_refusal(own_gamma(c(-1, 1)), "finite at `theta`")
  expect_refusal(own_gamma(statistic = identity), "must return 2 number")
  flat <- law_expfam(0, identity, function(theta) 0, function(n, theta) rnorm(n))
  expect_refusal(ais_expectation(sin, flat, method = adapt_adamc()), "finite and convex")
})
