# `failed_value`: which values suit a question, and what a fit says of the runs that took one.

failed_value_hint <- paste(
  "\nTo go on past failed runs, give them a value with",
  "`control = ais_control(failed_value = )`."
)

as_failed_value <- function(value) {
  if (is.null(value)) return(NULL)
  if (is.atomic(value) && anyNA(value)) {
    abort("`failed_value` cannot be NA: it is the value that a failed run or an NA is to take.")
  }
  as_numbers(value, "failed_value", finite = FALSE)
}

# The problem with that value for each output of its main function, which may then fail.
with_failed_value <- function(problem, value) {
  if (is.null(value)) return(problem)
  first <- problem$first
  if (!length(value) %in% c(1, first$outputs)) {
    abort(
      "`failed_value` must be one number",
      if (first$outputs > 1) paste(", or one for each of the", first$outputs, "outputs"),
      ", but it had ", length(value), "."
    )
  }
  if (length(value) > 1 && any(nzchar(names(value)))) {
    if (!is_permutation(names(value), first$output_names)) {
      abort("The names of `failed_value` must be those of the outputs of `", first$label, "`.")
    }
    value <- in_order(value, first$output_names)
  }
  check_failed_value(problem, value)
  problem$fields$failed_value <- rep_len(unname(value), first$outputs)
  problem$first$is_tolerant <- TRUE
  problem
}

check_failed_value <- function(problem, value) {
  if (problem$kind %in% c("probability", "quantile")) return(invisible())
  if (problem$kind != "posterior") {
    if (all(is.finite(value))) return(invisible())
    abort(
      "`failed_value` must be finite here: one failed run with an infinite value would make the ",
      "answer infinite. Only a score or a log density can take one."
    )
  }
  if (value == Inf) abort("`failed_value` cannot be Inf for a log density. -Inf rules a point out.")
  if (value > -Inf && needs_wrapping(problem, "first")) {
    abort("For a model with a `prior` or `constraints`, `failed_value` must be -Inf.")
  }
}

# A fit may gain a `failed_value`, but cannot change one that its draws have taken.
continued_failed_value <- function(job, fit, value) {
  old <- job$problem$fields$failed_value
  job$problem <- with_failed_value(job$problem, value %||% old)
  if (!identical(job$problem$fields$failed_value, old) && isTRUE(fit$failures$n > 0)) {
    abort(
      "The failed runs of this fit took `failed_value = ", deparse1(old), "`, so it cannot go on ",
      "with another. Start a new fit."
    )
  }
  job$control["failed_value"] <- list(value %||% job$control$failed_value)
  job
}

# Whether failed runs put a score infinitely far into the tail of a quantile.
has_endless_tail <- function(problem) {
  value <- problem$fields$failed_value
  problem$kind == "quantile" && identical(value, if (problem$fields$lower_tail) -Inf else Inf)
}

# The core's answer and alarms, as far as failed runs overrule them.
with_failures_judged <- function(result, job) {
  problem <- job$problem
  if (is.null(problem$fields$failed_value) || !isTRUE(result$failed$draws > 0)) return(result)
  log <- result$state$log
  if (result$failed$draws == result$failed$of || log$failures == log$calls) {
    result$diagnostics$alarms <- list(list(reason = "all_failed", entry = 0))
  }
  if (!has_endless_tail(problem) || length(result$answer$value) == 0) return(result)
  levels <- problem$fields$probability
  endless <- which(c(failed_mass(result) >= levels, rep(TRUE, length(levels))))
  result$answer$value[endless] <- problem$fields$failed_value
  result$answer$log_value[endless] <- Inf
  result$answer$log_se[endless] <- -Inf
  result$diagnostics$alarms <- Filter(
    function(alarm) !alarm$entry %in% endless, result$diagnostics$alarms
  )
  result
}

failed_mass <- function(result) {
  if (isTRUE(result$failed$of > 0)) exp(result$failed$log_weight) / result$failed$of else NA_real_
}

