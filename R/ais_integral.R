#' Estimate an integral over a box
#'
#' The box may be finite, half-infinite or infinite in each coordinate, and the integrand may change
#' sign and have several outputs. It is never called on the boundary, so it may be singular there.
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
  box <- as_box(lower, upper)
  check_box_proposal(options$proposal, box)
  problem <- new_problem("integral", c(box), list(f = f), list(...), points_in_box(box), options)
  run_estimator(problem, options)
}

points_in_box <- function(box) {
  fractions <- probe_fractions(length(box$lower))
  low <- ifelse(is.finite(box$lower), box$lower, pmin(box$upper - 2, -1))
  high <- ifelse(is.finite(box$upper), box$upper, low + 2)
  points <- t(low + (high - low) * t(fractions))
  colnames(points) <- attr(box, "coordinates")
  points
}
