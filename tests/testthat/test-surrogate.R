# Budgets of tens and hundreds, where a surrogate of the function screens the final draws.

is_screened <- function(fit) !is.null(fit$state$core$method$production$stage$screen)

parabola <- function(x) x[, 1] - 0.15 * x[, 2]^2
parabola_tail <- function(level) {
  integrate(function(z) dnorm(z) * pnorm(-level - 0.15 * z^2), -12, 12, rel.tol = 1e-9)$value
}

test_that("a hundred evaluations give a few percent, with a true interval", {
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_probability(parabola, iid_normal(2), 3.5, n = 100, seed = seed))
  })
  expect_coverage(fits, parabola_tail(3.5))
  expect_lt(median(vapply(fits, `[[`, 0, "se")), 0.02 * parabola_tail(3.5))
})

test_that("ten skewed inputs need two hundred, and none is far out", {
  fit <- ais_probability(rowSums, law_gamma(rep(4, 10)), 72, n = 200, seed = 1)
  expect_solved(fit, pgamma(72, 40, lower.tail = FALSE), 0.03)
  z <- qnorm(pgamma(as.matrix(ais_evaluations(fit)[1:10]), 4, lower.tail = FALSE))
  expect_lt(max(rowSums(z^2)), 8^2)
})

test_that("the score's units, a lower tail and a common event change nothing", {
  truth <- parabola_tail(3)
  run <- function(score, threshold, ...) {
    ais_probability(score, iid_normal(2), threshold, n = 150, seed = 1, ...)
  }
  expect_solved(run(function(x) exp(4 * parabola(x)), exp(12)), truth)
  expect_solved(run(function(x) 1e6 + 1e-3 * parabola(x), 1e6 + 3e-3), truth)
  expect_solved(run(function(x) -parabola(x), -3, lower_tail = TRUE), truth)
  common <- run(function(x) -parabola(x), -3)
  expect_solved(common, 1 - truth)
  expect_lt(common$se, 0.02 * truth)
})

test_that("a jump at the edge, rounding and failed runs leave it precise", {
  truth <- parabola_tail(3)
  run <- function(score, threshold, ...) {
    ais_probability(score, iid_normal(2), threshold, n = 200, seed = 1, ...)
  }
  expect_solved(run(function(x) parabola(x) + 5 * (parabola(x) >= 3), 4), truth, 0.03)
  expect_solved(run(function(x) round(parabola(x), 2), 2.995), parabola_tail(2.995), 0.03)
  fragile <- function(x) ifelse(parabola(x) > 3.5, NA, parabola(x))
  fit <- suppressWarnings(
    run(fragile, 3, control = list(failed_value = Inf)),
    classes = "convexis_failed_runs"
  )
  expect_solved(fit, truth, 0.03)
  # Only a point that fails can stop a run, and any hit is one here.
  expect_error(run(fragile, 3.5), "failed_value")
})

test_that("a narrow second region is found or warned of", {
  lift <- function(z) 1.6 * exp(-((z - 1.2) / 0.15)^2)
  truth <- quadrature(function(z) dnorm(z) * pnorm(lift(z) - 3.3), -3, 5) + pnorm(-3) * pnorm(-3.3)
  is_silent <- vapply(1:20, function(seed) {
    score <- function(x) x[, 1] + lift(x[, 2])
    fit <- unwarned(ais_probability(score, iid_normal(2), 3.3, n = 200, seed = seed))
    fit$diagnostics$reliable && abs(fit$estimate - truth) > 5 * fit$se
  }, NA)
  # More than one would be a chance of 2% at a rate of one in a hundred.
  expect_lte(sum(is_silent), 1)
})

# A ball that holds seven eighths of the probability, of which a plane's score shows only the foot.
island_beside_plane <- function(x) pmax(x[, 1] - 4.2, 1 - rowSums((x + 2)^2))
island_truth <- pnorm(-4.2) + pchisq(1, 4, ncp = 16)

