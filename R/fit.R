#' The result of an estimator
#'
#' Every estimator returns a list of class `ais`. It is plain R data: it can be saved with
#' [saveRDS()], and taken further with [ais_continue()].
#'
#' @section Fields:
#' \describe{
#'   \item{`estimate`, `se`}{The estimates and their standard errors. For a posterior, the means of
#'     `f` or of the parameters. For a curve or a system, see [ais_probability()].}
#'   \item{`log_estimate`, `log_se`}{Their logs, which hold values such as 1e-500 that a double
#'     cannot. The log of a negative estimate is `NaN`.}
#'   \item{`df`, `correlation`}{The degrees of freedom of each error, and the correlations between
#'     the errors.}
#'   \item{`log_evidence`, `log_evidence_se`, `log_evidence_df`}{For a posterior, the log of the
#'     integral of the unnormalised density.}
#'   \item{`n`}{The evaluations spent, probes and warm-up included. A point outside the bounds or
#'     the support counts, though the function is not called there.}
#'   \item{`status`}{What ended the run: `"budget"`, `"converged"` (the tolerance was met, or
#'     an integral's limits were equal), `"time"` or `"interrupted"`.}
#'   \item{`proposal`}{The last proposal, as a law.}
#'   \item{`history`}{For a method that adapts, up to 12 of its proposals: a list of lists, each
#'     with a `stage` and its `proposal`.}
#'   \item{`diagnostics`}{A list. For each estimate, and then for the log evidence: `ess`, the
#'     effective sample size; `pareto_k`, the tail shape of the terms that were averaged;
#'     `max_weight`, the largest term's share of their absolute sum; `hits`, how many were not 0;
#'     `log_plain_variance`, the log of plain Monte Carlo's variance per draw; and
#'     `variance_reduction`, plain Monte Carlo's variance at the same `n` over this fit's. For the
#'     whole run: `disagreement`, the largest difference between independent parts of it in
#'     standard errors; `undefined`, the far-out points where the function had no value;
#'     `reliable`; `warnings`, named by the reasons in [convexis_unreliable]; and their `severity`,
#'     which is `"none"`, `"mild"` or `"severe"`.}
#'   \item{`trace`}{A data frame with a row for each `stage` and `term`. It holds the evaluations
#'     so far, `n`; the `estimate` and `se` so far; and that stage's own `variance` per draw and
#'     `ess`; then `log_estimate`, `log_se`, `log_variance` and `warm_up`. A warm-up stage is not
#'     part of the final estimate, and shows its own.}
#'   \item{`regions`}{For the default method, the regions or modes found: use [ais_regions()].}
#'   \item{`draws`}{The kept draws: use [ais_draws()]. For every point that was evaluated, use
#'     [ais_evaluations()].}
#'   \item{`failures`}{With `failed_value`, the runs that failed: see [convexis_failed_runs].}
#'   \item{`kind`, `method`, `seed`}{The question that was asked, and how it was answered.}
#'   \item{`format_version`, `state`}{What [ais_continue()] needs. `state` is not for direct use.}
#' }
#'
#' @param object (ais) A fit.
#' @param parm (character or integer vector) Which estimates, by name or position. For a posterior
#'   this may include `"log_evidence"`.
#' @param level (number between 0 and 1) The confidence level.
#' @param log (flag) Whether to give the interval for the log of each estimate.
#' @param ... Not used.
#' @return `coef()` returns the named estimates, `vcov()` their covariance matrix, and `confint()` a
#'   matrix of Student t intervals. For a probability with no hits, the upper limit is not 0.
#' @examples
#' fit <- ais_expectation(function(x) cbind(mean = x[, 1], square = x[, 1]^2), law_exponential(),
#'   n = 1e4, seed = 1
#' )
#' coef(fit)
#' vcov(fit)
#' confint(fit)
#' @name ais
NULL

format_version <- 1L

new_fit <- function(job, result) {
  problem <- job$problem
  result <- with_failures_judged(result, job)
  entries <- entry_labels(problem)
  answer <- result$answer
  size <- length(entries)
  field <- function(name) if (length(answer$value)) answer[[name]] else rep(NA_real_, size)
  own <- seq_along(term_labels(problem))
  named <- function(x) stats::setNames(x[own], problem$terms)
  value <- field("value")
  log_se <- field("log_se")
  fit <- list(
    estimate = named(value), se = named(exp(log_se)),
    log_estimate = named(signed_log(value, field("log_value"))), log_se = named(log_se),
    df = named(field("df")),
    correlation = matrix(field("correlation"), size, size)[own, own, drop = FALSE]
  )
  if (problem$kind == "posterior") {
    fit[c("log_evidence", "log_evidence_se", "log_evidence_df")] <-
      list(value[size], exp(log_se[size]), field("df")[size])
  }
  details <- core_restore_laws(result$details)
  if (!is.null(details$proposal)) details$proposal$coordinates <- problem$coordinates
  if (!is.null(problem$view) && length(details$regions$point)) {
    details$regions$point <- unname(to_parameters(problem$view, details$regions$point))
  }
  if (job$method$name == "stagewise") details <- stagewise_details(details, problem)
  state <- result$state
  draws <- state$draws
  state$draws <- NULL
  fit <- structure(c(
    fit, list(n = result$n, status = result$status), details,
    list(
      diagnostics = new_diagnostics(job, result, log_se), trace = new_trace(result$trace, entries),
      draws = draws, kind = problem$kind, method = job$method, seed = job$settings$seed,
      format_version = format_version, state = list(job = job, core = state)
    )
  ), class = "ais")
  fit$failures <- new_failures(fit, result)
  fit
}

