#' Build an adaptive method from an objective and an optimiser
#'
#' An adaptive importance sampler is three choices (Ryu 2016): a family of proposals, an objective
#' to minimise, and an optimiser. The estimator's `proposal` gives the family and the start, and
#' `adapt()` the other two. Each stage draws `batch` independent points, adds them to the estimate,
#' and moves the proposal. [adapt_adamc()] and its neighbours are the published combinations.
#'
#' @section Families:
#' `free` takes the names in the second column. `"mean"` also stands for any location, and `"cov"`
#' for the scale that goes with it. Step sizes, bounds and exact gradients refer to theta, in the
#' order shown, with a matrix taken column by column.
#'
#' | Proposal | Parameters | Theta |
#' |---|---|---|
#' | [law_normal()] | `mean`, `cov` | `solve(cov, mean)`, `solve(cov)` |
#' | [law_normal()], if `free` has `"sd"` | `mean`, `sd` | the same |
#' | [law_t()] with `shape` | `location`, `shape` | as for the normal law |
#' | [law_t()] with `scale` | `location`, `scale`; `df` if named | the same |
#' | [law_bernoulli()], [law_poisson()] | `prob`; `lambda` | its logit; its log |
#' | [law_uniform()] | `shape1`, `shape2` of a beta law on its box | the same |
#' | the other laws of [law_exponential()] | their own | the same |
#' | [law_affine()] | `location`, `scale` | `-solve(scale, location)`, `solve(scale)` |
#' | [law_mixture()] | `weights` | the same |
#' | [law_expfam()] | `theta` | the same |
#' | [law_product()] | those of its factors | theirs in turn |
#'
#' An affine law needs a base with independent Laplace, logistic, normal, Gumbel or t coordinates,
#' and a symmetric `scale`. With no `proposal`, the start is the nominal law, the uniform law on a
#' finite box, or a standard normal law about a posterior's `start`.
#'
#' By default every parameter moves, with one exception. Under a nominal law, moments and
#' divergences of an order below 2 tend to make a normal proposal so narrow that a plain estimate
#' has an infinite variance. There its covariance may only widen, and above 10 dimensions stays as
#' it is. Naming `"cov"` in `free` lifts both limits.
#'
#' @section Stages and errors:
#' The standard error is Ryu's (2016, section 6.3): the scatter of all counted draws about the
#' estimate, each with its stage's weight. Sobol points have no such error, and are refused. The
#' last stage takes in what is left of the budget.
#'
#' A stage with no hits leaves the proposal as it is. The automatic warm-up ends once the weights
#' have 30 effective draws and 3,000 draws have not improved them; with fewer, after 20,000; and at
#' the latest at half of the budget. Whether a stage counts is settled before it is drawn, so no
#' bias results.
#'
#' `combine = "weighted"` rates a stage by one over the mean of `(w / evidence - 1)^2`, with the
#' final evidence (Delyon and Portier 2018). Three things are added to that. A stage whose mean
#' weight is over five of its own standard errors from the evidence has missed the target, and
#' counts for next to nothing. Weights from a stage's own draws leave a bias, whose estimate is
#' included in the standard error. And after 100 stages each is rated by those before it, so that
#' the bias fades.
#'
#' @param objective (objective) What to minimise: see [objective_variance()].
#' @param optimizer (optimiser) How: see [optimizer_mirror()].
#' @param ... Not used. The options that follow must be named in full.
#' @param batch (vector of counts) The draws in each stage. The last value is repeated.
#' @param free (character vector or `NULL`) The parameters that move.
#' @param lower,upper (numeric vector, named list or `NULL`) Bounds on theta. In a list, each entry
#'   bounds the parameter that it names, and for a matrix its eigenvalues. Plain numbers bound every
#'   parameter but a matrix. For a mixture, `lower` gives the floors of the weights.
#' @param combine (string, numeric vector or function) How stages make the estimate: `"equal"`, with
#'   every draw counting the same; `"weighted"`, as below; `"last"`, the last stage alone; or the
#'   weight of a draw in each stage, as a vector whose last value is repeated or as a function of
#'   the stage's number. With `"last"` and a tolerance, the stages grow until it is met.
#' @param self_normalise (flag or `NULL`) Whether to divide the estimate by the mean weight. By
#'   default only for a posterior, for which `FALSE` declares that the density integrates to 1.
#' @param warm_up (count or `NULL`) How many stages to leave out of the estimate. By default it is
#'   automatic; or 0, as in the papers, if the optimiser has a `step` or `combine` is not `"equal"`.
#' @param elite (number between 0 and 1, or `NULL`) For [ais_probability()]: until the threshold is
#'   reached, aim at the level that this share of each stage's scores reach.
#' @return A method, for an estimator's `method` argument. Its fit has the further field `path`: a
#'   data frame of `stage`, `parameter` and `value`, thinned to at most 300 stages and 128
#'   parameters. When the largest of several variances is minimised, `dual` holds their weights.
#' @family methods
#' @references
#' Ryu, E. K. (2016). *Convex Optimization for Monte Carlo: Stochastic Optimization for Importance
#' Sampling*. PhD thesis, Stanford University.
#'
#' Delyon, B. and Portier, F. (2018). Asymptotic optimality of adaptive importance sampling.
#' arXiv:1806.00989.
#'
#' Akyildiz, O. D. and Miguez, J. (2021). Convergence rates for optimised adaptive importance
#' samplers. *Statistics and Computing* 31.
#' @examples
#' method <- adapt(objective_renyi(3), optimizer_adam(), batch = 500, combine = function(t) t)
#' fit <- ais_expectation(function(x) x^6, law_exponential(),
#'   proposal = law_gamma(1), method = method, n = 5e4, seed = 1
#' )
#' fit
#' fit$proposal # The best is gamma(7, 1).
#' tail(fit$path)
#' @export
adapt <- function(objective = objective_variance(), optimizer = optimizer_mirror(), ...,
                  batch = 1000, free = NULL, lower = NULL, upper = NULL, combine = "equal",
                  self_normalise = NULL, warm_up = NULL, elite = NULL) {
  if (...length() > 0) {
    label <- c(...names(), "")[1]
    if (!nzchar(label)) abort("A method's options must be named, as in `batch = 500`.")
    abort("A method has no option `", label, "`.", option_hint(label, names(formals(adapt))))
  }
  objective <- as_part(objective, "objective", "an objective such as objective_variance()")
  optimizer <- as_part(optimizer, "optimizer", "an optimiser such as optimizer_mirror()")
  combine <- as_combination(combine)
  if (!is.null(optimizer$step) || combine$name != "equal") warm_up <- warm_up %||% 0
  new_method(
    "stagewise", paste0(optimizer$label, " (", objective$label, ")"),
    objective = objective, optimizer = optimizer, criterion = objective$criterion,
    batch = vapply(as.list(unname(as_positive(batch, "batch"))), as_count, 0, arg = "batch"),
    free = as_free(free), lower = as_bound(lower, "lower"), upper = as_bound(upper, "upper"),
    combine = combine$name, stage_weights = combine$weights,
    self_normalise = if (!is.null(self_normalise)) as_flag(self_normalise, "self_normalise"),
    warm_up = if (!is.null(warm_up)) as_count(warm_up, "warm_up", least = 0),
    elite = if (!is.null(elite)) as_number(elite, "elite", "between 0 and 1", is_fraction)
  )
}

