# Timing, and verdicts against targets.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
one_thread <- ais_control(threads = 1)

# system.time() counts whole milliseconds, which is too coarse here.
timed <- function(code) {
  started <- Sys.time()
  force(code)
  list(value = code, seconds = as.double(Sys.time() - started, units = "secs"))
}

# Takes named functions of a seed, and gives each one's median `seconds` and last `value`. They take
# turns, so that a busy spell slows them all alike. Each stops after `rounds` runs, or sooner once
# it has used `allowance` seconds.
race <- function(entrants, rounds = 9, allowance = 8) {
  results <- lapply(entrants, function(entrant) list(times = numeric()))
  for (seed in seq_len(rounds)) {
    for (name in names(entrants)) {
      if (sum(results[[name]]$times) > allowance) next
      gc()
      run <- timed(entrants[[name]](seed))
      times <- c(results[[name]]$times, run$seconds)
      results[[name]] <- list(times = times, seconds = median(times), value = run$value)
    }
  }
  results
}

milliseconds <- function(result) figure(1000 * result$seconds)

# The cells of a figure and its target.
verdict <- function(value, target, met) {
  c(figure(value), paste0(target, if (isTRUE(met)) ": met" else ": MISSED"))
}
at_least <- function(value, goal) verdict(value, paste("at least", figure(goal)), value >= goal)
at_most <- function(value, goal) verdict(value, paste("at most", figure(goal)), value <= goal)
# nolint end
