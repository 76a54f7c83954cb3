# The mean of a function of one standard normal coordinate, by plain Monte Carlo.
plain_mean <- function(fn, n = 2e4, ...) {
  ais_expectation(fn, law_normal(), method = adapt_none(), n = n, seed = 1, ...)
}

test_that("every estimator takes functions for a matrix", {
  truth <- function(a, b) a - b^2 / 2
  expect_understood(function(x) x[, 1] - x[, 2]^2 / 2, truth)
  expect_understood(function(x) x[, "a"] - x[, "b"]^2 / 2, truth)
  expect_understood(function(x) cbind(x[, 1], x[, 2]^2) %*% c(1, -0.5), truth)
  expect_understood(function(x) apply(x, 1, function(p) p[1] - p[2]^2 / 2), truth)
  expect_understood(function(x) data.frame(y = x[, 1] - x[, 2]^2 / 2), truth)
  expect_understood(function(x) Map(truth, x[, 1], x[, 2]), truth)
  expect_understood(function(x) rowSums(x[, 1:2]), `+`)
  expect_understood(rowSums, `+`)
  expect_understood(function(d) with(d, a - b^2 / 2), truth)
})

test_that("every estimator takes functions for one point", {
  truth <- function(a, b) a - b^2 / 2
  expect_understood(function(p) p[1] - p[2]^2 / 2, truth)
  expect_understood(function(p) p["a"] - p[["b"]]^2 / 2, truth)
  expect_understood(function(p) with(as.list(p), a - b^2 / 2), truth)
  expect_understood(function(p) if (p$a > p$b) p$a else p$b, pmax)
  expect_understood(function(p) if (p[1] > 0) p[1] else p[2], function(a, b) ifelse(a > 0, a, b))
  expect_understood(function(p) t(p) %*% p / 4, function(a, b) (a^2 + b^2) / 4)
  expect_understood(function(x) max(x[, 1], x[, 2]), pmax)
  expect_understood(max, pmax)
  expect_understood("sum", `+`)
})

test_that("every estimator takes functions with an argument for each coordinate", {
  expect_understood(function(b, a) a - b^2 / 2, function(a, b) a - b^2 / 2)
  expect_understood(function(a, b, by) if (a > b) a / by else b / by, pmax, by = 1)
  expect_understood(function(a, b) a + max(b - 1.9, 0), function(a, b) a + pmax(b - 1.9, 0))
})

test_that("a function may have arguments for only some coordinates", {
  law <- law_normal(c(a = 1, b = 2, n = 3))
  for (fn in list(function(n, b) n * b, function(b, n = 1, by = 1) max(n * b * by))) {
    expect_near(ais_expectation(fn, law, n = 2000, seed = 1), 6)
  }
  expect_refusal(ais_integral(function(x, y) x * y, c(0, 0), 1), "`y`.*arguments' names")
})

test_that("a list start names a function's arguments, and its bounds", {
  fit <- ais_posterior(function(s, beta) -sum(beta * 1:2) - s^2, list(beta = c(1, 1), s = 1),
    lower = c(beta = 0), n = 4000, seed = 1
  )
  expect_near(fit, c(1, 0.5, 0))
})

test_that("a posterior's function gets its point in the form of a list start", {
  start <- list(beta = c(0, 0), spread = matrix(0, 2, 2), sigma = 1)
  centre <- list(beta = 1:2, spread = matrix(3:6, 2), sigma = 7)
  bowl <- function(p) {
    -sum((p$beta - centre$beta)^2, (p$spread - centre$spread)[, 1:2]^2, (p$sigma - 7)^2)
  }
  fit <- ais_posterior(bowl, start, n = 5000, seed = 1)
  expect_near(fit, 1:7)
  expect_named(coef(fit), names(unlist(start)))
})

test_that("a vector of constants is recycled along a point, not down a batch", {
  for (seed in 1:8) {
    run <- function(fn, law) ais_expectation(fn, law, method = adapt_none(), n = 2000, seed = seed)
    expect_near(run(function(x) x > c(0, 1), law_normal()), pnorm(-(0:1)))
    expect_near(run(function(x) x > c(0.5, 1), normal_pair), pnorm(-c(0.5, 1)))
    expect_near(run(function(x) x + c(1, 2), normal_pair), 1:2)
  }
})

