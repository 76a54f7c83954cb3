three <- law_normal(rep(0, 3))
members <- function(x) cbind(a = 1e6 * (pmin(x[, 1], x[, 2]) - 2.5), b = 1e-6 * (x[, 3] - 7))
with_any <- function(each) c(-expm1(sum(log1p(-each))), each)
members_truth <- with_any(c(pnorm(-2.5)^2, pnorm(-7)))
system <- ais_probability(members, three, 0, n = 2e4, seed = 1)

test_that("modes in other units and of other sizes each get a small relative error", {
  expect_near(system, members_truth, 0.02)
  expect_named(coef(system), c("any", "a", "b"))
  expect_true(system$diagnostics$reliable)
  expect_match(printed(summary(system)), "any of 2 failure modes")
})

test_that("the errors of a system and of its modes are true", {
  skip_on_cran()
  fits <- lapply(1:30, function(seed) {
    unwarned(ais_probability(members, three, 0, n = 4000, seed = seed))
  })
  for (i in 1:3) {
    own <- lapply(fits, function(fit) list(estimate = fit$estimate[i], se = fit$se[i]))
    expect_calibrated(own, members_truth[i])
  }
})

test_that("modes that overlap count once in the system, and share its regions equally", {
  score <- function(x) cbind(x[, 1], x[, 1], -x[, 1])
  fit <- ais_probability(score, three, c(3, 3.3, 4), n = 2e4, seed = 1)
  each <- pnorm(-c(3, 3.3, 4))
  expect_near(fit, c(each[1] + each[3], each), 0.02)
  regions <- ais_regions(fit)
  expect_identical(regions$mode, paste0("mode", 1:3))
  shares <- proportions(c(each[1] - each[2] / 2, each[2] / 2, each[3]))
  expect_near(list(estimate = regions$share, se = regions$se), shares, 0.05)
})

test_that("dozens of modes are all found, with their design points", {
  depth <- seq(3, 6, length.out = 24)
  fit <- ais_probability(identity, law_lognormal(rep(0, 24)), exp(depth), seed = 1)
  expect_near(fit, with_any(pnorm(-depth)), 0.03)
  expect_equal(ais_regions(fit)$reliability_index, depth, tolerance = 1e-4)
})

test_that("a system that nearly always fails is told by its survivals", {
  fit <- ais_probability(identity, law_normal(rep(0, 4)), -1, n = 2e4, seed = 1)
  survival <- list(estimate = 1 - fit$estimate, se = fit$se)
  expect_near(survival, c(pnorm(-1)^4, rep(pnorm(-1), 4)), 0.05)
})

test_that("a system is certain to fail only if one of its modes is", {
  score <- function(x) cbind(x[, 1], -x[, 1])
  expect_warning(
    ais_probability(score, three, -1, n = 4000, seed = 1), "settled on the target for any,",
    class = "convexis_unreliable"
  )
  sure <- ais_probability(function(x) cbind(x[, 1], exp(x[, 2])), three, -1, n = 4000, seed = 1)
  expect_identical(sure$estimate[["any"]], 1)
  expect_true(sure$diagnostics$reliable)
})

test_that("a mode that cannot fail is warned of by name, and spoils no others", {
  score <- function(x) cbind("{never}" = sin(x[, 1]), sometimes = x[, 2])
  expect_warning(
    fit <- ais_probability(score, three, 3, n = 2e4, seed = 1), "no hits for \\{never\\}:",
    class = "convexis_unreliable"
  )
  expect_near(lapply(fit[c("estimate", "se")], `[`, -2), pnorm(-3), 0.02)
  expect_identical(ais_regions(fit)$mode, "sometimes")
})

test_that("thresholds are matched to columns by name, and anything ambiguous is refused", {
  score <- function(x) cbind(a = x[, 1], b = x[, 2])
  fit <- ais_probability(score, three, c(b = -4, a = -2), lower_tail = TRUE, n = 1e4, seed = 1)
  expect_near(fit, with_any(pnorm(c(-2, -4))), 0.03)
  expect_match(printed(fit), "with t = -2, -4")
  expect_refusal(ais_probability(score, three, 1:3), "2 columns.*it had 3")
  expect_refusal(ais_probability(score, three, c(a = 1)), "2 columns")
  expect_refusal(ais_probability(score, three, c(a = 1, c = 2)), "names of `threshold`")
  expect_refusal(ais_quantile(score, three, 0.1), "one number for each point")
  expect_refusal(ais_probability(score, three, 3, method = adapt_cross_entropy()), "one column")
  expect_refusal(ais_probability(identity, law_normal(rep(0, 201)), 3), "limit is 200")
})