test_that("the foot of another mechanism is climbed", {
  skip_on_cran()
  is_silent <- vapply(1:30, function(seed) {
    fit <- unwarned(ais_probability(island_beside_plane, iid_normal(4), 0, n = 200, seed = seed))
    fit$diagnostics$reliable && abs(fit$estimate - island_truth) > 5 * fit$se
  }, NA)
  # More than two would be a chance of 2% at a rate of one in fifty.
  expect_lte(sum(is_silent), 2)
})

test_that("a region that the training met is kept when the surrogate is given up", {
  skip_on_cran()
  is_lost <- vapply(1:20, function(seed) {
    fit <- unwarned(
      ais_probability(island_beside_plane, iid_normal(4), 0, rel_tol = 0.1, seed = seed)
    )
    fit$estimate < island_truth / 2
  }, NA)
  expect_lte(sum(is_lost), 2)
})

test_that("curves, systems, regions and quantiles are screened too", {
  curve <- ais_probability(parabola, iid_normal(2), 2:4, n = 200, seed = 1)
  expect_solved(curve, vapply(2:4, parabola_tail, 0), 0.05)

  margins <- function(x) cbind(a = x[, 1] - 3, b = 100 * (x[, 2] - 3.2))
  each <- pnorm(-c(3, 3.2))
  system <- ais_probability(margins, iid_normal(3), 0, n = 200, seed = 1)
  expect_solved(system, c(1 - prod(1 - each), each), 0.03)

  two <- ais_probability(function(x) pmax(x[, 1] - 3, -x[, 2] - 3.2), law_normal(c(0, 0)), 0,
    n = 200, seed = 1
  )
  regions <- ais_regions(two)
  expect_lt(max(abs(regions$share - each / sum(each)) / regions$se), 5)
  expect_lt(max(abs(regions$point - rbind(c(3, 0), c(0, -3.2)))), 0.3)

  quantile <- ais_quantile(rowSums, iid_normal(4), 1e-4, n = 100, seed = 1)
  expect_solved(quantile, 2 * c(-qnorm(1e-4), dnorm(qnorm(1e-4)) / 1e-4), 0.002)
  expect_true(all(vapply(list(curve, system, two, quantile), is_screened, NA)))
})

test_that("smooth means and small posteriors gain from it", {
  plain <- list(surrogate = FALSE)
  f <- function(x) cos(x[, 1] + 2 * x[, 2]) + x[, 3]^2
  fits <- lapply(list(NULL, plain), function(control) {
    ais_integral(f, rep(0, 3), 1, n = 150, seed = 1, control = control)
  })
  expect_solved(fits[[1]], (cos(1) + cos(2) - cos(3) - 1) / 2 + 1 / 3, 0.02)
  expect_lt(fits[[1]]$se, fits[[2]]$se / 3)
  expect_false(is_screened(fits[[2]]))

  posterior <- ais_posterior(function(p) sum(c(19, 29) * log(p) - p), c(10, 10), lower = 0,
    n = 200, seed = 1
  )
  expect_true(is_screened(posterior))
  expect_posterior(posterior, sum(lgamma(c(20, 30))), c(20, 30), 0.03)
})

test_that("it hides no infinite mean, and needs no value at the very centre", {
  expect_alarm(ais_expectation(function(x) exp(x^2 / 2), law_normal(), n = 200, seed = 1))
  expect_alarm(ais_integral(function(x) 1 / x, 0, 1, n = 1e5, rel_tol = 0.05, seed = 1))
  fit <- ais_expectation(function(x) sin(x) / x, law_normal(), n = 60, seed = 1)
  expect_solved(fit, sqrt(pi / 2) * (2 * pnorm(1) - 1))
})