is_fraction <- function(x) x > 0 && x < 1

# An objective or an optimiser. As with a method, its constructor will do.
as_part <- function(part, kind, expected) {
  if (is.function(part)) part <- tryCatch(part(), error = function(e) part)
  if (!inherits(part, paste0("ais_", kind))) refuse(kind, expected, part)
  part
}

as_combination <- function(combine) {
  if (is.function(combine)) return(list(name = "given", weights = combine))
  if (!is.numeric(combine)) {
    return(list(name = as_choice(combine, "combine", c("equal", "weighted", "last"))))
  }
  weights <- unname(as_numbers(combine, "combine"))
  if (any(weights < 0) || weights[length(weights)] == 0) {
    abort("The weights in `combine` must be non-negative, and the last must be positive.")
  }
  weights <- weights / max(weights)
  list(name = "given", weights = replace(weights, weights < 1e-100, 0))
}

as_free <- function(free) {
  if (is.null(free)) return(NULL)
  if (!is.character(free) || length(free) == 0 || anyNA(free)) {
    refuse("free", "the names of parameters, such as \"mean\"", free)
  }
  as.list(unname(free))
}

as_bound <- function(bound, arg) {
  if (is.null(bound)) return(NULL)
  if (!is.list(bound) && is.null(names(bound))) return(as_numbers(bound, arg, finite = FALSE))
  lapply(by_parameter(bound, arg), as_numbers, arg, finite = FALSE)
}

by_parameter <- function(x, arg) {
  if (is.null(names(x)) || !all(nzchar(names(x))) || anyDuplicated(names(x))) {
    abort("Each entry of `", arg, "` must be named after a different parameter, such as `mean`.")
  }
  as.list(x)
}

# The core's details of a fit, in the form that users see.
stagewise_details <- function(details, problem) {
  path <- details$path
  details$path <- data.frame(
    stage = rep(as.integer(path$stage), each = length(path$parameter)),
    parameter = rep(unlist(path$parameter), length(path$stage)), value = c(t(path$value))
  )
  for (i in seq_along(details$history)) {
    details$history[[i]]$proposal$coordinates <- problem$coordinates
  }
  if (!is.null(details$dual)) names(details$dual) <- problem$terms
  details
}

#' @export
print.ais_objective <- function(x, ...) {
  writeLines(paste("<objective>", x$label))
  invisible(x)
}

#' @export
print.ais_optimizer <- function(x, ...) {
  writeLines(paste("<optimiser>", x$label))
  invisible(x)
}
