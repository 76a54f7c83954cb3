#' Describe a Bayesian model
#'
#' Gathers a log density with what else is known of it, for [ais_posterior()]: a gradient, which
#' parameters are latent, constraints, and a prior. It also takes a fitted Stan model or a TMB
#' object: see [convexis_stan].
#'
#' The parts of a list `start` keep their shape. Results name their elements `beta[1]` or `L[1,2]`,
#' which the posterior package reads as vectors and matrices.
#'
#' @section Hierarchical models:
#' List as `latent` the parameters that are nearly normal once the others are given: group effects,
#' states, and usually regression coefficients too. The others should be few, such as scales and
#' correlations. The model may be centred or not.
#'
#' The default method then finds Laplace's approximation to the latent parameters at some tens of
#' values of the others, interpolates between those, and corrects each latent parameter's skew. It
#' draws the others first, and the latent ones from that law. None of this can bias the estimate.
#'
#' With no `latent`, and 12 parameters or more, it looks for up to 12 parameters that change the
#' curvature in the rest. That takes 50 evaluations or more for each parameter, 3 with a gradient,
#' and is left out if it would take over 15% of `n`. Plain calls of [ais_posterior()] do the same.
#'
#' * The default `n` serves about 150 latent parameters in independent groups or a chain with one or
#'   two others, or 50 with four others.
#' * For more, up to the limit of 2,000 parameters, give a `gradient`.
#' * If the latent parameters all interact, as in a non-centred time series, give a `gradient` or an
#'   `n` of 100 times the square of their number.
#' * The run is likely to warn if there are four or more scales and correlations that few groups
#'   leave vague, or a local scale for each effect.
#'
#' The density must be smooth and free of noise in the latent parameters, and have one mode in them
#' given the others. Other modes are sought only from the rows of `start`, from a `prior`, and at
#' changes of sign.
#'
#' @section The gradient:
#' It takes points as the density does, one or a matrix of them, and the further arguments of
#' [ais_posterior()] that it has. For one point it returns a vector, or a list in the form of
#' `start`; for a matrix, a row for each point. A compiled one has an output for each parameter.
#' Each point counts as one evaluation.
#'
#' Before the run it is compared with differences of the density at three points near the start, in
#' about 20 evaluations. If they differ by over 0.1%, the error names the worst parameter.
#'
#' @section Constraints:
#' Write the density of the constrained parameters, with no Jacobian.
#'
#' | Kind | The parameters | The density is over |
#' |---|---|---|
#' | `simplex` | are positive, and sum to 1 | all but the last |
#' | `ordered` | increase, within bounds that they share | all of them |
#' | `correlation` | are a correlation matrix, or its lower triangle by columns | that triangle |
#'
#' For several of a kind, repeat the name, give a list such as `simplex = list(1:3, 4:6)`, or name
#' several vector parameters. The gradient treats every parameter as free, and each of a matrix's
#' mirrored entries as a parameter of its own.
#'
#' The model is sampled in free coordinates. Results are in your parameters, except for the fit's
#' `proposal`.
#'
#' @section The prior:
#' With a `prior`, the function and its gradient are those of the log likelihood. The bounds are the
#' law's support, and the search for modes covers the law. Its coordinates are matched with `start`
#' by name, or else in order.
#'
#' The prior stays proper: tighter bounds truncate it and scale it up, and `ordered` parameters,
#' which must all have one law, are its sorted draws. It may leave out parameters that are latent or
#' under a constraint, and must leave out a simplex or a correlation matrix. Add their log density
#' to the likelihood.
#'
#' With a `prior` or `constraints`, compiled code runs on one thread.
#'
#' @param log_density (function, Stan fit or TMB object) The log of prior times likelihood, in any
#'   form that [ais_posterior()] takes. With a `prior`, the log likelihood.
#' @param start (numeric vector, list, matrix, data frame or `NULL`) As in [ais_posterior()]. It is
#'   optional if `prior` covers every parameter.
#' @param lower,upper (numeric vector or list) Bounds, as in [ais_posterior()].
#' @param gradient (function or `NULL`) The gradient of `log_density`.
#' @param latent (integer or character vector, or `NULL`) The latent parameters: their positions,
#'   their names, or the names of parts of a list `start`.
#' @param constraints (named list or `NULL`) Such as `list(simplex = 1:3, ordered = "cuts")`. Each
#'   item lists parameters as `latent` does.
#' @param prior (law or `NULL`) A continuous law, such as one from [law_product()].
#' @param x (ais_model) A model.
#' @param ... Not used.
#' @return A list of class `ais_model`, whose fields are not for direct use.
#' @seealso [ais_posterior()], and `vignette("evidence", package = "convexis")`.
#' @references
#' Tierney, L. and Kadane, J. B. (1986). Accurate approximations for posterior moments and marginal
#' densities. *Journal of the American Statistical Association* 81(393), 82-86.
#'
#' Lewandowski, D., Kurowicka, D. and Joe, H. (2009). Generating random correlation matrices based
#' on vines and extended onion method. *Journal of Multivariate Analysis* 100(9), 1989-2001.
#' @examples
#' # A likelihood and a prior
#' binomial <- ais_model(function(p) dbinom(7, 20, p, log = TRUE), prior = law_beta(2, 3))
#' ais_posterior(binomial, n = 1e4, seed = 1)
#'
#' # Three shares, under a flat prior
#' shares <- ais_model(
#'   function(p, counts) dmultinom(counts, prob = p$share, log = TRUE) + log(2),
#'   start = list(share = rep(1 / 3, 3)), constraints = list(simplex = "share")
#' )
#' shares
#' ais_posterior(shares, counts = c(3, 5, 2), n = 4000, seed = 1)
#' @export
ais_model <- function(log_density, start = NULL, lower = -Inf, upper = Inf, gradient = NULL,
                      latent = NULL, constraints = NULL, prior = NULL) {
  if (missing(log_density)) abort("`log_density` is missing, and has no default.")
  given <- list(
    log_density = log_density, start = start, lower = lower, upper = upper, gradient = gradient,
    latent = latent, constraints = constraints, prior = prior
  )
  build_model(given)
}