test_that("the least budget is kept to, and a smaller one is refused", {
  many <- law_normal(rep(0, 10))
  for (score in list(identity, function(x) x + rnorm(length(x)), function(x) 0 * x)) {
    fit <- unwarned(ais_probability(score, many, 3, n = 400, seed = 1))
    expect_lte(fit$n, 400)
    expect_false(all(fit$trace$warm_up))
  }
  expect_refusal(ais_probability(identity, many, 3, n = 399), "at least 400")
})

test_that("a column with no value is named", {
  score <- function(x) cbind(ifelse(x[, 1] > 0, Inf, -Inf), ifelse(x[, 1] > 2, NaN, x[, 2]))
  expect_refusal(ais_probability(score, three, 3, seed = 1), "Column 2 of the score returned NaN")
})

test_that("draws carry every mode, and can be resampled given any one", {
  expect_named(ais_draws(system), c("x1", "x2", "x3", "a", "b", ".log_weight", ".weight"))
  expect_gte(min(ais_resample(system)$a), 0)
  expect_gte(min(ais_resample(system, which = "b")$x3), 7)
})

test_that("plain Monte Carlo takes a system, with a bound for a mode that it misses", {
  fit <- unwarned(
    ais_probability(identity, normal_pair, c(1, 9), method = adapt_none(), n = 1e4, seed = 1)
  )
  expect_near(lapply(fit[c("estimate", "se")], `[`, 1:2), pnorm(-1))
  expect_equal(confint(fit)[[3, 2]], 3e-4, tolerance = 0.01)
  comparison <- ais_compare(ais_probability, members, three, 0,
    truth = members_truth, which = "b", replicates = 3, n = 2000, seed = 1
  )
  expect_identical(comparison$table$missed, c(TRUE, FALSE))
  expect_identical(comparison$truth, members_truth[3])
})

several <- list(
  system = function(fn, ...) {
    ais_probability(function(x) cbind(fn(x), -x[, 1]), normal_pair, 4, ...)
  },
  curve = function(fn, ...) ais_probability(fn, normal_pair, 0:7, ...),
  levels = function(fn, ...) ais_quantile(fn, normal_pair, 10^-(1:4), ...)
)

test_that("a run that stops in any part, or after them, goes on to the same bits", {
  for (run in several) {
    whole <- unwarned(run(plane, n = 6000, seed = 1))
    for (after in c(500, 1500, 5000)) {
      stopped <- error_from(run(plane_until(after, function() stop("halt")), n = 6000, seed = 1))
      resumed <- unwarned(ais_continue(stopped$fit))
      expect_same_fit(resumed, whole)
      expect_identical(resumed$regions, whole$regions)
    }
  }
})

test_that("workers give the same bits", {
  skip_without_processes()
  skip_if_not_installed("future")
  withr::defer(future::plan("sequential"))
  future::plan("multisession", workers = 2)
  for (run in several) {
    environment(run) <- list2env(list(normal_pair = normal_pair), parent = globalenv())
    at <- function(...) {
      unwarned(run(rowSums, n = 6000, seed = 1, control = list(block_size = 400, ...)))
    }
    there <- at(future = TRUE)
    expect_same_fit(there, at())
    expect_identical(there$regions, at()$regions)
  }
})

test_that("a compiled score may have a column for each mode, on any threads", {
  skip_without_compiler()
  score <- cpp_integrand("out[0] = x[0] - 3; out[1] = x[1] - 5;", outputs = 2)
  run <- function(threads) {
    ais_probability(score, normal_pair, 0, n = 2e4, seed = 1, control = list(threads = threads))
  }
  expect_near(run(1), with_any(pnorm(-c(3, 5))), 0.02)
  expect_same_fit(run(2), run(1))
})
