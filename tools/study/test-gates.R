# Gives the study's gates the runs of a sound method, and of methods with one fault each.
source("gates.R")

# Errors at the normal law's own quantiles, which need no seed.
sound_runs <- function(seeds = 200, problems = 10) {
  error <- rep(0.01 * qnorm(ppoints(seeds)), problems)
  runs <- data.frame(problem = rep(letters[seq_len(problems)], each = seeds), error, se = 0.01)
  cbind(runs, warned = FALSE, evaluations = 1e5)
}

failures <- function(runs, goals = c(a = 0.01)) {
  runs$covered <- abs(runs$error) <= 1.96 * runs$se
  runs$far <- abs(runs$error) > 5 * runs$se
  toString(failed_gates(runs, 1e5, goals)) # nolint: object_usage_linter.
}

test_that("a sound method passes", {
  expect_identical(failures(sound_runs()), "")
  expect_identical(failures(sound_runs(5, 20)), "")
})

test_that("errors that are stated too small or too large fail", {
  runs <- sound_runs()
  expect_match(failures(transform(runs, se = 0.85 * se)), "^low pooled coverage$")
  expect_match(failures(within(runs, se[problem == "c"] <- 0.006)), "low coverage: c")
  expect_match(failures(within(runs, se[problem == "d"] <- 0.02)), "^inflated standard errors: d$")
})

test_that("warnings on right answers do not make up for wrong ones", {
  runs <- within(sound_runs(), {
    se[problem == "c"] <- 0.007
    warned <- problem == "c" & abs(error) < 0.003
  })
  expect_match(failures(runs), "low coverage: c")
})

test_that("a method that always warns fails", {
  expect_match(failures(transform(sound_runs(), warned = TRUE)), "too many warnings in all")
  expect_match(failures(transform(sound_runs(), warned = problem == "b")), "too many warnings: b")
})

test_that("a region that is lost now and then fails, unless the run warns", {
  runs <- sound_runs()
  lost <- runs$problem != "a" & seq_len(nrow(runs)) %% 100 == 1
  runs$error[lost] <- -0.5
  expect_match(failures(runs), "too many far off with no warning")
  expect_identical(failures(transform(runs, warned = lost)), "")
})

test_that("a missed goal and a broken budget fail", {
  expect_match(failures(sound_runs(), c(a = 0.008)), "^RMSE over its goal: a$")
  expect_match(failures(within(sound_runs(), evaluations[1] <- 1e5 + 1)), "^over budget: a$")
})
