#' The papers' examples, with their true values
#'
#' `ais_example()` returns a ready problem. `ais_run()` estimates it, by the paper's method or by
#' any other, and [ais_compare()] compares methods on it.
#'
#' | `name` | Source | Question |
#' |---|---|---|
#' | `"asian_option"` | Ryu, 3.4.3 | An arithmetic Asian call over 64 steps |
#' | `"three_components"` | Ryu, 3.4.4 | A singular mean, from a mixture of three laws |
#' | `"psk"` | Ryu, 3.4.5 | The error rate of 8-PSK |
#' | `"bayes"` | Ryu, 4.4.2 | A posterior mean, from affine Laplace proposals |
#' | `"order_statistics"` | Ryu, 5.3.3 | The means of ten normal order statistics |
#' | `"singular"` | He and Owen | A singular integrand, with 50 components |
#' | `"rare_event"` | He and Owen | An event in eight corners, with 108 components |
#' | `"far_gaussian"` | Delyon and Portier, 5 | The mean of a distant normal target |
#' | `"normal_target"` | after Akyildiz and Miguez | A case whose rho is `exp((mean - 1)^2)` |
#' | `"one_family"` | after Goeswein and Brunet | A target in the proposal's own family |
#' | `"cubic"` | after Goeswein and Brunet | A cubic over an interval |
#'
#' The true values come from closed forms or quadrature, except the Asian option's, which comes from
#' a simulation with a standard error of 1.2e-5. That option has an interest rate of 0.05, which
#' gives Ryu's price; he prints 0.5. He does not give the data for `"bayes"`, which here are 20
#' observations with a mean of (1, 1.5, 2). Akyildiz and Miguez have no experiment, and Goeswein and
#' Brunet's unfinished report gives the constants of its normal case alone; the rest are ours.
#'
#' @param name (string) Which example.
#' @param ... (any) For `ais_example()`, the example's own settings: `dim` (4) for `"far_gaussian"`;
#'   `log_evidence` (0), which is added to the log density, for it and for `"normal_target"`; and
#'   `family` for `"one_family"`, one of `"normal"`, `"weibull"`, `"logistic"`, `"exponential"` and
#'   `"t"`. For `ais_run()`, named arguments of the estimator, which replace the problem's own.
#' @param problem (ais_problem or string) A problem, or an example's name.
#' @param method (method or `NULL`) By default the paper's. Any other but [adapt_auto()] starts from
#'   the paper's proposal.
#' @return `ais_example()` returns a list of class `ais_problem`: a `title`; the name of the
#'   `estimator` and its `arguments`; the `truth`; and the paper's `proposal` and `method`, or
#'   `NULL` for the estimator's own. Some also have `best_variance`, the least variance per draw in
#'   the paper's family, or the `target` as a law. `ais_run()` returns a fit of class [ais].
#' @references
#' He, H. Y. and Owen, A. B. (2014). Optimal mixture weights in multiple importance sampling.
#' arXiv:1411.3954.
#'
#' For the others, see [adapt()].
#' @examples
#' psk <- ais_example("psk")
#' psk
#' ais_run(psk, seed = 1)
#' ais_run(psk, method = adapt_auto(), seed = 1)
#' @export
ais_example <- function(name, ...) {
  makers <- list(
    asian_option = example_asian_option, three_components = example_three_components,
    psk = example_psk, bayes = example_bayes, order_statistics = example_order_statistics,
    singular = example_singular, rare_event = example_rare_event,
    far_gaussian = example_far_gaussian, normal_target = example_normal_target,
    one_family = example_one_family, cubic = example_cubic
  )
  name <- as_choice(if (!missing(name)) name, "name", names(makers))
  settings <- names(formals(makers[[name]]))
  if (...length() > length(settings) || !all(...names() %in% c(settings, ""))) {
    abort(
      "The example \"", name, "\" has ",
      if (length(settings)) paste("only the settings", toString(settings)) else "no settings", "."
    )
  }
  makers[[name]](...)
}

#' @rdname ais_example
#' @export
ais_run <- function(problem, ..., method = NULL) {
  if (is_string(problem)) problem <- ais_example(problem)
  if (!inherits(problem, "ais_problem")) refuse("problem", "from ais_example()", problem)
  given <- list(...)
  if (length(given) != sum(nzchar(names(given)))) {
    abort("Options must be named, as in `n = 1e4`.")
  }
  estimator <- problem$estimator
  arguments <- problem$arguments
  method <- method %||% problem[["method"]]
  if (!is.null(method)) {
    if (identical(estimator, "ais_mixture")) {
      estimator <- "ais_expectation"
      arguments[setdiff(names(formals(ais_mixture)), names(formals(ais_expectation)))] <- NULL
    }
    arguments$method <- as_method(method)
    if (arguments$method$name != "auto") arguments$proposal <- problem[["proposal"]]
  }
  arguments[names(given)] <- given
  do.call(estimator, arguments, quote = TRUE)
}

#' @export
print.ais_problem <- function(x, ...) {
  writeLines(c(
    paste("<problem>", x$title),
    paste0("estimator: ", x$estimator, "()"),
    paste("truth:    ", toString(format(x$truth, digits = 7, trim = TRUE), width = 68)),
    if (!is.null(x[["proposal"]])) paste("proposal: ", format(x$proposal)[1]),
    if (!is.null(x[["method"]])) paste("method:   ", x$method$label)
  ))
  invisible(x)
}
