# Blocks on the workers of the user's future plan. The core asks for a range of blocks with start(),
# and then takes them in order with next_block().

future_workers <- function(job) {
  if (!requireNamespace("future", quietly = TRUE)) {
    abort("`future = TRUE` needs the future package: install.packages(\"future\").")
  }
  workers <- min(future::nbrOfWorkers(), 1000)
  shipped <- job[c("problem", "globals")]
  stage <- NULL
  waiting <- list()
  running <- list()
  ready <- list()
  failure <- NULL

  launch <- function(range) {
    task <- list(job = shipped, stage = stage, first = range[1], end = range[2])
    list(range = range, future = launch_future(task))
  }
  refill <- function() {
    while (length(waiting) && length(running) < workers) {
      running[[length(running) + 1]] <<- launch(waiting[[1]])
      waiting <<- waiting[-1]
    }
  }
  list(
    start = function(new_stage, first, end) {
      stage <<- new_stage
      waiting <<- split_blocks(first, end, workers)
      NULL
    },
    next_block = function() {
      while (length(ready) == 0) {
        if (!is.null(failure)) stop(failure)
        refill()
        outcome <- collect(running[[1]]$future)
        running <<- running[-1]
        ready <<- outcome$blocks
        failure <<- outcome$failure
      }
      block <- ready[[1]]
      ready <<- ready[-1]
      block
    },
    close = function() {
      for (task in running) if (isTRUE(attempt(is_done(task)))) attempt(collect(task$future))
    }
  )
}

is_done <- function(task) future::resolved(task$future, timeout = 0)

# Equal ranges, a whole number of them for each worker, and none so long that much is lost with it.
split_blocks <- function(first, end, workers) {
  count <- min(end - first, workers * ceiling((end - first) / (16 * workers)))
  edges <- first + floor((end - first) * (0:count) / count)
  Map(c, edges[-(count + 1)], edges[-1])
}

launch_future <- function(task) {
  # The task is explicit data, of whatever size the user's function needs.
  old <- options(future.globals.maxSize = Inf)
  on.exit(options(old))
  tryCatch(
    future::future(
      quote(run_task(task)),
      substitute = FALSE, globals = list(task = task, run_task = run_task), seed = NULL
    ),
    FutureError = abort_worker
  )
}

collect <- function(future) tryCatch(future::value(future), FutureError = abort_worker)

abort_worker <- function(error) {
  abort(
    "A worker died or could not be reached: ", conditionMessage(error),
    "\nSet a new future::plan(), and continue the fit.",
    fields = list(parent = error)
  )
}

# Runs on a worker. The blocks before a failure are returned with it.
run_task <- function(task) {
  live <- with_globals(list(problem = task$job$problem, stage = task$stage), task$job$globals)
  blocks <- list()
  emit <- function(block) {
    blocks[[length(blocks) + 1]] <<- block
    NULL
  }
  session$depth <- session$depth + 1
  on.exit(session$depth <- session$depth - 1)
  failure <- with_own_stream(catch_stop(
    core_run_blocks(bind_problem(live$problem), live$stage, task$first, task$end, emit),
    live$problem$coordinates
  ))
  list(blocks = blocks, failure = failure)
}
