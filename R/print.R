#' Print a fit
#'
#' Shows each estimate to the second digit of its standard error, with a 95% interval. Then it says
#' what ended the run, how the run compares with plain Monte Carlo, and whether the diagnostics
#' doubt the error.
#'
#' The comparison with plain Monte Carlo counts evaluations, warm-up included, and not time. It is
#' left out where there is no plain estimator, as for a posterior or an infinite box.
#'
#' @param x (ais) A fit.
#' @param max_rows (number) The most estimates to show.
#' @param ... Not used.
#' @return `x`, invisibly.
#' @family results
#' @examples
#' # This probability is too small for a double.
#' ais_probability(identity, law_normal(), threshold = 48, n = 1e4, seed = 1)
#' @export
print.ais <- function(x, max_rows = 10, ...) {
  max_rows <- as_row_limit(max_rows)
  write_wrapped(describe_question(check_fit(x, "x")))
  print_rows(format_estimates(x), max_rows)
  write_wrapped(describe_outcome(x))
  invisible(x)
}

describe_question <- function(fit) {
  several <- if (length(fit$estimate) > 1) "s"
  question <- switch(fit$kind,
    expectation = paste0("Expectation", several),
    integral = paste0("Integral", several),
    probability = ,
    quantile = describe_events(fit$state$job$problem),
    posterior = paste0("Posterior mean", several, " and log evidence"),
    whatif = paste0("What-if expectation", several)
  )
  paste0(question, ", by ", describe_method(fit))
}

describe_method <- function(fit) {
  job <- fit$state$job
  is_plain <- fit$method$name == "none" && job$control$points != "sobol" &&
    identical(job$settings$proposal, job$problem$fields$nominal)
  if (is_plain) "plain Monte Carlo" else fit$method$label
}

describe_outcome <- function(fit) {
  c(
    describe_common_tails(fit), describe_status(fit), describe_failures(fit),
    describe_regions(fit), describe_gain(fit), describe_verdict(fit), fit$state$job$problem$caveat
  )
}

# A tail of over a half is often a confidence level, given in place of its complement.
describe_common_tails <- function(fit) {
  fields <- fit$state$job$problem$fields
  common <- if (fit$kind == "quantile") fields$probability[fields$probability > 0.5]
  if (length(common) == 0) return(NULL)
  text <- function(x) format(x, digits = 15)
  level <- common[1]
  paste0(
    "`probability` is that of the tail: ", text(level), " gives the point that the score ",
    if (fields$lower_tail) "falls below " else "exceeds ", text(100 * level), "% of the time. ",
    "For the ", text(100 * level), "% value at risk, write `probability = ",
    text(round(1 - level, 15)), "`."
  )
}

describe_status <- function(fit) {
  if (has_no_volume(fit$state$job$problem)) return("The limits are equal, so this is exactly 0.")
  if (is_reweighted(fit)) return(describe_reweighting(fit))
  settings <- fit$state$job$settings
  had_tolerance <- !is.null(settings$rel_tol %||% settings$abs_tol)
  ending <- switch(fit$status,
    budget = paste0("the budget is spent", if (had_tolerance) ", and the tolerance was not met"),
    converged = "the tolerance was met",
    time = "the time limit was reached. ais_continue() goes on from here",
    interrupted = "the run was interrupted. ais_continue() goes on from here"
  )
  paste0(format_count(fit$n), " evaluations: ", ending, ".")
}

# A gain that rests on a doubtful error is not worth stating.
describe_gain <- function(fit) {
  if (!fit$diagnostics$reliable || describe_method(fit) == "plain Monte Carlo") return(NULL)
  log_gain <- log_variance_reduction(fit)
  log_gain <- log_gain[is.finite(log_gain)]
  if (length(log_gain) == 0) return(NULL)
  if (max(abs(log_gain)) < log(1.2)) return("This is about as precise as plain Monte Carlo.")
  paste(
    "Plain Monte Carlo would need",
    paste(unique(format_from_log(range(log_gain))), collapse = " to "),
    if (max(log_gain) < 0) "times as many: it would do better." else "times as many for this error."
  )
}

# The fit's own `variance_reduction` overflows for the rarest events.
log_variance_reduction <- function(fit) {
  fit$diagnostics$log_plain_variance[seq_along(fit$log_se)] - log(fit$n) - 2 * fit$log_se
}

describe_verdict <- function(fit) {
  warnings <- fit$diagnostics$warnings
  if (length(warnings)) {
    is_mild <- severity_of(fit) == "mild"
    doubt <- if (is_mild) "The error bar may be TOO NARROW" else "This result may be UNRELIABLE"
    c(paste(doubt, "(see ?convexis_unreliable):"), paste("*", warnings))
  } else if (anyNA(fit$estimate)) {
    "There is no estimate yet."
  } else {
    "The diagnostics found no reason to doubt the error."
  }
}
