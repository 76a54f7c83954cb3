#' Estimate an integral over a box
#'
#' The box may be finite, half-infinite or infinite in each coordinate, and the integrand may change
#' sign and have several outputs. It is never called on the boundary, so it may be singular there.
#' A bound such as 1e15 does as well as `Inf`. As in [integrate()], each coordinate whose limits are
#' reversed changes the sign, and equal limits give 0.
#'
#' @param lower,upper (numeric vector) The bounds, which may be infinite. A scalar is recycled, and
#'   names on either name the coordinates.
#' @inheritParams ais_expectation
#' @inherit ais_expectation return references
#' @family estimators
#' @examples
#' peak <- function(x) exp(-100 * rowSums((x - 0.4)^2))
#' ais_integral(peak, lower = rep(0, 8), upper = 1, seed = 1)
#'
#' ais_integral(function(x) x^3 / expm1(x), 0, Inf, seed = 1)
#' pi^4 / 15
#' @export
ais_integral <- function(f, lower, upper, ..., n = NULL, rel_tol = NULL, abs_tol = NULL,
                         proposal = NULL, method = adapt_auto(), seed = NULL,
                         control = ais_control()) {
  options <- gather_options()
  run_estimator(integral_problem(f, lower, upper, list(...), options), options)
}

integral_problem <- function(f, lower, upper, dots, options) {
  box <- as_box(lower, upper, any_order = TRUE)
  check_box_proposal(options$proposal, box)
  fields <- c(box, reversed = if (attr(box, "sign") < 0) TRUE)
  probe_within <- function(reach) {
    new_problem("integral", fields, list(f = f), dots, points_in_box(box, reach), options,
      spare = points_in_box(box, reach, spare_points)
    )
  }
  # The function may not be meant for the whole of a wide range.
  tryCatch(probe_within(1e6), convexis_error = function(error) {
    is_wide <- !identical(points_in_box(box, 1e6), points_in_box(box, 2))
    if (is.null(error$point) || !is_wide) stop(error)
    tryCatch(probe_within(2), convexis_error = function(again) stop(error))
  })
}

# A bound counts as infinite if it is `reach` times as far from 0 as the range is, or as 1 is.
points_in_box <- function(box, reach, rows = probe_size(length(box$lower))) {
  far <- reach * pmax(1, box$lower, -box$upper)
  lower <- ifelse(box$lower <= -far, -Inf, box$lower)
  upper <- ifelse(box$upper >= far, Inf, box$upper)
  low <- ifelse(is.finite(lower), lower, pmin(upper - 2, -1))
  high <- ifelse(is.finite(upper), upper, pmin(low + 2, box$upper))
  points <- t(low + (high - low) * t(probe_fractions(length(low), rows)))
  colnames(points) <- attr(box, "coordinates")
  points
}

has_no_volume <- function(problem) any(problem$fields$lower == problem$fields$upper)

# What the core would return for an integral over no volume, which needs no draws.
zero_result <- function(job) {
  size <- job$problem$first$outputs
  each <- function(value) rep(value, size)
  list(
    status = "converged", n = job$settings$spent,
    answer = list(
      value = each(0), log_value = each(-Inf), log_se = each(-Inf), df = each(Inf),
      correlation = diag(size)
    ),
    diagnostics = list(
      ess = NULL, pareto_k = NULL, max_weight = NULL, hits = NULL, log_plain_variance = NULL,
      disagreement = NaN, undefined = 0
    ),
    trace = cbind(1, seq_len(size), 0, job$settings$spent, 0, -Inf, -Inf, -Inf, NA),
    details = list(), state = list(used = job$settings$spent)
  )
}
