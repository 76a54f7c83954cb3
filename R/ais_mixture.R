#' Mixture importance sampling with optimal weights
#'
#' The method of He and Owen (2014). You give a library of component laws. A pilot sample from
#' their equal mixture estimates the variance as a convex function of the weights and the control
#' variate coefficients, [mixture_weights()] minimises it, and a last sample gives the estimate.
#'
#' @param components (list of laws) The library.
#' @param pilot (vector of counts) The size of each pilot stage. Each one draws from the weights
#'   that all the earlier ones chose. By default 10,000, or a fifth of `n` if that is less.
#' @param weights (string or numeric vector) `"optimal"`; `"uniform"`; or one weight for each
#'   component, with the nominal law's last. Only `"optimal"` needs a pilot.
#' @param defensive (flag) Whether to add the nominal law as the last component.
#' @param lower (numeric vector or `NULL`) The least weight of each component. By default a tenth of
#'   an equal share.
#' @param control_variates (flag) Whether to use the components' densities as control variates.
#' @param controls (function or `NULL`) Your own control variates: a function like `f`, with one
#'   output for each.
#' @param control_means (numeric vector) Their known means under the nominal law.
#' @param estimator (string) `"centred"` subtracts the known means before weighting, as in the
#'   paper's equation (9); `"uncentred"` adds them back afterwards, as in its (8). With a defensive
#'   component and `control_variates` the two are equal.
#' @param stratified (flag) Whether each component gives a fixed number of draws, not a random one.
#' @param heuristic (string) Veach's `"balance"` or `"power"` heuristic. The power heuristic needs
#'   stratified draws, and takes no control variates.
#' @param power (number of at least 1) The power heuristic's exponent.
#' @param combine (string) With several outputs, minimise the weighted `"sum"` or `"max"` of their
#'   variances.
#' @param term_weights (positive numeric vector or `NULL`) The weight of each output's variance.
#' @inheritParams ais_expectation
#' @return A fit of class [ais], with two more fields. `weights` holds the weights of the last
#'   stage, and `solution` the solver's `gap`, `status` and `dual` weights.
#' @family estimators
#' @references
#' He, H. Y. and Owen, A. B. (2014). Optimal mixture weights in multiple importance sampling.
#' arXiv:1411.3954.
#'
#' Veach, E. (1997). *Robust Monte Carlo Methods for Light Transport Simulation*. PhD thesis,
#' Stanford University.
#' @examples
#' beyond <- function(x) x > 4 | x < -4.5
#' library <- lapply(seq(-6, 6, by = 1.5), law_normal, sd = 0.7)
#' fit <- ais_mixture(beyond, law_normal(), library, seed = 1)
#' fit
#' round(fit$weights, 3)
#' @export
ais_mixture <- function(f, nominal, components, ..., pilot = 1e4, weights = "optimal",
                        defensive = TRUE, lower = NULL, control_variates = TRUE, controls = NULL,
                        control_means = NULL, estimator = c("centred", "uncentred"),
                        stratified = TRUE, heuristic = c("balance", "power"), power = 2,
                        combine = c("sum", "max"), term_weights = NULL, n = NULL, rel_tol = NULL,
                        abs_tol = NULL, seed = NULL, control = ais_control()) {
  options <- gather_options()
  with_shadow_hint(shadowed = options$shadowed, {
    components <- unname(as_laws(components, "components"))
    check_compatible(components[[1]], "components", check_law(nominal, "nominal"), "nominal")
    if (as_flag(defensive, "defensive")) components <- c(components, list(nominal))
    if (missing(pilot)) pilot <- min(pilot, floor(options$n / 5))
    if (as_choice(heuristic, "heuristic", c("balance", "power")) == "balance") {
      power <- 1
    } else if (missing(control_variates)) {
      control_variates <- FALSE
    }
    method <- new_method(
      "mixture", "He and Owen's mixture",
      components = components, defensive = as.logical(defensive),
      control_variates = as_flag(control_variates, "control_variates"),
      estimator = as_choice(estimator, "estimator", c("centred", "uncentred")),
      stratified = as_flag(stratified, "stratified"),
      power = as_number(power, "power", "a number of at least 1", function(x) x >= 1 && x < Inf),
      criterion = new_criterion(combine, term_weights, relative = FALSE)
    )
    method[c("weights", "pilot", "lower")] <-
      mixture_stages(weights, pilot, lower, length(components), options$n)
    check_mixture(method, controls, control_means, options$control)
  })
  fields <- list(control_means = if (!is.null(controls)) as_numbers(control_means, "control_means"))
  functions <- list(f = f, controls = controls)
  problem <- nominal_problem("expectation", nominal, fields, functions, list(...), options)
  given <- problem$second$outputs %||% 0
  if (length(fields$control_means) != given) {
    abort("`control_means` must have one value for each of the ", given, " controls.")
  }
  options$method <- method
  options$proposal <- mixture_support(method, nominal)
  run_estimator(problem, options)
}

new_criterion <- function(combine, weights, relative) {
  list(
    combine = as_choice(combine, "combine", c("sum", "max")),
    weights = if (!is.null(weights)) as_positive(weights, "term_weights"), relative = relative
  )
}

# The first stage's weights, the pilot sizes and the floors.
mixture_stages <- function(weights, pilot, lower, size, n) {
  lower <- recycle(list(lower = as_numbers(lower %||% (0.1 / size), "lower")), size)$lower
  if (any(lower < 0) || sum(lower) > 1 + 1e-12) {
    abort("The floors in `lower` are infeasible: they must be non-negative and sum to at most 1.")
  }
  if (size + 50 > n) abort("`n` must be well above the number of components, ", size, ".")
  if (!is.character(weights)) return(list(as_weights(weights, size), numeric(), lower))
  uniform <- rep(1 / size, size)
  if (as_choice(weights, "weights", c("optimal", "uniform")) == "uniform") {
    return(list(uniform, numeric(), lower))
  }
  pilot <- vapply(as.list(pilot), as_count, 0, arg = "pilot", least = max(size, 10))
  if (length(pilot) == 0 || sum(pilot) + size + 50 > n) {
    abort("`n` includes the pilot, so it must be well above ", format_count(sum(pilot)), ".")
  }
  check_limit(2 * sum(pilot) * size, "numbers", "This pilot")
  list(uniform, pilot, lower)
}

check_mixture <- function(method, controls, control_means, control) {
  if (is.null(controls) != is.null(control_means)) {
    abort("`controls` and `control_means` must be given together.")
  }
  if (method$power != 1 && (!method$stratified || method$control_variates || !is.null(controls))) {
    abort("The power heuristic needs stratified draws, and takes no control variates.")
  }
  if (control$points == "sobol" && !is.null(controls)) {
    abort("Your own `controls` need independent points, not Sobol points.")
  }
}

# A law with the support that the mixture is sure to keep.
mixture_support <- function(method, nominal) {
  sure <- method$weights > 0
  if (method$defensive && sure[length(sure)]) nominal else law_mixture(method$components[sure])
}