# The fit's field `failures`, or NULL if it has no `failed_value`.
new_failures <- function(fit, result) {
  problem <- fit$state$job$problem
  value <- problem$fields$failed_value
  if (is.null(value) || is.null(result$failed)) return(NULL)
  failed <- failed_points(fit)
  mass <- failed_mass(result)
  fraction <- result$failed$draws / max(result$failed$of, 1)
  effect <- switch(problem$kind,
    probability = ,
    quantile = effect_on_events(fit, value, mass),
    posterior = list(share = NA_real_, at_stake = fraction),
    effect_on_means(fit, value, mass, fraction)
  )
  is_posterior <- problem$kind == "posterior"
  if (is_posterior) effect$share <- exp(log(mass) - fit$log_evidence)
  error <- if (is_posterior) c(log_evidence = fit$log_evidence_se) else fit$se
  effect <- lapply(effect, function(x) stats::setNames(rep_len(x, length(error)), names(error)))
  c(
    list(n = failed$n, points = failed$points, value = value, draws = result$failed$draws),
    list(probability = if (is.null(problem$fields$nominal)) NA_real_ else mass), effect,
    # Without kept draws, the size of the effect may be unknown.
    list(exceeds_error = result$failed$draws > 0 && !all(effect$at_stake <= error) %in% TRUE)
  )
}

# Whichever way they were counted, the failed runs might all belong the other way.
effect_on_events <- function(fit, value, mass) {
  problem <- fit$state$job$problem
  is_in <- c(event_indicators(problem, t(value), event_levels(fit)))
  if (problem$kind == "probability") {
    return(list(share = ifelse(is_in, pmin(mass / fit$estimate, 1), 0), at_stake = mass))
  }
  # A quantile moves by about its mean excess for each factor of e in its probability.
  part <- mass / problem$fields$probability
  levels <- event_levels(fit)
  excess <- vapply(seq_along(levels), function(k) mean_excess(fit, levels[k]), 0)
  stake <- log1p(part) * excess
  list(
    share = ifelse(is_in, pmin(part, 1), 0),
    at_stake = ifelse(is.infinite(fit$estimate), Inf, c(stake, stake))
  )
}

# How far the kept draws with a finite score lie beyond a level, on average.
mean_excess <- function(fit, level) {
  values <- fit$draws$values
  if (is.null(values)) return(NA_real_)
  is_beyond <- event_indicators(fit$state$job$problem, values, level) & is.finite(values)
  if (!any(is_beyond)) return(NA_real_)
  sum(normalise_logs(fit$draws$log_weight[is_beyond]) * abs(values[is_beyond] - level))
}

# A failed run might have had a value as large as those that carry the answer.
effect_on_means <- function(fit, value, mass, fraction) {
  fields <- fit$state$job$problem$fields
  carried <- ifelse(value == 0, 0, mass * abs(value))
  has_mass <- !is.null(fields$nominal) || all(is.finite(c(fields$lower, fields$upper)))
  unknown <- fraction * abs(fit$estimate)
  if (has_mass && any(fit$draws$log_weight > -Inf)) {
    sizes <- abs(as.matrix(fit$draws$values))
    terms <- normalise_logs(fit$draws$log_weight) * sizes
    unknown <- mass * colSums(terms * sizes) / colSums(terms)
  }
  list(
    share = ifelse(carried == 0, 0, 1) * carried / pmax(abs(fit$estimate), .Machine$double.xmin),
    at_stake = pmax(carried, unknown, na.rm = TRUE)
  )
}

# For print(). NULL if no run failed.
describe_failures <- function(fit) {
  failures <- fit[["failures"]]
  if (!isTRUE(failures$n > 0)) return(NULL)
  number <- function(x) format(signif(x, 2), scientific = isTRUE(abs(x) < 1e-4 && x != 0))
  counted <- paste0(
    format_count(failures$n), " failed, and took the value ", toString(unique(failures$value), 40),
    "."
  )
  if (failures$draws == 0) return(paste(counted, "None of them is among the final draws."))
  worst <- c(which.max(failures$at_stake / if (fit$kind == "posterior") 1 else fit$se), 1)[1]
  subject <- if (length(failures$at_stake) > 1 || fit$kind == "posterior") {
    sub("^log_evidence$", "the log evidence", names(failures$at_stake)[worst])
  } else {
    "the estimate"
  }
  is_quantile <- fit$kind == "quantile"
  paste0(
    counted, " They ",
    if (!is.na(failures$probability)) {
      paste0("have a probability of about ", number(failures$probability), ", ")
    },
    "carry ", number(100 * failures$share[worst]), "% of ",
    if (is_quantile) "the tail" else subject,
    ", and could move ", if (is_quantile) paste("the", subject) else "it", " by ",
    number(failures$at_stake[worst]), ", which is ",
    if (failures$exceeds_error) "MORE than" else "within", " its error."
  )
}

