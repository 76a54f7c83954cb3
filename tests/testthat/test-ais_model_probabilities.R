three_fits <- function(offset = 0, seeds = 1:3) {
  Map(normal_posterior_fit, offset + log(1:3), n = 1000, seed = seeds) # nolint: object_usage.
}

test_that("the probabilities are right, and their errors match the scatter over seeds", {
  tables <- lapply(1:40, function(k) ais_model_probabilities(three_fits(-1e5, 3 * k + 0:2)))
  for (row in 1:3) {
    expect_calibrated(lapply(tables, function(table) {
      list(estimate = table$probability[row], se = table$se[row])
    }), row / 6)
  }
})

test_that("two models agree with their Bayes factor, with one seed or two", {
  for (seed in 1:2) {
    fits <- three_fits(seeds = c(1, seed, 3))[1:2]
    factor <- ais_bayes_factor(fits[[1]], fits[[2]])
    table <- ais_model_probabilities(fits)
    expect_equal(table$probability, plogis(c(1, -1) * factor$log_estimate))
    expect_equal(table$se, rep(dlogis(factor$log_estimate) * factor$log_estimate_se, 2))
  }
})

test_that("models take their names from arguments, variables or a list", {
  fits <- three_fits()
  small <- fits[[1]]
  models <- function(...) ais_model_probabilities(...)$model
  expect_equal(models(small, big = fits[[2]], fits[[3]]), c("small", "big", "model3"))
  expect_equal(models(list(a = small, small)), c("a", "model2"))
  expect_equal(models(small, small), c("small", "small.1"))
  expect_identical(do.call(ais_model_probabilities, fits), ais_model_probabilities(fits))
  alone <- ais_model_probabilities(small)
  expect_equal(c(alone$probability, alone$se), c(1, 0))
  expect_match(printed(alone), "small +1.0+ +0 ")
})

test_that("a prior is scaled, matched by name, and may rule a model out", {
  fits <- stats::setNames(three_fits(seeds = 1), c("a", "b", "c"))
  probability <- function(prior) ais_model_probabilities(fits, prior = prior)$probability
  expect_equal(probability(c(6, 3, 2)), rep(1 / 3, 3))
  expect_equal(probability(c(c = 2, a = 6, b = 3)), rep(1 / 3, 3))
  expect_equal(probability(list(c = 2, a = 6, b = 3)), rep(1 / 3, 3))
  expect_equal(probability(table(c("c", "a", "b", "a"))), c(2, 2, 3) / 7)
  expect_equal(probability(c(1, 1, 0)), c(1, 2, 0) / 3)
  expect_match(printed(ais_model_probabilities(fits, prior = c(1, 1, 0))), "c +0 +0 +0 ")
  expect_refusal(probability(1:2), "each of the 3 models")
  expect_refusal(probability(c(1, -1, 1)), "not negative")
  expect_refusal(probability(c(1, NA, 1)), "finite")
  expect_refusal(probability(c(0, 0, 0)), "above 0")
  expect_refusal(probability(c(a = 1, b = 1, d = 1)), "names of `prior`")
  expect_refusal(probability("equal"), "numeric vector")
})

test_that("a probability too small for a double keeps its log, and prints", {
  best <- normal_posterior_fit(1000.5 * log(10))
  worst <- normal_posterior_fit(seed = 2)
  table <- ais_model_probabilities(best, worst)
  se <- sqrt(best$log_evidence_se^2 + worst$log_evidence_se^2)
  expect_lt(abs(table$log_probability[2] + 1000.5 * log(10)), 4.5 * se)
  expect_equal(table$log_se, rep(table$log_probability[2] + log(se), 2))
  expect_match(printed(table), "worst +3\\.[0-9]+e-1001")
  expect_match(printed(table[2:1, ], max_rows = 1), "best.*1 more")
  expect_output(print(table[c("model", "se")]), "model")
})

test_that("an unreliable fit passes its warning on", {
  good <- normal_posterior_fit()
  bad <- suppressWarnings(ais_posterior(function(x) dnorm(x, log = TRUE), 0,
    proposal = law_normal(0, 0.1), method = adapt_none(), n = 5000, seed = 1
  ))
  caught <- tryCatch(ais_model_probabilities(good, `{5%}` = bad), convexis_unreliable = identity)
  expect_match(conditionMessage(caught), "In {5%}: ", fixed = TRUE)
  expect_equal(caught$reasons, names(bad$diagnostics$warnings))
  expect_equal(caught$fit$reliable, c(TRUE, FALSE))
  expect_match(printed(caught$fit), "UNRELIABLE: print {5%}", fixed = TRUE)
})

test_that("a caveat about an evidence is printed with what rests on it", {
  plain <- normal_posterior_fit(n = 1000)
  short <- plain
  short$state$job$problem$caveat <- "It may lack constants."
  again <- ais_reweight(short, function(p) 0)
  expect_match(printed(ais_model_probabilities(plain, short, again)), "In short, again: It may")
  expect_match(printed(ais_bayes_factor(plain, short)), "In short: It may")
})

test_that("what is not a posterior fit is refused by its name", {
  fit <- normal_posterior_fit(n = 1000)
  expect_refusal(ais_model_probabilities(), "no fits")
  expect_refusal(ais_model_probabilities(list()), "no fits")
  expect_refusal(ais_model_probabilities(fit, tail = normal_tail_fit(3)), "`tail`.*probability")
  expect_refusal(ais_model_probabilities(fit, NULL), "`model2`.*NULL")
  expect_refusal(ais_model_probabilities(list(fit, fit), c(0.2, 0.8)), "`prior = `")
  expect_refusal(ais_model_probabilities(list(fit, fit), fit), "all in one list")
  expect_refusal(ais_model_probabilities(fit, prior = fit), "another name")
})