test_that("it gives way where it forecasts poorly, and as the budget grows", {
  rough <- function(x) rowSums(x^2 - 5 * cos(2 * pi * x))
  run <- function(score, d, threshold, n) {
    unwarned(ais_probability(score, iid_normal(d), threshold, n = n, seed = 1))
  }
  expect_false(is_screened(run(rough, 2, 10, 2000)))
  expect_false(is_screened(run(function(x) (x[, 1] > 2) + 0, 2, 1, 200)))
  expect_false(is_screened(run(rowSums, 30, 15, 500)))
  fits <- lapply(c(100, 1000, 5000, 30000), function(n) run(parabola, 2, 3, n))
  expect_identical(vapply(fits, is_screened, NA), c(TRUE, TRUE, TRUE, FALSE))
  errors <- vapply(fits, `[[`, 0, "se")
  expect_lt(max(errors[-1] / errors[-4]), 2)
  for (fit in fits) expect_solved(fit, parabola_tail(3))
})

test_that("a loose tolerance stops within a hundred evaluations", {
  fits <- lapply(1:100, function(seed) {
    unwarned(ais_probability(parabola, iid_normal(2), 3, rel_tol = 0.2, seed = seed))
  })
  expect_coverage(fits, parabola_tail(3))
  expect_lt(median(vapply(fits, `[[`, 0, "n")), 100)
  # Without a surrogate, the run takes the usual time to look for the event's regions.
  stepped <- ais_probability(function(x) floor(x[, 1]), iid_normal(20), 3, rel_tol = 0.1, seed = 1)
  expect_solved(stepped, pnorm(-3), 0.06)
})

test_that("the least budgets are kept to, whatever the question", {
  payoff <- function(x) pmax(x[, 1] - 1, 0)
  bump <- function(x) exp(-rowSums(x^2))
  questions <- list(
    function(f, n) ais_probability(f(rowSums), iid_normal(3), 5, n = n, seed = 1),
    function(f, n) ais_probability(f(row_max), iid_normal(25), 4, n = n, seed = 1),
    function(f, n) ais_probability(f(function(x) x[, 1] > 2), iid_normal(2), 1, n = n, seed = 1),
    function(f, n) ais_probability(f(rowSums), iid_normal(20), c(5, 10, 15), n = n, seed = 1),
    function(f, n) ais_quantile(f(rowSums), iid_normal(20), 0.01, n = n, seed = 1),
    function(f, n) ais_expectation(f(payoff), iid_normal(2), n = n, seed = 1),
    function(f, n) ais_integral(f(bump), c(-Inf, 0), Inf, n = n, seed = 1),
    function(f, n) ais_posterior(f(function(x) -rowSums(x^4)), c(1, 1, 1), n = n, seed = 1)
  )
  for (ask in questions) {
    for (n in c(30, 45, 70)) {
      spent <- 0
      counted <- function(fn) {
        function(x) {
          spent <<- spent + nrow(x)
          fn(x)
        }
      }
      expect_true(all(is.finite(unwarned(ask(counted, n))$estimate)))
      expect_lte(spent, n)
    }
  }
  expect_error(ais_probability(rowSums, iid_normal(2), 3, n = 29), "at least 30")
})

test_that("a screened fit goes on, and threads change no bit of it", {
  run <- function(threads) {
    control <- list(threads = threads)
    ais_probability(parabola, iid_normal(2), 3, n = 100, seed = 1, control = control)
  }
  fit <- run(1)
  expect_identical(run(2)$estimate, fit$estimate)
  longer <- ais_continue(unserialize(serialize(fit, NULL)), n = 300)
  expect_solved(longer, parabola_tail(3), 0.01)
  expect_lt(longer$se, fit$se)
  slopes <- ais_sensitivity(longer)
  slope <- (parabola_tail(2.999) - parabola_tail(3.001)) / 0.002
  own <- slopes[slopes$input == slopes$input[1] & slopes$parameter == "mean", ]
  expect_lt(abs(own$derivative - slope), 4 * own$se)
})
