# The points of a slow function, or of a small batch, on the workers of the user's future plan.
#
# The core asks with room() how many points a free worker should take, hands them over with send(),
# and takes whatever has come back with receive(). A worker gets its next task as soon as it is
# free. `task` is the environment that future_workers() has too.
#
# A future returns nothing until its task ends. So a worker that can reach this process's temporary
# folder also reports each value there, and looks there for word to stop. A stop then loses only the
# evaluations that are under way.

row_workers <- function(job, task, workers) {
  pool <- list2env(list(
    running = list(), arrived = list(), failure = NULL, overhead = Inf, has_reports = FALSE,
    # Values count only once the first task has shown that a worker has the same function.
    is_in_doubt = FALSE
  ))
  is_eager <- job$settings$n <= small_budget
  begun <- Sys.time()
  list(
    is_eager = is_eager,
    room = function(left, seconds_per_point) {
      if (length(pool$running) >= workers) return(0)
      seconds <- min(task_seconds(pool, is_eager), job$control$time_limit - seconds_since(begun))
      share <- fair_share(pool, left, workers, seconds_per_point)
      points_per_task(share, seconds, seconds_per_point)
    },
    send = function(pieces) send_pieces(pool, task, pieces),
    receive = function() receive_pieces(pool),
    # What is left after the core has stopped. After an interrupt this must not `wait`.
    collect = function(wait) {
      tryCatch(interrupt = identity, {
        for (sent in pool$running) file.create(stop_file(sent$report), showWarnings = FALSE)
        take_resolved(pool)
        while (wait && length(pool$running)) take_task(pool, 1)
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

send_pieces <- function(pool, task, pieces) {
  sent <- list(is_first = task$seen == 0, launched = Sys.time(), report = tempfile("convexis"))
  sent$points <- sum(vapply(pieces, function(piece) nrow(piece$x), 0))
  sent$wait <- if (pool$overhead < Inf) pool$overhead else 0
  pool$is_in_doubt <- pool$is_in_doubt || sent$is_first
  sent$future <- launch_future(c(as.list(task), list(pieces = pieces, report = sent$report)))
  pool$running <- c(pool$running, list(sent))
  task$seen <- task$seen + sent$points
  NULL
}

receive_pieces <- function(pool) {
  busy <- length(pool$running)
  take_resolved(pool)
  if (!is.null(pool$failure)) stop(pool$failure)
  if (busy > 0 && length(pool$running) == busy) {
    Sys.sleep(min(0.05, seconds_since(pool$running[[busy]]$launched) / 50))
  }
  hand_over(pool)
}

take_resolved <- function(pool) {
  for (j in rev(seq_along(pool$running))) {
    # The value of a worker that has died says what happened.
    is_over <- tryCatch(future::resolved(pool$running[[j]]$future), FutureError = function(e) TRUE)
    if (is_over) take_task(pool, j)
  }
}

take_task <- function(pool, j) {
  sent <- pool$running[[j]]
  outcome <- value_of_task(sent$future)
  # A worker that died may have left a report.
  reported <- take_report(sent$report)
  unlink(stop_file(sent$report))
  pool$arrived <- c(pool$arrived, reported, outcome$blocks)
  pool$running[[j]] <- NULL
  if (sent$is_first) pool$is_in_doubt <- pool$is_in_doubt && !length(c(reported, outcome$blocks))
  pool$failure <- pool$failure %||% outcome$failure
  if (!is.null(outcome$failure)) return()
  pool$overhead <- min(pool$overhead, seconds_since(sent$launched) - outcome$seconds)
  pool$has_reports <- outcome$can_report
}

hand_over <- function(pool) {
  for (sent in pool$running) {
    reported <- take_report(sent$report)
    if (sent$is_first && length(reported)) pool$is_in_doubt <- FALSE
    pool$arrived <- c(pool$arrived, reported)
  }
  if (pool$is_in_doubt) return(list())
  on.exit(pool$arrived <- list())
  pool$arrived
}

can_report <- function(task) !is.null(task$report) && dir.exists(dirname(task$report))

stop_file <- function(report) paste0(report, ".stop")

# On a worker. A failure that stops the task is left to the task's own result, which has the error.
write_report <- function(results, task) {
  if (!can_report(task)) return()
  if (file.exists(stop_file(task$report))) {
    unlink(stop_file(task$report))
    abort("The run has stopped.")
  }
  last <- results[[length(results)]]
  has_failed <- anyNA(last$raw[last$state == 2, ]) || anyNA(last$raw[last$state == 1, 1])
  if (has_failed && !isTRUE(task$problem$first$is_tolerant)) return()
  partial <- paste0(task$report, ".part")
  results <- lapply(results, `[`, c("stage", "block", "hash", "first", "raw", "state"))
  attempt({
    saveRDS(results, partial, compress = FALSE)
    file.rename(partial, task$report)
  })
}

# The file is moved first, so that a newer one is not removed unread.
take_report <- function(path) {
  taken <- paste0(path, ".read")
  if (!file.exists(path) || !suppressWarnings(file.rename(path, taken))) return(NULL)
  on.exit(unlink(taken))
  tryCatch(readRDS(taken), error = function(e) NULL)
}
