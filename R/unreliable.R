#' When an error bar should not be trusted
#'
#' A fit whose standard error may be wrong raises one warning of class `convexis_unreliable`, which
#' says why. The warning's `reasons` field, and the names of `fit$diagnostics$warnings`, hold the
#' codes below. Its `fit` field holds the result, so that `tryCatch()` does not lose it. An error
#' from the package has the class `convexis_error`.
#'
#' @section The reasons, and what to do:
#' \describe{
#'   \item{`no_hits`}{The function was 0 at every draw, or the event never happened. The estimate
#'     of 0 says only that nothing was found. For a rare event, give [ais_probability()] a score
#'     that rises towards the event in place of an indicator. For a narrow peak, tighten the bounds
#'     or give a `proposal` near it.}
#'   \item{`heavy_tail`}{The largest terms follow a Pareto tail with a shape above 1/2 and dominate
#'     the variance, which may be infinite. The true error is then larger than the stated one. With
#'     your own proposal, make it wider or heavier-tailed. With the default method, check that the
#'     answer is finite, raise `n`, or reparameterise.}
#'   \item{`few_draws`}{Fewer than 20 draws carry the estimate. Raise `n`, or move the proposal
#'     closer to where the function is large.}
#'   \item{`outlier`}{One draw makes up over half of the variance. It fell in a region that the
#'     proposal all but misses, and whose size is therefore not known. Raise `n`, or give a
#'     `proposal` or a `start` there; [ais_draws()] may show where.}
#'   \item{`disagreement`}{Independent parts of the run differ by more than six standard errors.
#'     Either a region was found and lost, or early stages with a poor proposal are part of the
#'     estimate. Raise `n`, start closer, or give the early stages less weight.}
#'   \item{`support`}{The proposal never draws some points at which the function is not 0, so the
#'     estimate is biased. Mix the proposal with the nominal law.}
#'   \item{`undefined`}{The function had no value at far-out points. Those are taken as 0 when their
#'     probability is below 1e-10, but here that is not small beside the region that counts. Make
#'     the function return a number there.}
#'   \item{`divergent`}{Part of the answer lies where numbers overflow or round onto a bound. Either
#'     the integral is infinite, or the posterior improper; or a singularity is too strong for
#'     double precision, and a change of variable should remove it.}
#'   \item{`quantile_outside`}{The quantile lay outside the range that the warm-up expected. Raise
#'     `n`.}
#'   \item{`unsettled`}{The warm-up ended before the proposal fitted the target, or while it was
#'     still finding new regions or modes. Raise `n`; for a posterior, give starts near every mode.}
#'   \item{`unfinished`}{The run stopped during its warm-up, so the estimate is a rough one or is
#'     missing. Call [ais_continue()].}
#' }
#'
#' @section What no diagnostic can see:
#' A region that no draw ever came near leaves no trace. If you know of several modes or failure
#' regions, give them as rows of `start` or as components of `proposal`.
#'
#' @references
#' Vehtari, A., Simpson, D., Gelman, A., Yao, Y. and Gabry, J. (2024). Pareto smoothed importance
#' sampling. *Journal of Machine Learning Research* 25(72), 1-58.
#' @examples
#' fit <- withCallingHandlers(
#'   ais_expectation(function(x) x, law_exponential(1),
#'     proposal = law_exponential(10), method = adapt_none(), seed = 1
#'   ),
#'   convexis_unreliable = function(w) {
#'     message("Reasons: ", toString(w$reasons))
#'     invokeRestart("muffleWarning")
#'   }
#' )
#' fit$diagnostics$pareto_k
#' @name convexis_unreliable
#' @aliases convexis_error
NULL

# One sentence or two for each reason, named by it.
explain_alarms <- function(alarms, diagnostics, job) {
  reasons <- vapply(alarms, `[[`, "", "reason")
  entries <- vapply(alarms, `[[`, 0, "entry")
  labels <- entry_labels(job$problem)
  vapply(unique(reasons), function(reason) {
    own <- entries[reasons == reason & entries > 0]
    subject <- if (length(own) && length(labels) > 1) {
      paste0(" for ", toString(labels[own], width = 60))
    }
    explain_alarm(reason, subject, lapply(diagnostics, `[`, own), diagnostics, job)
  }, "")
}

explain_alarm <- function(reason, subject, own, diagnostics, job) {
  remedy <- if (job$method$name == "auto") {
    "Check that the answer is finite, or raise `n`."
  } else {
    "Try a wider proposal, or the default method."
  }
  switch(reason,
    no_hits = paste0(
      "There were no hits", subject, ": every term was 0, so the estimate is not known to be 0. ",
      if (job$method$name == "auto") "Give a `proposal` near the region that counts." else remedy
    ),
    heavy_tail = paste0(
      "The variance may be infinite", subject, ": the largest terms have a Pareto k of ",
      format(max(own$pareto_k), digits = 2), ". ", remedy
    ),
    few_draws = paste0(
      "Too few draws count", subject, ": the effective sample size is ",
      format(min(own$ess), digits = 2), ". ", remedy
    ),
    outlier = paste0("One draw dominates the variance", subject, ". ", remedy),
    disagreement = paste0(
      "The stages disagree by ", format(diagnostics$disagreement, digits = 2),
      " standard errors. Raise `n`, or start closer to the target."
    ),
    support = paste(
      "The proposal's support leaves out points where the function is not 0.",
      "Mix it with the nominal law."
    ),
    undefined = "The function was NaN or Inf at far-out points that may matter. Define it there.",
    divergent = paste(
      "Part of the answer lies where numbers overflow or round onto a bound.",
      "Check that it is finite, or change variables."
    ),
    quantile_outside = "The quantile lay outside the range that the warm-up expected. Raise `n`.",
    unsettled = "The warm-up ended before the proposal had settled on the target. Raise `n`.",
    unfinished = "The run stopped during its warm-up. Call ais_continue() on the fit."
  )
}

warn_unreliable <- function(fit, warnings = fit$diagnostics$warnings) {
  if (length(warnings) == 0) return(invisible())
  lines <- c("This result may be unreliable.", paste("*", warnings), "See ?convexis_unreliable.")
  warning(structure(
    list(
      message = paste(lines, collapse = "\n"), call = NULL, reasons = names(warnings), fit = fit
    ),
    class = c("convexis_unreliable", "warning", "condition")
  ))
}
