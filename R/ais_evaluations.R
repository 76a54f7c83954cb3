#' Every point that a fit evaluated, with its value
#'
#' Returns the evaluations of the probe, of the warm-up and of the final draws, in that order.
#' They are kept through [ais_continue()] and in checkpoints, and a fit that was stopped
#' has all that were finished. They carry no weights: for estimates use [ais_draws()].
#'
#' The list is complete if `n` is at most 20,000 and the list holds at most 2e6 numbers. It is also
#' complete, up to 2e7 numbers, for a function that takes a millisecond or more for a point.
#' Otherwise the fit keeps its first 1,000 points, so that memory does not grow with `n`, and a
#' message says so.
#'
#' There may be fewer rows than the fit's `n`, which also counts points that were tried twice to
#' check the function, points outside the support, and the evaluations that go to a model's gradient
#' or to the search for its start.
#'
#' @param fit (ais or string) A fit, or the path of a checkpoint.
#' @return A data frame with a column for each coordinate, then one for each output of the function,
#'   of a posterior's `f` and of the control variates, and then `failed`. That is `TRUE` where the
#'   function raised an error or returned `NA`, and its values there are `NA`, not `failed_value`.
#'   A Stan model's points are in its unconstrained coordinates.
#' @family results
#' @examples
#' fit <- ais_probability(rowSums, law_normal(c(a = 0, b = 0)), 4, n = 1000, seed = 1)
#' runs <- ais_evaluations(fit)
#' head(runs)
#' plot(b ~ a, runs, col = 1 + (runs$score >= 4))
#' @export
ais_evaluations <- function(fit) {
  fit <- if (is_string(fit)) read_checkpoint(fit) else check_fit(fit)
  if (is_reweighted(fit)) {
    abort("This fit was reweighted, so it has no run of its own. Use the original fit.")
  }
  job <- fit$state$job
  problem <- job$problem
  log <- fit$state$core$log
  rows <- rbind(probed_rows(job), seen_rows(problem, rbind(log$rows, shelved_rows(fit))))
  if (!has_no_volume(problem) && (!isTRUE(log$is_closed == 0) || isTRUE(job$log_has_gap))) {
    message(
      "This fit kept ", format_count(nrow(rows)), " of its ", format_count(fit$n),
      " evaluations: see ?ais_evaluations."
    )
  }
  rows[is.nan(rows)] <- NA
  coordinates <- logged_names(problem)
  own <- rows[, length(coordinates) + seq_len(problem$first$outputs), drop = FALSE]
  labels <- c(coordinates, value_names(problem$first), value_names(problem$second))
  table <- cbind(as.data.frame(unname(rows)), rowSums(is.na(own)) > 0)
  stats::setNames(table, c(make.unique(c("failed", labels))[-1], "failed"))
}

# How many points of a fast function the core's log keeps.
rows_to_log <- function(problem, n) {
  columns <- problem$fields$dim + problem$first$outputs + (problem$second$outputs %||% 0)
  min(if (n <= 20000) n else 1000, floor(2e6 / columns))
}

value_names <- function(integrand) {
  if (is.null(integrand)) return(NULL)
  if (integrand$outputs == 1) return(integrand$output_names %||% integrand$label)
  complete_names(integrand$output_names, integrand$outputs, integrand$label)
}

# The coordinates that the main function takes.
logged_names <- function(problem) {
  if (has_constraints(problem$view)) return(seen_names(problem))
  complete_names(problem$coordinates, problem$fields$dim, "x")
}

# The points and values of the blocks that the run had not finished with.
shelved_rows <- function(fit) {
  do.call(rbind, lapply(fit$state$core$shelf, function(block) {
    # As in src/core/problem/worksheet.h, these states mean that the function has been called.
    if (!is.null(block$x)) cbind(block$x, block$raw)[block$state %in% 1:2, , drop = FALSE]
  }))
}

# The core's rows, with the points that the user's functions were given and the values that they
# returned.
seen_rows <- function(problem, rows) {
  if (NROW(rows) == 0) return(NULL)
  dim <- problem$fields$dim
  x <- rows[, seq_len(dim), drop = FALSE]
  values <- rows[, dim + seq_len(problem$first$outputs + sum(problem$second$outputs)), drop = FALSE]
  if (!needs_wrapping(problem, "first")) return(cbind(x, values))
  mapped <- prior_and_jacobian(problem, x)
  values[, 1] <- values[, 1] - mapped$added
  cbind(mapped$x, values)[which(mapped$added > -Inf), , drop = FALSE]
}

# Those that were evaluated before the core began.
probed_rows <- function(job) {
  first <- job$problem$first
  second <- job$problem$second
  probe <- first$probe
  blank <- function(x, integrand) matrix(NA_real_, NROW(x), sum(integrand$outputs))
  tried <- if (!is.null(probe$values)) {
    is_shared <- identical(unname(second$probe$points), unname(probe$points))
    others <- (if (is_shared) second$probe$values) %||% blank(probe$points, second)
    cbind(probe$points, probe$values, others)
  }
  failed <- if (!is.null(probe$failed)) {
    cbind(probe$failed, blank(probe$failed, first), blank(probe$failed, second))
  }
  support <- if (!is.null(job$support)) cbind(job$support, blank(job$support, second))
  none <- matrix(0, 0, ncol(probe$points) + first$outputs + sum(second$outputs))
  rbind(none, failed, tried, support)
}

# The number `n` of evaluations at which the main function failed, and the `points` that were kept.
failed_points <- function(fit) {
  job <- fit$state$job
  problem <- job$problem
  log <- fit$state$core$log
  coordinates <- logged_names(problem)
  others <- rbind(probed_rows(job), seen_rows(problem, shelved_rows(fit)))
  own <- others[, length(coordinates) + seq_len(problem$first$outputs), drop = FALSE]
  others <- others[rowSums(is.na(own)) > 0, seq_along(coordinates), drop = FALSE]
  points <- rbind(others, if (!is.null(log$failed)) density_points(problem, log$failed))
  dimnames(points) <- list(NULL, coordinates)
  list(n = nrow(others) + log$failures, points = points)
}
