#' Estimate a rare-event probability, or a tail quantile
#'
#' `ais_probability()` estimates `P(score(X) >= threshold)`. `ais_quantile()` turns the question
#' round: it finds the threshold that is exceeded with a given probability, the value at risk, and
#' the mean score beyond it, the expected shortfall.
#'
#' A score that rises towards the event guides the search, and reaches much further than an
#' indicator does. It may have ties and plateaus, and the event may have many separate regions. A
#' probability too small for a double is in the fit's `log_estimate`.
#'
#' Where the score has an atom at the quantile, the shortfall is the mean of the worst `probability`
#' of outcomes (Rockafellar and Uryasev, 2002).
#'
#' @param score (function) Returns one number for each point. See [ais_expectation()] for the forms
#'   that it may take.
#' @param threshold (number) The level that the score must reach.
#' @param probability (number between 0 and 1) The probability of the tail: 0.001 for the 99.9%
#'   value at risk.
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
#' @export
ais_probability <- function(score, nominal, threshold, ..., lower_tail = FALSE, n = NULL,
                            rel_tol = NULL, abs_tol = NULL, proposal = NULL, method = adapt_auto(),
                            seed = NULL, control = ais_control()) {
  options <- gather_options()
  run_estimator(options = options, {
    fields <- list(threshold = as_number(threshold, "threshold", "one finite number"))
    tail_problem("probability", score, nominal, fields, lower_tail, list(...), options)
  })
}

#' @rdname ais_probability
#' @export
ais_quantile <- function(score, nominal, probability, ..., lower_tail = FALSE, n = NULL,
                         rel_tol = NULL, abs_tol = NULL, proposal = NULL, seed = NULL,
                         control = ais_control()) {
  options <- gather_options()
  inside <- function(p) p > 0 && p < 1
  run_estimator(options = options, {
    fields <- list(probability = as_number(probability, "probability", "between 0 and 1", inside))
    problem <- tail_problem("quantile", score, nominal, fields, lower_tail, list(...), options)
    replace(problem, "terms", list(c("quantile", "shortfall")))
  })
}

tail_problem <- function(kind, score, nominal, fields, lower_tail, dots, options) {
  fields$lower_tail <- as_flag(lower_tail, "lower_tail")
  problem <- nominal_problem(kind, nominal, fields, list(score = score), dots, options)
  check_one_output(problem$first)
  problem["terms"] <- list(NULL)
  problem
}
