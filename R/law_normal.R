#' Normal and Student t laws
#'
#' A vector of parameters means independent coordinates, and a scalar is recycled. A matrix `cov`
#' or `shape` gives the multivariate law. Names on `mean` or `location`, or on the columns of the
#' matrix, name the coordinates.
#'
#' The matrix may be singular, or indefinite by rounding, as that of a smooth random field is. The
#' default method then works in its rank. Such a law has no density, so it takes no `proposal` and
#' cannot be mixed with other laws.
#'
#' @param mean,location (numeric vector) The centre of each coordinate.
#' @param sd,scale (positive numeric vector) The spread of each coordinate.
#' @param cov,shape (positive semidefinite matrix or data frame) The covariance of a normal law, or
#' the
#'   scale matrix of a t law, whose covariance is `shape * df / (df - 2)`.
#' @param df (positive numeric vector) Degrees of freedom, up to 1e9; `Inf` alone gives the normal
#'   law. With `shape`, one number.
#' @return A law, for use as `nominal`, `proposal` or component, and in [rlaw()] and [dlaw()].
#' @family laws
#' @examples
#' law_normal(rep(0, 64))
#' law_normal(c(load = 10, strength = 15), cov = matrix(c(4, 1, 1, 2), 2))
#' law_t(df = 3, location = c(0, 0), shape = diag(2))
#' @export
law_normal <- function(mean = 0, sd = 1, cov = NULL) {
  mean <- as_numbers(mean, "mean")
  if (!is.null(cov)) {
    if (!missing(sd)) abort("Give `sd` or `cov`, not both.")
    return(multivariate_law("normal", list(mean = mean), list(cov = as_covariance(cov, "cov"))))
  }
  refuse_matrix(sd, "sd", "cov")
  independent_law("normal", mean = mean, sd = as_positive(sd, "sd"))
}

#' @rdname law_normal
#' @export
law_t <- function(df, location = 0, scale = 1, shape = NULL) {
  normal <- all(as_numbers(df, "df", finite = FALSE) == Inf)
  if (!normal) df <- as_shape(df, "df")
  location <- as_numbers(location, "location")
  if (!is.null(shape)) {
    if (!missing(scale)) abort("Give `scale` or `shape`, not both.")
    if (normal) return(law_normal(location, cov = as_covariance(shape, "shape")))
    centre <- list(location = location)
    matrix <- list(shape = as_covariance(shape, "shape"))
    return(multivariate_law("multivariate_t", centre, matrix, df = as_positive_number(df, "df")))
  }
  refuse_matrix(scale, "scale", "shape")
  scale <- as_positive(scale, "scale")
  if (normal) return(law_normal(location, rep_len(scale, max(length(scale), length(df)))))
  independent_law("t", location = location, scale = scale, df = df)
}

refuse_matrix <- function(x, arg, instead) {
  if (length(dim(x)) == 2 && min(dim(x)) > 1) {
    abort("`", arg, "` must be a vector, but it was a matrix. Give a matrix as `", instead, " =`.")
  }
}

multivariate_law <- function(family, centre, spread, ...) {
  given <- spread[[1]]
  centre <- recycle(centre, ncol(given))
  coordinates <- attr(centre, "coordinates") %||% colnames(given)
  if (is_permutation(colnames(given), coordinates)) {
    order <- match(coordinates, colnames(given))
    given <- given[order, order, drop = FALSE]
  }
  # A data frame's default names say nothing about the coordinates.
  if (is.null(attr(centre, "coordinates")) && all(grepl("^[VX][0-9]+$", coordinates))) {
    coordinates <- NULL
  }
  spread[[1]] <- unname(given)
  if (!has_full_rank(given)) {
    root <- singular_root(spread[[1]], names(spread))
    base <- law_t(c(..., Inf)[[1]], shape = diag(ncol(root)))
    fields <- list(base = base, location = centre[[1]], scale = root)
    return(new_law("singular", nrow(root), fields, coordinates))
  }
  new_law(family, ncol(given), c(list(...), centre, spread), coordinates)
}

has_full_rank <- function(covariance) {
  pivots <- tryCatch(diag(chol(covariance)), error = function(e) 0)
  all(pivots > 1e-7 * sqrt(abs(diag(covariance))))
}

# A matrix with a column for each direction that has variance, whose square is the covariance. The
# correlations are decomposed, so that the units of the coordinates do not matter.
singular_root <- function(covariance, arg) {
  if (all(covariance == 0)) abort("`", arg, "` must not be all 0.")
  scale <- sqrt(abs(diag(covariance)))
  unit <- ifelse(scale > 0, scale, max(scale))
  parts <- if (max(scale) > 0) eigen(covariance / outer(unit, unit), symmetric = TRUE)
  least <- min(parts$values, 0)
  # As much as correlations that were written out to six digits can be off by.
  if (is.null(parts) || least < -1e-6 * parts$values[1]) {
    abort(
      "`", arg, "` must be positive definite or semidefinite, but it gives some combination of ",
      "the coordinates a negative variance."
    )
  }
  kept <- parts$values > max(-least, length(scale) * .Machine$double.eps * parts$values[1])
  scale * t(t(parts$vectors[, kept, drop = FALSE]) * sqrt(parts$values[kept]))
}
