#' Summarise a posterior, and estimate its evidence
#'
#' From an unnormalised log density, estimates posterior means and the log of the normalising
#' constant, each with its Monte Carlo error. [summary()] adds standard deviations and quantiles,
#' [ais_resample()] gives equally weighted draws, and [ais_bayes_factor()] compares two fits.
#'
#' The start need not be near the mode, and the parameters need not be well scaled. Give bounds
#' where you can, since the method then works on an unbounded scale; for any other constraint,
#' return `-Inf` outside it. A huge negative number such as -1e10 is taken to mean `-Inf`, and a
#' bound such as 1e15 costs no precision. The evidence is the marginal likelihood only if
#' `log_density` keeps every constant of the likelihood and of a proper prior.
#'
#' For the log evidence, `rel_tol` and `abs_tol` both bound the half-width of its interval. A mean
#' near 0 cannot meet a `rel_tol`; give `abs_tol` too.
#'
#' @param log_density (function, ais_model, Stan fit or TMB object) The log of prior times
#'   likelihood. See [ais_expectation()] for the forms that a function may take, [ais_model()] for
#'   gradients, latent parameters, constraints and priors, and [convexis_stan] for Stan and TMB.
#'   A model needs no `start`. A `start` or bounds that are given too replace its own.
#' @param start (numeric vector, list, matrix or data frame) A point where the density is not 0;
#'   several points in rows, say one near each mode; or an MCMC sample, of which up to 4,000 draws
#'   seed the proposal. Its names name the parameters. After `list(beta = c(0, 0), sigma = 1)` the
#'   function may use `p$beta` and `p$sigma`, or have the arguments `beta` and `sigma`. A matrix of
#'   one column is several points of one parameter: use [drop()] if it is one point.
#' @param f (function or `NULL`) Estimate the posterior mean of this function instead of the
#'   parameters'. It receives those of the further arguments that it takes.
#' @param lower,upper (numeric vector) Bounds on the parameters. A scalar is recycled. With names,
#'   they bound only the parameters, or the parts of a list `start`, that they name.
#' @inheritParams ais_expectation
#' @inherit ais_expectation return references
#' @family estimators
#' @examples
#' log_density <- function(p, counts) {
#'   sum(dnbinom(counts, mu = p["mean"], size = p["size"], log = TRUE)) +
#'     sum(dexp(p, rate = 0.1, log = TRUE))
#' }
#' fit <- ais_posterior(log_density,
#'   start = c(mean = 1, size = 1), counts = as.vector(discoveries),
#'   lower = 0, n = 1e4, seed = 1
#' )
#' summary(fit)
#' confint(fit, "log_evidence")
#' @export
ais_posterior <- function(log_density, start, ..., f = NULL, lower = -Inf, upper = Inf, n = NULL,
                          rel_tol = NULL, abs_tol = NULL, proposal = NULL, method = adapt_auto(),
                          seed = NULL, control = ais_control()) {
  has_model <- !missing(log_density) && is_model(log_density)
  options <- gather_options(optional = if (has_model) "start")
  if (has_model) {
    given <- c("start", "lower", "upper")[!c(missing(start), missing(lower), missing(upper))]
    changes <- Filter(Negate(is.null), mget(given))
    return(run_estimator(
      model_problem(as_model(log_density, changes), f, list(...), options), options
    ))
  }
  run_estimator(posterior_problem(log_density, start, f, lower, upper, list(...), options), options)
}

posterior_problem <- function(log_density, start, f, lower, upper, dots, options) {
  given <- start
  start <- as_starts(start)
  options$layout <- layout_of(given)
  first <- stats::setNames(start[1, ], colnames(start))
  lower <- by_name(lower, first, -Inf, "lower", options$layout)
  upper <- by_name(upper, first, Inf, "upper", options$layout)
  box <- as_box(lower, upper, start = first)
  if (length(box$lower) != ncol(start)) {
    abort("`start` has length ", ncol(start), ", but the bounds have ", length(box$lower), ".")
  }
  check_box_proposal(options$proposal, box)
  start <- inside_box(start, box)
  problem <- new_problem(
    "posterior", c(box, list(start = unname(start))), list(log_density = log_density, f = f),
    dots, points_near(start, box), options,
    spare = points_near(start, box, spare_points)[-1, , drop = FALSE]
  )
  check_one_output(problem$first)
  problem$fields$log_floor <- check_start(problem$first, start)
  parameters <- complete_names(colnames(start), ncol(start), "x")
  problem["terms"] <- list(if (is.null(f)) parameters else term_names(problem$second))
  problem
}

