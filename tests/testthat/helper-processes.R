skip_without_processes <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("callr")
}

skip_without_compiler <- function() testthat::skip_on_cran()

# Runs `code` at the top level of a new R process that has the package, the helpers in
# helper-fits.R, and the variables in `...`. Returns its value, or with callr::r_bg the process.
in_new_process <- function(code, ..., env = character(), launch = callr::r) {
  run <- function(code, variables, helpers) {
    library(convexis)
    source(helpers)
    list2env(variables, globalenv())
    eval(code, globalenv())
  }
  helpers <- normalizePath(testthat::test_path("helper-fits.R"))
  launch(run, list(substitute(code), list(...), helpers),
    env = c(callr::rcmd_safe_env(), env)
  )
}

wait_until <- function(condition, seconds = 60) {
  deadline <- Sys.time() + seconds
  while (!condition()) {
    if (Sys.time() > deadline) stop("The wait timed out.")
    Sys.sleep(0.01)
  }
}
