small <- function(estimator, ...) unwarned(estimator(plane, ..., n = 500, seed = 1))

test_that("estimators can be called through do.call(), lapply(), wrappers and pipes", {
  fit <- ais_probability(plane, square_law, 2, n = 2000, seed = 1)
  wrapper <- function(...) ais_probability(...)
  outer <- function(level, ...) wrapper(plane, ..., threshold = level)
  arguments <- list(plane, square_law, 2L, n = 2000L, seed = 1L)
  expect_same_fit(do.call(ais_probability, arguments), fit)
  expect_same_fit(do.call("wrapper", arguments), fit)
  expect_same_fit(outer(2, square_law, n = 2000, seed = 1), fit)
  expect_same_fit(lapply(list(plane), ais_probability, square_law, 2, n = 2000, seed = 1)[[1]], fit)
  expect_same_fit(Map(ais_probability, c(plane), list(square_law), 2, n = 2000, seed = 1)[[1]], fit)
  expect_same_fit(square_law |> ais_probability(score = plane, 2, n = 2000, seed = 1), fit)
  expect_same_fit(ais_probability(plane, square_law, thr = 2, n = 2000, seed = 1), fit)
  expect_same_fit(wrapper(plane, square_law, 2, n = 2000, seed = 1, method = adapt_auto), fit)
  expect_same_fit(wrapper(plane, square_law, 2, n = 2000, seed = 1, method = NULL), fit)
})

test_that("every estimator catches a misspelt or misplaced option", {
  for (estimator in on_square) {
    expect_refusal(estimator(plane, reltol = 0.1), "Did you mean `rel_tol`")
    expect_refusal(estimator(function(x, ...) plane(x), rel.tol = 0.1), "Did you mean `rel_tol`")
    expect_refusal(estimator(plane, N = 1000), "Did you mean `n`")
    expect_refusal(estimator(plane, threads = 1), "ais_control\\(threads")
    expect_refusal(estimator(plane, control = list(thraeds = 1)), "no option `thraeds`")
    expect_refusal(estimator(plane, whatever = 1), "neither an option nor an argument")
    expect_refusal(estimator(plane, 1000), "must be named")
  }
  expect_refusal(ais_control(vectorised = FALSE), "vectorized")
})

test_that("every estimator refuses an impossible option by name", {
  wrong <- list(
    n = 10, n = 1000.5, n = NA, n = "many", n = c(1000, 2000), n = Inf, rel_tol = 0, abs_tol = -1,
    seed = 0.5, seed = NA, control = 3
  )
  for (estimator in on_square) {
    for (j in seq_along(wrong)) {
      expect_refusal(do.call(estimator, c(plane, wrong[j])), paste0("`", names(wrong)[j], "`"))
    }
  }
  for (estimator in on_square[c("expectation", "probability", "integral", "posterior")]) {
    expect_refusal(estimator(plane, method = "auto"), "`method`")
    expect_refusal(estimator(plane, proposal = dnorm), "`proposal` must be a law")
    expect_refusal(estimator(plane, proposal = law_normal()), "dimension")
  }
  expect_refusal(ais_control(threads = 0), "`threads`")
  expect_refusal(ais_control(future = "yes"), "`future`")
  expect_refusal(ais_control(points = "halton"), "`points`")
  expect_refusal(ais_control(time_limit = 0), "`time_limit`")
})

test_that("a missing argument is named", {
  expect_refusal(ais_expectation(plane), "`nominal` is missing")
  expect_refusal(ais_expectation(nominal = square_law), "`f` is missing")
  expect_refusal(ais_probability(plane, square_law), "`threshold` is missing")
  expect_refusal(ais_integral(plane, 0), "`upper` is missing")
  expect_refusal(ais_posterior(plane), "`start` is missing")
  expect_refusal(ais_mixture(plane, square_law), "`components` is missing")
  expect_refusal(ais_expectation(square_law, plane), "`nominal` must be a law")
})

test_that("an argument for the user's function is never taken for the estimator's", {
  expect_refusal(ais_probability(function(x, t) x + t, law_normal(), 3, t = 1), "short for")
  expect_refusal(ais_posterior(dnorm, 0, log = TRUE), "short for `log_density`")
  expect_near(ais_posterior(log_density = dnorm, 0, mean = 2, log = TRUE, n = 2000, seed = 1), 2)
  binomial <- function(p, y, n) dbinom(y, n, p, log = TRUE)
  expect_refusal(ais_posterior(binomial, 0.5, y = 30, n = 200), "argument `n`.*Rename")
})

