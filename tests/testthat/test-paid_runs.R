# No finished evaluation is lost or repeated, and the user can list them all.

as_style <- list(
  point = function(simulator) simulator$run,
  batch = function(simulator) function(x) apply(x, 1, simulator$run)
)

test_that("an interrupt or an error within a block keeps every finished evaluation", {
  for (style in as_style) {
    for (noise in c(0, 0.1)) {
      unstopped <- new_simulator(noise = noise)
      whole <- small_run(style(unstopped))
      for (action in list(interrupt_now, function() stop("the licence ran out"))) {
        simulator <- new_simulator(0.001, stop_at = if (noise > 0) 21 else 102, action, noise)
        stopped <- error_from(small_run(style(simulator)))
        if (inherits(stopped, "error")) stopped <- stopped$fit
        kept <- ais_evaluations(stopped)
        expect_setequal(point_keys(kept[!kept$failed, ]), point_keys(simulator$points))
        fit <- unwarned(ais_continue(stopped))
        expect_same_fit(fit, whole)
        expect_identical(ais_evaluations(fit), ais_evaluations(whole))
        # One run shows that the function is still the same, and one may retry a far-out failure.
        expect_lte(nrow(simulator$points), nrow(unstopped$points) + 2)
      }
    }
  }
})

test_that("a checkpoint and a time limit fall within a block of a large budget", {
  for (style in as_style) {
    file <- withr::local_tempfile()
    saved <- NULL
    simulator <- new_simulator(0.01, stop_at = 40, function() {
      saved <<- ais_evaluations(file)
      Sys.sleep(0.01)
      interrupt_now()
    })
    run <- function(...) {
      small_run(style(simulator), 1e5, method = adapt_none(), control = list(...))
    }
    run(checkpoint = file, checkpoint_every = 0)
    expect_gt(nrow(saved), 3)
    expect_setequal(point_keys(ais_evaluations(file)), point_keys(simulator$points))
    simulator <- new_simulator(0.01)
    fit <- run(time_limit = 0.05, block_size = 4096)
    expect_lt(nrow(simulator$points), 30)
    expect_setequal(point_keys(ais_evaluations(fit)), point_keys(simulator$points))
  }
})

test_that("the values before and after an NA are kept, and only the mended points are run again", {
  simulator <- new_simulator()
  holed <- function(p) simulator$run(p) + if (p[[1]] > 1) NA else 0
  error <- error_from(small_run(holed, 2000, method = adapt_none()))
  kept <- ais_evaluations(error$fit)
  expect_gt(sum(kept$failed), 1)
  mended <- new_simulator()
  fit <- unwarned(ais_continue(error$fit, f = mended$run))
  expect_same_fit(fit, small_run(new_simulator()$run, 2000, method = adapt_none()))
  paid <- point_keys(kept[-(1:3), ][!kept$failed[-(1:3)], ])
  expect_false(any(paid %in% point_keys(mended$points)))
})

test_that("a small budget spends at most four evaluations on checks, and keeps whole batches", {
  styles <- list(plane, function(p) p[1] + p[2] + 0.5, function(x) apply(x, 1, sum) + 0.5)
  for (style in styles) {
    sizes <- NULL
    counted <- function(x) {
      sizes <<- c(sizes, if (is.matrix(x)) nrow(x) else 1)
      style(x)
    }
    fit <- small_run(counted, 200)
    expect_lte(fit$state$job$settings$spent, 4)
    expect_lte(sum(sizes), 200)
    if (identical(style, plane)) expect_gt(max(sizes), 3)
    runs <- ais_evaluations(fit)
    expect_gte(nrow(runs), fit$n - 3)
    expect_equal(runs$score, runs$x1 + runs$x2 + 0.5)
  }
})

test_that("the quick probe understands every style, and is not fooled by one that mixes rows", {
  run <- function(f, seed) {
    fit <- unwarned(ais_expectation(f, square_law, n = 100, method = adapt_none(), seed = seed))
    ais_draws(fit)
  }
  pairs <- list(
    function(x) cbind(x[, 1], 2 * x[, 2]), function(p) c(p[1], 2 * p[2]), function(x) x * c(1, 2),
    function(x) apply(x, 1, function(p) p * 1:2), function(p) c(p$a, 2 * p$b),
    function(b, a) cbind(a, 2 * b), function(x) x %*% diag(1:2), function(x) x[, 1:2] %*% diag(1:2),
    function(x) cbind(max(x[, 1]), 2 * x[, 2])
  )
  mixers <- list(
    function(x) x[, 1] - mean(x[, 1]), function(x) cumsum(x[, 1]), function(x) scale(x)[, 1]
  )
  for (seed in 1:3) {
    for (f in pairs) {
      draws <- tryCatch(run(f, seed), convexis_error = conditionMessage)
      if (is.character(draws)) {
        expect_match(draws, "mixes the rows")
      } else {
        expect_equal(unname(as.matrix(draws[3:4])), cbind(draws$a, 2 * draws$b))
      }
    }
    draws <- run(function(x) x[, 1] + max(x[, 2] - 1.9, 0), 10 + seed)
    expect_equal(draws[[3]], draws$a + pmax(draws$b - 1.9, 0))
    for (f in mixers) expect_refusal(run(f, seed), "mixes the rows")
  }
})

