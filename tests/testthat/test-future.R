skip_without_processes()
skip_if_not_installed("future")

on_workers <- ais_control(future = TRUE, block_size = 400)
here <- ais_control(block_size = 400)

# A function of the global environment, as at the prompt, which takes no test's variables along.
at_top_level <- function(fn) `environment<-`(fn, globalenv())

withr::defer(future::plan("sequential"))
future::plan("multisession", workers = 2)

test_that("every method gives the same bits on workers, which also run its warm-up", {
  for (run in short_runs) {
    log <- withr::local_tempfile()
    logged <- function(x) {
      cat(paste(Sys.getpid(), nrow(x), "\n"), file = log, append = TRUE)
      x[, 1] + x[, 2] + 0.5
    }
    environment(logged) <- list2env(list(log = log), parent = globalenv())
    fit <- unwarned(run(logged, control = on_workers))
    expect_same_fit(fit, unwarned(run(plane, control = here)))
    calls <- read.table(log, col.names = c("process", "points"))
    expect_length(unique(calls$process), 3)
    expect_lt(sum(calls$points[calls$process == Sys.getpid()]), 0.1 * fit$n)
    # Two more show that a worker has the same function.
    expect_lte(sum(calls$points), fit$n + 2)
  }
})

test_that("compiled functions, globals, random numbers and custom laws reach the workers", {
  withr::defer(rm("future_test_spread", envir = globalenv()))
  assign("future_test_spread", 2, globalenv())
  noisy <- at_top_level(function(p) p^2 + rnorm(1, sd = future_test_spread))
  wide <- law_custom(
    at_top_level(function(n) rnorm(n, sd = future_test_spread)),
    at_top_level(function(x) dnorm(x, sd = future_test_spread, log = TRUE))
  )
  compiled <- cpp_integrand("return x[0] + x[1] + data[0];", data = 0.5)
  runs <- list(
    function(...) ais_mixture(noisy, wide, law_normal(), n = 3000, seed = 1, ...),
    function(...) short_runs$default(compiled, ...)
  )
  for (run in runs) expect_same_fit(run(control = on_workers), run(control = here))
})

test_that("a function that is not the same on a worker is refused, with the likely causes", {
  withr::local_options(convexis_test_rate = 3)
  differing <- list(
    function(x) x[, 1] + getOption("convexis_test_rate", 1),
    function(x) rnorm(nrow(x), getOption("convexis_test_rate", 1)),
    function(p) rnorm(1, getOption("convexis_test_rate", 1))
  )
  for (fn in lapply(differing, at_top_level)) {
    expect_refusal(short_runs$fixed(fn, control = on_workers), "other values on a worker.*options")
  }
  failing <- at_top_level(function(x) x[, 1] + sqrt(getOption("convexis_test_rate")))
  for (estimator in on_square) {
    error <- error_from(estimator(failing, n = 2000, seed = 1, control = on_workers))
    expect_match(conditionMessage(error), "fails on a worker: non-numeric")
  }
  rescued <- unwarned(ais_continue(error$fit, control = list(future = FALSE)))
  expect_identical(rescued$status, "budget")
})

test_that("a worker returns sums and no draws, once enough are kept", {
  fit <- short_runs$fixed(plane, control = list(block_size = 100))
  stage <- fit$state$core$method$production$stage
  stage$keep_until <- 1
  task <- list(problem = fit$state$job$problem, stage = stage, range = c(0, 2), seen = 0)
  blocks <- run_task(task)$blocks
  expect_identical(nrow(blocks[[1]]$x), 100L)
  expect_named(blocks[[2]], c("moments", "checks"))
})

test_that("an error or a warning on a worker comes back, and leaves every worker free", {
  fragile <- at_top_level(function(x) if (sum(x[, 1] > 3) > 0) stop("too far") else x[, 1])
  error <- error_from(short_runs$fixed(fragile, control = on_workers))
  expect_gt(error$point[1], 3)
  expect_equal(future::nbrOfFreeWorkers(), 2)
  expect_same_fit(error$fit, error_from(short_runs$fixed(fragile, control = here))$fit)
  grumbling <- at_top_level(function(x) x[, 1] + nchar(warning("rough solver")))
  warnings <- capture_warnings(short_runs$fixed(grumbling, control = on_workers))
  expect_identical(warnings, "rough solver")
  mixer <- at_top_level(function(x) x[, 1] + max(x[, 2] - 2, 0))
  expect_refusal(short_runs$fixed(mixer, control = on_workers), "mixes the rows")
})

test_that("a time limit loses no block and leaves every worker free", {
  log <- withr::local_tempfile()
  slow <- at_top_level(function(x, log) {
    Sys.sleep(0.1 * (nrow(x) > 5))
    cat(paste(nrow(x), "\n"), file = log, append = TRUE)
    x[, 1]
  })
  control <- list(future = TRUE, time_limit = 0.1)
  fit <- unwarned(short_runs$fixed(slow, log = log, control = control))
  expect_identical(fit$status, "time")
  expect_equal(future::nbrOfFreeWorkers(), 2)
  expect_gte(fit$n, sum(scan(log, quiet = TRUE)))
})

test_that("a worker that dies costs no finished stage", {
  log <- withr::local_tempfile()
  mortal <- at_top_level(function(x, log, home) {
    cat(paste(nrow(x), "\n"), file = log, append = TRUE)
    doomed <- Sys.getpid() != home && sum(scan(log, quiet = TRUE)) > 3000
    if (doomed && dir.create(paste0(log, "-died"), FALSE)) tools::pskill(Sys.getpid(), 9)
    x[, 1] + x[, 2] + 0.5
  })
  home <- Sys.getpid()
  error <- error_from(short_runs$mixture(mortal, log = log, home = home, control = on_workers))
  expect_match(conditionMessage(error), "A worker died")
  expect_gte(error$fit$n, 1500)
  future::plan("sequential")
  future::plan("multisession", workers = 2)
  expect_same_fit(ais_continue(error$fit), short_runs$mixture(plane, control = here))
})

test_that("an interrupt does not wait for the workers, and the fit goes on with the same plan", {
  skip_on_os("windows")
  fits <- interrupted({
    future::plan("multisession", workers = 2)
    home <- Sys.getpid()
    release <- paste0(ready, "-release")
    stalling <- function(x) {
      if (Sys.getpid() != home && sum(x[, 1] > 3) > 0) {
        file.create(ready)
        while (!file.exists(release)) Sys.sleep(0.05)
      }
      plane(x)
    }
    stopped <- unwarned(short_runs$fixed(stalling, control = list(future = TRUE)))
    file.create(release)
    list(stopped, ais_continue(stopped))
  })
  expect_identical(fits[[1]]$status, "interrupted")
  expect_same_fit(fits[[2]], short_runs$fixed(plane))
})

test_that("a wave gives every worker an equal task, as long as its cost calls for", {
  expect_identical(wave_edges(c(10, 100), 3, 4), c(10, 14, 18, 22))
  expect_identical(wave_edges(c(10, 12), 500, 4), c(10, 11, 12))
  expect_identical(blocks_per_task(list(point = 1, overhead = 0.01), 100, Inf), 1)
  expect_identical(blocks_per_task(list(point = 1, overhead = 60), 100, Inf), 12)
  expect_identical(blocks_per_task(list(point = 1, overhead = 60), 100, 350), 3)
})
