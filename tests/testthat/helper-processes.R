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

# Sends SIGINT to a new process once `code` has made the file `ready`, and returns the code's value.
interrupted <- function(code) {
  ready <- withr::local_tempfile()
  process <- do.call(in_new_process, list(substitute(code), ready = ready, launch = callr::r_bg))
  # A worker that ends by itself at that moment cannot be sent the signal.
  on.exit(tryCatch(process$kill_tree(), no_such_process = identity), add = TRUE)
  wait_until(function() file.exists(ready) || !process$is_alive())
  Sys.sleep(0.2)
  process$interrupt()
  wait_until(function() !process$is_alive(), 30)
  process$get_result()
}
