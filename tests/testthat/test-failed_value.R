failing_as <- function(value, ...) ais_control(failed_value = value, ...)

test_that("a failed run is counted in or out of an event, in every style", {
  for (score in fragile_styles) {
    run <- function(value) {
      despite_failures(ais_probability(score, normal_pair, 2.5,
        n = 1500, seed = 1, control = failing_as(value)
      ))
    }
    expect_near(run(-Inf), pnorm(-2.5) * pnorm(2))
    expect_near(run(Inf), 1 - pnorm(2.5) * pnorm(2))
  }
})

test_that("every estimator gives a failed run its value", {
  first <- fragile_styles$batch_na
  run <- function(estimator, ..., value) {
    despite_failures(estimator(..., n = 3000, seed = 1, control = failing_as(value)))
  }
  for (method in list(adapt_auto(), adapt_none(), adapt_wais())) {
    fit <- run(ais_expectation, first, normal_pair, method = method, value = 40)
    expect_near(fit, 40 * pnorm(-2), precision = 0.2)
    expect_equal(fit$failures$probability, pnorm(-2), tolerance = 0.4)
  }
  expect_near(run(ais_mixture, first, normal_pair, law_t(3, 0:1), value = 40), 40 * pnorm(-2))
  laws <- list(normal_pair, law_normal(0:1))
  expect_near(run(ais_whatif, first, laws, value = 40), 40 * pnorm(-(2:1)))
  expect_near(run(ais_integral, first, c(0, 0), c(1, 3), value = 5), 6)

  fit <- run(ais_quantile, first, normal_pair, 0.01, value = -Inf)
  tail <- 0.01 / pnorm(2)
  expect_near(fit, c(-qnorm(tail), dnorm(qnorm(tail)) / tail))
  fit <- run(ais_quantile, first, normal_pair, c(0.05, 0.001), value = Inf)
  expect_terms(fit, c("quantile 0.05" = qnorm(0.95 / pnorm(2))))
  expect_identical(unname(fit$estimate[-1]), rep(Inf, 3))

  density <- function(p) if (p > 1) stop("no convergence") else dnorm(p, log = TRUE)
  fit <- run(ais_posterior, density, 0, value = -Inf)
  expect_near(fit, -dnorm(1) / pnorm(1))
  expect_evidence(fit, pnorm(1, log.p = TRUE))
  expect_refusal(run(ais_posterior, density, 1.01, value = -Inf), "at `start`")
  likelihood <- function(p) if (p > 0.5) NA else dbinom(7, 20, p, log = TRUE)
  fit <- run(ais_posterior, ais_model(likelihood, prior = law_beta(2, 3)), value = -Inf)
  expect_evidence(fit, lchoose(20, 7) + lbeta(9, 16) - lbeta(2, 3) + log(pbeta(0.5, 9, 16)))
  runs <- ais_evaluations(fit)
  expect_identical(runs$failed, runs[[1]] > 0.5)
  expect_equal(runs$log_density, vapply(runs[[1]], likelihood, 0))
})

test_that("each of several outputs takes its own value, and a wrong shape is still an error", {
  run <- function(otherwise, control = failing_as(c(b = 10, a = 20))) {
    f <- function(p) if (p[2] > 0.5) otherwise else c(a = 1, b = 2)
    despite_failures(ais_expectation(f, normal_pair, n = 2000, seed = 1, control = control))
  }
  share <- pnorm(-0.5)
  for (bare in list(NA, NULL)) {
    expect_near(run(bare), c(1, 2) + share * c(19, 8))
    expect_refusal(run(bare, ais_control()), "failed_value")
  }
  expect_near(run(c(NA, 2)), c(1 + 19 * share, 2))
  expect_refusal(run(1:3), "wrong type or shape")
})

test_that("a value that cannot work is refused", {
  first <- fragile_styles$point
  expect_refusal(failing_as(NA), "cannot be NA")
  expect_refusal(failing_as("low"), "failed_value")
  expect_refusal(ais_expectation(first, normal_pair, control = failing_as(-Inf)), "must be finite")
  expect_refusal(ais_probability(first, normal_pair, 3, control = failing_as(1:2)), "one number")
  expect_refusal(ais_expectation(identity, normal_pair, control = failing_as(1:3)), "each of the 2")
  expect_refusal(ais_posterior(function(p) -p^2, 0, control = failing_as(Inf)), "log density")
  model <- ais_model(function(p) -p^2, prior = law_normal())
  expect_refusal(ais_posterior(model, control = failing_as(-5)), "must be -Inf")
})

