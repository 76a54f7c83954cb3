# How the package's own time and memory grow with the number of groups in a Poisson mixed model that
# has a gradient. The work needed grows in proportion, since each draw has a coordinate for each
# group. Use a quiet machine.
#
# Usage: Rscript tools/bench/groups.R [n]

# nolint start: object_usage_linter. It cannot see names from other sourced files.
library(convexis)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(script), "..", ".."))
source("tools/markdown.R")
source("tools/bench/timing.R")
source("tools/study/problems_latent.R")
n <- c(as.numeric(commandArgs(trailingOnly = TRUE)), 5e4)[1]

# In megabytes, where the system says.
memory_line <- function(name) {
  if (!file.exists("/proc/self/status")) return(NA)
  as.numeric(gsub("[^0-9]", "", grep(name, readLines("/proc/self/status"), value = TRUE))) / 1024
}

measure <- function(problem) {
  in_functions <- 0
  watched <- function(fn) {
    function(p) {
      run <- timed(fn(p))
      in_functions <<- in_functions + run$seconds
      run$value
    }
  }
  model <- ais_model(
    watched(problem$fn), problem$start, problem$lower,
    gradient = watched(problem$gradient), latent = problem$latent
  )
  before <- memory_line("VmRSS")
  control <- ais_control(threads = 1, keep_draws = 4096)
  run <- timed(ais_posterior(model, n = n, seed = 1, control = control))
  c(
    run$value$log_evidence - problem$truth, run$value$log_evidence_se, in_functions,
    run$seconds - in_functions, memory_line("VmHWM") - before, object.size(run$value) / 2^20
  )
}

# A fork for each size, so that each has a peak of memory of its own.
groups <- c(19, 190, 1900)
runs <- vapply(groups, function(count) {
  problem <- poisson_groups(count, FALSE)
  gc()
  if (.Platform$OS.type != "unix") return(measure(problem))
  parallel::mccollect(parallel::mcparallel(measure(problem)))[[1]]
}, numeric(6))

cat(hardware(), "One thread, n =", paste0(figure(n), ".\n\n"))
table_head("Groups", "Error", "se", "Model's seconds", "Own seconds", "Peak MB", "MB in the fit")
for (k in seq_along(groups)) {
  table_row(figure(groups[k]), sprintf("%.4f", runs[1:2, k]), figure(runs[3:6, k]))
}
for (k in 2:3) {
  table_row(
    paste(figure(groups[k]), "over", groups[k - 1]), "", "", figure(runs[3:6, k] / runs[3:6, k - 1])
  )
}
# nolint end
