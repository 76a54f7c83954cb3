#' Your own exponential family
#'
#' The law with log density `sum(theta * statistic(x)) - log_partition(theta) + log_base(x)`. As a
#' `proposal`, [adapt()] and its presets move `theta`, in which the variance is convex. The
#' derivatives of `log_partition` are taken numerically.
#'
#' @param theta (numeric vector) The natural parameter.
#' @param statistic (function) The sufficient statistics, one for each entry of `theta`, written for
#'   a matrix of points or for one point.
#' @param log_partition (function) `log_partition(theta)` returns the log of the normalising
#'   constant, and `Inf` or `NaN` where there is none.
#' @param sampler (function) `sampler(n, theta)` returns `n` independent draws, as for
#'   [law_custom()].
#' @param log_base (function or `NULL`) The part of the log density that is free of `theta`, with
#'   `-Inf` outside the support. By default 0.
#' @inheritParams law_custom
#' @inherit law_normal return
#' @family laws
#' @examples
#' rayleigh <- law_expfam(
#'   theta = -0.5,
#'   statistic = function(x) x^2,
#'   log_partition = function(theta) -log(-2 * theta),
#'   sampler = function(n, theta) sqrt(rexp(n, -theta)),
#'   log_base = function(x) log(pmax(x, 0))
#' )
#' ais_probability(identity, rayleigh, 7, method = adapt_cross_entropy(), n = 2e4, seed = 1)
#' exp(-7^2 / 2)
#' @export
law_expfam <- function(theta, statistic, log_partition, sampler, log_base = NULL, discrete = NULL) {
  fields <- list(
    theta = unname(as_numbers(theta, "theta")), statistic = as_function(statistic, "statistic"),
    log_partition = as_function(log_partition, "log_partition"),
    sampler = as_function(sampler, "sampler")
  )
  if (!is.finite(call_log_partition(fields$log_partition, fields$theta))) {
    abort("`log_partition` must be finite at `theta`.")
  }
  with_own_stream({
    trial <- trial_draws(function(n) fields$sampler(n, fields$theta))
    fields$statistic_form <- calling_form(fields$statistic, "statistic", trial, length(theta))
    if (!is.null(log_base)) {
      fields$log_base <- as_function(log_base, "log_base")
      fields$log_base_form <- calling_form(fields$log_base, "log_base", trial, 1)
    }
  })
  fields$discrete <- as_discrete(discrete, trial)
  fields$columns <- if (!is.null(colnames(trial))) as.list(colnames(trial))
  new_law("expfam", ncol(trial), fields, colnames(trial))
}

# How `fn` wants to be called, after a check of what it returns at the trial draws.
calling_form <- function(fn, label, trial, outputs) {
  found <- probe_integrand(fn, label, list(), trial)
  if (found$outputs != outputs) {
    abort(
      "`", label, "` must return ", outputs, " number(s) for each point, but it returned ",
      found$outputs, "."
    )
  }
  if (!all(is.finite(found$probe$values))) {
    abort("`", label, "` must be finite at the draws from `sampler`, but it was not.")
  }
  found[c("style", "as_frame")]
}

call_log_partition <- function(log_partition, theta) {
  value <- tryCatch(suppressWarnings(log_partition(theta)), error = function(e) {
    abort("`log_partition` failed: ", conditionMessage(e), fields = list(parent = e))
  })
  if (length(value) != 1 || !(is.numeric(value) || is.na(value))) {
    abort("`log_partition` must return one number, but it returned ", describe_value(value), ".")
  }
  as.double(value)
}

expfam_callbacks <- function(law) {
  of_points <- function(label, outputs) {
    form <- law[[paste0(label, "_form")]]
    evaluate <- batch_function(list(
      fn = law[[label]], label = label, dots = list(), style = form$style,
      as_frame = as.logical(form$as_frame), outputs = outputs, coordinates = unlist(law$columns)
    ))
    function(x) as.double(suppressWarnings(evaluate(x)))
  }
  flat <- function(x) numeric(nrow(x))
  list(
    .draw = function(n, seed, theta) {
      call_sampler(function(n) law$sampler(n, theta), n, seed, law$dim)
    },
    .statistic = of_points("statistic", length(law$theta)),
    .log_base = if (is.null(law[["log_base"]])) flat else of_points("log_base", 1),
    .log_partition = function(theta) call_log_partition(law$log_partition, theta)
  )
}
