# The points of a slow function, or of a small batch, on the workers of the user's future plan.
#
# The core asks with room() how many points a free worker should take, hands them over with send(),
# and takes whatever has come back with receive(). A worker gets its next task as soon as it is
# free. `task` is the environment that future_workers() has too.

row_workers <- function(job, task, workers) {
  running <- arrived <- list()
  failure <- NULL
  overhead <- Inf
  # Values count only once the first task has shown that a worker has the same function.
  is_in_doubt <- FALSE
  is_eager <- job$settings$n <= small_budget
  begun <- Sys.time()

  take <- function(j) {
    outcome <- value_of_task(running[[j]]$future)
    if (running[[j]]$is_first) is_in_doubt <<- length(outcome$blocks) == 0
    if (is.null(outcome$failure)) {
      overhead <<- min(overhead, seconds_since(running[[j]]$launched) - outcome$seconds)
    }
    running[[j]] <<- NULL
    failure <<- failure %||% outcome$failure
    arrived <<- c(arrived, outcome$blocks)
  }
  take_resolved <- function() {
    for (j in rev(seq_along(running))) if (is_resolved(running[[j]]$future)) take(j)
  }
  hand_over <- function() {
    if (is_in_doubt) return(list())
    on.exit(arrived <<- list())
    arrived
  }
  list(
    is_eager = is_eager,
    room = function(left, seconds_per_point) {
      free <- workers - length(running)
      if (free <= 0) return(0)
      # A stop loses the tasks that are under way, so a small budget has them as short as it pays.
      seconds <- (if (is_eager) 1 else 20) * if (overhead < Inf) overhead else 0.01
      seconds <- min(seconds, job$control$time_limit - seconds_since(begun))
      if (is.na(seconds_per_point)) return(1)
      max(1, min(ceiling(left / free), floor(seconds / max(seconds_per_point, 1e-9))))
    },
    send = function(pieces) {
      is_first <- task$seen == 0
      is_in_doubt <<- is_in_doubt || is_first
      launched <- Sys.time()
      future <- launch_future(c(as.list(task), list(pieces = pieces)))
      running[[length(running) + 1]] <<- mget(c("future", "launched", "is_first"))
      task$seen <- task$seen + sum(vapply(pieces, function(piece) nrow(piece$x), 0))
      NULL
    },
    receive = function() {
      busy <- length(running)
      take_resolved()
      if (!is.null(failure)) stop(failure)
      if (busy > 0 && length(running) == busy) {
        Sys.sleep(min(0.05, seconds_since(running[[busy]]$launched) / 50))
      }
      hand_over()
    },
    # What is left after the core has stopped. After an interrupt this must not `wait`.
    collect = function(wait) {
      tryCatch(interrupt = identity, {
        take_resolved()
        while (wait && length(running)) take(1)
      })
      hand_over()
    }
  )
}

# A worker that has died is resolved: its value says what happened.
is_resolved <- function(future) tryCatch(future::resolved(future), FutureError = function(e) TRUE)
