# The points of a slow function, or of a small batch, on the workers of the user's future plan.
#
# The core asks with room() how many points a free worker should take, hands them over with send(),
# and takes whatever has come back with receive(). A worker gets its next task as soon as it is
# free. `task` is the environment that future_workers() has too.
#
# Where files can pass between them (future_post.R), a stop loses only the evaluations that are
# under way, and a task that has finished its points stays `idle` for more.

row_workers <- function(job, task, workers) {
  pool <- list2env(list(
    running = list(), idle = list(), arrived = list(), failure = NULL, overhead = Inf,
    has_reports = FALSE, is_stopped = FALSE, task = task,
    # A plan of one worker may run its task in this process.
    is_parallel = workers > 1,
    # Values count only once the first task has shown that a worker has the same function.
    is_in_doubt = FALSE
  ))
  is_eager <- job$settings$n <= small_budget
  begun <- Sys.time()
  list(
    is_eager = is_eager, is_parallel = pool$is_parallel,
    room = function(left, seconds_per_point) {
      if (length(pool$running) >= workers) return(0)
      seconds <- min(task_seconds(pool, is_eager), job$control$time_limit - seconds_since(begun))
      share <- fair_share(pool, left, workers, seconds_per_point)
      points_per_task(share, seconds, seconds_per_point)
    },
    send = function(pieces) defer_interrupt(send_pieces(pool, pieces), pool$is_parallel),
    receive = function() receive_pieces(pool),
    # Frees the workers for other tasks.
    dismiss = function() dismiss_idle(pool, wait = TRUE),
    # What is left after the core has stopped. After an interrupt this must not `wait`.
    collect = function(wait) {
      tryCatch(interrupt = identity, {
        pool$is_stopped <- TRUE
        ask_to_stop(c(pool$running, pool$idle))
        take_finished(pool)
        while (wait && length(pool$running)) take_task(pool, 1)
        dismiss_idle(pool, wait)
      })
      hand_over(pool)
    }
  )
}

# Without reports a stop loses the tasks that are under way, so a small budget keeps them short.
task_seconds <- function(pool, is_eager) {
  repaid <- if (is_eager && !pool$has_reports) 1 else 20
  repaid * if (pool$overhead < Inf) pool$overhead else 0.01
}

# The points with which a free worker would finish together with all the others.
fair_share <- function(pool, left, workers, seconds_per_point) {
  unfinished <- vapply(pool$running, function(sent) {
    done <- max(0, seconds_since(sent$launched) - sent$wait) / max(seconds_per_point, 1e-9)
    max(0, sent$points - done)
  }, 0)
  ceiling((left + sum(unfinished)) / workers)
}

points_per_task <- function(share, seconds, seconds_per_point) {
  if (is.na(seconds_per_point)) return(1)
  max(1, min(share, floor(seconds / max(seconds_per_point, 1e-9))))
}

send_pieces <- function(pool, pieces) {
  order <- list(pieces = pieces, seen = pool$task$seen)
  sent <- list(order = order, is_first = order$seen == 0, launched = Sys.time(), wait = 0)
  sent$points <- sum(vapply(pieces, function(piece) nrow(piece$x), 0))
  pool$is_in_doubt <- pool$is_in_doubt || sent$is_first
  if (length(pool$idle) && post(order, order_file(pool$idle[[1]]$report))) {
    sent <- c(sent, pool$idle[[1]][c("future", "report", "may_stay", "asked")], is_posted = TRUE)
    pool$idle <- pool$idle[-1]
  } else {
    dismiss_idle(pool, wait = TRUE)
    sent <- with_own_future(sent, pool)
  }
  pool$running <- c(pool$running, list(sent))
  pool$task$seen <- order$seen + sent$points
  NULL
}

with_own_future <- function(sent, pool) {
  sent$launched <- sent$asked <- Sys.time()
  sent$wait <- if (pool$overhead < Inf) pool$overhead else 0
  sent$is_posted <- FALSE
  sent$report <- tempfile("convexis")
  sent$may_stay <- pool$has_reports && pool$is_parallel
  task <- as.list(pool$task)
  task[c("pieces", "seen", "report", "may_stay")] <- c(sent$order, sent[c("report", "may_stay")])
  sent$future <- launch_future(task)
  sent
}

ask_to_stop <- function(tasks) {
  for (sent in tasks) file.create(stop_file(sent$report), showWarnings = FALSE)
}

dismiss_idle <- function(pool, wait) {
  ask_to_stop(pool$idle)
  while (wait && length(pool$idle)) {
    sent <- pool$idle[[1]]
    pool$idle <- pool$idle[-1]
    value_of_task(sent$future)
    unlink(stop_file(sent$report))
  }
}

receive_pieces <- function(pool) {
  busy <- length(pool$running)
  defer_interrupt(take_finished(pool), pool$is_parallel)
  if (!is.null(pool$failure)) stop(pool$failure)
  if (busy > 0 && length(pool$running) == busy) {
    Sys.sleep(min(0.05, seconds_since(pool$running[[busy]]$launched) / 50))
  }
  hand_over(pool)
}

take_finished <- function(pool) {
  for (j in rev(seq_along(pool$running))) {
    sent <- pool$running[[j]]
    posted <- take_post(outcome_file(sent$report))
    if (!is.null(posted)) {
      pool$idle <- c(pool$idle, list(sent))
      settle(pool, j, posted)
    } else if (has_ended(pool, j)) {
      take_task(pool, j)
    }
  }
}

# A plan may take 10 ms to say no, which would hold up the orders of a task that stays.
has_ended <- function(pool, j) {
  sent <- pool$running[[j]]
  if (sent$may_stay && !pool$is_stopped && seconds_since(sent$asked) < 0.05) return(FALSE)
  pool$running[[j]]$asked <- Sys.time()
  is_resolved(sent$future)
}

take_task <- function(pool, j) {
  sent <- pool$running[[j]]
  outcome <- value_of_task(sent$future)
  posted <- take_post(outcome_file(sent$report))
  unlink(c(stop_file(sent$report), order_file(sent$report)))
  if (isTRUE(outcome$is_idle) && is.null(posted) && !pool$is_stopped) {
    # It left before the order came.
    pool$running[[j]] <- with_own_future(sent, pool)
    return()
  }
  settle(pool, j, list(blocks = c(posted$blocks, outcome$blocks), failure = outcome$failure))
  if (!is.null(outcome$failure) || isTRUE(outcome$is_idle)) return()
  pool$has_reports <- outcome$can_report
  if (sent$is_posted) return()
  pool$overhead <- min(pool$overhead, seconds_since(sent$launched) - outcome$seconds)
}

settle <- function(pool, j, outcome) {
  sent <- pool$running[[j]]
  # A worker that died may have left a report.
  results <- c(take_post(sent$report), outcome$blocks)
  pool$arrived <- c(pool$arrived, results)
  pool$running[[j]] <- NULL
  if (sent$is_first) pool$is_in_doubt <- pool$is_in_doubt && !length(results)
  pool$failure <- pool$failure %||% outcome$failure
}

hand_over <- function(pool) {
  for (sent in pool$running) {
    reported <- take_post(sent$report)
    if (sent$is_first && length(reported)) pool$is_in_doubt <- FALSE
    pool$arrived <- c(pool$arrived, reported)
  }
  if (pool$is_in_doubt) return(list())
  on.exit(pool$arrived <- list())
  pool$arrived
}
