test_that("a fit finds what its function reaches indirectly, in a new process", {
  skip_without_processes()
  skip_if_not_installed("MASS")
  first <- in_new_process({
    library(splines)
    rate <- 2
    helper <- function(x) x^2 + rate
    assign("*.money", function(a, b) unclass(a) * b * rate)
    area <- function(shape) UseMethod("area")
    assign("area.default", function(shape) helper(shape))
    model <- structure(new.env(), class = "model")
    model$run <- function(x) helper(x)
    rule <- quote(x + rate)
    curve <- lm(mpg ~ ns(wt, 3), mtcars)
    classifier <- MASS::lda(am ~ wt, mtcars)
    functions <- list(
      function(x) do.call("helper", list(x)), function(x) x + get("rate"),
      function(x) structure(x, class = "money") * 2, function(x) area(x),
      function(x) model$run(x), function(x) eval(rule), function(d) predict(curve, d),
      function(d) predict(classifier, data.frame(d))$posterior
    )
    law <- law_normal(c(wt = 3), 0.1)
    fits <- unwarned(lapply(functions, ais_expectation, law, n = 300, seed = 1))
    list(fits = fits, continued = unwarned(lapply(fits, ais_continue)))
  })
  later <- in_new_process(fits = first$fits, unwarned(lapply(fits, ais_continue)))
  for (j in seq_along(later)) expect_same_fit(later[[j]], first$continued[[j]])
})

test_that("a counter, or a local that shares a global's name, does not make it another run", {
  skip_without_processes()
  found <- in_new_process({
    calls <- 0
    slow <- function(p) {
      calls <<- calls + 1
      fit <- max(p)
      if (calls %in% c(50, 100)) Sys.sleep(0.21)
      fit
    }
    control <- list(checkpoint = tempfile(), time_limit = 0.2)
    for (round in 1:2) fit <- unwarned(short_runs$fixed(slow, control = control))
    before <- calls
    last <- ais_continue(fit, control = list(time_limit = Inf))
    list(fit = fit, last = last, counted = calls - before)
  })
  expect_identical(found$fit$status, "time")
  expect_named(found$fit$state$job$globals, "calls")
  expect_gte(found$counted, found$last$n - found$fit$n)
  expect_same_fit(found$last, short_runs$fixed(function(p) max(p), control = list(block_size = 16)))
})

test_that("a name counts as used unless it is sure to be set first", {
  fn <- function(x, by = default) {
    own <- x
    updated <- updated + own
    if (by) maybe <- 1
    maybe
  }
  expect_setequal(names_used(fn), c("default", "updated", "+", "if", "<-", "maybe"))
})

test_that("a formula of thousands of terms is read without recursion", {
  long <- Reduce(function(sum, k) call("+", sum, k), 1:3000, quote(x))
  expect_length(calls_in(long), 3000)
})

test_that("replacement functions and S4 methods reach a new process and a worker", {
  skip_without_processes()
  skip_if_not_installed("future")
  first <- in_new_process({
    shift <- 2
    rate <- 3
    weight <- 5
    assign("second<-", function(x, value) cbind(x[, 1], value + shift))
    methods::setClass("bond", methods::representation(face = "numeric"))
    methods::setClass("callable", methods::representation(extra = "function"), contains = "bond")
    methods::setGeneric("pays", function(object, x) standardGeneric("pays"))
    methods::setMethod("pays", "bond", function(object, x) object@face * rate * x^2)
    methods::setMethod("pays", "callable", function(object, x) callNextMethod() + object@extra(x))
    methods::setMethod("*", c("bond", "numeric"), function(e1, e2) rate * e2)
    held <- methods::new("callable", face = 1, extra = function(x) weight * x^2)
    functions <- list(
      function(x) {
        second(x) <- x[, 2]^2
        x[, 2]
      },
      function(x) pays(held, x[, 1]), function(x) new("bond", face = 1) * x[, 1]^2
    )
    run <- function(f, ...) ais_expectation(f, normal_pair, n = 2000, seed = 1, ...)
    fits <- lapply(functions, run)
    future::plan("multisession", workers = 2)
    list(
      fits = fits, continued = lapply(fits, ais_continue),
      on_workers = lapply(functions, run, control = list(future = TRUE))
    )
  })
  later <- in_new_process(fits = first$fits, lapply(fits, ais_continue))
  for (j in 1:3) {
    expect_near(first$fits[[j]], c(3, 8, 3)[j])
    expect_same_fit(later[[j]], first$continued[[j]])
    expect_identical(first$on_workers[[j]]$estimate, first$fits[[j]]$estimate)
  }
})
