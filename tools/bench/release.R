# Efficiency, 1 / (MSE x seconds), against release 1.0.0, and the gain from a second thread. The
# release is installed in .build/release the first time.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
release_commit <- "752d47e"

release_library <- function() {
  library <- file.path(getwd(), ".build", "release")
  if (dir.exists(file.path(library, "convexis"))) return(library)
  source <- tempfile()
  for (folder in c(library, source)) dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  archive <- tempfile(fileext = ".tar")
  stopifnot(system2("git", c("archive", "-o", shQuote(archive), release_commit)) == 0)
  utils::untar(archive, exdir = source)
  utils::install.packages(source, library, repos = NULL, type = "source", quiet = TRUE)
  library
}

# A function that runs a problem in an R process of its own, with convexis from these libraries.
runner_in <- function(libraries) {
  session <- callr::r_session$new(callr::r_session_options(libpath = libraries))
  files <- normalizePath(c(problem_files, "tools/bench/timing.R"))
  session$run(function(files) for (file in files) source(file), list(files))
  function(name, seed, threads = 1) {
    session$run(args = list(name, seed, threads), function(name, seed, threads) {
      problem <- c(core_problems, more_problems, region_problems, cold_problems)[[name]]
      control <- ais_control(threads = threads)
      run <- timed(suppressWarnings(estimate_problem(problem, seed = seed, control = control)))
      value <- if (problem$kind == "posterior") run$value$log_evidence else run$value$estimate
      c(value = unname(value[1]), seconds = run$seconds)
    })
  }
}

start_runners <- function() {
  list(old = runner_in(c(release_library(), .libPaths())), new = runner_in(.libPaths()))
}

release_columns <- c("Problem", "Its RMSE", "Its ms", "RMSE", "ms", "Efficiency ratio")

# Gives the `ratio` of efficiencies, and the `cells` of a row under `release_columns`.
compare_with_release <- function(name, problem, runners, seeds = 20) {
  both <- function(seed) rbind(runners$old(name, seed), runners$new(name, seed))
  # The first run also lets R compile the function. A slow problem gets fewer seeds.
  is_slow <- sum(both(0)[, "seconds"]) > 2
  if (is_slow) seeds <- 8
  runs <- lapply(seq_len(seeds), both)
  results <- do.call(rbind, lapply(1:2, function(side) {
    own <- do.call(rbind, lapply(runs, function(run) run[side, ]))
    summarise_runs(as.data.frame(own), problem)
  }))
  ratio <- results$cost[1] / results$cost[2]
  sides <- rbind(sprintf("%.1e", results$rmse), figure(1000 * results$seconds))
  list(ratio = ratio, cells = c(name, sides, figure(ratio)))
}

summarise_ratios <- function(ratios) {
  force(ratios)
  cat("\n")
  table_head("Summary", "Ratio", "Target")
  table_row("Efficiency, geometric mean", at_least(exp(mean(log(ratios))), 3))
  table_row("Efficiency, median", figure(median(ratios)), "")
}

bench_release <- function() {
  heading("Against release 1.0.0, at n = 1e5")
  runners <- start_runners()
  table_head(release_columns, "Second thread")
  results <- vapply(names(core_problems), function(name) {
    own <- compare_with_release(name, core_problems[[name]], runners)
    seconds <- function(seed, threads) runners$new(name, seed, threads)[["seconds"]]
    speed_up <- median(vapply(1:5, function(seed) seconds(seed, 1) / seconds(seed, 2), 0))
    table_row(own$cells, figure(speed_up))
    c(ratio = own$ratio, speed_up = speed_up)
  }, c(0, 0))
  summarise_ratios(results["ratio", ])
  table_row("Second thread, median", at_least(median(results["speed_up", ]), 1.5))
}

bench_elsewhere <- function() {
  problems <- c(more_problems, region_problems, cold_problems)
  heading(sprintf("The losses to release 1.0.0 among %d other problems", length(problems)))
  runners <- start_runners()
  table_head(release_columns)
  summarise_ratios(vapply(names(problems), function(name) {
    own <- compare_with_release(name, problems[[name]], runners, seeds = 12)
    if (own$ratio < 1) table_row(own$cells)
    own$ratio
  }, 0))
}
# nolint end