test_that("an option with the name of an argument that has a default raises a warning", {
  steps <- function(x, n = 12) plane(x) / n
  for (estimator in on_square) {
    expect_warning(unwarned(estimator(steps, n = 300, seed = 1)), "`n` goes to the estimator")
  }
  expect_silent(unwarned(on_square$expectation(steps, rel_tol = 0.1, seed = 1)))
})

test_that("a proposal whose coordinates are in another order is refused", {
  for (estimator in on_square[names(on_square) != "mixture"]) {
    expect_refusal(estimator(plane, proposal = law_normal(c(b = 0, a = 1))), "different order")
  }
})

test_that("further arguments go to whichever of a posterior's functions takes them", {
  fit <- ais_posterior(function(p, centre) -(p - centre)^2 / 2, 0,
    f = function(p, by) p * by, centre = 3, by = 2, n = 2000, seed = 1
  )
  expect_near(fit, 6)
})

test_that("bounds and starts are recycled, reordered and unlisted", {
  bowl <- function(p) -sum((p - 1)^2)
  run <- function(start, ...) unwarned(ais_posterior(bowl, start, ..., n = 2000, seed = 1))
  fit <- run(c(a = 1, b = 2), lower = c(-Inf, 0))
  expect_same_fit(run(list(a = 1L, b = 2L), lower = c(b = 0)), fit)
  expect_same_fit(run(data.frame(a = 1, b = 2), lower = list(b = 0, a = -Inf)), fit)
  expect_refusal(run(c(a = 1), lower = c(z = 0)), "`z`")
  expect_refusal(run(1, lower = 2), "outside the bounds")
  expect_refusal(run(1, lower = c(0, 0)), "length")
  expect_refusal(run(c(1, NA)), "`start`")
  expect_near(ais_integral(rowSums, 0L, list(1, 2), n = 2000, seed = 1), 3)
  expect_refusal(run(0.5, lower = 1, upper = 0), "below")
  expect_refusal(ais_integral(rowSums, 1:2, 4:6), "length")
})

test_that("a seed leaves R's stream alone, and without one set.seed() rules", {
  for (estimator in on_square) {
    withr::local_seed(7, .rng_kind = "L'Ecuyer-CMRG")
    before <- .Random.seed
    seeded <- small(estimator)
    expect_identical(.Random.seed, before)
    first <- unwarned(estimator(plane, n = 500))
    expect_false(identical(first$estimate, seeded$estimate))
    expect_false(identical(unwarned(estimator(plane, n = 500))$estimate, first$estimate))
    set.seed(7)
    expect_same_fit(unwarned(estimator(plane, n = 500)), first)
    expect_same_fit(unwarned(estimator(plane, n = 500, seed = first$seed)), first)
  }
})

test_that("an argument that the estimator takes from the function is named, whatever its value", {
  own <- "estimator's own"
  for (value in list(4, 400, 1e15, "a")) {
    expect_refusal(ais_integral(function(x, n) x^n, 0, 1, n = value), own)
  }
  expect_refusal(ais_integral(function(x, n = 2) x^n, 0, 1, n = 4), own)
  expect_refusal(ais_integral(function(x, ...) x, 0, 1, n = 4), own)
  expect_refusal(ais_integral(function(x, method = "a") x, 0, 1, method = "b"), own)
  expect_refusal(ais_integral(function(x, f) f * x, 0, 1, f = 2), own)
  expect_refusal(ais_integral(function(x, f) f(x), 0, 1, f = sin), own)
  expect_refusal(ais_integral(function(x, lower = 0) x - lower, 0, 1, lower = 2), own)
  expect_refusal(ais_posterior(function(x, f = 1) -f * x^2, 0, f = 2), own)
  expect_refusal(ais_probability(function(x, threshold) x, law_normal(), 3, threshold = 2), own)
  weighted <- function(x, weights = 1) x * weights
  expect_refusal(ais_mixture(weighted, law_normal(), law_normal(1), weights = 1:3), own)
  expect_false(grepl(own, conditionMessage(error_from(ais_integral(sin, 0, 1, n = 4)))))
})
