# An R error in the user's function. At a point of negligible mass it counts as NaN, and the core
# says which points those are. Anywhere else it stops the run.

nowhere <- function() logical()

# For each row of `x`, whether a failure may be passed over. None may if the fault is not the
# point's: if the function has stopped working at the probe's points too, or if it works at the row
# that `failed` when that is tried again, as after a time limit.
excused_points <- function(integrand, call, x, excusable, failed = NULL) {
  excused <- excusable()
  works_at <- function(points, row) {
    rows <- rep(row, 1 + (integrand$style == "padded"))
    !inherits(attempt(call(points[rows, , drop = integrand$style == "point"])), "error")
  }
  is_own <- any(excused) && (is.null(failed) || (excused[failed] && !works_at(x, failed))) &&
    works_at(integrand$probe$points, 1)
  if (is_own) excused else logical(nrow(x))
}

# The values of a batch that failed with `error`. The points that count go in one call, and the
# others are halved until those that fail stand alone.
evaluate_around <- function(integrand, call, x, error, excusable) {
  excused <- excused_points(integrand, call, x, excusable)
  if (!any(excused)) abort_failed(integrand, error, failing_point(call, x))
  values <- matrix(NaN, nrow(x), integrand$outputs)
  if (!all(excused)) {
    values[!excused, ] <- evaluate_batch(integrand, call, x[!excused, , drop = FALSE], nowhere)
  }
  count_failures <- function(rows) {
    found <- try_batch(integrand, call, x[rows, , drop = FALSE])
    if (!inherits(found, "error")) {
      values[rows, ] <<- found
      return(0)
    }
    if (length(rows) == 1) return(1)
    half <- seq_len(length(rows) %/% 2)
    count_failures(rows[half]) + count_failures(rows[-half])
  }
  if (count_failures(which(excused)) == 0) abort_failed(integrand, error, NULL)
  as.double(values)
}

abort_failed <- function(integrand, error, point, hint = NULL) {
  message <- conditionMessage(error)
  if (!isTRUE(error[["shape"]])) message <- paste0("`", integrand$label, "` failed: ", message)
  abort_at(paste0(message, hint), point, error)
}

# Halves a batch that failed until one point is left. NULL if no point fails by itself.
failing_point <- function(call, x) {
  fails <- function(rows) {
    inherits(attempt(call(x[rep_len(rows, max(2, length(rows))), , drop = FALSE])), "error")
  }
  rows <- seq_len(nrow(x))
  while (length(rows) > 1) {
    half <- rows[seq_len(length(rows) %/% 2)]
    rows <- if (fails(half)) half else setdiff(rows, half)
  }
  if (fails(rows)) x[rows, ]
}
