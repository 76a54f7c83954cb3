# An R error in the user's function. At a point of negligible mass it counts as NaN, and the core
# says which points those are. Anywhere else it stops the run, unless the function `is_tolerant`:
# then it is NaN everywhere, and the core puts `failed_value` in its place.

nowhere <- function() logical()

# For each row of `x`, whether a failure may be passed over. None may if the fault is not the
# point's: if the function has stopped working at the probe's points too, or if it works at the row
# that `failed` when that is tried again, as after a time limit.
excused_points <- function(integrand, call, x, excusable, failed = NULL) {
  if (isTRUE(integrand$is_tolerant)) return(rep(TRUE, nrow(x)))
  excused <- excusable()
  # A slow function fails one point at a time, and these two calls are too dear to make for each.
  if (nrow(x) == 1 && any(excused) && integrand$lone_failures() %% 8 != 1) return(excused)
  works_at <- function(points, row) {
    rows <- rep(row, 1 + (integrand$style == "padded"))
    !inherits(attempt(call(points[rows, , drop = integrand$style == "point"])), "error")
  }
  is_own <- any(excused) && (is.null(failed) || (excused[failed] && !works_at(x, failed))) &&
    works_at(integrand$probe$points, 1)
  if (is_own) excused else logical(nrow(x))
}

# The values of a batch that failed with `error`. The points that count go in one call, and the
# others are cut up until those that fail stand alone. Many parts repeat fewer points than two do.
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
    count_in_parts(rows)
  }
  count_in_parts <- function(rows) {
    if (length(rows) == 1) return(1)
    sum(vapply(split(rows, ceiling(16 * seq_along(rows) / length(rows))), count_failures, 0))
  }
  failures <- if (all(excused)) count_in_parts(which(excused)) else count_failures(which(excused))
  if (failures == 0 && !isTRUE(integrand$is_tolerant)) abort_failed(integrand, error, NULL)
  as.double(values)
}

# Compiled code that R calls, as within a model's prior.
evaluate_compiled <- function(integrand, x) {
  if (!isTRUE(integrand$is_tolerant)) return(integrand$fn(x))
  as_batch <- list(style = "batch", outputs = integrand$outputs, is_tolerant = TRUE)
  evaluate_batch(as_batch, integrand$fn, x, nowhere)
}

abort_failed <- function(integrand, error, point, hint = NULL) {
  message <- conditionMessage(error)
  is_own <- !isTRUE(error[["shape"]])
  if (is_own) message <- paste0("`", integrand$label, "` failed: ", message)
  advice <- if (is_own && isTRUE(integrand$is_main)) failed_value_hint
  abort_at(paste0(message, hint), point, error, advice)
}

# Halves a batch that failed until one point is left. NULL if no point fails by itself.
failing_point <- function(call, x) {
  if (nrow(x) == 1) return(x[1, ])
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
