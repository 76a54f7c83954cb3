test_that("a run that fails at any stage goes on to the same bits, and repeats little", {
  for (run in short_runs) {
    whole <- unwarned(run(plane, control = list(block_size = 100)))
    for (after in c(40, 700, 4000)) {
      failing <- plane_until(after, function() stop("the licence ran out"))
      error <- error_from(run(failing, control = list(block_size = 100)))
      expect_identical(error$fit$status, "interrupted")
      seen <- environment(failing)$seen
      expect_same_fit(unwarned(ais_continue(error$fit)), whole)
      expect_lt(environment(failing)$seen - seen, whole$n - after + 120)
    }
  }
})

test_that("a mended function takes over, in any style, even if the error was not caught", {
  whole <- short_runs$fixed(plane)
  fragile <- function(x) if (sum(x[, 1] > 3) > 0) stop("too far") else plane(x)
  try(short_runs$fixed(fragile), silent = TRUE)
  expect_refusal(ais_continue(f = function(x) x), "1 output")
  expect_refusal(ais_continue(f = function(x) 2 * plane(x)), "no longer gives")
  expect_same_fit(ais_continue(f = function(p) p[1] + p[2] + 0.5), whole)
})

test_that("a posterior's `f` and the control variates can be mended, and are checked", {
  runs <- list(
    function(g) ais_posterior(function(p) -p^2 / 2, 1, f = g, n = 2000, seed = 1),
    function(g) {
      ais_mixture(cos, law_normal(), law_t(3), controls = g, control_means = 0, n = 2000, seed = 1)
    }
  )
  for (run in runs) {
    shift <- 0
    sound <- function(p) p[[1]] + shift
    error <- error_from(run(function(p) if (p[[1]] > 2.5) stop("too far") else p[[1]]))
    fit <- unwarned(run(sound))
    expect_equal(unwarned(ais_continue(error$fit, f = sound))$estimate, fit$estimate)
    shift <- 1
    expect_refusal(ais_continue(fit), "`(f|controls)` no longer gives")
  }
})

test_that("a fit whose warning becomes an error is not lost", {
  skip_without_processes()
  fit <- in_new_process({
    options(warn = 2)
    try(short_runs$fixed(function(x) x[, 1] > 10), silent = TRUE)
    unwarned(ais_continue(n = 100))
  })
  expect_gt(fit$n, 6000)
})

test_that("more evaluations narrow the error, within their budget", {
  truths <- list(default = pnorm(-3.5 / sqrt(2)), posterior = c(0.5, 0.5))
  for (name in names(short_runs)) {
    counted <- plane_until(Inf)
    fit <- unwarned(short_runs[[name]](counted))
    for (n in c(24000, 1e5)) {
      seen <- environment(counted)$seen
      more <- unwarned(ais_continue(fit, n = n))
      expect_lte(environment(counted)$seen - seen, more$n - fit$n)
      expect_lte(more$n - fit$n, n)
      expect_gt(more$n - fit$n, 0.9 * n)
      expect_near(more, truths[[name]] %||% 0.5)
      expect_true(all(more$se < fit$se))
    }
  }
})

test_that("a new tolerance is met, and `n` alone drops one that was met", {
  fit <- ais_continue(short_runs$fixed(plane), abs_tol = 0.01)
  expect_identical(fit$status, "converged")
  expect_lte(diff(c(confint(fit))) / 2, 0.01)
  expect_identical(ais_continue(fit, n = 1000)$status, "budget")
  expect_identical(ais_continue(fit, abs_tol = 0.1)$estimate, fit$estimate)
})

test_that("a run that stopped in its warm-up can be given too little, and then enough", {
  for (run in short_runs) {
    error <- error_from(run(plane_until(200, function() stop("early"))))
    little <- unwarned(ais_continue(error$fit, n = 100))
    expect_lte(little$n, error$fit$n + 100)
    expect_true(all(unwarned(ais_continue(little, n = 1e4))$se < 0.05))
  }
})

test_that("a saved fit goes on in a new process to the same bits, with its globals", {
  skip_without_processes()
  first <- in_new_process({
    library(tools)
    offset <- 0.5
    model <- list(weights = c(1, 1), link = function(y) y + offset + nchar(file_ext("a")))
    score <- function(x) model$link(x %*% model$weights)
    spread <- 2
    wide <- law_custom(function(n) rnorm(n, 0, spread), function(x) dnorm(x, 0, spread, log = TRUE))
    fits <- c(lapply(short_runs, function(run) unwarned(run(score))), list(
      ais_expectation(Vectorize(function(x) (x + offset)^2), wide, n = 2000, seed = 1),
      ais_expectation(function(x, g) g(x), law_normal(), g = function(x) x + offset, seed = 1)
    ))
    list(fits = fits, continued = unwarned(lapply(fits, ais_continue, n = 3000)))
  })
  file <- withr::local_tempfile()
  saveRDS(first$fits, file)
  later <- in_new_process(file = file, {
    offset <- 100
    unwarned(lapply(readRDS(file), ais_continue, n = 3000))
  })
  for (j in seq_along(later)) expect_same_fit(later[[j]], first$continued[[j]])
})

test_that("a function whose values have changed is not mixed with its old draws", {
  shift <- 0
  fit <- short_runs$fixed(function(x) plane(x) + shift)
  shift <- 1
  expect_refusal(ais_continue(fit), "no longer gives")
  shift <- 0
  noisy <- short_runs$fixed(function(x) rnorm(nrow(x), shift))
  shift <- 1
  expect_refusal(ais_continue(noisy), "no longer gives")
})

test_that("a changed threshold is noticed, though the function is 0 at most points", {
  for (fn in list(function(x) x > level, function(x) pmax(x - level, 0))) {
    level <- 3
    fit <- ais_expectation(fn, law_normal(), n = 4000, seed = 1)
    expect_lte(ais_continue(fit, n = 1000)$n, fit$n + 1000)
    expect_refusal(ais_continue(fit, f = function(x) x > 4), "no longer gives")
    level <- 3.5
    expect_refusal(ais_continue(fit), "no longer gives")
  }
})

test_that("a function with noise of its own can be continued", {
  calls <- 0
  simulator <- function(p) {
    calls <<- calls + 1
    sum(p) + 0.5 + sin(calls)
  }
  expect_near(ais_continue(short_runs$fixed(simulator), n = 1000), 0.5)
  solver <- function(x) plane(x) + 1e-7 * nrow(x)
  expect_near(ais_continue(short_runs$fixed(solver, control = list(vectorized = TRUE))), 0.5)
  seldom <- short_runs$fixed(function(p) if (p[1] > 2) runif(1) else 0)
  expect_near(ais_continue(seldom), pnorm(-2) / 2, precision = 0.2)
})

test_that("what cannot be continued is refused", {
  fit <- short_runs$fixed(plane)
  expect_refusal(ais_continue(list()), "must be a fit")
  expect_refusal(ais_continue(fit, reltol = 0.1), "Did you mean `rel_tol`")
  expect_refusal(ais_continue(fit, n = -1), "`n`")
  expect_refusal(ais_continue(replace(fit, "state", NULL)), "damaged")
  fit$state$core$method$production$all$mean <- 1:7
  expect_refusal(ais_continue(fit), "damaged")
})
