# Measures the installed package against its speed targets, and prints markdown tables. The two
# sides of each ratio take turns in one run, and times are medians. Use a quiet machine.
#
# Usage: Rscript tools/bench/speed.R [part ...]
#
# The parts, all by default: mixture solver threads published efficiency specialists release
# elsewhere growth kernels. `efficiency` and `specialists` need the packages AdMit, cubature and
# mvtnorm. `release`, `elsewhere` and `growth` need callr.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(script), "..", ".."))
source("tools/markdown.R")
problem_files <- sprintf("tools/study/problems%s.R", c("", "_more", "_regions", "_cold"))
for (file in problem_files) source(file)
files <- c(
  "timing", "baseline", "mixture", "overhead", "peers", "efficiency", "specialists", "release",
  "growth"
)
for (file in files) source(file.path("tools/bench", paste0(file, ".R")))

bench_kernels <- function() {
  heading("Kernels against the peak of one core")
  writeLines(system2("tools/bench/kernels.sh", stdout = TRUE))
}

parts <- list(
  mixture = bench_mixture, solver = bench_solver, threads = bench_threads,
  published = bench_published, efficiency = bench_efficiency, specialists = bench_specialists,
  release = bench_release, elsewhere = bench_elsewhere, growth = bench_growth,
  kernels = bench_kernels
)
chosen <- commandArgs(trailingOnly = TRUE)
if (!all(chosen %in% names(parts))) stop("The parts are: ", toString(names(parts)), call. = FALSE)

cat(hardware(), "One thread unless stated.\n")
set.seed(1)
for (part in if (length(chosen)) parts[chosen] else parts) {
  suppressWarnings(part(), classes = "convexis_unreliable")
}
# nolint end
