# What a warning says, and how it is graded.

alarm_of <- function(code) tryCatch(code, convexis_unreliable = identity)

# The weights have a Pareto tail of shape 1 - 1 / rate.
thin_proposal <- function(rate, n) {
  ais_expectation(function(x) x^0, law_exponential(1),
    proposal = law_exponential(rate), method = adapt_none(), n = n, seed = 1
  )
}

test_that("a heavy tail with many effective draws is mild, and one with a few is severe", {
  mild <- alarm_of(thin_proposal(4, 1e6))
  expect_identical(c(mild$reasons, mild$severity), c("heavy_tail", "mild"))
  expect_match(conditionMessage(mild), "too narrow.*effective draws.*probably close")
  expect_match(printed(mild$fit), "TOO NARROW")

  severe <- alarm_of(thin_proposal(200, 300))
  expect_identical(severe$severity, "severe")
  expect_match(conditionMessage(severe), "unreliable.*far off")
  expect_match(printed(severe$fit), "UNRELIABLE")
  expect_identical(thin_proposal(0.8, 1000)$diagnostics$severity, "none")
})

test_that("the remedy suits the kind of problem", {
  said <- function(code) conditionMessage(alarm_of(code))
  expect_match(said(ais_probability(sin, law_normal(), 2, n = 1000, seed = 1)), "`threshold`")
  expect_match(said(ais_integral(function(x) 0 * x, 0, 1, n = 1000, seed = 1)), "bounds")
  wavy <- function(x) -rowSums(x^2) / 2 + 3 * rowSums(sin(5 * x))
  expect_match(said(ais_posterior(wavy, rep(0, 20), n = 3000, seed = 1)), "MCMC sample")
  expect_match(
    said(ais_probability(row_max, iid_normal(40), 4.5, n = 1000, seed = 1)),
    "new regions.*`proposal`"
  )
})

test_that("a function that drifts makes Sobol draws disagree, though independent ones could not", {
  changing_after <- function(count) {
    seen <- 0
    function(x) {
      seen <<- seen + nrow(x)
      exp(x[, 1]) * if (seen > count) 1.004 else 1
    }
  }
  steady <- ais_expectation(changing_after(Inf), law_normal(), seed = 1)
  halfway <- (steady$n + max(steady$trace$n[steady$trace$warm_up])) / 2
  # Independent draws from the nominal law would have a relative error of 0.007 in each half.
  fit <- expect_alarm(
    ais_expectation(changing_after(halfway), law_normal(), seed = 1), "disagreement"
  )
  expect_gt(fit$diagnostics$disagreement, 6)
  sobol <- ais_control(points = "sobol")
  expect_alarm(
    ais_integral(changing_after(5e4), 0, 1, method = adapt_none(), seed = 1, control = sobol),
    "disagreement"
  )
})

test_that("a sound run's halves differ by about one standard error", {
  differences <- vapply(1:40, function(seed) {
    fit <- ais_integral(function(x) exp(rowSums(x)), c(0, 0), 1,
      method = adapt_none(), n = 2e4, seed = seed, control = ais_control(points = "sobol")
    )
    fit$diagnostics$disagreement
  }, 0)
  expect_gt(sum(differences^2), qchisq(1e-4, 40) / 2)
  expect_lt(sum(differences^2), qchisq(1 - 1e-4, 40))
})
