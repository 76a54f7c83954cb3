#' Estimate rare-event probabilities, or tail quantiles
#'
#' `ais_probability()` estimates `P(score(X) >= threshold)`. `ais_quantile()` turns the question
#' round: it finds the threshold that is exceeded with a given probability, the value at risk, and
#' the mean score beyond it, the expected shortfall.
#'
#' A score that rises towards the event guides the search, and reaches much further than an
#' indicator does. It may have ties and plateaus, and the event may have many separate regions. A
#' probability too small for a double is in the fit's `log_estimate`.
#'
#' Where the score has atoms, as a loss in whole units does, the quantile is one of them. Its
#' interval reaches every neighbouring atom that the run cannot rule out, and its error is 0 if
#' there is none. The shortfall is then the mean of the worst `probability` of outcomes (Rockafellar
#' and Uryasev, 2002).
#'
#' @section Curves:
#' Several values of `threshold` give an estimate for each, in the order given. Several values of
#' `probability` give all the quantiles, and then all the shortfalls. They come from one run, and
#' each has its own error, however far apart they lie. [plot()][plot.ais] draws the curve with its
#' band, and [vcov()][ais] gives the covariance that a difference between two of them needs.
#'
#' @section Systems:
#' For `ais_probability()`, the score may have a column for each failure mode. The first estimate,
#' `any`, is then the probability that at least one column reaches its threshold, and the others are
#' those of each column. `threshold` is one number for all the columns or one for each, matched by
#' name if it has names. It never means a curve: for that, combine the columns into one.
#'
#' Each mode is searched and fitted on its own, so the columns may be in any units, and a mode that
#' is a million times rarer than the others still gets a small relative error. A warning names the
#' estimates that it concerns. A mode that cannot fail has no hits, and is warned of as one that was
#' not found would be. The modes share `n`: allow at least 200 evaluations for each, and 10 more
#' for each dimension.
#'
#' Curves and systems need [adapt_auto()] or [adapt_none()]. A tolerance applies to every estimate.
#'
#' @param score (function) Returns one number for each point or, for a system, one for each failure
#'   mode. See [ais_expectation()] for the forms that it may take.
#' @param threshold (numeric vector) The level that the score must reach: one, several for a curve,
#'   or one for each mode of a system.
#' @param probability (numeric vector, between 0 and 1) The probability of each tail: 0.001 for the
#'   99.9% value at risk.
#' @param lower_tail (flag) Whether the event is `score(X) <= threshold` instead.
#' @inheritParams ais_expectation
#' @inherit ais_expectation return
#' @family estimators
#' @references
#' Rockafellar, R. T. and Uryasev, S. (2002). Conditional value-at-risk for general loss
#' distributions. *Journal of Banking and Finance* 26(7), 1443-1471.
#' @examples
#' claims <- law_exponential(rep(1, 10))
#' ais_probability(rowSums, claims, threshold = 40, seed = 1)
#' pgamma(40, 10, lower.tail = FALSE)
#'
#' ais_quantile(rowSums, claims, probability = 1e-6, seed = 1)
#' qgamma(1e-6, 10, lower.tail = FALSE)
#'
#' curve <- ais_probability(rowSums, claims, threshold = seq(10, 40, 5), n = 2e4, seed = 1)
#' plot(curve)
#'
#' beam <- law_normal(c(load = 50, strength = 90, stiffness = 200), c(8, 6, 15))
#' margins <- function(load, strength, stiffness) {
#'   cbind(yield = strength - load, sag = 0.45 - load / stiffness)
#' }
#' ais_probability(margins, beam, threshold = 0, lower_tail = TRUE, n = 2e4, seed = 1)
#' @export
ais_probability <- function(score, nominal, threshold, ..., lower_tail = FALSE, n = NULL,
                            rel_tol = NULL, abs_tol = NULL, proposal = NULL, method = adapt_auto(),
                            seed = NULL, control = ais_control()) {
  options <- gather_options()
  run_estimator(options = options, {
    threshold <- as_levels(threshold, "threshold", "thresholds")
    fields <- list(threshold = unname(threshold))
    problem <- tail_problem("probability", score, nominal, fields, lower_tail, list(...), options)
    if (is_system(problem)) check_system_size(problem$first$outputs, options)
    with_thresholds(problem, threshold)
  })
}

#' @rdname ais_probability
#' @export
ais_quantile <- function(score, nominal, probability, ..., lower_tail = FALSE, n = NULL,
                         rel_tol = NULL, abs_tol = NULL, proposal = NULL, seed = NULL,
                         control = ais_control()) {
  options <- gather_options()
  run_estimator(options = options, {
    probability <- as_levels(probability, "probability", "quantiles")
    outside <- probability <= 0 | probability >= 1
    if (any(outside)) refuse("probability", "between 0 and 1", probability[outside][1])
    fields <- list(probability = unname(probability))
    problem <- tail_problem("quantile", score, nominal, fields, lower_tail, list(...), options)
    check_one_output(problem$first)
    replace(problem, "terms", list(quantile_labels(probability)))
  })
}

check_system_size <- function(modes, options) {
  check_limit(modes, "failure modes", "`score`")
  least <- 40 * modes
  if (options$method$name == "auto" && options$n < least) {
    abort(
      "Each of the ", modes, " failure modes needs a search of its own, so `n` must be at least ",
      format_count(least), ", but it was ", format_count(options$n), "."
    )
  }
}

as_levels <- function(x, arg, what) {
  if (is.logical(x)) refuse(arg, "a numeric vector", x)
  check_limit(length(flatten(x)), what, paste0("`", arg, "`"))
  as_numbers(x, arg)
}

tail_problem <- function(kind, score, nominal, fields, lower_tail, dots, options) {
  fields$lower_tail <- as_flag(lower_tail, "lower_tail")
  problem <- nominal_problem(kind, nominal, fields, list(score = score), dots, options)
  problem["terms"] <- list(NULL)
  problem
}
