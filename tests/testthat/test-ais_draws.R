test_that("the log weights are the nominal density over the proposal's", {
  draws <- ais_draws(normal_tail_fit(-3, lower_tail = TRUE))
  expect_named(draws, c("x1", "score", ".log_weight", ".weight"))
  expect_equal(draws$score, draws$x1)
  expect_equal(draws$.log_weight, dnorm(draws$x1, log = TRUE) - dnorm(draws$x1, -3, log = TRUE))
  expect_equal(draws$.weight, proportions(exp(draws$.log_weight)))
})

test_that("resampling gives each draw its expected count, to within 1 every time", {
  withr::local_seed(1)
  weight <- c(0, 0.02, 0.31, 0, 0.17, 0.5, 0)
  counts <- replicate(2000, tabulate(resample_rows(weight, 7), length(weight)))
  expect_lt(max(abs(counts - 7 * weight)), 1)
  fraction <- (7 * weight) %% 1
  expect_true(all(abs(rowMeans(counts) - 7 * weight) <= 4 * sqrt(fraction * (1 - fraction) / 2000)))
})

test_that("a pattern in the order of the draws does not survive resampling", {
  withr::local_seed(1)
  odd <- resample_rows(rep(1, 2000), 1000) %% 2
  expect_lt(abs(mean(odd) - 0.5), 4 * 0.5 / sqrt(1000))
})

test_that("resampled draws follow the posterior, and set.seed()", {
  fit <- normal_posterior_fit(offset = -1e5)
  draws <- withr::with_seed(1, ais_resample(fit, 5000))
  expect_equal(dim(draws), c(5000, 2))
  expect_lt(max(abs(colMeans(draws) - c(1, -2)) / sqrt(fit$se^2 + c(1, 9) / 5000)), 4)
  expect_identical(withr::with_seed(1, ais_resample(fit, 5000)), draws)
  expect_false(identical(withr::with_seed(2, ais_resample(fit, 5000)), draws))
})

test_that("the target of a probability is the law given the event, in either tail", {
  withr::local_seed(1)
  for (sign in c(-1, 1)) {
    fit <- normal_tail_fit(4 * sign, lower_tail = sign < 0)
    x <- sign * ais_resample(fit, 1000)$x1
    expect_gte(min(x), 4)
    se <- sqrt(var(x) * (1 / 1000 + 1 / fit$diagnostics$ess))
    expect_lt(abs(mean(x) - dnorm(4) / pnorm(-4)), 4 * se)
  }
})

test_that("the target of an expectation is tilted by the size of f", {
  withr::local_seed(1)
  fit <- ais_expectation(function(x) -x^2, law_exponential(),
    proposal = law_exponential(0.3), method = adapt_none(), n = 5000, seed = 1
  )
  # x^2 exp(-x) is the gamma density with mean and variance 3.
  se <- sqrt(3 * (1 / 2000 + 1 / fit$diagnostics$ess))
  expect_lt(abs(mean(ais_resample(fit, 2000)$x1) - 3), 4 * se)
})

test_that("each scenario's column carries its own law", {
  laws <- list(low = law_normal(0), high = law_normal(2))
  fit <- ais_whatif(identity, laws, method = adapt_none(), n = 4000, seed = 1)
  draws <- ais_draws(fit)
  terms <- as.matrix(draws[names(laws)]) * exp(draws$.log_weight)
  expect_lt(max(abs(colMeans(terms) - c(0, 2)) / fit$se), 4)
})

test_that("a fit with no draws or no hits says so", {
  none <- normal_tail_fit(3, control = ais_control(keep_draws = 0))
  expect_error(ais_draws(none), "keep_draws", class = "convexis_error")
  expect_error(ais_resample(unfinished_fit()), "ais_continue", class = "convexis_error")
  blind <- suppressWarnings(normal_tail_fit(9, centre = 0))
  expect_error(ais_resample(blind), "is a hit", class = "convexis_error")
  expect_error(ais_resample(normal_tail_fit(3), 0), "`n`", class = "convexis_error")
  expect_error(ais_draws(1), "`fit`", class = "convexis_error")
})

test_that("without replacement each draw has its chance, capped at 1, and never comes twice", {
  withr::local_seed(1)
  weight <- c(0, 0.02, 0.31, 0, 0.09, 0.5, 0.08)
  # With three places the two heaviest are certain, and the others share the third.
  chances <- list(2 * weight, c(0, 2 / 19, 1, 0, 9 / 19, 1, 8 / 19))
  for (chance in chances) {
    n <- round(sum(chance))
    counts <- suppressWarnings(replicate(2000, tabulate(distinct_rows(weight, n), 7)))
    expect_true(all(counts <= 1) && all(colSums(counts) == n))
    expect_true(all(abs(rowMeans(counts) - chance) <= 4.5 * sqrt(chance * (1 - chance) / 2000)))
  }
  expect_setequal(suppressWarnings(distinct_rows(c(1, 1e-300, 0, 5e-324), 3)), c(1, 2, 4))
})

test_that("draws without replacement are distinct and follow the target, or say that they do not", {
  withr::local_seed(1)
  fit <- normal_posterior_fit()
  expect_identical(dim(ais_resample(fit, 4, replace = FALSE)), c(4L, 2L))
  expect_identical(dim(ais_resample(fit, 1, replace = FALSE)), c(1L, 2L))
  draws <- expect_silent(ais_resample(fit, replace = FALSE))
  expect_identical(anyDuplicated(draws), 0L)
  error <- sqrt(1 / nrow(draws) + 1 / fit$diagnostics$ess[1])
  expect_lt(max(abs(colMeans(draws) - c(1, -2)) / c(1, 3)), 4.5 * error)
  expect_warning(ais_resample(fit, 15000, replace = FALSE), "lean towards the proposal")
  expect_refusal(ais_resample(normal_tail_fit(3), 4000, replace = FALSE), "have any weight")
  expect_refusal(ais_resample(fit, replace = "no"), "`replace`")
})
