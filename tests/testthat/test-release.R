# Holds the package to what each release saved with tools/make_fixture.R.
releases <- lapply(Sys.glob(test_path("fixtures", "release-*.rds")), readRDS)

# A program may call by position up to `...`, and by name or an abbreviation of it throughout.
# Estimators hand the names that they do not know to the user's function, so they can gain none.
expect_same_arguments <- function(now, then, name) {
  positional <- seq_len(match("...", names(then), length(then)))
  testthat::expect_identical(names(now)[positional], names(then)[positional], label = name)
  testthat::expect_identical(now[names(then)], then, label = name)
  gained <- now[setdiff(names(now), names(then))]
  testthat::expect_true(all(nzchar(gained) | names(gained) == "..."), label = name)
  if (all(c("...", "seed") %in% names(then))) testthat::expect_length(gained, 0)
}

expect_truth <- function(fit, case, name) {
  table <- as.data.frame(fit)
  errors <- (abs(table$estimate - case$truth) - 1e-9 * abs(case$truth)) / table$se
  testthat::expect_lt(max(errors), 4.5, label = name)
  relative <- table$se / ifelse(case$truth == 0, 1, abs(case$truth))
  testthat::expect_lt(max(relative), 0.1, label = name)
}

cases_of <- function(release, holds) Filter(holds, release$cases)

test_that("the first release is among the fixtures", {
  expect_true(file.exists(test_path("fixtures", "release-1.0.0.rds")))
})

for (release in releases) {
  test_that("every released function and method keeps its arguments and their defaults", {
    now <- c(exported_arguments(), registered_methods())
    then <- c(release$exports, release$methods)
    expect_identical(setdiff(names(then), names(now)), character())
    for (name in names(then)) expect_same_arguments(now[[name]], then[[name]], name)
  })

  test_that("every released field of a result is still there, with its type", {
    for (name in names(release$fields)) {
      then <- release$fields[[name]]
      now <- fields_of(unwarned(result_makers[[name]]()))
      expect_identical(now[names(then)], then, label = name)
    }
  })

  test_that("the C header only gains fields at the end of its struct", {
    now <- header_declarations()
    expect_identical(now$fields[seq_along(release$header$fields)], release$header$fields)
    expect_identical(now$others, release$header$others)
  })
}

for (release in releases) {
  test_that("a saved law has the density that it had, and draws where it has one", {
    for (name in names(release$laws)) {
      saved <- release$laws[[name]]
      expect_equal(dlaw(saved$x, saved$law, log = TRUE), saved$log_density, label = name)
      expect_true(all(dlaw(rlaw(20, saved$law), saved$law) > 0), label = name)
      expect_output(print(saved$law), "<law>")
    }
  })

  test_that("a saved fit reads, prints and plots as it did", {
    withr::local_pdf(NULL)
    for (name in names(release$cases)) {
      case <- release$cases[[name]]
      fit <- case$fit
      expect_equal(as.data.frame(fit)[names(case$table)], case$table, label = name)
      expect_output(print(fit), "evaluations")
      expect_output(print(summary(fit)), "evaluations")
      for (type in case$plots) expect_silent(plot(fit, type))
      kept <- length(fit$draws$log_weight)
      if (kept > 0) expect_identical(nrow(ais_draws(fit)), if (is.null(case$again)) 20L else kept)
      if (!is.null(case$again)) {
        again <- ais_reweight(fit, case$again$log_ratio, by = case$again$by)
        expect_truth(again, case$again, name)
      }
      if (is.null(case$proposal)) next
      density <- dlaw(case$proposal$x, fit$proposal, log = TRUE)
      expect_equal(density, case$proposal$log_density, label = name)
    }
  })
}

for (release in releases) {
  # The first goes on with the saved proposal, and for the default method the second fits a new one.
  expect_continues <- function(cases) {
    # A fit that had a checkpoint goes on writing to it.
    withr::local_dir(withr::local_tempdir())
    for (name in names(cases)) {
      fit <- cases[[name]]$fit
      for (more in c(max(fit$n, 4000), if (fit$method$name == "auto") 10 * max(fit$n, 400))) {
        further <- despite_failures(unwarned(ais_continue(fit, n = more)))
        expect_gt(further$n, fit$n + 0.85 * more, label = name)
        expect_truth(further, cases[[name]], name)
      }
    }
  }

  test_that("a saved fit continues to the right answer", {
    expect_continues(cases_of(release, function(case) is.null(c(case$compiled, case$again))))
  })

  test_that("a saved fit of compiled code continues to the right answer", {
    skip_without_compiler()
    expect_continues(cases_of(release, function(case) isTRUE(case$compiled)))
  })

  test_that("a saved checkpoint finishes its run within its budget", {
    withr::local_dir(withr::local_tempdir())
    cases <- cases_of(release, function(case) !is.null(case$checkpoint))
    for (name in names(cases)) {
      writeBin(cases[[name]]$checkpoint, "checkpoint.rds")
      fit <- unwarned(ais_continue("checkpoint.rds"))
      expect_identical(fit$status, "budget", label = name)
      expect_lte(fit$n, 3000)
      expect_truth(fit, cases[[name]], name)
      expect_same_fit(readRDS("checkpoint.rds"), fit)
    }
  })

  # Only a posterior is probed at points that are the same on every processor.
  test_that("repeating the call that left a saved checkpoint resumes it", {
    skip_without_processes()
    case <- release$cases$posterior_after_warm_up
    both <- in_new_process(case = case, {
      setwd(tempdir())
      list2env(case$fit$state$job$globals, globalenv())
      writeBin(case$checkpoint, "checkpoint.rds")
      list(repeated = eval(case$call), continued = ais_continue(case$fit))
    })
    expect_identical(both$repeated$proposal, case$fit$proposal)
    expect_same_fit(both$repeated, both$continued)
  })
}
