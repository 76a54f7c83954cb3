test_that("the factor is right, and its error matches the scatter over seeds", {
  z <- vapply(1:40, function(seed) {
    factor <- ais_bayes_factor(
      normal_posterior_fit(2, n = 1000, seed = seed), normal_posterior_fit(n = 1000, seed = -seed)
    )
    (factor$log_estimate - 2) / factor$log_estimate_se
  }, 0)
  expect_lt(abs(mean(z)), 4 / sqrt(40))
  expect_gt(sum(z^2), qchisq(1e-4, 40))
  expect_lt(sum(z^2), qchisq(1 - 1e-4, 40))
})

test_that("fits with one seed are not taken as independent", {
  fit <- normal_posterior_fit()
  factor <- ais_bayes_factor(fit, fit)
  expect_equal(factor$log_estimate_se, 2 * fit$log_evidence_se)
  expect_match(printed(factor), "neither model")
})

test_that("printing names the better model, even when the factor overflows", {
  small <- normal_posterior_fit(seed = 2)
  large <- normal_posterior_fit(log(50))
  expect_match(printed(ais_bayes_factor(small, large)), "small over large.*for large is strong")
  huge <- normal_posterior_fit(1000.5 * log(10))
  expect_match(printed(ais_bayes_factor(huge, small)), "e\\+1000 .*for huge is very strong")
})

test_that("an unreliable fit passes its warning on, and other fits are refused", {
  good <- normal_posterior_fit()
  bad <- suppressWarnings(ais_posterior(function(x) dnorm(x, log = TRUE), 0,
    proposal = law_normal(0, 0.1), method = adapt_none(), n = 5000, seed = 1
  ))
  expect_warning(factor <- ais_bayes_factor(good, bad), "In bad", class = "convexis_unreliable")
  expect_match(printed(factor), "UNRELIABLE")
  expect_error(ais_bayes_factor(good, normal_tail_fit(3)), "`fit2`", class = "convexis_error")
})
