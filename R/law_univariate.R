#' Laws with independent coordinates
#'
#' The parameters have the names and meanings that they have in R's own density functions. A vector
#' of parameters gives one independent coordinate for each element, and a scalar is recycled. Names
#' on a parameter name the coordinates. See [law_normal()] for the normal and t laws,
#' [law_moments()] for a law by its mean and standard deviation, and [law_from()] for any other.
#'
#' The lognormal law's parameters are those of the variable's log. R would take `mean` and `sd` as
#' short for them, so those names raise a warning.
#'
#' The Laplace density is `exp(-abs(z)) / (2 * scale)` and the Gumbel density, which is that of a
#' maximum, is `exp(-z - exp(-z)) / scale`, where `z = (x - location) / scale`.
#'
#' The Pareto law has `P(X > x) = (scale / x)^shape` from `scale` on. The generalised extreme value
#' law has `P(X <= x) = exp(-(1 + shape * z)^(-1 / shape))`. A positive shape gives it a heavy upper
#' tail, 0 the Gumbel law, and a negative one an upper bound.
#'
#' `law_constant()` holds a coordinate at one value. Like a discrete law, it can be mixed with or
#' replaced by discrete laws only.
#'
#' @param rate,shape,scale,shape1,shape2,sdlog (positive numeric vector) Rates, shapes and scales.
#'   For the gamma law give `rate` or `scale`. Gamma and beta shapes may be up to 1e9. The shape of
#'   `law_gev()` may have any sign.
#' @param location,meanlog (numeric vector) Locations.
#' @param min,max (numeric vector) The ends of an interval.
#' @param mode (numeric vector or `NULL`) The peak of the triangle, from `min` to `max`. By default
#'   the middle.
#' @param value (numeric vector) The constant.
#' @param prob (numeric vector from 0 to 1) The probability of a 1.
#' @param lambda (numeric vector from 0 to 1e9) The mean count.
#' @inherit law_normal return
#' @family laws
#' @examples
#' law_exponential(rep(1, 10))
#' law_gamma(shape = 2, rate = c(small = 10, large = 0.1))
#' rlaw(3, law_poisson(c(2, 50)))
#' @name law_exponential
NULL

independent_law <- function(family, ...) {
  parameters <- recycle(list(...))
  new_law(family, length(parameters[[1]]), c(parameters), attr(parameters, "coordinates"))
}

# R completes a partial name, even one that is a word with a meaning of its own. `words` are named
# by the parameters that they become. Call it from the constructor itself.
warn_if_abbreviated <- function(words, meaning) {
  used <- words[words %in% written_names(sys.call(sys.parent()), parent.frame(2))]
  if (length(used) == 0) return(invisible())
  warning(
    "R takes ", paste0("`", used, " =` as short for `", names(used), "`", collapse = " and "),
    ", which means ", meaning, ". If that is what you meant, write the name in full.",
    call. = FALSE
  )
}

location_scale_law <- function(family, location, scale) {
  independent_law(
    family,
    location = as_numbers(location, "location"), scale = as_positive(scale, "scale")
  )
}

as_between <- function(x, arg, upper) {
  x <- as_numbers(x, arg)
  outside <- x < 0 | x > upper
  if (any(outside)) refuse(arg, paste("between 0 and", upper), x[outside][1])
  x
}

# Past this size the log density loses more than six digits to cancellation.
as_shape <- function(x, arg) as_between(as_positive(x, arg), arg, 1e9)

#' @rdname law_exponential
#' @export
law_exponential <- function(rate = 1) {
  independent_law("exponential", rate = as_positive(rate, "rate"))
}

#' @rdname law_exponential
#' @export
law_gamma <- function(shape, rate = 1, scale = 1 / rate) {
  if (!missing(scale)) {
    if (!missing(rate)) abort("Give `rate` or `scale`, not both.")
    rate <- 1 / as_positive(scale, "scale")
  }
  independent_law("gamma", shape = as_shape(shape, "shape"), rate = as_positive(rate, "rate"))
}

#' @rdname law_exponential
#' @export
law_beta <- function(shape1, shape2) {
  independent_law("beta", shape1 = as_shape(shape1, "shape1"), shape2 = as_shape(shape2, "shape2"))
}

#' @rdname law_exponential
#' @export
law_lognormal <- function(meanlog = 0, sdlog = 1) {
  warn_if_abbreviated(c(meanlog = "mean", sdlog = "sd"), "that of the variable's log")
  independent_law(
    "lognormal",
    meanlog = as_numbers(meanlog, "meanlog"), sdlog = as_positive(sdlog, "sdlog")
  )
}

#' @rdname law_exponential
#' @export
law_weibull <- function(shape, scale = 1) {
  independent_law(
    "weibull",
    shape = as_positive(shape, "shape"), scale = as_positive(scale, "scale")
  )
}

#' @rdname law_exponential
#' @export
law_logistic <- function(location = 0, scale = 1) location_scale_law("logistic", location, scale)

#' @rdname law_exponential
#' @export
law_laplace <- function(location = 0, scale = 1) location_scale_law("laplace", location, scale)

#' @rdname law_exponential
#' @export
law_gumbel <- function(location = 0, scale = 1) location_scale_law("gumbel", location, scale)

#' @rdname law_exponential
#' @export
law_uniform <- function(min = 0, max = 1) {
  law <- independent_law("uniform", min = as_numbers(min, "min"), max = as_numbers(max, "max"))
  check_interval(law)
}

check_interval <- function(law) {
  if (any(law$min >= law$max)) abort("`min` must be below `max` in every coordinate.")
  if (any(law$max - law$min == Inf)) abort("`min` and `max` are too far apart for a double.")
  law
}

#' @rdname law_exponential
#' @export
law_triangular <- function(min = 0, max = 1, mode = NULL) {
  ends <- list(min = as_numbers(min, "min"), max = as_numbers(max, "max"))
  mode <- if (is.null(mode)) do.call(function(min, max) min / 2 + max / 2, recycle(ends)) else mode
  mode <- as_numbers(mode, "mode")
  law <- check_interval(independent_law("triangular", min = ends$min, max = ends$max, mode = mode))
  if (any(law$mode < law$min | law$mode > law$max)) abort("`mode` must lie from `min` to `max`.")
  law
}

#' @rdname law_exponential
#' @export
law_pareto <- function(shape, scale = 1) {
  independent_law(
    "pareto",
    shape = as_positive(shape, "shape"), scale = as_positive(scale, "scale")
  )
}

#' @rdname law_exponential
#' @export
law_gev <- function(location = 0, scale = 1, shape = 0) {
  independent_law(
    "gev",
    location = as_numbers(location, "location"), scale = as_positive(scale, "scale"),
    shape = as_numbers(shape, "shape")
  )
}

#' @rdname law_exponential
#' @export
law_constant <- function(value) independent_law("constant", value = as_numbers(value, "value"))

#' @rdname law_exponential
#' @export
law_bernoulli <- function(prob) independent_law("bernoulli", prob = as_between(prob, "prob", 1))

#' @rdname law_exponential
#' @export
law_poisson <- function(lambda) {
  lambda <- as_between(lambda, "lambda", 1e9)
  # Each mean has two tables of the counts within 39 standard deviations.
  check_limit(160 * sum(sqrt(unique(lambda))), "numbers", "This law")
  independent_law("poisson", lambda = lambda)
}
