# How time and memory grow with the budget, the dimension and the number of components.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
# Calls `prepare(size, score)` in a new R process, then the function that it returns. Gives its
# seconds, and the process's peak resident memory in MB, which only Linux reports.
in_child <- function(prepare, size) {
  callr::r(args = list(prepare, size, sum_code), function(prepare, size, code) {
    library(convexis)
    score <- cpp_integrand(code)
    run <- prepare(size, score)
    times <- numeric()
    peak <- NA_real_
    while (length(times) < 5 && sum(times) < 3) {
      times <- c(times, system.time(suppressWarnings(run()))[["elapsed"]])
      if (length(times) == 1 && file.exists("/proc/self/status")) {
        line <- grep("^VmHWM", readLines("/proc/self/status"), value = TRUE)
        peak <- as.numeric(gsub("\\D", "", line)) / 1024
      }
    }
    c(seconds = median(times), peak = peak)
  })
}

grow_budget <- function(n, score) {
  function() {
    ais_probability(score, law_normal(rep(0, 5)), 9, n = n, seed = 1, control = list(threads = 1))
  }
}

grow_dimension <- function(d, score) {
  nominal <- law_normal(rep(0, d))
  function() ais_probability(score, nominal, 4 * sqrt(d), seed = 1, control = list(threads = 1))
}

grow_components <- function(...) {
  options <- list(..., n = 1e5, seed = 1, control = list(threads = 1))
  function(size, score) {
    set.seed(1)
    components <- replicate(size - 1, law_normal(rnorm(5), runif(1, 0.5, 1.5)), simplify = FALSE)
    function() do.call(ais_mixture, c(list(score, law_normal(rep(1, 5)), components), options))
  }
}

bench_growth <- function() {
  heading("Growth at ten times the size")
  cat("Targets are what the work needs, plus 20%. Memory is the peak of the whole R process.\n\n")
  table_head("Case", "Measure", "Small", "Large", "Ratio", "Target")
  grow <- function(label, prepare, size, time, memory) {
    small <- in_child(prepare, size)
    large <- in_child(prepare, 10 * size)
    ratio <- large / small
    table_row(label, "seconds", figure(c(small[1], large[1])), at_most(ratio[[1]], 1.2 * time))
    table_row("", "MB", figure(c(small[2], large[2])), at_most(ratio[[2]], 1.2 * memory))
  }
  grow("n = 1e7 to 1e8, default method", grow_budget, 1e7, time = 10, memory = 1)
  grow("d = 100 to 1,000, default method", grow_dimension, 100, time = 10, memory = 10)
  grow("J = 100 to 1,000, equal weights",
    grow_components(weights = "uniform", control_variates = FALSE), 100,
    time = 10, memory = 10
  )
  # The Hessian and the regression each take J^2 operations for a point.
  grow("J = 100 to 1,000, optimal weights and control variates", grow_components(), 100,
    time = 100, memory = 10
  )
}
# nolint end
