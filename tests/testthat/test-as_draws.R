test_that("posterior's summaries of a fit are those of the posterior, not the proposal", {
  skip_if_not_installed("posterior")
  withr::local_seed(1)
  fit <- normal_posterior_fit()
  found <- posterior::summarise_draws(fit, "mean")
  expect_equal(found$variable, c("a", "b"))
  expect_lt(max(abs(as.numeric(found$mean) - c(1, -2)) / sqrt(fit$se^2 + c(1, 9) / 4000)), 4)
})

test_that("every format takes a size, or gives the weights", {
  skip_if_not_installed("posterior")
  fit <- normal_posterior_fit(n = 500)
  for (format in paste0("draws_", c("df", "matrix", "array", "list", "rvars"))) {
    convert <- getExportedValue("posterior", paste0("as_", format))
    draws <- convert(fit, n = 50)
    expect_s3_class(draws, format)
    expect_equal(posterior::ndraws(draws), 50)
    expect_null(weights(draws))
    expect_equal(as.vector(weights(convert(fit, weighted = TRUE))), ais_draws(fit)$.weight)
  }
  expect_error(posterior::as_draws(fit, n = 5, weighted = TRUE), class = "convexis_error")
})

test_that("the fit's Pareto k is loo's, for light and heavy tails", {
  skip_if_not_installed("loo")
  for (rate in c(1.3, 2, 5)) {
    fit <- suppressWarnings(ais_expectation(identity, law_exponential(),
      proposal = law_exponential(rate), method = adapt_none(), n = 4000, seed = 1
    ))
    smoothed <- suppressWarnings(loo::psis(fit))
    expect_equal(fit$diagnostics$pareto_k, loo::pareto_k_values(smoothed), tolerance = 1e-6)
  }
})

test_that("psis() takes weights of 0, and keeps the rows of the draws", {
  skip_if_not_installed("loo")
  fit <- normal_tail_fit(3)
  smoothed <- as.vector(weights(loo::psis(fit), log = FALSE))
  expect_equal(smoothed > 0, ais_draws(fit)$score >= 3)
})
