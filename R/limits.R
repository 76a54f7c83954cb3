#' Limits on the size of a problem
#'
#' Input past these limits is refused before any work is done.
#'
#' | What | Limit |
#' |---|---|
#' | Dimension | 2,000 |
#' | Components of a mixture | 2,000 |
#' | Laws within laws | 100 levels, and 500,000 parts on one level |
#' | Outputs of a function other than a gradient, or scenarios | 1,000 |
#' | Thresholds of a curve | 1,000 |
#' | Quantiles in one run | 100 |
#' | Failure modes of a system | 200, with `n` at least 40 for each |
#' | Numbers held at once (draws kept or in a pilot, times their columns) | 2e8 |
#' | Evaluations, `n` | 30 to 1e11 |
#' | Threads | 256 |
#'
#' Memory does not grow with `n`. The default method's own reach is smaller than these limits: see
#' `vignette("accuracy", package = "convexis")`.
#' @name convexis-limits
NULL

limits <- list(
  dimensions = 2000, components = 2000, outputs = 1000, numbers = 2e8, evaluations = 1e11,
  threads = 256, levels = 100, parts = 5e5, thresholds = 1000, quantiles = 100,
  "failure modes" = 200
)

check_limit <- function(size, what, subject) {
  if (size > limits[[what]]) {
    abort(
      subject, " needs ", format_count(size), " ", what, ", but the limit is ",
      format_count(limits[[what]]), ". See ?`convexis-limits`."
    )
  }
}
