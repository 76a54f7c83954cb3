test_that("a tolerance stops every estimator once its interval is that narrow", {
  for (name in names(on_square)) {
    fit <- on_square[[name]](plane, rel_tol = 0.02, seed = 1)
    expect_identical(fit$status, "converged")
    expect_true(all(confint(fit)[, 2] - fit$estimate <= 0.02 * abs(fit$estimate)))
    expect_lt(fit$n, 1e6)
    fit <- on_square[[name]](plane, abs_tol = 0.02, seed = 1)
    expect_identical(fit$status, "converged")
    expect_lte(max(confint(fit)[, 2] - fit$estimate), 0.02)
    fit <- unwarned(on_square[[name]](plane, rel_tol = 1e-12, n = 3000, seed = 1))
    expect_identical(fit$status, "budget")
  }
})

test_that("a time limit stops every estimator with a fit that goes on to the same bits", {
  for (estimator in on_square) {
    slow <- plane_until(500, function() Sys.sleep(0.11))
    limit <- as.difftime(0.1, units = "secs")
    fit <- unwarned(estimator(slow, n = 2e4, seed = 1, control = list(time_limit = limit)))
    expect_identical(fit$status, "time")
    expect_lt(fit$n, 1e4)
    unhurried <- list(time_limit = 1e6)
    whole <- unwarned(estimator(plane, n = 2e4, seed = 1, control = unhurried))
    expect_same_fit(unwarned(ais_continue(fit, control = unhurried)), whole)
  }
})

test_that("a function of one point is not called long after its time limit", {
  for (estimator in on_square) {
    calls <- 0
    slow <- function(p) {
      calls <<- calls + 1
      if (calls == 30) Sys.sleep(0.11)
      p[["a"]]
    }
    unwarned(estimator(slow, seed = 1, control = list(time_limit = 0.1)))
    expect_lte(calls, 30 + 16)
  }
})

test_that("an interrupt in the warm-up or after it returns a fit that goes on to the same bits", {
  skip_without_processes()
  skip_on_os("windows")
  fits <- interrupted({
    stop_now <- function() {
      tools::pskill(Sys.getpid(), tools::SIGINT)
      Sys.sleep(60)
    }
    fits <- lapply(short_runs, function(run) {
      lapply(c(300, 4000), function(after) unwarned(run(plane_until(after, stop_now))))
    })
    last <- unwarned(short_runs$default(plane_until(3000, function() {
      file.create(ready)
      Sys.sleep(60)
    })))
    fits$default <- c(fits$default, list(last))
    fits
  })
  for (name in names(short_runs)) {
    for (fit in fits[[name]]) {
      expect_identical(fit$status, "interrupted")
      expect_same_fit(unwarned(ais_continue(fit)), unwarned(short_runs[[name]](plane)))
    }
  }
})

test_that("an interrupt reaches a compiled function within its block, on every thread", {
  skip_without_processes()
  skip_on_os("windows")
  # One block would take over three minutes.
  fit <- interrupted({
    slow <- cpp_integrand(
      "std::this_thread::sleep_for(std::chrono::milliseconds(50)); return x[0];",
      includes = "#include <thread>"
    )
    file.create(ready)
    unwarned(ais_expectation(slow, law_normal(), method = adapt_none(), n = 1e7))
  })
  expect_identical(fit$status, "interrupted")
})

test_that("an interrupt in an inner estimator stops the outer one", {
  skip_without_processes()
  skip_on_os("windows")
  fit <- interrupted({
    inner <- plane_until(1e5, function() {
      file.create(ready)
      Sys.sleep(60)
    })
    outer <- function(p) p + coef(short_runs$fixed(inner))
    unwarned(ais_expectation(outer, law_normal(), method = adapt_none(), n = 500))
  })
  expect_identical(fit$status, "interrupted")
})