# A negative number that has underflowed is -0.
signed_log <- function(value, log_size) ifelse(1 / value < 0 & log_size > -Inf, NaN, log_size)

term_labels <- function(problem) problem$terms %||% problem$kind

entry_labels <- function(problem) {
  c(term_labels(problem), if (problem$kind == "posterior") "log_evidence")
}

new_trace <- function(cells, labels) {
  structure(
    list(
      stage = as.integer(cells[, 1]), term = labels[cells[, 2]], n = cells[, 4],
      estimate = cells[, 5], se = exp(cells[, 7]), variance = exp(cells[, 8]), ess = cells[, 9],
      log_estimate = signed_log(cells[, 5], cells[, 6]), log_se = cells[, 7],
      log_variance = cells[, 8], warm_up = cells[, 3] == 1
    ),
    class = "data.frame", row.names = seq_len(nrow(cells))
  )
}

new_diagnostics <- function(job, result, log_se) {
  found <- result$diagnostics
  labels <- entry_labels(job$problem)
  by_entry <- c("ess", "pareto_k", "max_weight", "hits", "log_plain_variance")
  each <- lapply(found[by_entry], function(x) {
    x <- if (length(x)) replace(x, is.nan(x), NA) else rep(NA_real_, length(labels))
    if (length(labels) > 1) names(x) <- labels
    x
  })
  each$variance_reduction <- exp(each$log_plain_variance - log(result$n) - 2 * log_se)
  whole <- list(disagreement = found$disagreement, undefined = found$undefined)
  alarms <- c(
    Filter(function(alarm) !is_fixed_zero(alarm, job$problem), found$alarms),
    lapply(job$alarms, function(reason) list(reason = reason, entry = 0))
  )
  c(each, whole, list(reliable = length(alarms) == 0), explain_alarms(alarms, c(each, whole), job))
}

check_fit <- function(fit, arg = "fit") {
  if (!inherits(fit, "ais") || !is.list(fit)) refuse(arg, "a fit from an ais_*() function", fit)
  version <- fit$format_version
  if (!is.numeric(version) || length(version) != 1 || is.na(version)) {
    abort("`", arg, "` is damaged: it has no format version.")
  }
  if (version > format_version) {
    abort(
      "`", arg, "` was saved by a newer convexis, in format version ", version,
      ". This one reads up to version ", format_version, ": update the package."
    )
  }
  fit
}

#' @rdname ais
#' @importFrom stats coef
#' @export
coef.ais <- function(object, ...) {
  stats::setNames(object$estimate, names(object$estimate) %||% object$kind)
}

#' @rdname ais
#' @importFrom stats vcov
#' @export
vcov.ais <- function(object, ...) {
  labels <- names(coef(object))
  structure(object$correlation * outer(object$se, object$se), dimnames = list(labels, labels))
}

#' @rdname ais
#' @importFrom stats confint
#' @export
confint.ais <- function(object, parm, level = 0.95, log = FALSE, ...) {
  level <- as_number(level, "level", "between 0 and 1", function(x) x > 0 && x < 1)
  estimate <- c(coef(object), log_evidence = object[["log_evidence"]])
  rows <- if (missing(parm)) seq_along(object$estimate) else select_terms(parm, names(estimate))
  reach <- outer(stats::qt((1 + level) / 2, c(object$df, object$log_evidence_df)), c(-1, 1))
  limits <- estimate + reach * c(object$se, object$log_evidence_se)
  own <- seq_along(object$estimate)
  if (as_flag(log, "log")) {
    relative <- reach[own, , drop = FALSE] * exp(object$log_se - object$log_estimate)
    limits[own, ] <- object$log_estimate + log1p(pmax(relative, -1))
  }
  if (object$kind == "probability") limits[] <- probability_limits(object, limits, level, log)
  percent <- paste(format(50 + 50 * c(-level, level), trim = TRUE, digits = 3), "%")
  matrix(limits[rows, ], ncol = 2, dimnames = list(names(estimate)[rows], percent))
}

select_terms <- function(parm, labels, arg = "parm") {
  rows <- if (is.numeric(parm)) match(parm, seq_along(labels)) else match(parm, labels)
  unknown <- parm[is.na(rows)]
  if (length(unknown)) refuse(arg, paste("among", toString(labels, width = 200)), unknown[1])
  rows
}

# With no hits, plain Monte Carlo has the binomial bound. Weighted draws give no bound at all.
probability_limits <- function(fit, limits, level, log) {
  limits <- if (log) pmin(limits, 0) else pmin(pmax(limits, 0), 1)
  missed <- which(fit$diagnostics$hits == 0 & fit$estimate == 0)
  if (length(missed) == 0) return(limits)
  job <- fit$state$job
  plain <- identical(job$settings$proposal, job$problem$fields$nominal)
  draws <- if (plain && fit$method$name == "none") fit$state$core$method$production$all$n else 0
  bounds <- c(0, 1 - (1 - level)^(1 / draws))
  limits[missed, ] <- rep(if (log) log(bounds) else bounds, each = length(missed))
  limits
}
