#' Laws made from other laws
#'
#' `law_product()` puts independent laws side by side. `law_mixture()` draws from one of its
#' components, chosen by weight. `law_affine()` is the law of `location + scale %*% Y`, where `Y`
#' follows `base`.
#'
#' @param ... (laws, or one list of laws) The factors. An argument's name names its coordinate, or,
#'   with a number after it, its several coordinates.
#' @param components (list of laws) Laws of one dimension, all continuous or all discrete.
#' @param weights (non-negative numeric vector) One weight for each component, in any units. Equal
#'   by default.
#' @param base (law) A continuous law. One of a single dimension is repeated independently to match
#'   `location` and `scale`.
#' @param location (numeric vector) The shift.
#' @param scale (numeric vector or invertible matrix) The linear map. A vector is its diagonal.
#' @inherit law_normal return
#' @family laws
#' @examples
#' law_product(load = law_gumbel(10, 2), strength = law_lognormal(3, 0.1))
#' law_mixture(list(law_normal(-2), law_normal(2)), weights = c(1, 3))
#' law_affine(law_laplace(), location = c(1, 2), scale = matrix(c(1, 0.5, 0, 1), 2))
#' @export
law_product <- function(...) {
  laws <- list(...)
  if (length(laws) == 1 && is.list(laws[[1]]) && !inherits(laws[[1]], "law")) laws <- laws[[1]]
  if (length(laws) == 0) abort("`law_product()` needs at least one law.")
  check_limit(length(laws), "dimensions", "This law")
  labels <- names(laws) %||% character(length(laws))
  coordinates <- unlist(lapply(seq_along(laws), function(j) {
    law <- check_law(laws[[j]], if (nzchar(labels[j])) labels[j] else paste0("..", j))
    if (!nzchar(labels[j])) return(law$coordinates %||% character(law$dim))
    if (law$dim == 1) labels[j] else law$coordinates %||% paste0(labels[j], seq_len(law$dim))
  }))
  dim <- length(coordinates)
  coordinates <- if (any(nzchar(coordinates))) complete_names(coordinates, dim, "x")
  new_law("product", dim, list(laws = unname(laws)), coordinates)
}

# Names for n things, all different: those given, and the prefix with a number for the rest.
complete_names <- function(given, n, prefix) {
  given <- given %||% character(n)
  make.unique(ifelse(is.na(given) | !nzchar(given), paste0(prefix, seq_len(n)), given))
}

#' @rdname law_product
#' @export
law_mixture <- function(components, weights = NULL) {
  components <- unname(as_laws(components, "components"))
  weights <- as_weights(weights %||% rep(1, length(components)), length(components))
  first <- components[[1]]
  new_law("mixture", first$dim, list(components = components, weights = weights), first$coordinates)
}

as_weights <- function(weights, size, arg = "weights") {
  weights <- unname(as_numbers(weights, arg))
  if (length(weights) != size) {
    abort("`", arg, "` must have length ", size, ", but it had length ", length(weights), ".")
  }
  if (any(weights < 0) || sum(weights) == 0) abort("`", arg, "` must be non-negative, not all 0.")
  weights / sum(weights)
}

#' @rdname law_product
#' @export
law_affine <- function(base, location = 0, scale = 1) {
  check_law(base, "base")
  if (any(point_masses(base))) abort("`base` must be a continuous law.")
  location <- as_numbers(location, "location")
  dim <- if (base$dim > 1) base$dim else max(length(location), NROW(scale))
  check_limit(dim, "dimensions", "This law")
  if (is.null(dim(scale))) {
    scale <- diag(recycle(list(scale = as_numbers(scale, "scale")), dim)$scale, dim)
  }
  scale <- unname(as_numeric_matrix(scale, "scale"))
  if (any(dim(scale) != dim)) refuse("scale", paste("a", dim, "x", dim, "matrix"), scale)
  if (qr(t(scale), tol = 1e-12)$rank < dim) abort("`scale` must be invertible.")
  if (base$dim < dim) base <- law_product(rep(list(base), dim))
  location <- recycle(list(location = location), dim)
  fields <- list(base = base, location = location$location, scale = scale)
  new_law("affine", dim, fields, attr(location, "coordinates"))
}
