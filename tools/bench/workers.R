# Measures the speed-up on two multisession workers, and the costs that limit it on more.
# The slow functions sleep, so the figures do not depend on what else the machine is doing.
# Usage: Rscript tools/bench/workers.R [seconds a point] [n]
library(convexis)

given <- as.numeric(commandArgs(trailingOnly = TRUE))
delay <- c(given, 0.01)[1]
n <- c(given[-1], 4000)[1]
on_workers <- ais_control(future = TRUE)
seconds <- function(code) system.time(code)[["elapsed"]]

slowed <- function(fn, delay) {
  function(x) {
    Sys.sleep(delay * nrow(x))
    fn(x)
  }
}

problems <- list(
  probability = function(wrap, ...) {
    ais_probability(wrap(rowSums), law_normal(rep(0, 5)), threshold = 9, seed = 1, ...)
  },
  posterior = function(wrap, ...) {
    log_density <- function(x) -rowSums((x - 3)^2) / 2 - x[, 1]^4 / 50
    ais_posterior(wrap(log_density), rep(0, 5), seed = 1, ...)
  }
)

speed_up <- function(problem) {
  slow <- function(fn) slowed(fn, delay)
  alone <- seconds(one <- problem(slow, n = n))
  shared <- seconds(two <- problem(slow, n = n, control = on_workers))
  stopifnot(identical(one$estimate, two$estimate))
  c(sequential = alone, two_workers = shared, speed_up = alone / shared)
}

# Runs `code`, and returns its times and a row for each task that it sent to a worker.
observed <- function(code) {
  tasks <- list()
  note <- function(task) {
    tasks[[length(tasks) + 1]] <<- c(
      stage = task$stage$key[2], blocks = diff(task$range),
      points = task$stage$size / task$stage$parts
    )
  }
  home <- asNamespace("convexis")
  tracer <- as.call(list(note, quote(task)))
  suppressMessages(trace("launch_future", tracer, print = FALSE, where = home))
  on.exit(suppressMessages(untrace("launch_future", where = home)))
  time <- system.time(fit <- code)
  list(
    n = fit$n, elapsed = time[["elapsed"]], busy = sum(time[c("user.self", "sys.self")]),
    tasks = as.data.frame(do.call(rbind, tasks))
  )
}

# The wait for a stage with no work in it, and the main process's own time for a task and a block.
measure_costs <- function(stages = 50, blocks = 20000) {
  run <- function(...) observed(ais_expectation(rowSums, law_normal(rep(1, 5)), seed = 1, ...))
  staged <- run(method = adapt_wais(batch = 100), n = 100 * stages, control = on_workers)
  small <- ais_control(future = TRUE, block_size = 16, keep_draws = 0)
  cut_up <- run(method = adapt_none(), n = 16 * blocks, control = small)
  task <- staged$busy / nrow(staged$tasks)
  block <- (cut_up$busy - task * nrow(cut_up$tasks)) / blocks
  c(stage = staged$elapsed / stages, task = task, block = block)
}

# The speed-up that the costs imply for a run's own stages, at a second a point. What is not shared
# out is the probe and the single-block steps of a search.
projected <- function(problem, costs, workers) {
  control <- ais_control(future = TRUE, block_size = 4)
  run <- observed(problem(identity, n = 1e5, control = control))
  stages <- aggregate(blocks ~ stage + points, run$tasks, sum)
  unshared <- run$n - sum(stages$blocks * stages$points)
  vapply(workers, function(count) {
    # No wave is shorter than one block, so this counts the most waves that there can be.
    waves <- ceiling(stages$blocks / count)
    run$n / (unshared + sum(waves * (stages$points + costs[["stage"]])) +
      sum(stages$blocks) * (costs[["task"]] + costs[["block"]]))
  }, 0)
}

future::plan("multisession", workers = 2)
invisible(measure_costs(2, 100))

cat("Seconds for n =", n, "at", delay, "s a point\n")
speeds <- suppressWarnings(t(vapply(problems, speed_up, numeric(3))))
print(round(speeds, 2))

cat("\nMilliseconds for each stage, task and block\n")
costs <- measure_costs()
print(round(1000 * costs, 3))

cat("\nProjected speed-up for n = 1e5 at 1 s a point in blocks of 4, by number of workers\n")
workers <- c(10, 30, 100, 300, 1000)
print(round(t(sapply(problems, projected, costs, stats::setNames(workers, workers)))))

future::plan("sequential")
quit(status = as.integer(min(speeds[, "speed_up"]) < 1.7))
