# Makes short runs with a garbage collection at every allocation, which shows any R object that the
# bindings fail to protect. Each must give what it gives without. tools/sanitize.sh calls this.
library(convexis)
invisible(compiler::enableJIT(0))

square <- function(x) x[, 1]^2
fragile <- function(x) if (sum(x > 2) > 0) stop("too far") else x
custom <- law_custom(function(n) rnorm(n), function(x) dnorm(x, log = TRUE))
normal <- law_normal()
begun <- suppressWarnings(ais_expectation(square, normal, n = 100, seed = 1))

runs <- list(
  "an R function" = function() ais_expectation(square, normal, n = 100, seed = 1),
  "an error in one" = function() {
    # Otherwise the clock would cut the slow run's calls, and it would keep more finished rows.
    whole <- ais_control(vectorized = TRUE)
    error <- tryCatch(
      ais_expectation(fragile, normal, n = 100, seed = 1, control = whole),
      error = identity
    )
    stopifnot(error$point > 2)
    c(error$fit, error[c("message", "point")])
  },
  "a custom law" = function() ais_expectation(square, custom, n = 100, seed = 1),
  "ais_continue()" = function() ais_continue(begun, n = 100)
)

tortured <- function(run) {
  on.exit(gctorture(FALSE))
  gctorture(TRUE)
  run()
}

same <- vapply(names(runs), function(name) {
  calm <- suppressWarnings(runs[[name]]())
  seconds <- system.time(found <- suppressWarnings(tortured(runs[[name]])))[["elapsed"]]
  same <- identical(found, calm)
  cat(sprintf("%s: %s in %.0f s\n", name, if (same) "the same" else "DIFFERENT", seconds))
  same
}, NA)
cat(sprintf("%d passed, %d failed\n", sum(same), sum(!same)))
quit(status = as.integer(!all(same)))
