# a is standard normal, b given a is N(a^2 / 2, 1), and the log evidence is `offset`.
banana_fit <- function(offset = 0, n = 1e4, seed = 1, ...) {
  log_density <- function(p) {
    offset + dnorm(p[, 1], log = TRUE) + dnorm(p[, 2], p[, 1]^2 / 2, log = TRUE)
  }
  ais_posterior(log_density, c(a = 0, b = 0), n = n, seed = seed, ...)
}

# Moves the mean of a to `by`, and adds by^2 / 2 to the log evidence.
tilt <- function(p, by = 0.5) by * p[, 1]

expect_tilted <- function(fit, by = 0.5, offset = 0) {
  expect_near(fit, c(by, (1 + by^2) / 2)) # nolint: object_usage_linter.
  expect_evidence(fit, offset + by^2 / 2) # nolint: object_usage_linter.
}

warning_from <- function(code) tryCatch(code, convexis_unreliable = identity)

banana <- banana_fit()
tilted <- ais_reweight(banana, tilt)

test_that("a conjugate prior gives its closed form, with no call of the density", {
  calls <- 0
  log_density <- function(p) {
    calls <<- calls + 1
    dbinom(7, 20, p[, "rate"], log = TRUE)
  }
  fit <- ais_posterior(log_density, c(rate = 0.5), lower = 0, upper = 1, n = 1e4, seed = 1)
  before <- calls
  new <- expect_silent(ais_reweight(fit, function(p, a, b) dbeta(p, a, b, log = TRUE), 2, b = 18))
  expect_identical(calls, before)
  expect_near(new, 9 / 40, 0.01)
  expect_evidence(new, lchoose(20, 7) + lbeta(9, 31) - lbeta(2, 18))
  reached <- pbeta(quantile(new, c(0.1, 0.9)), 9, 31)
  expect_lt(max(abs(reached - c(0.1, 0.9))), 4.5 * sqrt(0.09 / new$diagnostics$ess[1]))
})

test_that("the errors match the scatter over seeds, whatever made the draws", {
  skip_on_cran()
  independent <- ais_control(points = "independent", keep_draws = 1000)
  # One elliptical proposal cannot serve a banana, so the published method gets a normal target.
  normals <- function(p) rowSums(dnorm(p, log = TRUE))
  wais <- adapt_wais(batch = 500)
  designs <- list(
    banana_fit, function(...) banana_fit(..., control = independent),
    function(...) ais_posterior(normals, c(1, 1), ..., method = wais, proposal = law_t(5, c(1, 1)))
  )
  for (design in designs) {
    fits <- lapply(1:30, function(seed) ais_reweight(design(n = 4000, seed = seed), tilt, by = 0.3))
    expect_calibrated(fits, 0.3)
    expect_calibrated(lapply(fits, function(fit) {
      list(estimate = fit$log_evidence, se = fit$log_evidence_se)
    }), 0.3^2 / 2)
  }
})

test_that("a constant ratio gives the fit back, and a slight one keeps its precision", {
  # A lattice would solve this target to rounding error, and leave no precision to compare.
  fit <- banana_fit(n = 4e4, control = ais_control(points = "independent", keep_draws = 2500))
  same <- ais_reweight(fit, function(p) 3)
  expect_equal(as.data.frame(same)[1:2, ], as.data.frame(fit)[1:2, ])
  expect_equal(vcov(same), vcov(fit))
  expect_equal(c(confint(same, "log_evidence")), c(confint(fit, "log_evidence")) + 3)
  slight <- ais_reweight(fit, tilt, by = 0.01)
  expect_lt(max(abs(coef(slight) - c(0.01, 0.50005)) / slight$se), 4.5)
  expect_lt(max(slight$se / fit$se), 1.5)
})