test_that("functions that are sound on a batch are called on batches", {
  sound <- list(pnorm, function(x) x > 3, splinefun(-5:5, -5:5), function(x) rnorm(length(x), x))
  for (fn in sound) {
    expect_identical(unwarned(plain_mean(fn, n = 600))$state$job$problem$first$style, "batch")
  }
})

test_that("a function that sets its own seed is the same function at every point", {
  fit <- plain_mean(function(x) withr::with_seed(1, x + rnorm(length(x))), n = 500)
  expect_near(fit, withr::with_seed(1, rnorm(1)))
  reseeding <- function(x) {
    set.seed(1)
    x + rnorm(length(x))
  }
  expect_near(plain_mean(reseeding, n = 500), withr::with_seed(1, rnorm(1)))
})

test_that("every estimator takes logicals and integers", {
  expect_understood(function(x) x[, 1] > x[, 2] + 0.005, function(a, b) a > b + 0.005)
  expect_understood(function(p) all(p > 0), function(a, b) a > 0 & b > 0)
  expect_understood(function(p) sum(p > 0), function(a, b) (a > 0) + (b > 0))
})

test_that("every estimator passes further arguments on as they are", {
  scaled <- function(a, b) a / 2 + b
  expect_understood(function(x, by) x[, 1] / by + x[, 2], scaled, by = 2)
  expect_understood(function(x, ...) x[, 1] / list(...)$by + x[, 2], scaled, by = 2)
  expect_understood(function(theta, x) sum(theta / x), scaled, x = 2:1)
  expect_understood(function(data, theta) sum(theta / data), scaled, data = 2:1)
  expect_understood(function(p, rule) eval(rule, as.list(p)), scaled, rule = quote(a / 2 + b))
})

test_that("no estimator evaluates more than n points, whatever the style", {
  styles <- list(plane, function(p) p[["a"]], function(x) rowSums(x[, 1:2]), function(p) p$a)
  for (estimator in on_square) {
    for (style in styles) {
      for (n in c(150, 2500)) {
        seen <- 0
        counted <- function(x) {
          seen <<- seen + if (is.null(dim(x))) 1 else nrow(x)
          style(x)
        }
        fit <- unwarned(estimator(counted, n = n, seed = 1))
        expect_lte(seen, fit$n)
        expect_lte(fit$n, n)
      }
    }
  }
})

test_that("functions of one coordinate that reduce their input are called point by point", {
  expect_near(plain_mean(function(x) max(x, 0)), dnorm(0))
  expect_near(plain_mean(function(x) 1 + x + max(x - 2, 0)), 1 + dnorm(2) - 2 * pnorm(-2))
  expect_near(plain_mean(function(x) if (any(x > 2.5)) 0 else x^0), pnorm(2.5))
  expect_near(plain_mean(function(x) if (x < -2 || x > 2) 0 else x^0), 1 - 2 * pnorm(-2))
  expect_near(plain_mean(function(x) 3), 3)
  expect_near(plain_mean(function(x) 1 + x * ifelse(x[1] > 2, 0, 1)), 1 - dnorm(2))
  expect_near(plain_mean(function(x) 1 + if (isTRUE(x > 2)) 0 * x else x), 1 - dnorm(2))
})

test_that("several outputs keep their order and names, in every style", {
  styles <- list(
    function(x) cbind(u = x[, 1], v = x[, 1]^2, w = 2),
    function(x) data.frame(u = x[, 1], v = x[, 1]^2, w = 2L),
    function(x) list(u = x, v = x^2, w = x^0 + 1),
    function(x) c(u = x, v = x^2, w = 2),
    function(x) apply(x, 1, function(p) c(u = p, v = p^2, w = 2))
  )
  for (style in styles) {
    fit <- plain_mean(style, n = 2000)
    expect_near(fit, c(0, 1, 2))
    expect_named(coef(fit), c("u", "v", "w"))
  }
})