test_that("by default a failure stops the run, names the option, and goes on with it", {
  for (score in fragile_styles) {
    for (seed in 1:2) {
      error <- expect_refusal(
        ais_probability(score, normal_pair, 2.5, n = 1000, seed = seed), "failed_value"
      )
    }
    before <- ais_evaluations(error$fit)
    fit <- despite_failures(unwarned(ais_continue(error$fit, control = list(failed_value = Inf))))
    expect_near(fit, 1 - pnorm(2.5) * pnorm(2))
    expect_true(all(point_keys(before) %in% point_keys(ais_evaluations(fit))))
    expect_lte(nrow(ais_evaluations(fit)), 1000)
  }
  expect_refusal(ais_continue(fit, control = list(failed_value = 0)), "cannot go on with another")
  expect_near(despite_failures(ais_continue(fit, n = 1000)), 1 - pnorm(2.5) * pnorm(2))
})

test_that("the fit says how many runs failed, where, and what they carry", {
  failures <- 0
  score <- function(p) {
    failures <<- failures + (p[2] > 2 && is.null(dim(p)))
    fragile_styles$point(p)
  }
  run <- function(value) {
    ais_probability(score, normal_pair, 2.5, n = 3000, seed = 2, control = failing_as(value))
  }
  fit <- expect_warning(run(-Inf), "MORE than", class = "convexis_failed_runs")$fit
  expect_true(fit$diagnostics$reliable)
  expect_equal(fit$failures$n, unname(failures))
  expect_true(all(fit$failures$points[, 2] > 2))
  expect_equal(fit$failures$at_stake, pnorm(-2), tolerance = 0.4)
  expect_identical(fit$failures$share, 0)
  expect_output(print(summary(fit)), "failed, and took the value -Inf")
  fit <- despite_failures(run(Inf))
  expect_equal(fit$failures$share, pnorm(-2) / (1 - pnorm(2.5) * pnorm(2)), tolerance = 0.05)

  # Its failures have a probability of 3e-6, but lie within the reach of the wide draws.
  remote <- function(x) ifelse(x[, 2] > 4.5, NA, x[, 1])
  expect_silent(fit <- ais_probability(remote, normal_pair, 2,
    n = 3000, seed = 1, control = list(failed_value = Inf, surrogate = FALSE)
  ))
  expect_gt(fit$failures$n, 0)
})

test_that("a function that fails everywhere gives no silent answer", {
  run <- function(f, n) {
    ais_expectation(f, normal_pair, n = n, method = adapt_none(), seed = 1, control = failing_as(1))
  }
  for (n in c(100, 1000)) {
    expect_refusal(run(function(p) stop("no licence"), n), "no value at any.*no licence")
    expect_refusal(run(function(p) NA, n), "no value at any")
  }
  calls <- 0
  dying <- function(p) if ((calls <<- calls + 1) > 2) stop("no licence") else p[1] * 0
  warning <- expect_warning(despite_failures(run(dying, 100)), class = "convexis_unreliable")
  expect_identical(warning$reasons, "all_failed")
})

test_that("failures cost a small budget no further runs, wherever the probe meets them", {
  for (seed in 1:6) {
    for (is_batch in c(FALSE, TRUE)) {
      calls <- 0
      one <- function(p) {
        calls <<- calls + 1
        if (p[[2]] > 0) stop("no convergence") else 1
      }
      f <- if (is_batch) function(x) apply(x, 1, one) else one
      fit <- despite_failures(ais_expectation(f, normal_pair,
        n = 100, method = adapt_none(), seed = seed, control = failing_as(3)
      ))
      expect_near(fit, 2)
      expect_lte(calls, 100)
    }
  }
})

test_that("compiled code may fail or return NaN, with the same bits on any number of threads", {
  skip_without_compiler()
  score <- cpp_integrand(
    'if (x[1] > 2.5) throw std::runtime_error("no"); return x[1] > 2 ? NAN : x[0];',
    includes = "#include <stdexcept>"
  )
  run <- function(...) ais_probability(score, normal_pair, 2.5, n = 2e4, seed = 1, ...)
  expect_refusal(run(), "failed_value")
  fits <- lapply(c(1, 3), function(k) despite_failures(run(control = failing_as(Inf, threads = k))))
  expect_near(fits[[1]], 1 - pnorm(2.5) * pnorm(2))
  expect_same_fit(fits[[1]], fits[[2]])
  expect_identical(fits[[1]]$failures, fits[[2]]$failures)
})