test_that("an exact fit, a tiny evidence and a fit's own `f` are all reweighted", {
  exact <- ais_posterior(function(p) dnorm(p[, 1], log = TRUE), 0,
    proposal = law_normal(), method = adapt_none(), n = 5000, seed = 1
  )
  expect_evidence(ais_reweight(exact, tilt), 0.125)
  expect_evidence(ais_reweight(exact, function(p) 0), 0, 1e-12)
  expect_tilted(ais_reweight(banana_fit(-1e5), function(p) tilt(p) - 1e5), offset = -2e5)
  expect_near(ais_reweight(banana_fit(f = function(p) p[, "a"]^2), tilt), 1.25)
})

test_that("every form of the function gives the same result, and leaves R's stream alone", {
  forms <- list(
    function(p) p[, "a"] / 2, function(p) p[["a"]] / 2, function(p) p$a / 2,
    function(b, a) a / 2, function(p) sum(p * c(0.5, 0)), function(p) p %*% c(0.5, 0),
    function(p) if (p[1] > 0) p[1] / 2 else -abs(p[1]) / 2
  )
  withr::local_seed(1)
  stream <- .Random.seed
  for (form in forms) expect_equal(as.data.frame(ais_reweight(banana, form)), as.data.frame(tilted))
  expect_identical(.Random.seed, stream)
  by_parts <- ais_posterior(function(p) -sum(p$beta^2, p$shift^2) / 2,
    list(beta = c(0, 0), shift = 1),
    n = 4000, seed = 1
  )
  expect_near(ais_reweight(by_parts, function(p) sum(p$beta) / 2), c(0.5, 0.5, 0), 0.2)
  expect_near(ais_reweight(by_parts, function(beta, shift) beta[2] / 2), c(0, 0.5, 0), 0.2)
})

test_that("a compiled ratio gives the same result", {
  skip_without_compiler()
  expect_equal(coef(ais_reweight(banana, cpp_integrand("return x[0] / 2;"))), coef(tilted))
})

test_that("reweighting twice is reweighting once by the sum, also after saving", {
  file <- withr::local_tempfile(fileext = ".rds")
  saveRDS(tilted, file)
  twice <- ais_reweight(readRDS(file), tilt, by = 0.25)
  read <- function(fit) unclass(fit)[names(fit) != "state"]
  expect_equal(read(twice), read(ais_reweight(banana, tilt, by = 0.75)))
  expect_tilted(twice, 0.75)
  expect_equal(as.data.frame(ais_reweight(tilted, tilt, by = -0.5)), as.data.frame(banana))
  expect_refusal(ais_continue(file), "reweighted")
})

test_that("a ratio of -Inf, or a penalty, rules points out", {
  half <- expect_silent(ais_reweight(banana, function(p) log(p[, "a"] > 0)))
  expect_near(half, c(sqrt(2 / pi), 0.5))
  expect_evidence(half, log(0.5))
  expect_equal(coef(ais_reweight(banana, function(p) if (p["a"] > 0) 0 else -1e10)), coef(half))
  expect_refusal(ais_reweight(banana, function(p) -Inf), "-Inf at all")
  expect_refusal(ais_reweight(banana, function(p) p[, "a"] > 0), "log\\(condition\\)")
})

test_that("a prior that reaches beyond the draws warns, until it is taken back", {
  widen <- function(p) dnorm(p[, 1], 0, 10, log = TRUE) - dnorm(p[, 1], log = TRUE)
  for (log_ratio in list(widen, function(p) tilt(p, 8), function(p) -1e9 * (p[, 1] - 1)^2)) {
    caught <- warning_from(ais_reweight(banana, log_ratio))
    expect_identical(caught$severity, "severe")
    expect_match(printed(caught$fit), "UNRELIABLE.*Run ais_posterior\\(\\) with the new prior")
  }
  far <- unwarned(ais_reweight(banana, tilt, by = 8))
  expect_warning(ais_bayes_factor(far, banana), "In far", class = "convexis_unreliable")
  expect_tilted(expect_silent(ais_reweight(far, tilt, by = -7.5)))
})

