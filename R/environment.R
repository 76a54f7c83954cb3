# Environment variables that hold for one call.

# Evaluates `code` with the named `values` set, and then puts back what was there.
with_environment_variables <- function(values, code) {
  if (length(values) == 0) return(code)
  before <- Sys.getenv(names(values), unset = NA, names = TRUE)
  on.exit({
    Sys.unsetenv(names(before)[is.na(before)])
    if (!all(is.na(before))) do.call(Sys.setenv, as.list(before[!is.na(before)]))
  })
  do.call(Sys.setenv, as.list(values))
  code
}

# A trial call is meant to fail if the function cannot take that input, as `x < 0 || x > 1` cannot
# take a batch. Before R 4.3, R CMD check has such a failure end the process. These settings keep
# the error, and leave out the abort and its report.
survivable_checks <- function() {
  setting <- Sys.getenv("_R_CHECK_LENGTH_1_LOGIC2_")
  if (!nzchar(setting)) return(NULL)
  kept <- setdiff(strsplit(setting, ",", fixed = TRUE)[[1]], c("abort", "verbose"))
  c("_R_CHECK_LENGTH_1_LOGIC2_" = if (length(kept)) paste(kept, collapse = ",") else "true")
}
