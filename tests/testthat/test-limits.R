test_that("input past each limit is refused, within a small memory cap", {
  skip_without_processes()
  skip_on_os(c("windows", "mac"))
  script <- withr::local_tempfile(fileext = ".R")
  calls <- alist(
    law_normal(numeric(1e7)),
    law_normal(cov = diag(2001)),
    law_product(rep(list(z), 1e6)),
    law_product(rep(list(law_normal(numeric(2000))), 2000)),
    law_affine(z, numeric(1e5)),
    law_mixture(rep(list(z), 1e6)),
    law_poisson(1e9 - 1:2000),
    rlaw(1e10, z),
    ais_integral(sum, numeric(1e6), 1),
    ais_posterior(sum, numeric(1e6)),
    ais_mixture(sin, z, rep(list(z), 1e5)),
    ais_mixture(sin, z, rep(list(z), 1000), pilot = 1e7, n = 1e8),
    ais_expectation(function(x) matrix(x, nrow(x), 1e6), z),
    ais_expectation(function(x) rep(x, 1e6), z),
    ais_expectation(sin, z, n = 1e15),
    ais_expectation(sin, z, n = 1e10, control = list(keep_draws = 1e9)),
    ais_control(threads = 1e5),
    cpp_integrand("out[0] = 1;", outputs = 1e9)
  )
  writeLines(c(
    "library(convexis)", "z <- law_normal()",
    sprintf("tryCatch(%s, error = function(e) print(conditionMessage(e)))", sapply(calls, deparse1))
  ), script)
  rscript <- shQuote(file.path(R.home("bin"), "Rscript"))
  command <- paste("ulimit -v 1000000 && ulimit -t 20 &&", rscript, shQuote(script))
  withr::local_envvar(R_LIBS = paste(.libPaths(), collapse = ":"), OPENBLAS_NUM_THREADS = 1)
  messages <- system(command, intern = TRUE)
  expect_length(messages, length(calls))
  expect_match(messages, "the limit is")
})

test_that("problems at the limits run", {
  plain <- function(...) ais_expectation(..., method = adapt_none(), n = 500, seed = 1)
  expect_near(plain(rowMeans, law_normal(rep(1, 2000))), 1)
  expect_near(plain(function(x) outer(x[, 1], 1:1000), law_normal(1)), 1:1000)
  many <- lapply(seq(-3, 3, length.out = 2000), law_normal)
  expect_near(ais_mixture(exp, law_normal(), many,
    weights = "uniform", control_variates = FALSE, n = 5000, seed = 1
  ), exp(0.5))
})

test_that("a fit does not grow with n", {
  size <- function(n) {
    fit <- ais_expectation(exp, law_normal(), method = adapt_none(), n = n, seed = 1)
    length(serialize(fit, NULL))
  }
  expect_lt(size(2e6), 1.1 * size(2e4))
})

test_that("laws nest up to the stated depth, and no further", {
  for (wrap in list(law_product, law_affine, function(law) law_mixture(list(law)))) {
    deep <- Reduce(function(law, level) wrap(law), 2:100, law_normal(3))
    expect_output(print(deep), "<law>")
    expect_near(ais_expectation(identity, deep, n = 1000, seed = 1), 3)
    expect_refusal(wrap(deep), "101 levels, but the limit is 100")
  }
})