# A model is a plain list:
#
#   log_density, gradient   the user's functions
#   engine                  in their place, a Stan model or a TMB object: R/model_engine.R
#   parameters, view, prior   as R/model_parameters.R, R/model_view.R and R/model_prior.R describe
#   start, box, latent, coordinates   all in the working coordinates
#   caveat                  what to know about its evidence, or NULL
#   given                   the arguments of ais_model()
build_model <- function(given) {
  source <- given$log_density
  model <- if (is_stan_fit(source)) {
    stan_model_of(given)
  } else if (is_tmb_object(source)) {
    tmb_model_of(given)
  } else {
    function_model(given)
  }
  structure(c(model, list(given = given)), class = "ais_model")
}

is_model <- function(x) inherits(x, "ais_model") || is_stan_fit(x) || is_tmb_object(x)

# The model, with the `start` and bounds that the call of ais_posterior() gave in place of its own.
as_model <- function(x, changes) {
  if (!inherits(x, "ais_model")) return(do.call(ais_model, c(list(x), changes), quote = TRUE))
  if (length(changes) == 0) return(x)
  given <- replace(x$given, names(changes), changes)
  # A new start may name parameters that had no names, or give a prior's the form of a list.
  start <- changes[["start"]]
  is_open <- is.null(x$parameters$names) || (!x$has_start && !is.null(layout_of(start)))
  own <- if (is_open && !is.null(start) && is.null(x$engine)) parameters_of_start(start)
  given$parameters <- if (identical(own$count, x$parameters$count)) own else x$parameters
  build_model(given)
}

function_model <- function(given) {
  functions <- Filter(Negate(is.null), given[c("log_density", "gradient")])
  if (is.null(functions$log_density)) refuse("log_density", "a function", NULL)
  functions <- Map(as_function, functions, names(functions))
  if (!is.null(given$prior)) check_law(given$prior, "prior")
  parameters <- given$parameters %||% model_parameters(given$start, given$prior)
  c(functions, model_space(given, parameters))
}

model_parameters <- function(start, prior) {
  if (is.null(start)) {
    return(parameters_of_law(prior %||% abort("`start` is missing. Give it, or a `prior`.")))
  }
  parameters <- parameters_of_start(start)
  takes_names <- is.null(parameters$names) && isTRUE(prior$dim == parameters$count)
  if (takes_names) parameters_of_law(prior) else parameters
}