test_that("a region that the old posterior all but lacks is doubted, unless the user aimed there", {
  log_density <- function(p) dnorm(p[, 1], log = TRUE)
  fit <- ais_posterior(log_density, 0,
    proposal = law_normal(0, 4), method = adapt_none(), n = 1e4, seed = 1
  )
  expect_near(expect_silent(ais_reweight(fit, tilt, by = 6)), 6)
  fit$method <- adapt_auto()
  expect_warning(ais_reweight(fit, tilt, by = 6), "millionth", class = "convexis_unreliable")
})

test_that("the Pareto shape is that of the tail", {
  for (shape in c(-0.5, 0.3, 0.9)) {
    excess <- ((1 - ppoints(2000))^-shape - 1) / shape
    expect_lt(abs(pareto_shape(excess) - shape), (1 + shape) / sqrt(2000))
  }
})

test_that("an old prior that cuts the new posterior off is found, and a natural end is not", {
  flat <- function(p) dunif(p[, 1], -1, 2, log = TRUE)
  log_density <- function(p) dnorm(p[, 1], 1.5, log = TRUE) + flat(p)
  to_normal <- function(p) dnorm(p[, 1], 0, 3, log = TRUE) - flat(p)
  for (bounds in list(c(-1, 2), c(-Inf, Inf))) {
    fit <- ais_posterior(log_density, c(mu = 1), lower = bounds[1], upper = bounds[2], n = 4000,
      seed = 1
    )
    caught <- warning_from(ais_reweight(fit, to_normal))
    expect_identical(caught$reasons, "support")
    expect_match(conditionMessage(caught), "mu = 2")
    expect_identical(warning_from(ais_reweight(caught$fit, function(p) 0))$reasons, "support")
    expect_silent(ais_reweight(fit, function(p) ifelse(flat(p) > -Inf, to_normal(p), -Inf)))
  }
  scale <- ais_posterior(function(p) dexp(p, log = TRUE), 1, lower = 0, n = 4000, seed = 1)
  half_normal <- function(p) log(2) + dnorm(p, log = TRUE) - dexp(p, log = TRUE)
  expect_near(expect_silent(ais_reweight(scale, half_normal)), sqrt(2 / pi))
  rate <- ais_posterior(function(p) dbeta(p, 20, 4, log = TRUE), 0.5,
    lower = 0, upper = 1, n = 4000, seed = 1
  )
  expect_near(expect_silent(ais_reweight(rate, function(p) -dbeta(p, 2, 2, log = TRUE))), 19 / 22)
})

test_that("the ratio may lack a value only where the old posterior has no weight", {
  fit <- ais_posterior(function(p) dnorm(p[, 1], log = TRUE), c(a = 0),
    proposal = law_t(1), method = adapt_none(), n = 5000, seed = 1
  )
  divided <- expect_silent(ais_reweight(fit, function(p) log(dnorm(p, 0.5) / dnorm(p))))
  expect_near(divided, 0.5)
  expect_gt(divided$diagnostics$undefined, 0)
  expect_near(ais_reweight(fit, function(p) if (abs(p) > 30) stop("too far") else p / 2), 0.5)
  caught <- warning_from(ais_reweight(fit, function(p) log(dcauchy(p) / dnorm(p))))
  expect_true("undefined" %in% caught$reasons)
  expect_refusal(ais_reweight(fit, function(p) log(p)), "was NaN.*\nThe point was \\(a = -")
  expect_refusal(ais_reweight(fit, function(p) -log(p > 0)), "was Inf")
  failure <- error_from(ais_reweight(fit, function(p) if (p > 3) stop("100% {odd}") else 0))
  expect_match(conditionMessage(failure), "`log_ratio` failed: 100% {odd}", fixed = TRUE)
  expect_gt(failure$point, 3)
})