# The estimate is right for the rule that the user gave, so the fit stays reliable.
warn_failed_runs <- function(fit) {
  if (!isTRUE(fit[["failures"]]$exceeds_error)) return(invisible())
  lines <- c(
    "This result depends on `failed_value`.",
    paste0("* Of ", format_count(fit$n), " evaluations, ", describe_failures(fit)),
    "See `fit$failures$points`, and ?convexis_failed_runs."
  )
  warning(structure(
    list(message = paste(lines, collapse = "\n"), call = NULL, fit = fit),
    class = c("convexis_failed_runs", "warning", "condition")
  ))
}

#' Runs that fail
#'
#' By default a run of your function that raises an error, or returns `NA` or `NaN`, stops the
#' estimator. With `ais_control(failed_value = )` it takes that value, and the estimator goes on.
#' The estimate and its error are then those of the function so completed.
#'
#' | Function | `failed_value` |
#' |---|---|
#' | A score | Any number. For an upper tail, `Inf` counts a failed run in and `-Inf` out |
#' | An integrand | A finite number |
#' | A log density | `-Inf`, or a finite number if the model has no `prior` or `constraints` |
#'
#' For several outputs give one number for all, or one for each. An error, `NULL` or a bare `NA`
#' fails them all; an `NA` among other values fails only its own. A result of the wrong shape is
#' still an error, and so is a failure of a posterior's `f` or of control variates. If failed runs
#' lie infinitely far into the tail of [ais_quantile()], the shortfall is infinite.
#'
#' A function that fails at each of the first 20 or so points is refused, and so is a log density
#' that fails at its only start. If `n` is at most 1,000, a vectorised function gets one row at a
#' time, so that a failure spoils no other. With a larger `n`, or `vectorized = TRUE`, a batch that
#' fails is called again in parts, and `n` counts its points once. Return `NA` for the rows that
#' fail to avoid that.
#'
#' A fit that stopped at a failure goes on with
#' `ais_continue(fit, control = list(failed_value = ))`.
#'
#' @section The fit's `failures`:
#' \describe{
#'   \item{`n`, `points`}{How many evaluations failed, and a matrix of about the first 1,000.}
#'   \item{`value`}{The value that each output took.}
#'   \item{`draws`}{How many of them are among the final draws, which give the rest of these.}
#'   \item{`probability`}{The nominal probability of a failure. `NA` if there is no nominal law.
#'     For scenarios with their own laws, this and the next two go by their equal mixture.}
#'   \item{`share`}{For each estimate, the share of it that failed runs carry. For a quantile this
#'     is their share of the tail, and for a posterior that of the evidence.}
#'   \item{`at_stake`}{For each estimate, about how far it could move if the failed runs had their
#'     true values. For a probability this is `probability`, whether they were counted in or out.
#'     For a mean it supposes values as large as those that carry the answer. For a log evidence, or
#'     an integral with an infinite bound, it goes by the share of the final draws that failed, and
#'     may be much too small if the proposal has learnt to avoid them.}
#'   \item{`exceeds_error`}{Whether any `at_stake` exceeds its standard error.}
#' }
#'
#' @section The warning:
#' If `exceeds_error` holds, the run raises a warning of class `convexis_failed_runs`, whose `fit`
#' field holds the result. The fit stays `reliable`, since it is right for the rule that you gave.
#' For a probability, one run with `-Inf` and one with `Inf` bound the truth. If every final draw
#' failed, there is a [convexis_unreliable] warning too.
#'
#' @examples
#' solver <- function(p) if (p[2] > 2) stop("no convergence") else p[1]
#' fit <- suppressWarnings(classes = "convexis_failed_runs", ais_probability(
#'   solver, law_normal(c(0, 0)), 3,
#'   n = 2000, seed = 1, control = ais_control(failed_value = -Inf)
#' ))
#' fit
#' head(fit$failures$points)
#' @name convexis_failed_runs
NULL
