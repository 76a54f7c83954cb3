#' Plot a fit
#'
#' `plot()` uses base graphics, and `ggplot2::autoplot()` gives the same picture as a ggplot.
#'
#' @section Types:
#' \describe{
#'   \item{`"estimate"`}{The running estimate and its 95% band. Warm-up stages are shaded. They are
#'     not part of the answer, and each shows its own estimate.}
#'   \item{`"variance"`}{Each stage's variance per draw, against plain Monte Carlo's where that is
#'     known. "Whole run" is `n * se^2`, which pays for the warm-up and gains from Sobol points.
#'     Warm-up stages with fewer than 5 effective draws are left out.}
#'   \item{`"weights"`}{The sizes of the terms that were averaged, with their upper tail. A tail
#'     that falls more slowly than the dashed line, a Pareto shape of 1/2, has no variance.}
#'   \item{`"mixture"`}{The weights of the last proposal's components.}
#'   \item{`"path"`}{The proposal's parameters, stage by stage, for a method that moves them.}
#'   \item{`"proposal"`}{The proposal over the target (see [ais_resample()]) in one or two
#'     coordinates, at up to six stages.}
#'   \item{`"marginals"`}{A histogram of each coordinate under the target: for a posterior, its
#'     marginal densities.}
#'   \item{`"scenarios"`}{All the estimates side by side, with their 95% intervals. This is the
#'     default for a system.}
#'   \item{`"curve"`}{For several thresholds, the exceedance curve on a log scale; for several
#'     quantiles, they and their shortfalls against the tail probability. The band joins the 95%
#'     intervals of the single estimates. This is the default for those fits.}
#' }
#'
#' @param x,object (ais) A fit.
#' @param type (character vector) What to show. `autoplot()` takes one type.
#' @param which (character or integer vector, or `NULL`) The estimates to show, by name or position;
#'   for `"proposal"` and `"marginals"`, the coordinates; for `"path"`, the parameters. By default
#'   the first few, or all where they fit.
#' @param ... For `plot()`, the strings `main`, `xlab` and `ylab`.
#' @return `plot()` returns `x` invisibly, and `autoplot()` returns a ggplot.
#' @family results
#' @examples
#' either <- function(x) pmax(x[, "a"], x[, "b"])
#' fit <- ais_probability(either, law_normal(c(a = 0, b = 0)), threshold = 4, n = 2e4, seed = 1)
#' plot(fit)
#' plot(fit, type = "proposal")
#' if (requireNamespace("ggplot2", quietly = TRUE)) ggplot2::autoplot(fit, type = "weights")
#' @export
plot.ais <- function(x, type = c("estimate", "variance"), which = NULL, ...) {
  check_fit(x, "x")
  types <- as_plot_types(if (missing(type)) own_plot_type(x) %||% type else type, fit_figures())
  most <- if (length(types) > 1) 3 else 9
  draw_figures(lapply(types, function(make) make(x, which, most)), ...)
  invisible(x)
}

#' @rdname plot.ais
#' @exportS3Method ggplot2::autoplot
autoplot.ais <- function(object, type = "estimate", which = NULL, ...) { # nolint: object_name.
  check_fit(object, "object")
  if (missing(type)) type <- own_plot_type(object) %||% type
  figure_to_ggplot(as_plot_type(type, fit_figures())(object, which, 9))
}

own_plot_type <- function(fit) {
  problem <- fit$state$job$problem
  if (is_curve(problem)) "curve" else if (is_system(problem)) "scenarios"
}

#' Plot the solver's convergence, or its weights
#'
#' `"convergence"` shows the duality gap at each Newton step. It is a bound on how far the objective
#' lies above the optimum. The distance to the last objective is drawn beside it. `"mixture"` shows
#' the weights.
#'
#' @param x,object (mixture_weights) A result of [mixture_weights()].
#' @param type (character vector) `"convergence"` or `"mixture"`. `plot()` also takes both.
#' @inheritParams plot.ais
#' @inherit plot.ais return
#' @examples
#' set.seed(1)
#' means <- -3:4
#' points <- rnorm(2000, means)
#' densities <- sapply(means, dnorm, x = points)
#' y <- (points > 3) * dnorm(points) / rowMeans(densities)
#' plot(mixture_weights(y, densities / rowMeans(densities)), type = c("convergence", "mixture"))
#' @export
plot.mixture_weights <- function(x, type = "convergence", ...) {
  draw_figures(lapply(as_plot_types(type, solver_figures()), function(make) make(x)), ...)
  invisible(x)
}

#' @rdname plot.mixture_weights
#' @exportS3Method ggplot2::autoplot
autoplot.mixture_weights <- function(object, type = "convergence", ...) { # nolint: object_name.
  figure_to_ggplot(as_plot_type(type, solver_figures())(object))
}

# Each takes the fit, the user's `which`, and the most panels to show if that is NULL.
fit_figures <- function() {
  list(
    estimate = estimate_figure, variance = variance_figure, weights = weights_figure,
    mixture = mixture_figure, path = path_figure, proposal = proposal_figure,
    marginals = marginals_figure, scenarios = scenarios_figure, curve = curve_figure
  )
}

solver_figures <- function() {
  list(convergence = convergence_figure, mixture = function(solution) bars_figure(solution$alpha))
}

as_plot_type <- function(type, figures) figures[[as_choice(type, "type", names(figures))]]

as_plot_types <- function(type, figures) {
  if (length(type) == 0) refuse("type", "the name of a plot", type)
  lapply(type, as_plot_type, figures)
}
