#' Optimisers for an adaptive method
#'
#' Each moves the proposal's parameters, theta, once after every stage. Give one to [adapt()], which
#' also says what theta is for each family.
#'
#' * `optimizer_sgd()` is projected stochastic gradient descent.
#' * `optimizer_mirror()` is stochastic mirror descent: entropic for mixture weights, through the
#'   matrix exponential for a positive definite matrix, through `exp()` for a positive number, and
#'   projected for the rest.
#' * `optimizer_adam()` is Adam.
#' * `optimizer_exact()` is projected gradient descent on a gradient that you supply.
#' * `optimizer_saa()` is sample average approximation: it minimises the objective's estimate from
#'   the draws. Kullback-Leibler in an exponential family and moments need only running means.
#'   Anything else takes Newton's method on the latest 20,000 draws (fewer above 26 dimensions).
#' * `optimizer_ascent()` climbs the gradient on each stage's draws, held fixed, halving each step
#'   until the objective improves. For a single fixed sample, give `batch` two values.
#'
#' @section Step sizes:
#' A `step` runs the recursion as the papers print it. Its gradient grows with the square of the
#' answer, so no value suits two problems. The one change is that a self-normalised posterior is
#' first divided by its evidence so far, without which a log density of -1e5 would have no gradient.
#' The gradient for a precision matrix has its factor of 1/2, which Ryu's sections 3.4.5 and 5.3.3
#' absorb in their constants.
#'
#' With no `step`, the gradient is taken in coordinates where the Fisher information is the
#' identity, and is divided by a running mean of its weights. Steps shrink as the power -3/4 of
#' the number of times that the direction has turned, and are shorter where few draws count for each
#' parameter. They depend on neither the units of `x` nor the size of the answer. Projected and
#' mirror descent are then the same. An exact gradient's steps come from its last change.
#'
#' @param step (positive number, named vector, function or `NULL`) The constant `C` in the step size
#'   `C / t^decay` at iteration `t`; one for each free parameter, as in `c(mean = 1, cov = 0.1)`; or
#'   a function of `t` that returns the step size itself.
#' @param decay (non-negative number) The power in that step size.
#' @param average (flag) Whether the estimate draws from the mean of all iterates. The gradient
#'   needs draws from the iterate itself, so the two take alternate stages (Akyildiz and Miguez
#'   2021). With no `step`, iterate `t` counts about as `t^3`, so that the start is forgotten.
#' @param dual_step (positive number, function or `NULL`) The same as `step`, for the weights of the
#'   outputs when their largest variance is minimised.
#' @param beta1,beta2 (number from 0 to below 1) The memory of Adam's mean and mean square.
#' @param epsilon (positive number) What Adam adds to its divisor.
#' @param gradient (function) `gradient(theta)` returns the objective's gradient in theta.
#' @param nesterov (flag) Whether to use Nesterov's momentum.
#' @param over (string) Whether to use the draws of `"all"` stages or of the `"last"`.
#' @param min_ess (non-negative number or `NULL`) With fewer effective draws than this, the
#'   minimiser is mostly noise, and one scale-free gradient step is taken instead. By default 8 more
#'   than twice the number of free parameters.
#' @param tol (positive number) Stop once the gradient is this short.
#' @param iterations (count) The most steps on one sample.
#' @param minibatch (count or `NULL`) The size of the random subset that each step sees.
#' @return An optimiser, for [adapt()].
#' @family methods
#' @inherit adapt references
#' @examples
#' run <- function(optimizer) {
#'   fit <- ais_expectation(function(x) exp(2 * x), law_normal(),
#'     method = adapt(objective_variance(), optimizer, free = "mean", warm_up = 10),
#'     n = 2e4, seed = 1
#'   )
#'   fit$proposal$mean # The best is 2.
#' }
#' run(optimizer_sgd())
#' run(optimizer_saa())
#' run(optimizer_exact(function(theta) 2 * (theta - 2), step = 0.25))
#' @export
optimizer_mirror <- function(step = NULL, decay = 0.5, average = FALSE, dual_step = NULL) {
  stochastic_gradient("mirror", "mirror descent", step, decay, average, dual_step)
}

#' @rdname optimizer_mirror
#' @export
optimizer_sgd <- function(step = NULL, decay = 0.5, average = FALSE, dual_step = NULL) {
  stochastic_gradient("sgd", "stochastic gradient descent", step, decay, average, dual_step)
}

stochastic_gradient <- function(name, label, step, decay, average, dual_step) {
  average <- as_flag(average, "average")
  if (!is.null(dual_step) && !is.function(dual_step)) {
    dual_step <- as_positive_number(dual_step, "dual_step")
  }
  new_optimizer(
    name, paste0(if (average) "averaged ", label), step, decay,
    average = average, dual_step = dual_step
  )
}

#' @rdname optimizer_mirror
#' @export
optimizer_adam <- function(step = NULL, decay = 0, beta1 = 0.9, beta2 = 0.999, epsilon = 1e-8) {
  as_memory <- function(x, arg) as_number(x, arg, "from 0 to below 1", function(x) x >= 0 && x < 1)
  new_optimizer(
    "adam", "Adam", step, decay,
    beta1 = as_memory(beta1, "beta1"), beta2 = as_memory(beta2, "beta2"),
    epsilon = as_positive_number(epsilon, "epsilon")
  )
}

#' @rdname optimizer_mirror
#' @export
optimizer_exact <- function(gradient, step = NULL, decay = 0, nesterov = FALSE) {
  if (missing(gradient)) abort("Exact gradient descent needs `gradient`, a function of theta.")
  nesterov <- as_flag(nesterov, "nesterov")
  new_optimizer(
    "exact", if (nesterov) "Nesterov's gradient descent" else "gradient descent", step, decay,
    gradient = as_function(gradient, "gradient"), nesterov = nesterov
  )
}

#' @rdname optimizer_mirror
#' @export
optimizer_saa <- function(over = c("all", "last"), min_ess = NULL) {
  new_optimizer(
    "saa", "sample average approximation",
    over = as_choice(over, "over", c("all", "last")), min_ess = as_min_ess(min_ess)
  )
}

#' @rdname optimizer_mirror
#' @export
optimizer_ascent <- function(step = NULL, decay = 0, tol = 1e-4, iterations = 100, minibatch = NULL,
                             min_ess = NULL) {
  new_optimizer(
    "ascent", "gradient ascent on a fixed sample", step, decay,
    tol = as_positive_number(tol, "tol"), iterations = as_count(iterations, "iterations"),
    minibatch = if (!is.null(minibatch)) as_count(minibatch, "minibatch", least = 2),
    min_ess = as_min_ess(min_ess)
  )
}

new_optimizer <- function(name, label, step = NULL, decay = 0.5, ...) {
  structure(
    list(
      name = name, label = label, step = as_step(step), decay = as_non_negative(decay, "decay"), ...
    ),
    class = "ais_optimizer"
  )
}

as_step <- function(step) {
  if (is.null(step) || is.function(step)) return(step)
  if (length(step) == 1 && is.null(names(step))) return(as_positive_number(step, "step"))
  lapply(by_parameter(step, "step"), as_positive_number, "step")
}

as_min_ess <- function(min_ess) if (!is.null(min_ess)) as_non_negative(min_ess, "min_ess")

as_non_negative <- function(x, arg) {
  as_number(x, arg, "one number of at least 0", function(x) is.finite(x) && x >= 0)
}