# A matrix of at most 4,000 points in rows, from any of the forms that a start or a sample takes.
as_starts <- function(start) {
  if (inherits(start, "draws")) start <- unclass(posterior::as_draws_matrix(start))
  if (inherits(start, "mcmc.list")) start <- do.call(rbind, lapply(start, as.matrix))
  if (inherits(start, "mcmc")) start <- matrix(start, NROW(start), dimnames = dimnames(start))
  if (is.list(start) && is.null(dim(start)) && is.null(names(start)) && all(lengths(start) > 1)) {
    start <- do.call(rbind, lapply(start, unlist))
  }
  if (length(dim(start)) < 2) start <- t(as_numbers(start, "start"))
  check_limit(ncol(start), "dimensions", "`start`")
  start <- as_numeric_matrix(start, "start")
  if (!is.null(colnames(start))) start <- start[, colnames(start) != "lp__", drop = FALSE]
  start[unique(round(seq(1, nrow(start), length.out = min(nrow(start), 4000)))), , drop = FALSE]
}

# For a start such as list(beta = c(0, 0), sigma = 1), the same list of the coordinates' positions.
layout_of <- function(start) {
  if (is.list(start) && !is.object(start) && !is.null(names(start)) && any(lengths(start) > 1)) {
    utils::relist(seq_along(unlist(start)), start)
  }
}

by_name <- function(bound, start, otherwise, arg, layout) {
  bound <- as_numbers(bound, arg, finite = FALSE)
  if (is.null(names(start)) || is.null(names(bound)) || !all(nzchar(names(bound)))) return(bound)
  for (part in setdiff(intersect(names(bound), names(layout)), names(start))) {
    members <- setdiff(names(start)[unlist(layout[[part]])], names(bound))
    bound[members] <- bound[[part]]
    bound <- bound[names(bound) != part]
  }
  unknown <- setdiff(names(bound), names(start))
  if (length(unknown)) abort("`", arg, "` names `", unknown[1], "`, which is not in `start`.")
  replace(replace(start, TRUE, otherwise), names(bound), bound)
}

# A start on a bound, such as a rate of 0, is moved just inside it.
inside_box <- function(start, box) {
  across <- t(start)
  outside <- which(across < box$lower | across > box$upper, arr.ind = TRUE)
  if (nrow(outside)) abort("`start` is outside the bounds in coordinate ", outside[1, 1], ".")
  margin <- pmin(0.01 * (box$upper - box$lower), 0.01 * pmax(abs(across), 1))
  t(across + margin * ((across == box$lower) - (across == box$upper)))
}

# The first start, and points a little way from it towards the inside of the box.
points_near <- function(start, box, rows = probe_size(ncol(start))) {
  first <- start[1, ]
  room <- pmin(first - box$lower, box$upper - first, ifelse(first == 0, 1, abs(first)))
  points <- t(first + 0.1 * room * (t(probe_fractions(length(first), rows)) - 0.5))
  points[1, ] <- first
  colnames(points) <- colnames(start)
  points
}

# The first is at the start.
probe_values <- function(density) {
  probe <- density$probe
  c(if (isTRUE(probe$first_failed)) NaN, probe$values %||% density$fn(probe$points))
}

# Returns the log density at or below which a value stands for -Inf, as `return(-1e10)` is meant to.
# A poor start may be as low as that, but then its neighbours have values of the same size.
check_start <- function(density, start) {
  values <- probe_values(density)
  first <- values[1]
  is_penalty <- isTRUE(first <= -1e9 && all(values == first | values > 1e-6 * first, na.rm = TRUE))
  if (nrow(start) == 1 && (is_penalty || !is.finite(first))) {
    abort_at(paste0(
      "The log density is ", first, " at `start`", if (is_penalty) ", which stands for -Inf",
      ". Start where it is finite."
    ), start[1, ])
  }
  if (is_penalty) return(first)
  # Nothing is known yet of the other starts.
  least <- if (nrow(start) == 1) 1e9 else 1e15
  -least - if (is.finite(first)) 1e3 * abs(first) else 0
}