test_that("the list of evaluations grows with the fit, and says when it is incomplete", {
  fit <- ais_mixture(plane, square_law, law_normal(c(1, 1)),
    controls = function(x) x[, 1], control_means = 0, n = 500, seed = 1
  )
  runs <- expect_silent(ais_evaluations(fit))
  expect_named(runs, c("a", "b", "f", "controls", "failed"))
  expect_identical(runs$controls, runs$a)
  expect_true(all(abs(runs$a) <= 2))
  more <- ais_evaluations(ais_continue(fit, n = 500))
  expect_identical(more[seq_len(nrow(runs)), ], runs)
  expect_gt(nrow(more), 1.5 * nrow(runs))
  expect_message(runs <- ais_evaluations(small_run(plane, 1e5)), "kept 1,003 of")
  expect_identical(nrow(runs), 1003L)
})

test_that("workers share a small batch, keep what they finish, and change no bit", {
  skip_without_processes()
  skip_if_not_installed("future")
  withr::defer(future::plan("sequential"))
  future::plan("multisession", workers = 2)
  folder <- withr::local_tempdir()
  one <- function(p, folder, limit) {
    if (p[[1]] > limit && !file.exists(file.path(folder, "mended"))) stop("no convergence")
    log <- file.path(folder, paste0(Sys.getpid(), ".log"))
    cat(sprintf("%a %a\n", p[[1]], p[[2]]), file = log, append = TRUE)
    p[[1]] + p[[2]] + stats::rnorm(1, sd = 0.1)
  }
  environment(one) <- globalenv()
  calls <- function() {
    files <- Sys.glob(file.path(folder, "*.log"))
    on.exit(unlink(files))
    stats::setNames(lapply(files, readLines), basename(files))
  }
  run <- function(limit, ...) {
    control <- list(vectorized = FALSE, ...)
    small_run(one, 100, folder = folder, limit = limit, control = control)
  }
  here <- run(Inf)
  calls()
  expect_same_fit(run(Inf, future = TRUE), here)
  by_process <- calls()
  expect_lte(sum(lengths(by_process)), 100)
  expect_gt(sort(lengths(by_process), TRUE)[2], 20)

  stopped <- error_from(run(1.5, future = TRUE))$fit
  kept <- ais_evaluations(stopped)
  expect_setequal(point_keys(kept[!kept$failed, ]), unlist(calls(), use.names = FALSE))
  expect_equal(future::nbrOfFreeWorkers(), 2)
  counted_in <- function(...) despite_failures(run(1.5, failed_value = Inf, ...))
  fits <- list(counted_in(), counted_in(future = TRUE))
  expect_same_fit(fits[[1]], fits[[2]])
  expect_identical(fits[[1]]$failures, fits[[2]]$failures)
  file.create(file.path(folder, "mended"))
  expect_same_fit(unwarned(ais_continue(stopped)), here)
})

test_that("a worker stays for the next batch, and one that has left is replaced", {
  skip_without_processes()
  skip_if_not_installed("future")
  withr::defer(future::plan("sequential"))
  future::plan("multisession", workers = 2)
  problem <- with_divisions(small_run(plane, 30)$state$job$problem, 30, list())
  task <- list2env(list(problem = problem, seen = 1))
  rows <- row_workers(list(settings = list(n = 30)), task, 2)
  pool <- environment(rows$send)$pool
  value_at <- function(x) {
    rows$send(list(list(
      stage = c(0, 0), block = 0, hash = 0, first = 0, key = c(0, 0), place = 0, pace = NaN,
      x = rbind(x), excusable = 0, raw = matrix(NaN), state = 0
    )))
    results <- list()
    while (length(pool$running)) results <- c(results, rows$receive())
    drop(results[[length(results)]]$raw)
  }
  # The first task shows that files can pass, the second stays, and the third is posted to it.
  for (k in 1:3) expect_equal(value_at(c(k, 1)), plane(cbind(k, 1)), ignore_attr = TRUE)
  expect_length(pool$idle, 1)
  wait_until(function() future::resolved(pool$idle[[1]]$future))
  expect_equal(value_at(c(7, 1)), plane(cbind(7, 1)))
  rows$collect(wait = TRUE)
  expect_equal(future::nbrOfFreeWorkers(), 2)
})

test_that("an interrupt keeps what the workers have finished within their tasks, and ends those", {
  skip_without_processes()
  skip_if_not_installed("future")
  skip_on_os("windows")
  counts <- interrupted({
    future::plan("multisession", workers = 2)
    log <- paste0(ready, "-log")
    slow <- function(p) {
      Sys.sleep(0.01)
      cat("run\n", file = log, append = TRUE)
      if (length(readLines(log)) > 30) file.create(ready)
      p[[1]]
    }
    fit <- unwarned(ais_expectation(slow, law_normal(),
      method = adapt_none(), control = list(future = TRUE, vectorized = FALSE)
    ))
    # This waits for both workers.
    future::value(lapply(1:2, function(j) future::future(Sys.sleep(0.1))))
    c(paid = length(readLines(log)), kept = nrow(ais_evaluations(fit)))
  })
  # Two runs check the first worker, and each worker may have had one or two under way.
  expect_gt(counts[["kept"]], 25)
  expect_lte(counts[["paid"]] - counts[["kept"]], 6)
})
