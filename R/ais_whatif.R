#' Estimate several scenarios from one sample
#'
#' What-if simulation (Ryu 2016, chapter 5). The scenarios differ in the integrand, in the nominal
#' law or in both, and share one proposal, which is adapted to minimise the largest of their
#' variances. Shared draws make the estimates correlated, so the difference between two scenarios is
#' often known far better than either: use [vcov()][ais].
#'
#' With [adapt_adamc()] this is Ryu's saddle-point mirror descent, and with
#' `adapt(optimizer = optimizer_sgd())` his subgradient descent. Given a list of laws and no
#' `proposal`, those methods adapt the weights of the laws' mixture.
#'
#' @param f (function) The integrand, with one output for each scenario. With a list of laws it may
#'   instead have a single output, which they share.
#' @param nominal (law or list of laws) The law of `X` in all scenarios, or in each. Names on the
#'   list name the scenarios.
#' @param combine (string) Minimise the `"max"` or the `"sum"` of the weighted variances.
#' @param term_weights (positive numeric vector or `NULL`) The weight of each scenario's variance.
#' @param relative (flag) Whether to divide each variance by the square of its estimate, which suits
#'   probabilities of different sizes.
#' @inheritParams ais_expectation
#' @return A fit of class [ais], with an estimate for each scenario. If the largest variance was
#'   minimised, `dual` holds the weight of each scenario at the saddle point: those with a weight
#'   near 0 come for free.
#' @family estimators
#' @references
#' Ryu, E. K. (2016). *Convex Optimization for Monte Carlo: Stochastic Optimization for Importance
#' Sampling*. PhD thesis, Stanford University.
#' @examples
#' loads <- list(calm = law_normal(0, 1), gusty = law_normal(0, 1.2), stormy = law_normal(0.5, 1.2))
#' fit <- ais_whatif(function(x) x > 4, loads, relative = TRUE, n = 2e4, seed = 1)
#' fit
#' fit$dual
#'
#' calls <- function(x) pmax(outer(exp(x[, 1]), c(low = 2, high = 4), "-"), 0)
#' fit <- ais_whatif(calls, law_normal(), method = adapt_adamc(), seed = 1)
#' sqrt(c(1, -1) %*% vcov(fit) %*% c(1, -1)) # The error of the spread between them.
#' @export
ais_whatif <- function(f, nominal, ..., combine = c("max", "sum"), term_weights = NULL,
                       relative = FALSE, n = NULL, rel_tol = NULL, abs_tol = NULL, proposal = NULL,
                       method = adapt_auto(), seed = NULL, control = ais_control()) {
  options <- gather_options()
  criterion <- with_shadow_hint(shadowed = options$shadowed, new_criterion(
    as_choice(combine, "combine", c("max", "sum")), term_weights, as_flag(relative, "relative")
  ))
  laws <- as_laws(nominal, "nominal")
  check_limit(length(laws), "outputs", "`nominal`")
  shared <- if (length(laws) == 1) laws[[1]] else law_mixture(laws)
  fields <- if (length(laws) > 1) list(scenarios = unname(laws))
  problem <- nominal_problem("whatif", shared, fields, list(f = f), list(...), options)
  if (length(laws) > 1) problem$terms <- scenario_names(problem$first, laws)
  scenarios <- max(length(laws), problem$first$outputs)
  if (!is.null(term_weights) && length(criterion$weights) != scenarios) {
    abort("`term_weights` must have one value for each of the ", scenarios, " scenarios.")
  }
  options$method$criterion <- whatif_criterion(criterion, options$method, match.call())
  run_estimator(problem, options)
}

scenario_names <- function(integrand, laws) {
  if (!integrand$outputs %in% c(1, length(laws))) {
    abort(
      "`f` must have one output, or one for each of the ", length(laws), " laws, but it had ",
      integrand$outputs, "."
    )
  }
  given <- names(laws) %||% if (integrand$outputs > 1) integrand$output_names
  complete_names(given, length(laws), "scenario")
}

# A criterion that the user set in objective_variance() must not be dropped in silence.
whatif_criterion <- function(criterion, method, call) {
  own <- method$criterion
  if (is.null(own) || identical(own, objective_variance()$criterion)) return(criterion)
  if (any(c("combine", "term_weights", "relative") %in% names(call))) {
    abort("Say how to weigh the scenarios in ais_whatif() or in objective_variance(), not in both.")
  }
  own
}
