# Budgets, tolerances and coverage. tools/study/calibration.R is the full study.

# Hundreds of fits take too long for R CMD check. tools/test.sh runs them.
skip_on_cran()

gamma_kernel <- function(x) rowSums(3 * log(x) - 2 * x)
root_of_sum <- function(x) sqrt(rowSums(x))

questions <- list(
  probability = list(
    run = function(...) ais_probability(rowSums, iid_normal(2), 4, ...), truth = pnorm(-sqrt(8))
  ),
  expectation = list(
    run = function(...) ais_expectation(root_of_sum, law_exponential(c(1, 1)), ...),
    truth = gamma(2.5)
  ),
  integral = list(
    run = function(...) ais_integral(function(x) cos(2 * rowSums(x)), c(0, 0), 1, ...),
    truth = cos(2) * sin(1)^2
  ),
  posterior = list(
    run = function(...) ais_posterior(gamma_kernel, c(1, 1), lower = 0, ...), truth = 2
  )
)

over_seeds <- function(question, seeds, ...) {
  lapply(seeds, function(seed) {
    suppressWarnings(question$run(..., seed = seed), classes = "convexis_unreliable")
  })
}

test_that("the budget holds every call of the function", {
  for (n in c(100, 1000, 12345)) {
    calls <- 0
    score <- function(x) {
      calls <<- calls + if (is.matrix(x)) nrow(x) else 1
      rowSums(x)
    }
    fit <- unwarned(ais_probability(score, iid_normal(3), 5, n = n, seed = 1))
    expect_lte(calls, fit$n)
    expect_lte(fit$n, n)
    expect_gt(fit$n, 0.7 * n)
    expect_identical(fit$status, "budget")
  }
})

for (kind in names(questions)) {
  question <- questions[[kind]]

  test_that(paste("with 300 evaluations most runs do not warn, and those cover:", kind), {
    trusted <- Filter(function(fit) fit$diagnostics$reliable, over_seeds(question, 1:150, n = 300))
    expect_gte(length(trusted), 100)
    expect_coverage(trusted, question$truth)
  })

  test_that(paste("intervals cover on small budgets:", kind), {
    expect_coverage(over_seeds(question, 1:100, n = 1000), question$truth)
    expect_coverage(over_seeds(question, 1:100, n = 1e4), question$truth)
  })

  test_that(paste("a tolerance stops the run, and intervals still cover:", kind), {
    fits <- over_seeds(question, 1:100, rel_tol = 0.01)
    expect_setequal(vapply(fits, `[[`, "", "status"), "converged")
    widths <- vapply(fits, function(fit) diff(confint(fit)[1, ]) / 2 / abs(fit$estimate[1]), 0)
    expect_lte(max(widths), 0.01)
    expect_coverage(fits, question$truth)
  })
}

test_that("a tighter tolerance costs more, and one out of reach ends on the budget", {
  run <- function(...) questions$probability$run(..., seed = 1)
  loose <- run(abs_tol = 1e-4)
  tight <- run(abs_tol = 1e-6)
  expect_lte(diff(confint(tight)[1, ]) / 2, 1e-6)
  expect_gt(tight$n, loose$n)
  expect_solved(tight, questions$probability$truth)
  expect_identical(run(rel_tol = 1e-9, n = 2e4)$status, "budget")
})

test_that("the evidence's interval covers", {
  expect_coverage(over_seeds(questions$posterior, 1:100, n = 5000), 2 * log(6 / 16), "log_evidence")
})
