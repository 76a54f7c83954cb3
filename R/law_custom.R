#' A law from your own sampler and density
#'
#' The default method treats a continuous custom law as it treats a posterior with a prior: it fits
#' proposals in the law's own coordinates, and keeps the law among them. A discrete one, or one that
#' lives on a surface such as a simplex, is sampled as it is, or mixed with your `proposal`.
#'
#' @param sampler (function) `sampler(n)` returns `n` independent draws: a vector, or a matrix or
#'   data frame with a draw in each row. It should use R's random numbers, and not set their seed.
#' @param log_density (function) The log of the normalised density, or of the probability, written
#'   for a matrix of points or for one point. It returns `-Inf` outside the support. A total mass
#'   that is plainly not 1 raises a warning.
#' @param discrete (logical vector or `NULL`) Which coordinates put mass on points. By default,
#'   those that show ties or only whole numbers in a trial sample.
#' @inherit law_normal return
#' @family laws
#' @examples
#' pareto <- law_custom(
#'   sampler = function(n) runif(n)^(-1 / 3),
#'   log_density = function(x) ifelse(x >= 1, log(3) - 4 * log(abs(x)), -Inf)
#' )
#' ais_probability(function(x) x, pareto, threshold = 100, n = 2e4, seed = 1)
#' @export
law_custom <- function(sampler, log_density, discrete = NULL) {
  sampler <- as_function(sampler, "sampler")
  log_density <- as_function(log_density, "log_density")
  with_own_stream({
    trial <- trial_draws(sampler)
    density <- probe_integrand(log_density, "log_density", list(), trial)
  })
  check_one_output(density)
  if (!all(is.finite(density$probe$values))) {
    abort("`log_density` must be finite at the draws from `sampler`, but it was not.")
  }
  discrete <- as_discrete(discrete, trial)
  with_own_stream(check_normalised(sampler, density, trial, discrete))
  fields <- list(sampler = sampler, log_density = log_density, discrete = discrete)
  fields[c("style", "as_frame")] <- density[c("style", "as_frame")]
  fields$columns <- if (!is.null(colnames(trial))) as.list(colnames(trial))
  new_law("custom", ncol(trial), fields, colnames(trial))
}

trial_draws <- function(sampler) {
  trial <- call_sampler(sampler, 200, seed = 1)
  check_limit(ncol(trial), "dimensions", "This law")
  if (!all(constant_columns(trial)) && identical(trial, call_sampler(sampler, 200, seed = 2))) {
    abort(
      "`sampler` gives the same draws at every call. It must draw afresh, and not call ",
      "set.seed(): give the estimator a `seed` instead."
    )
  }
  trial
}

as_discrete <- function(discrete, trial) {
  discrete <- discrete %||% apply(trial, 2, function(x) anyDuplicated(x) > 1 || all(x == round(x)))
  recycle(list(discrete = as_numbers(discrete, "discrete")), ncol(trial))$discrete
}

call_sampler <- function(sampler, n, seed, dim = NULL) {
  set.seed(seed)
  drawn <- tryCatch(sampler(n), error = function(e) {
    abort("A custom law's `sampler` failed: ", conditionMessage(e), fields = list(parent = e))
  })
  # One draw of several coordinates often comes back as a plain vector.
  x <- if (n == 1 && is.null(dim(drawn))) t(drawn) else as_value_matrix(drawn)
  if (is.null(x) || nrow(x) != n || ncol(x) != (dim %||% ncol(x))) {
    abort(
      "A custom law's `sampler(", n, ")` must return ", n, " rows of numbers, but it returned ",
      describe_value(drawn), "."
    )
  }
  if (!all(is.finite(x))) abort("A custom law's `sampler` returned NaN, NA or Inf.")
  x + 0
}

# The functions through which the core uses a law that holds R functions. They are made afresh for
# each run, so that a saved law holds nothing but the user's own code.
law_callbacks <- function(law) {
  switch(law$family,
    custom = custom_callbacks(law),
    expfam = expfam_callbacks(law),
    list()
  )
}

custom_callbacks <- function(law) {
  density <- batch_function(list(
    fn = law$log_density, label = "log_density", dots = list(), style = law$style,
    as_frame = as.logical(law$as_frame), outputs = 1, coordinates = unlist(law$columns)
  ))
  list(
    .draw = function(n, seed) call_sampler(law$sampler, n, seed, law$dim),
    # A formula that gives NaN outside the support is taken to mean a density of 0 there.
    .weigh = function(x) {
      values <- as.double(suppressWarnings(density(x)))
      replace(values, is.na(values), -Inf)
    }
  )
}
