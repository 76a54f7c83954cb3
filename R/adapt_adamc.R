#' The published adaptive methods
#'
#' Each is a call to [adapt()], which describes the families of proposals and the further options.
#'
#' * `adapt_adamc()` is Ryu's (2016) convex adaptive Monte Carlo: the variance, by stochastic mirror
#'   descent. It is his chapter 3; for a posterior, chapter 4; and in [ais_whatif()], chapter 5.
#' * `adapt_cross_entropy()` is the Kullback-Leibler divergence, by sample average approximation.
#'   For a rare event it first raises the level by the quantiles of the score. With `free` given,
#'   `min_ess = 0`, `warm_up = 0` and `elite = NULL`, it is Ryu's section 3.4.2 as printed.
#' * `adapt_oais()` is the optimised adaptive importance sampler of Akyildiz and Miguez (2021): the
#'   chi-square divergence, by exact, stochastic or averaged gradient descent. As in the paper, the
#'   estimate comes from the last stage alone; `combine = "equal"` uses them all.
#' * `adapt_wais()` is the weighted adaptive importance sampler of Delyon and Portier (2018):
#'   moments matched over all stages, which are combined by the quality of their weights. With
#'   `combine = "equal"` it is their plain method.
#'
#' @param variant (string) `"stochastic"`, `"averaged"` or, with `gradient`, `"exact"`.
#' @param gradient (function or `NULL`) The gradient of rho, as a function of theta.
#' @param normalised (flag or `NULL`) Whether the target is known to integrate to 1. If not, the
#'   estimate is self-normalised. By default it is taken to, unless it is a posterior.
#' @param sup (positive number or `NULL`) The largest size of `f`, for the bounds when the target is
#'   a density. By default the largest in the last stage.
#' @param ... (any) Further options of [adapt()].
#' @inheritParams adapt
#' @inheritParams optimizer_mirror
#' @inheritParams objective_variance
#' @return A method, for an estimator's `method` argument.
#'
#'   A fit by `adapt_oais()` has three more fields, which describe its last stage of `N` draws.
#'   `rho` estimates the mean of the squared, normalised weights. `mse_bound` is
#'   `4 * sup^2 * rho / N` and `bias_bound` is `12 * sup^2 * rho / N`; for a plain estimate they are
#'   a quarter of that, and 0. If the target is the integrand, `sup` is the integral of its size.
#' @family methods
#' @inherit adapt references
#' @examples
#' ais_probability(rowSums, law_normal(rep(0, 5)), 12, method = adapt_cross_entropy(), seed = 1)
#'
#' payoff <- function(x) pmax(exp(x) - 5, 0)
#' ais_expectation(payoff, law_normal(), method = adapt_adamc(free = "mean"), seed = 1)
#'
#' log_density <- function(x) -rowSums((x - 3)^2) / 2
#' start <- law_t(3, c(0, 0), shape = diag(2))
#' ais_posterior(log_density, c(0, 0), proposal = start, method = adapt_wais(), seed = 1)
#'
#' fit <- ais_posterior(log_density, c(0, 0), f = sin, method = adapt_oais(sup = 1), seed = 1)
#' unlist(fit[c("rho", "mse_bound", "bias_bound")])
#' @export
adapt_adamc <- function(..., batch = 1000, free = NULL, step = NULL, dual_step = NULL) {
  optimizer <- optimizer_mirror(step, dual_step = dual_step)
  preset("AdaMC", objective_variance(), optimizer, ..., batch = batch, free = free)
}

#' @rdname adapt_adamc
#' @export
adapt_cross_entropy <- function(..., batch = 1000, free = NULL, elite = 0.1,
                                over = c("all", "last"), min_ess = NULL) {
  preset(
    "cross-entropy", objective_kl(), optimizer_saa(over, min_ess), ...,
    batch = batch, free = free, elite = elite
  )
}

#' @rdname adapt_adamc
#' @export
adapt_oais <- function(variant = c("stochastic", "averaged", "exact"), ..., batch = 1000,
                       free = NULL, step = NULL, gradient = NULL, normalised = NULL,
                       target = c("auto", "density", "integrand"), sup = NULL, combine = "last") {
  if (missing(variant) && !is.null(gradient)) variant <- "exact"
  variant <- as_choice(variant, "variant", c("stochastic", "averaged", "exact"))
  if ((variant == "exact") == is.null(gradient)) {
    abort("The exact variant needs `gradient`, and the others take none.")
  }
  optimizer <- if (variant == "exact") {
    optimizer_exact(gradient, step)
  } else {
    optimizer_sgd(step, average = variant == "averaged")
  }
  method <- preset(
    paste(variant, "OAIS"), objective_chisq(target), optimizer, ...,
    batch = batch, free = free, combine = combine,
    self_normalise = if (!is.null(normalised)) !as_flag(normalised, "normalised")
  )
  method$bounds <- list(sup = if (!is.null(sup)) as_positive_number(sup, "sup"))
  method
}

#' @rdname adapt_adamc
#' @export
adapt_wais <- function(..., batch = 2000, free = NULL, moments = NULL, combine = "weighted",
                       warm_up = 0, min_ess = NULL) {
  # One draw can place a location, as the paper has it. It cannot give a spread.
  if (is.null(min_ess) && !is.null(free) && all(free %in% c("mean", "location"))) min_ess <- 0
  preset(
    if (identical(combine, "weighted")) "weighted AIS" else "AIS by moments",
    objective_moments(moments), optimizer_saa("all", min_ess), ...,
    batch = batch, free = free, combine = combine, warm_up = warm_up
  )
}

preset <- function(.label, .objective, .optimizer, ...) {
  given <- ...names()
  fixed <- given[given %in% c("objective", "optimizer") | (duplicated(given) & nzchar(given))]
  if (length(fixed)) abort("This method sets its own `", fixed[1], "`. To change it, use adapt().")
  method <- adapt(objective = .objective, optimizer = .optimizer, ...)
  method$label <- .label
  method
}
