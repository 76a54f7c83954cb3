# law_from() for the objects of other packages.

law_of_fitdist <- function(fit, env) {
  functions <- distribution_functions(fit$distname, env)
  law_of_functions(functions, fit$distname, c(as.list(fit$estimate), fit$fix.arg))
}

# A vector of distributions from the distributional package.
law_of_distribution <- function(x) {
  if (!requireNamespace("distributional", quietly = TRUE)) {
    abort("This needs the distributional package: install.packages(\"distributional\").")
  }
  if (length(x) == 0 || anyNA(x)) abort("`x` must hold at least one distribution, and no NA.")
  check_limit(length(x), "dimensions", "This law")
  each <- lapply(seq_along(x), function(j) unname(x[j]))
  laws <- lapply(each[!duplicated(each)], law_of_one_distribution)[match_identical(each)]
  if (length(x) == 1 && is.null(names(x))) return(laws[[1]])
  law_product(stats::setNames(laws, names(x)))
}

law_of_one_distribution <- function(x) {
  element <- unclass(x)[[1]]
  if (inherits(element, "dist_mvnorm")) {
    means <- stats::setNames(c(mean(x)), dimnames(x) %||% colnames(mean(x)))
    return(law_normal(means, cov = unname(distributional::covariance(x)[[1]])))
  }
  if (inherits(element, "dist_degenerate")) return(law_constant(mean(x)))
  if (inherits(element, c("dist_sample", "dist_multinomial", "dist_categorical"))) {
    abort("No law can be made of a ", class(element)[1], ", which has no density on a line.")
  }
  is_parameter <- function(field) is.numeric(field) && length(field) == 1 && is.finite(field)
  functions <- list(
    d = distribution_density, p = distribution_probability, q = distribution_quantile
  )
  arguments <- c(Filter(is_parameter, unclass(element)), list(.distribution = x))
  law_of_functions(functions, sub("^dist_", "", class(element)[1]), arguments)
}

# The first argument's name must not begin with that of a parameter, such as `x` or `p`.
distribution_density <- function(.at, ..., .distribution, log = FALSE) {
  unlist(stats::density(with_parameters(.distribution, ...), .at, log = log))
}

distribution_probability <- function(.at, ..., .distribution) {
  unlist(distributional::cdf(with_parameters(.distribution, ...), .at))
}

distribution_quantile <- function(.at, ..., .distribution) {
  unlist(stats::quantile(with_parameters(.distribution, ...), .at))
}

with_parameters <- function(.distribution, ...) {
  elements <- unclass(.distribution)
  for (name in ...names()) elements[[1]][[name]] <- list(...)[[name]]
  structure(elements, class = class(.distribution))
}