# All of a model but its functions.
model_space <- function(given, parameters) {
  box <- as_box(
    bound_for(given$lower %||% -Inf, parameters, -Inf, "lower"),
    bound_for(given$upper %||% Inf, parameters, Inf, "upper")
  )[c("lower", "upper")]
  blocks <- as_blocks(given$constraints, parameters)
  latent <- if (length(given$latent)) select_parameters(given$latent, parameters, "latent")
  prior <- NULL
  if (!is.null(given$prior)) {
    own_measure <- constrained_positions(blocks, c("simplex", "correlation"))
    exempt <- list(latent, own_measure, constrained_positions(blocks))
    prior <- as_prior(given$prior, parameters, exempt)
    box <- within_support(box, prior, parameters)
    prior <- condition_prior(prior, box, blocks)
  }
  start <- if (is.null(given$start)) prior_centre(prior) else align_start(given$start, parameters)
  check_within(start, box, parameters, prior)
  blocks <- lapply(blocks, shape_block, box, start[1, ])
  view <- constraints_view(blocks, parameters)
  start <- release(view, inside_box(start, unbounded_at(box, blocks, c("simplex", "correlation"))))
  kept <- view$kept %||% seq_len(parameters$count)
  list(
    parameters = parameters, view = view, prior = prior, start = start,
    has_start = !is.null(given$start), box = lapply(unbounded_at(box, blocks), `[`, kept),
    latent = if (any(kept %in% latent)) as.double(which(kept %in% latent)),
    coordinates = if (is.null(view)) parameters$names else working_names(view)
  )
}

check_within <- function(start, box, parameters, prior) {
  outside <- which(rowSums(t(start) < box$lower | t(start) > box$upper) > 0)
  if (length(outside)) {
    abort(
      "`start` is outside the bounds", if (!is.null(prior)) " or the prior's support", " of `",
      parameter_labels(parameters)[outside[1]], "`."
    )
  }
}

unbounded_at <- function(box, blocks, kinds = constraint_kinds) {
  own <- constrained_positions(blocks, kinds)
  list(lower = replace(box$lower, own, -Inf), upper = replace(box$upper, own, Inf))
}

# The medians, or a draw if the law has no density at those.
prior_centre <- function(prior) {
  with_own_stream({
    draws <- prior_draws(prior, 201, 1, numeric(prior$law$dim))
    centre <- t(apply(draws, 2, stats::median))
    if (prior_log_density(prior, centre) > -Inf) centre else draws[1, , drop = FALSE]
  })
}

#' @rdname ais_model
#' @export
print.ais_model <- function(x, ...) {
  parameters <- x$parameters
  labels <- parameter_labels(parameters)
  is_bounded <- is.finite(x$box$lower) | is.finite(x$box$upper)
  kept <- x$view$kept %||% seq_along(x$box$lower)
  own <- x$working %||% parameters
  facts <- c(
    Parameters = describe_parts(labels),
    Bounded = if (any(is_bounded)) describe_positions(kept[is_bounded], own),
    Latent = if (length(x$latent)) describe_positions(kept[x$latent], own),
    Constraints = if (has_constraints(x$view)) {
      toString(vapply(x$view$blocks, function(b) paste0(b$kind, " (", b$label, ")"), ""))
    },
    Prior = if (!is.null(x$prior)) describe_prior(x$prior, parameters),
    Gradient = if (!is.null(x$engine)) "its own" else if (is.null(x$gradient)) "none" else "given",
    Start = if (!x$has_start) {
      "from the prior"
    } else {
      paste(format_count(nrow(x$start)), if (nrow(x$start) == 1) "point" else "points")
    }
  )
  writeLines(c(
    paste0(
      "<ais_model> ", if (!is.null(x$engine)) paste0(x$engine$title, ", with "),
      format_count(length(labels)), " parameter", if (length(labels) > 1) "s"
    ),
    paste0("  ", format(paste0(names(facts), ":")), " ", facts)
  ))
  if (!is.null(x$caveat)) write_wrapped(x$caveat)
  invisible(x)
}

# Each vector or matrix once, with its last index: beta[1:3] is "beta[3]" in a declaration.
describe_parts <- function(labels) list_names(labels[!duplicated(stem_of(labels), fromLast = TRUE)])

describe_prior <- function(prior, parameters) {
  paste0(
    law_title(prior$law),
    if (length(prior$positions) < parameters$count) {
      paste(", for", describe_positions(prior$positions, parameters))
    },
    if (!identical(prior$within, prior$law)) ", truncated to the bounds",
    if (length(prior$sorted)) ", sorted where it is ordered"
  )
}