test_that("the original fit's warnings are passed on", {
  bad <- unwarned(ais_posterior(function(x) dnorm(x, log = TRUE), 0,
    proposal = law_normal(0, 0.1), method = adapt_none(), n = 5000, seed = 1
  ))
  caught <- warning_from(ais_reweight(bad, function(p) dnorm(p, 0, 0.05, log = TRUE)))
  expect_match(conditionMessage(caught), "In the original fit")
  expect_identical(caught$severity, bad$diagnostics$severity)
})

test_that("mistakes in the call are named", {
  expect_refusal(ais_reweight(banana), "`log_ratio` is missing")
  expect_refusal(ais_reweight(banana, 1:3), "`log_ratio` must be a function")
  expect_refusal(ais_reweight(normal_tail_fit(3), tilt), "ais_posterior")
  expect_refusal(ais_reweight(banana, tilt, bye = 1), "`bye` is neither")
  expect_refusal(ais_reweight(banana, dnorm, log = TRUE), "`log =` as short for `log_ratio`")
  expect_refusal(ais_reweight(banana, function(p) dnorm(p, log = TRUE)), "one number for each")
  expect_refusal(ais_reweight(banana, function(p) p[, 1] - mean(p[, 1])), "mixes the rows")
  few <- function(count) banana_fit(n = 4000, control = ais_control(keep_draws = count))
  expect_refusal(ais_reweight(few(0), tilt), "kept no draws")
  expect_refusal(ais_reweight(few(20), tilt), "too few draws.*keep_draws")
})

test_that("the result reads as a fit under the new prior", {
  withr::local_seed(1)
  expect_match(printed(tilted), "by reweighting.*Under the new prior.*no reason to doubt")
  expect_match(printed(summary(tilted)), "Diagnostics.*Under the new prior")
  expect_true(all(abs(rowMeans(confint(tilted)) - coef(tilted)) < 1e-12))
  draws <- ais_draws(tilted)
  expect_equal(draws$.log_weight, ais_draws(banana)$.log_weight + draws$a / 2)
  error <- sqrt(1 / 2000 + 1 / tilted$diagnostics$ess[1])
  expect_lt(abs(mean(ais_resample(tilted, 2000)$a) - 0.5), 4.5 * error)
  factor <- ais_bayes_factor(tilted, banana)
  expect_lt(abs(factor$log_estimate - 0.125), 4.5 * factor$log_estimate_se)
  expect_equal(ais_model_probabilities(tilted, banana)$probability[1], plogis(factor$log_estimate))
  expect_refusal(ais_continue(tilted, n = 1000), "reweighted.*original")
  expect_refusal(ais_regions(tilted), "reweighted")
  skip_if_not_installed("generics")
  expect_match(generics::glance(tilted)$method, "reweighting")
  expect_equal(generics::tidy(tilted, interval = "credible")$conf.low, c(quantile(tilted, 0.025)))
  skip_if_not_installed("posterior")
  expect_lt(abs(mean(posterior::as_draws_df(tilted, n = 2000)$a) - 0.5), 4.5 * error)
  expect_equal(weights(posterior::as_draws_matrix(tilted, weighted = TRUE)), draws$.weight)
})

test_that("the result plots what it has, and says what it has not", {
  withr::local_pdf(NULL)
  expect_silent(plot(tilted))
  for (type in c("weights", "proposal", "scenarios")) expect_silent(plot(tilted, type))
  for (type in c("estimate", "variance")) expect_refusal(plot(tilted, type), "reweighted")
  skip_if_not_installed("ggplot2")
  expect_silent(print(ggplot2::autoplot(tilted, which = "b")))
})

test_that("a posterior of the largest dimension keeps a whole unit of Sobol points", {
  problem <- list(kind = "posterior", fields = list(dim = 2000), terms = paste0("x", 1:2000))
  expect_gte(draws_to_keep(problem, NULL), 4096)
})
