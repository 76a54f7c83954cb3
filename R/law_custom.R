#' A law from your own sampler and density
#'
#' A law of one coordinate, continuous or on whole numbers, is tabulated from its density as in
#' [law_from()]. The default method then standardises it like a built-in law. That needs a density
#' whose total is 1 to seven digits, and that fits the sampler's draws.
#'
#' For any other continuous law, the default method fits proposals in the law's own coordinates, and
#' keeps the law among them. The other factors of a [law_product()] are still standardised. A law
#' that is discrete, or lives on a surface such as a simplex, is sampled as it is, or mixed with
#' your `proposal`. Where you can write a law as a function of simpler ones, [law_transformed()]
#' does better.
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
  law <- new_law("custom", ncol(trial), fields, colnames(trial))
  if (law$dim == 1) law$table <- with_own_stream(custom_table(law))
  law
}

# NULL unless the table is plainly the sampler's law, far into both tails.
custom_table <- function(law) {
  draws <- sort(call_sampler(law$sampler, 1000, seed = 3))
  weigh <- custom_callbacks(law)$.weigh
  log_density <- function(x) {
    values <- attempt(weigh(matrix(x)))
    if (inherits(values, "error")) {
      values <- vapply(x, function(one) tryCatch(weigh(matrix(one)), error = function(e) -Inf), 0)
    }
    replace(values, values == Inf, -Inf)
  }
  guides <- draws[unique(c(1:5, seq(10, 990, by = 20), 996:1000))]
  table <- attempt(if (!law$discrete) {
    continuous_table(log_density, guides, find_support(log_density, guides))
  } else if (is_whole(draws)) {
    lattice_table(log_density, guides, c(-Inf, Inf))
  })
  if (inherits(table, "error") || !has_unit_mass(table, 1e-7)) return(NULL)
  if (max(table$log_limit) > log(if (law$discrete) 1e-12 else 1e-100)) return(NULL)
  # By Dvoretzky, Kiefer and Wolfowitz's bound, right draws fail this less than once in 1e8 times.
  p <- seq(0.01, 0.99, by = 0.02)
  quantiles <- core_transport(tabulated_law(list(table), NULL, 1, ""), stats::qnorm(p), FALSE)
  below <- findInterval(quantiles, draws, left.open = TRUE) / 1000
  if (any(below > p + 0.1, findInterval(quantiles, draws) / 1000 < p - 0.1)) return(NULL)
  report_limits(list(table), "This custom law")
  table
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
    transformed = transformed_callbacks(law),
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
