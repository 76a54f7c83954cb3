#' Objectives for an adaptive method
#'
#' Each objective measures the proposal `q` against a target density, through the weight
#' `w = target / q`. Give one to [adapt()].
#'
#' * `objective_variance()` is the estimate's variance per draw. For a self-normalised estimate
#'   it is the asymptotic one, with the estimate so far in place of the answer (Ryu 2016, section
#'   4.2).
#' * `objective_chisq()` is the mean of `w^2`, which is the chi-square divergence plus 1.
#' * `objective_kl()` is the Kullback-Leibler divergence of the target from the proposal.
#' * With `M` the mean of `w^order`, `objective_renyi()` is `log(M) / (order - 1)` and
#'   `objective_amari()` is `(M - 1) / (order * (order - 1))`. They have the same minimiser, so they
#'   differ only under a `step` of your own. Order 1 is Kullback-Leibler, and Amari's order 0 is its
#'   reverse. An order of 0 or less needs a target that is positive wherever the proposal is.
#' * `objective_moments()` matches moments. Normal, t and other location-scale laws match their mean
#'   and variance, and exponential families their sufficient statistics, in closed form. With
#'   `moments`, it is the generalised method of moments: it minimises the squared distance between
#'   that function's means under the proposal and under the target. The former are simulated, from
#'   4,096 points, as are the first two moments of a family that has no closed form.
#'
#' Variances and divergences of order 1 or more are convex in the natural parameters of an
#' exponential family, in mixture weights, and in affine maps of a log-concave law.
#'
#' @param combine (string) With several outputs, minimise the weighted `"sum"` or `"max"` of their
#'   variances.
#' @param term_weights (positive numeric vector or `NULL`) The weight of each output's variance.
#' @param relative (flag) Whether to divide each variance by the square of its estimate.
#' @param target (string) `"density"` is the nominal law or the posterior. `"integrand"` is the
#'   proposal of least variance: that density times the size of `f`, or of its distance from the
#'   estimate if that is self-normalised. `"auto"` is the first for a posterior or a self-normalised
#'   estimate, and otherwise the second.
#' @param order (number) The order of the divergence. Higher orders guard the tails more closely.
#' @param moments (function or `NULL`) It takes a matrix with a point in each row, and returns a
#'   value or a row of values for each.
#' @return An objective, for [adapt()].
#' @family methods
#' @inherit adapt references
#' @examples
#' log_density <- function(x) dweibull(x, shape = 3, scale = 2, log = TRUE)
#' fit_by <- function(objective) {
#'   ais_posterior(log_density, 1,
#'     proposal = law_weibull(1), method = adapt(objective), n = 2e4, seed = 1
#'   )$proposal
#' }
#' fit_by(objective_kl())
#' fit_by(objective_amari(0.5))
#' fit_by(objective_moments(function(x) cbind(x, log(x))))
#' @export
objective_variance <- function(combine = c("sum", "max"), term_weights = NULL, relative = FALSE) {
  criterion <- new_criterion(combine, term_weights, as_flag(relative, "relative"))
  new_objective("variance", "variance", "integrand", order = 2, criterion = criterion)
}

#' @rdname objective_variance
#' @export
objective_chisq <- function(target = c("auto", "density", "integrand")) {
  new_objective("chisq", "chi-square", target, order = 2)
}

#' @rdname objective_variance
#' @export
objective_kl <- function(target = c("auto", "density", "integrand")) {
  new_objective("kl", "Kullback-Leibler", target, order = 1)
}

#' @rdname objective_variance
#' @export
objective_renyi <- function(order = 2, target = c("auto", "density", "integrand")) {
  order <- as_number(order, "order", "one finite number")
  if (order == 0) {
    abort("Renyi's divergence of order 0 sees only the support. Try objective_amari(0).")
  }
  new_objective("renyi", paste0("Renyi(", order, ")"), target, order = order)
}

#' @rdname objective_variance
#' @export
objective_amari <- function(order = 2, target = c("auto", "density", "integrand")) {
  order <- as_number(order, "order", "one finite number")
  new_objective("amari", paste0("Amari(", order, ")"), target, order = order)
}

#' @rdname objective_variance
#' @export
objective_moments <- function(moments = NULL, target = c("auto", "density", "integrand")) {
  if (!is.null(moments)) moments <- as_function(moments, "moments")
  new_objective("moments", "moments", target, moments = moments)
}

new_objective <- function(name, label, target, ...) {
  target <- as_choice(target, "target", c("auto", "density", "integrand"))
  structure(list(name = name, label = label, target = target, ...), class = "ais_objective")
}