test_that("every estimator refuses a function that mixes rows", {
  mixers <- list(
    function(x) x[, 1] - mean(x[, 1]), function(x) cumsum(x[, 1]),
    function(x) x[, 1] / sum(abs(x[, 2])), function(x) scale(x)[, 1],
    # These two look sound at most points.
    function(x) x[, 1] + max(x[, 2] - 1.9, 0), function(x) x[, 1] * any(x[, 2] < -1.9)
  )
  for (estimator in on_square) {
    for (mixer in mixers) expect_refusal(estimator(mixer, n = 5000, seed = 1), "mixes the rows")
  }
  expect_refusal(plain_mean(function(x) x - mean(x)), "mixes the rows")
  expect_refusal(plain_mean(function(x) cbind(x, x > mean(x))), "mixes the rows")
  expect_refusal(plain_mean(function(x) x / sd(x)), "mixes the rows")
})

test_that("`vectorized` overrules the probe", {
  sizes <- NULL
  recorded <- function(x) {
    sizes <<- c(sizes, length(x))
    x
  }
  plain_mean(recorded, n = 200, control = ais_control(vectorized = FALSE))
  expect_true(all(sizes == 1))
  noisy <- function(x) x^2 + 1e-7 * nrow(x)
  expect_refusal(plain_mean(noisy), "vectorized = TRUE")
  expect_near(plain_mean(noisy, control = ais_control(vectorized = TRUE)), 1)
  expect_refusal(plain_mean(max, control = ais_control(vectorized = TRUE)), "shape")
})

test_that("a function's own random numbers are fresh at every point, and follow the seed", {
  styles <- list(
    function(x) (x + rnorm(nrow(x)))^2, function(x) (x + rnorm(1))^2,
    function(x) (x[, 1] + rnorm(1))^2, function(x) rgamma(length(x), 1 + x^2)
  )
  for (style in styles) {
    fit <- plain_mean(style, n = 4000)
    expect_near(fit, 2)
    expect_same_fit(plain_mean(style, n = 4000), fit)
  }
  for (estimator in on_square) {
    noisy <- function(x) plane(x) + rnorm(nrow(x), sd = 0.1)
    fit <- unwarned(estimator(noisy, n = 2000, seed = 1))
    expect_same_fit(unwarned(estimator(noisy, n = 2000, seed = 1)), fit)
  }
})

test_that("random numbers do not hide a mixing of rows", {
  expect_near(plain_mean(function(x) rpois(nrow(x), max(x[, 1], 0)), n = 4000), dnorm(0))
  late <- function(x) rnorm(nrow(x), 1) + max(x[, 1] - 2, 0)
  expect_near(plain_mean(late, n = 4000), 1 + dnorm(2) - 2 * pnorm(-2))
})

test_that("a single random number is never shared by a batch", {
  styles <- list(
    function(x) ifelse(x[, 1] > 2.2, rexp(1), 0), function(x) rnorm(nrow(x), stats::runif(n = 1)),
    function(x) ifelse(x > 2.2, sample(1e9, 1), 0)
  )
  for (style in styles) {
    fit <- unwarned(plain_mean(style, n = 1000))
    expect_true(fit$state$job$problem$first$style %in% c("point", "row"))
    expect_identical(anyDuplicated(fit$draws$values[fit$draws$values != 0]), 0L)
  }
})

test_that("a function with || survives the probe under the settings of R CMD check", {
  skip_without_processes()
  for (setting in c("abort,verbose", "package:elsewhere,abort,verbose")) {
    result <- in_new_process(env = c("_R_CHECK_LENGTH_1_LOGIC2_" = setting), {
      inside <- function(x) if (x < -2 || x > 2) 0 else 1
      fit <- ais_expectation(inside, law_normal(), n = 2000, seed = 1)
      list(fit = fit, setting = Sys.getenv("_R_CHECK_LENGTH_1_LOGIC2_"))
    })
    expect_near(result$fit, 1 - 2 * pnorm(-2))
    expect_identical(result$setting, setting)
  }
})
