test_that("every estimator names a wrong type or shape", {
  for (estimator in on_square) {
    expect_refusal(estimator(function(x) "a"), "wrong type or shape")
    expect_refusal(estimator(function(x) NULL), "wrong type or shape")
    expect_refusal(estimator(function(x) factor(x[, 1] > 0)), "wrong type or shape")
    expect_refusal(estimator(function(x) x[, 1] + 1i), "wrong type or shape")
    expect_refusal(estimator(function(x) x[-1, 1]), "wrong type or shape")
    expect_refusal(estimator(function(x) x[x[, 1] < 1.9, 1], seed = 1), "wrong.* shape")
    expect_refusal(estimator(function(p) if (p[1] < 1.9) p[1] else p, seed = 1), "wrong.* shape")
    expect_refusal(estimator(42), "must be a function")
  }
  for (estimator in on_square[c("quantile", "posterior")]) {
    expect_refusal(estimator(function(x) x), "one number for each point")
  }
})

test_that("a value that stops being a number is described", {
  expect_refusal(short_runs$fixed(function(x) ifelse(x[, 1] > 3, "fail", 0)), "character")
  expect_refusal(short_runs$fixed(function(x) cbind(x[, 1] + 1i)), "complex matrix")
  tried <- function(p) try(if (p[1] > 3) stop("too far") else 0, silent = TRUE)
  expect_refusal(short_runs$fixed(tried), "^`f` returned.*an error.*too far")
})

test_that("every estimator names a missing or infinite value, and its point", {
  for (name in names(on_square)) {
    for (bad in c(NaN, NA, if (name != "probability") Inf)) {
      holed <- function(x) ifelse(x[, 1] > 1.5, bad, x[, 1])
      error <- error_from(on_square[[name]](holed, seed = 1))
      expect_match(conditionMessage(error), if (is.na(bad)) "NaN or NA" else "Inf")
      expect_gt(error$point[["a"]], 1.5)
    }
  }
})

test_that("every estimator passes on a function's error, with the point and the fit so far", {
  failing <- list(
    function(x) if (any(x[, 1] > 1.9)) stop("too far") else x[, 1],
    function(p) if (p[["a"]] > 1.9) stop("too far") else p[["a"]]
  )
  for (estimator in on_square) {
    expect_refusal(estimator(function(x) stop("never works")), "never works")
    for (fn in failing) {
      error <- error_from(estimator(fn, seed = 1))
      expect_match(conditionMessage(error), "failed: too far\nThe point was \\(a = ")
      expect_gt(error$point[["a"]], 1.9)
      expect_s3_class(error$fit, "ais")
      expect_identical(conditionMessage(error$parent), "too far")
    }
  }
})

test_that("a function's warning is passed on once", {
  grumbling <- function(x) {
    warning("rough solver")
    plane(x)
  }
  expect_identical(capture_warnings(short_runs$fixed(grumbling)), "rough solver")
})

test_that("a function is never called outside the support or the bounds", {
  inside <- function(x) {
    stopifnot(x > 0, x < 1)
    -log(x)
  }
  for (method in list(adapt_auto(), adapt_none())) {
    options <- list(proposal = law_normal(), method = method, n = 1e4, seed = 1)
    expect_near(do.call(ais_integral, c(list(inside, 0, 1), options)), 1)
    expect_near(do.call(ais_expectation, c(list(inside, law_uniform()), options)), 1)
  }
})
