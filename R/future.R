# Blocks on the workers of the user's future plan.
#
# The core asks for a range of blocks with start(), and takes them in order with next_blocks(). They
# go out in waves of one task for each worker. The core stops only between waves, so a time limit
# loses no block and leaves no worker busy.

# `problem` is the job's, from with_divisions().
future_workers <- function(job, problem) {
  if (!requireNamespace("future", quietly = TRUE)) {
    abort("`future = TRUE` needs the future package: install.packages(\"future\").")
  }
  workers <- min(future::nbrOfWorkers(), 1000)
  task <- list2env(list(
    problem = for_workers(problem), globals = job$globals, packages = job$packages, seen = 0
  ))
  stage <- NULL
  handed_out <- 0
  # The blocks that have not been handed out.
  left <- c(0, 0)
  running <- list()
  failure <- NULL
  pace <- list(point = Inf, overhead = Inf)
  begun <- launched <- Sys.time()
  busy <- numeric()

  launch_wave <- function() {
    points <- stage$size / stage$parts
    most <- blocks_per_task(pace, points, job$control$time_limit - seconds_since(begun))
    edges <- wave_edges(left, workers, most)
    launched <<- Sys.time()
    busy <<- numeric()
    for (j in seq_along(edges[-1])) {
      range <- edges[j + 0:1]
      running[[j]] <<- launch_future(c(as.list(task), list(stage = stage, range = range)))
      handed_out <<- points * diff(range)
      task$seen <- task$seen + handed_out
    }
    left[1] <<- max(edges)
  }
  take <- function() {
    outcome <- value_of_task(running[[1]])
    running <<- running[-1]
    outcome
  }
  rows <- row_workers(job, task, workers)
  list(
    rows = rows,
    start = function(next_stage, first, end) {
      rows$dismiss()
      stage <<- next_stage
      left <<- c(first, end)
      NULL
    },
    next_blocks = function() {
      if (!is.null(failure)) stop(failure)
      if (length(running) == 0) defer_interrupt(launch_wave(), rows$is_parallel)
      outcome <- take()
      failure <<- outcome$failure
      busy <<- c(busy, outcome$seconds)
      if (length(running) == 0 && is.null(failure)) {
        pace$point <<- outcome$seconds / handed_out
        pace$overhead <<- min(pace$overhead, seconds_since(launched) - max(busy))
      }
      list(blocks = outcome$blocks, wave_over = length(running) == 0)
    },
    # After an interrupt this must not wait. The plan collects those tasks when it next needs to.
    close = function() {
      if (is.null(failure)) return()
      tryCatch(while (length(running)) take(), interrupt = identity)
    }
  )
}

# The one evaluation that a quick probe keeps for a spot check goes to check the workers. With one
# row in each call, there is nothing for a spot check to find.
for_workers <- function(problem) {
  for (role in c("first", "second")) {
    integrand <- problem[[role]]
    if (isTRUE(integrand$probe$is_quick) && isTRUE(integrand$probe$watched)) {
      if (integrand$division != "whole") problem[[role]]$division <- "single"
    }
  }
  problem
}

seconds_since <- function(time) as.double(Sys.time() - time, units = "secs")

# A few seconds, or long enough to repay the cost of a task twenty times, which on a scheduler may
# be minutes. No longer, since that much can be lost with a worker.
blocks_per_task <- function(pace, points, seconds_left) {
  if (!is.finite(pace$overhead)) return(1)
  wanted <- min(max(4, 20 * pace$overhead), seconds_left) / max(pace$point * points, 1e-6)
  min(max(1, floor(wanted)), 1024)
}

# Cuts the start of a range of blocks into equal tasks.
wave_edges <- function(range, workers, most) {
  blocks <- min(diff(range), workers * most)
  tasks <- min(blocks, workers)
  range[1] + floor(blocks * (0:tasks) / tasks)
}

# Runs a `range` of blocks, or `pieces` of them, on a worker. Those before a failure are returned
# with it.
run_task <- function(task) {
  live <- with_globals(list(problem = task$problem, stage = task$stage), task)
  blocks <- list()
  emit <- function(block) {
    if (is.null(block$is_interim)) {
      blocks[[length(blocks) + 1]] <<- block
    } else {
      write_report(c(blocks, list(block)), task)
    }
    NULL
  }
  started <- Sys.time()
  failure <- with_own_stream(catch_stop(
    {
      check_engine(live$problem, on_worker = TRUE)
      # The first task of a run stands for them all.
      if (task$seen == 0) lapply(live$problem[c("first", "second", "gradient")], check_on_worker)
      problem <- bind_problem(live$problem, task$seen)
      if (is.null(task$pieces)) {
        core_run_blocks(problem, live$stage, task$range, emit)
      } else {
        core_run_pieces(problem, task$pieces, emit)
      }
    },
    live$problem
  ))
  list(
    blocks = blocks, failure = failure, seconds = seconds_since(started),
    can_report = can_report(task)
  )
}
