# The problem that a run would get, without the run.
checked <- function(...) {
  options <- list(control = ais_control(), seed = 1)
  model_problem(ais_model(...), NULL, list(), options)
}

bowl <- function(p) -sum(p^2 * seq_along(p)) / 2
bowl_slope <- function(p) -p * seq_along(p)

test_that("a gradient reaches the core from any form that it may take", {
  start <- list(b = c(1, 2), s = 3)
  forms <- list(
    bowl_slope, function(p) -sweep(p, 2, 1:3, "*"), function(p) -diag(1:3) %*% p,
    function(p) list(s = -3 * p$s, b = -p$b * 1:2), function(b, s) c(-b * 1:2, -3 * s),
    function(p) rbind(-p[1, ] * 1:3), function(p) rev(bowl_slope(p))
  )
  x <- matrix(1:6, 2)
  for (gradient in forms) {
    bound <- bind_problem(checked(bowl, start, gradient = gradient))$gradient
    expect_equal(bound$outputs, 3)
    expect_equal(c(with_own_stream(bound$callable(x, 1, NULL))), -c(x) * rep(1:3, each = 2))
  }
  partly_constant <- checked(function(p) -p[1] - p[2]^2 / 2, c(1, 1), gradient = function(p) {
    c(-1, 0) - c(0, 1) * p
  })
  expect_identical(partly_constant$gradient$style, "point")
})

test_that("a wrong gradient is refused by the name of its worst parameter", {
  start <- list(b = c(0, 0), s = 0)
  wrong <- function(change) checked(bowl, start, gradient = function(p) change(bowl_slope(c(p))))
  expect_refusal(wrong(function(g) g * c(1, -1, 1)), "wrong for `b\\[2\\]`")
  expect_refusal(wrong(function(g) g * c(1.02, 1, 0)), "wrong for `s`: it is 0, but differences")
  expect_refusal(wrong(function(g) g * c(1.02, 1, 1)), "wrong for `b\\[1\\]`")
  expect_refusal(wrong(function(g) g + c(0, NaN, 0)), "`b\\[2\\]`: it is NaN")
  expect_refusal(wrong(function(g) g[1:2]), "each of the 3 parameter")
  expect_refusal(wrong(function(g) stop("no such thing")), "`gradient` failed: no such thing")
  expect_refusal(
    checked(function(p) log(det(p$R)), list(R = diag(2)),
      gradient = function(p) 2 * solve(p$R), constraints = list(correlation = "R")
    ),
    "correlation parameters \\(R\\).*mirrored"
  )
})

test_that("a steep parameter or a large density hides no fault, and raises no alarm", {
  scales <- 10^c(-7, 0, 5)
  for (offset in c(0, -1e8)) {
    density <- function(p) offset - sum(cosh((p - 3 * scales) / scales))
    slope <- function(p) -sinh((p - 3 * scales) / scales) / scales
    expect_type(checked(density, scales, gradient = slope), "list")
    expect_refusal(checked(density, scales, gradient = function(p) slope(p) * c(1, 1, 2)), "`x3`")
  }
})

test_that("a sound gradient passes on rough, noisy and narrow densities", {
  sound <- list(
    kinks = list(function(p) -sum(abs(p)), c(0, 0), gradient = function(p) -sign(p)),
    rounded = list(function(p) signif(bowl(p) - 100, 7), 1:3, gradient = bowl_slope),
    noisy = list(function(p) bowl(p) + 1e-4 * sin(1e12 * sum(p)), 1:3, gradient = bowl_slope),
    vast = list(function(p) bowl(p) - 1e14, 1:3, gradient = bowl_slope),
    far = list(function(p) bowl(p - 1e9), 1e9 + 1:3, gradient = function(p) bowl_slope(p - 1e9)),
    edge = list(function(p) log(p), 1e-12, 0, 1, gradient = function(p) 1 / p),
    fenced = list(function(p) if (abs(p) > 0.02) -Inf else -p^2, 0, gradient = function(p) -2 * p),
    flat = list(function(p) 0 * p, 0.5, 0, 1, gradient = function(p) 0 * p),
    random = list(function(p) bowl(p) + rnorm(1), 1:3, gradient = bowl_slope),
    differenced = list(bowl, 1:3, gradient = function(p) {
      vapply(1:3, function(j) bowl(p + 1e-5 * (1:3 == j)) - bowl(p), 0) / 1e-5
    })
  )
  for (case in sound) expect_type(do.call(checked, case), "list")
})

test_that("in 2,000 dimensions the check is as cheap, and still finds one wrong coordinate", {
  problem <- checked(bowl, rep(1, 2000), gradient = bowl_slope)
  expect_identical(problem$gradient$style, "point")
  expect_lt(problem$spent, 40)
  one_wrong <- function(p) bowl_slope(p) * ifelse(seq_along(p) == 1234, 0.5, 1)
  expect_refusal(checked(bowl, rep(1, 2000), gradient = one_wrong), "`x1234`")
})

test_that("the density's and the gradient's evaluations together stay within the budget", {
  calls <- 0
  counted <- function(fn) {
    function(p) {
      calls <<- calls + nrow(rbind(p))
      fn(p)
    }
  }
  slope <- counted(function(p) -2 * p)
  model <- ais_model(counted(function(p) -rowSums(p^2)), 1:4, gradient = slope)
  fit <- unwarned(ais_posterior(model, n = 500, seed = 1))
  expect_lte(calls, fit$n)
  expect_lte(fit$n, 500)
})

test_that("a mended gradient takes the place of the one that it matches", {
  fit <- unwarned(ais_posterior(ais_model(bowl, 1:2, gradient = bowl_slope), n = 500, seed = 1))
  mended <- function(p) -p * c(1, 2)
  problem <- unwarned(ais_continue(fit, f = mended))$state$job$problem
  expect_identical(list(problem$first$fn, problem$gradient$fn), list(bowl, mended))
})

test_that("a compiled gradient is checked, and compiled code serves under constraints", {
  skip_without_compiler()
  density <- cpp_integrand(c(
    "double total = data[0] * static_cast<double>(seed % 1000);",
    "for (int j = 0; j < d; ++j) total -= x[j] * x[j] / 2;", "return total;"
  ), data = 0)
  code <- "for (int j = 0; j < d; ++j) out[j] = -x[j];"
  wide <- cpp_integrand(code, outputs = 1500)
  expect_identical(checked(density, rep(1, 1500), gradient = wide)$gradient$style, "compiled")
  expect_refusal(ais_expectation(wide, law_normal(numeric(1500))), "limit is 1,000")
  slope <- cpp_integrand(code, outputs = 2)
  expect_refusal(checked(density, 1:3, gradient = slope), "each of the 3")
  expect_refusal(checked(bowl, 1:2, gradient = slope), "`x2`")
  ordered <- ais_model(density, 1:2, gradient = slope, constraints = list(ordered = 1:2))
  expect_evidence(ais_posterior(ordered, n = 4000, seed = 1), log(pi), 0.01)
  attr(density, "definition")$data <- 1e-3
  expect_refusal(checked(density, prior = law_normal()), "uses its `seed`")
})
