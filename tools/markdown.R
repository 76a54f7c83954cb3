# Markdown output for the benchmark and the calibration study. Rows are printed as they are
# measured, so that a long run shows its progress.

table_row <- function(...) cat("|", paste(c(...), collapse = " | "), "|\n")

table_head <- function(...) {
  table_row(...)
  table_row(rep("---", length(c(...))))
}

heading <- function(title) cat("\n### ", title, "\n\n", sep = "")

figure <- function(x) {
  vapply(signif(x, 3), format, "", big.mark = ",", scientific = FALSE)
}

hardware <- function() {
  info <- if (file.exists("/proc/cpuinfo")) readLines("/proc/cpuinfo")
  model <- c(sub(".*: ", "", grep("^model name", info, value = TRUE)), Sys.info()[["machine"]])[1]
  blas <- extSoftVersion()[["BLAS"]]
  sprintf(
    "%s, %d cores; %s; R %s with the BLAS %s; convexis %s.", model, parallel::detectCores(),
    utils::osVersion, getRversion(), if (nzchar(blas)) basename(blas) else "built in",
    utils::packageVersion("convexis")
  )
}
