#' Optimal mixture weights from a pilot sample
#'
#' Solves problem (16) of He and Owen (2014): minimise
#' \deqn{\sum_i \frac{(y_i - x_i^T \beta)^2}{z_i^T \alpha}}{sum((y - x beta)^2 / (z alpha))}
#' over mixture weights \eqn{\alpha} that sum to 1 and lie above their floors, and over
#' control-variate coefficients \eqn{\beta}. The problem is jointly convex.
#'
#' Suppose that the pilot points come from a density \eqn{q}, the nominal density is \eqn{p} and the
#' components are \eqn{q_j}. With \eqn{y = f p / q}, \eqn{z_j = q_j / q}, and control variates
#' divided by \eqn{q} too, the objective over the number of points estimates the second moment of
#' one draw from the mixture.
#'
#' The solver is a primal-dual barrier method with damped Newton steps. It stops on a lower bound
#' from the dual problem, which holds whatever the status. A column of `x` that the others
#' reproduce to 10 digits gets a coefficient of 0. Columns that come close to that make `beta`
#' large, and an objective recomputed from it then has fewer correct digits. When the objective is 0
#' for all weights, the weight above the floors is shared equally.
#'
#' @param y Numeric vector with a value per point, or a matrix or data frame with a column per
#'   integrand.
#' @param z Numeric matrix or data frame, not negative, with a row per point and a column per
#'   component.
#' @param x Numeric matrix or data frame with a column per control variate, or `NULL` for none.
#' @param lower Numeric vector of floors for the weights, one for all or one per component. Their
#'   sum must not exceed 1.
#' @param tol Positive number: the relative duality gap at which to stop. Rounding keeps the gap
#'   above 1e-14.
#' @param combine String: whether to minimise the `"sum"` or the `"max"` of the weighted objectives
#'   of several integrands.
#' @param term_weights Numeric vector of positive weights, one for all integrands or one for each.
#' @param max_iterations Whole number: the most Newton steps to take.
#'
#' @return A list of class `mixture_weights`:
#' \describe{
#'   \item{`alpha`}{The weights, named as the columns of `z`.}
#'   \item{`beta`}{The coefficients: a vector, or for several integrands a matrix with a column for
#'     each.}
#'   \item{`objective`}{The objective at `alpha` and `beta`.}
#'   \item{`gap`}{The certificate: no feasible point has an objective below
#'     `objective * (1 - gap)`.}
#'   \item{`status`}{`"converged"`, `"max_iterations"`, or `"stalled"` if rounding stopped progress
#'     before the gap reached `tol`.}
#'   \item{`dual`}{Weights of the integrands that sum to 1, such that `alpha` minimises the weighted
#'     sum of their objectives. With `"max"`, they show which integrands bind.}
#'   \item{`iterations`}{A data frame of `iteration` (0 is the first guess), `objective`, `gap`,
#'     `barrier` (the weight of the log barrier) and `step` (the share of the Newton step taken).}
#' }
#'
#' @references He, H. Y. and Owen, A. B. (2014). Optimal mixture weights in multiple importance
#'   sampling. arXiv:1411.3954.
#'
#' @examples
#' # Which shifts of a standard normal suit P(X > 3)?
#' set.seed(1)
#' means <- c(nominal = 0, left = -3, near = 1.5, right = 3)
#' points <- rnorm(2000, means)
#' densities <- sapply(means, dnorm, x = points)
#' z <- densities / rowMeans(densities)
#' y <- (points > 3) * z[, "nominal"]
#' mixture_weights(y, z)
#'
#' # Differences between the components have mean 0, so they serve as control variates.
#' fit <- mixture_weights(y, z, x = z[, -1] - z[, 1])
#' fit$beta
#' fit$iterations
#' @export
mixture_weights <- function(y, z, x = NULL, lower = 0.1 / ncol(z), tol = 1e-6,
                            combine = c("sum", "max"), term_weights = 1, max_iterations = 200) {
  y <- as_pilot_matrix(y, "y")
  z <- as_pilot_matrix(z, "z", nrow(y))
  x <- if (is.null(x)) matrix(0, nrow(y), 0) else as_pilot_matrix(x, "x", nrow(y))
  if (length(y) == 0 || length(z) == 0) abort("`y` and `z` must not be empty.")
  if (missing(combine)) combine <- "sum"
  if (!identical(combine, "sum") && !identical(combine, "max")) {
    abort("`combine` must be \"sum\" or \"max\".")
  }
  settings <- list(
    lower = as_solver_setting(lower, "lower", ncol(z)),
    tol = as_solver_setting(tol, "tol"),
    term_weights = as_solver_setting(term_weights, "term_weights", ncol(y)),
    max_iterations = as_solver_setting(max_iterations, "max_iterations"),
    combine = combine
  )
  if (tol <= 0) abort("`tol` must be positive, but it is ", tol, ".")
  if (max_iterations < 0 || max_iterations > 1e9 || max_iterations != round(max_iterations)) {
    abort("`max_iterations` must be a whole number from 0 to 1e9, but it is ", max_iterations, ".")
  }

  fit <- from_core(core_mixture_weights(y, z, x, settings))
  names(fit$alpha) <- colnames(z)
  names(fit$dual) <- colnames(y)
  if (ncol(y) == 1) {
    names(fit$beta) <- colnames(x)
  } else {
    fit$beta <- matrix(fit$beta, ncol(x), ncol(y), dimnames = list(colnames(x), colnames(y)))
  }
  fit$iterations <- list2DF(c(list(iteration = seq_along(fit$iterations$gap) - 1L), fit$iterations))
  structure(fit, class = "mixture_weights")
}

#' @export
print.mixture_weights <- function(x, digits = 4, ...) {
  cat(
    cli::pluralize("Mixture weights for {length(x$alpha)} component{?s}"), "\n",
    "Status: ", x$status, cli::pluralize(" after {nrow(x$iterations) - 1} Newton step{?s}"), "\n",
    "Objective: ", format(x$objective, digits = digits), ", within a relative ",
    format(x$gap, digits = 2), " of the optimum\n",
    sep = ""
  )
  alpha <- x$alpha
  if (is.null(names(alpha))) names(alpha) <- seq_along(alpha)
  if (length(alpha) > 10) {
    cat("The 10 largest weights:\n")
    alpha <- sort(alpha, decreasing = TRUE)[1:10]
  }
  print(round(alpha, digits))
  invisible(x)
}

# The core checks the values, which it has to read anyway.
as_pilot_matrix <- function(value, name, rows = NULL) {
  if (is.data.frame(value)) value <- as.matrix(value)
  if (!(is.numeric(value) || is.logical(value)) || length(dim(value)) > 2) {
    abort("`", name, "` must be a numeric vector, matrix or data frame.")
  }
  value <- as.matrix(value)
  if (!is.null(rows) && nrow(value) != rows) {
    abort("`", name, "` must have ", rows, " rows, as `y` has, but it has ", nrow(value), ".")
  }
  value
}

as_solver_setting <- function(value, name, size = 1) {
  if (!is.numeric(value) || anyNA(value) || !length(value) %in% c(1, size)) {
    abort("`", name, "` must be one number", if (size > 1) paste(" or", size), ", with no NA.")
  }
  rep_len(as.double(value), size)
}