test_that("a progress bar shows when it is asked for, and a run is silent otherwise", {
  withr::local_options(cli.progress_show_after = 0, cli.progress_handlers_only = "logger")
  slow <- function() plane_until(1000, function() Sys.sleep(0.3))
  expect_silent(short_runs$fixed(slow(), control = list(progress = FALSE)))
  expect_identical(ais_control()$progress, interactive())
  expect_output(fit <- short_runs$fixed(slow(), control = list(progress = TRUE)), "[0-9]+/6000")
  expect_same_fit(fit, short_runs$fixed(plane))
  expect_output(short_runs$fixed(slow(), rel_tol = 1e-9, control = list(progress = TRUE)), "/NA")
  expect_identical(cli::cli_progress_num(), 0L)
})

test_that("calls nest, and the outer seed decides both", {
  inner <- function(p) {
    ais_expectation(function(y) y^2, law_normal(p), method = adapt_none(), n = 100)$estimate
  }
  run <- function() {
    unwarned(ais_expectation(inner, law_normal(), method = adapt_none(), n = 150, seed = 1))
  }
  fit <- run()
  expect_near(fit, 2)
  expect_same_fit(run(), fit)
  broken <- function(p) ais_expectation(function(y) stop("deep down"), law_normal(p))$estimate
  expect_refusal(ais_expectation(broken, law_normal()), "deep down")
})

test_that("estimators run inside mclapply(), and mclapply() inside them", {
  skip_on_os("windows")
  here <- lapply(short_runs, function(run) unwarned(run(plane)))
  forked <- parallel::mclapply(short_runs, function(run) unwarned(run(plane)), mc.cores = 2)
  for (name in names(here)) expect_same_fit(forked[[name]], here[[name]])
  forking <- function(x) parallel::mclapply(seq_len(nrow(x)), function(i) x[i]^2, mc.cores = 2)
  expect_near(ais_mixture(forking, law_normal(), law_normal(0, 2), n = 400, seed = 1), 1)
})

test_that("a function may fork and use laws while a run's threads are alive", {
  skip_on_os("windows")
  law <- law_mixture(list(law_normal(), law_normal(1)))
  density <- function(x) dlaw(rep_len(x, 2000), law)[seq_along(x)]
  forking <- function(x) parallel::mccollect(parallel::mcparallel(density(x[, 1])))[[1]]
  control <- ais_control(threads = 2, vectorized = TRUE)
  fit <- ais_expectation(forking, law_normal(), n = 3000, seed = 1, control = control)
  expect_near(fit, mean(dnorm(0:1, 0, sqrt(2))))
})

test_that("no thread outlives a run, however it ends", {
  skip_if_not(dir.exists("/proc/self/task"))
  threads <- function() length(dir("/proc/self/task"))
  before <- threads()
  during <- NULL
  failing <- plane_until(3000, function() {
    during <<- threads()
    stop("halfway")
  })
  expect_refusal(short_runs$fixed(failing), "halfway")
  expect_identical(during, before + 1L)
  short_runs$default(plane)
  expect_error(wait_until(function() threads() == before, 5), NA)
})

test_that("the bindings survive a collection at every allocation", {
  skip_without_processes()
  same <- in_new_process({
    law <- law_custom(rnorm, function(x) dnorm(x, log = TRUE))
    fit <- unwarned(ais_mixture(cos, law, law_t(3), n = 200, seed = 1))
    job <- fit$state$job
    job$settings$n <- 300
    problem <- convexis:::bind_problem(job$problem)
    state <- convexis:::core_state(fit)
    work <- function() {
      run <- convexis:::core_start(problem, job$settings, job$method, state, list())
      convexis:::core_execute(run)
      list(convexis:::core_result(run)$answer, convexis:::core_draw(law, 2, 1))
    }
    calm <- work()
    compiler::enableJIT(0)
    gctorture2(as.integer(Sys.getenv("CONVEXIS_TORTURE_STEP", 25)))
    tortured <- work()
    gctorture(FALSE)
    identical(tortured, calm)
  })
  expect_true(same)
})
