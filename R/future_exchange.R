# The exchanges with a worker: sending a task, asking whether it has ended, and reading its value.
# One that is cut off leaves a cluster's socket out of step, and fails the plan's next future.

# The task travels inside the call. As a global it would cost another round trip, and be subject to
# the plan's limit on size.
launch_future <- function(task) {
  force(task)
  work <- as.call(list(function() serve_task(task)))
  tryCatch(
    future::future(work, substitute = FALSE, globals = FALSE, seed = NULL),
    FutureError = function(e) stop(worker_failure(e))
  )
}

has_socket <- function(future) inherits(future, "ClusterFuture")

# A cluster may read the value here. The value of a worker that has died says what happened.
is_resolved <- function(future, ...) {
  ask <- function() tryCatch(future::resolved(future, ...), FutureError = function(e) TRUE)
  defer_interrupt(ask(), has_socket(future))
}

# An interrupt ends the wait for a value, but not the reading of it.
value_of_task <- function(future) {
  while (has_socket(future) && !is_resolved(future, timeout = 0.1)) next
  defer_interrupt(
    tryCatch(future::value(future), FutureError = function(e) list(failure = worker_failure(e))),
    has_socket(future)
  )
}

# If `is_wanted`, an interrupt waits for the end of `code`, unless a second one comes. Calls may be
# nested. suspendInterrupts() has no effect while R waits on a socket.
defer_interrupt <- function(code, is_wanted) {
  held <- NULL
  on.exit(if (!is.null(held)) withRestarts(signalCondition(held), resume = function() NULL))
  withCallingHandlers(code, interrupt = function(condition) {
    if (!is_wanted || !is.null(held)) return()
    held <<- condition
    tryInvokeRestart("resume")
  })
}

worker_failure <- function(error) {
  tryCatch(error = identity, abort(
    "A worker died or could not be reached: ", conditionMessage(error),
    "\nSet a new future::plan(), and continue the fit.",
    fields = list(parent = error)
  ))
}
