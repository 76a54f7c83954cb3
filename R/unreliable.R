#' When an error bar should not be trusted
#'
#' A fit whose standard error may be wrong raises one warning of class `convexis_unreliable`, which
#' says why. The warning's `reasons` field, and the names of `fit$diagnostics$warnings`, hold the
#' codes below. Its `fit` field holds the result, so that `tryCatch()` does not lose it. An error
#' from the package has the class `convexis_error`.
#'
#' Where a fit has several estimates, each reason names those that it concerns.
#' [ais_reweight()] gives the same codes, and its page says what they mean there.
#'
#' @section How bad it is:
#' The warning's `severity` field, and `fit$diagnostics$severity`, grade it.
#' * `"mild"`: the only reasons are `heavy_tail` or `outlier`, and the Pareto shape is below 0.7
#'   with at least 100 effective draws, or below 0.8 with 1,000. The estimate is usually close, but
#'   its error may be a few times the stated one. A run with another seed shows whether it is.
#' * `"severe"`: the estimate may be far off. Do not use it before you have removed the cause.
#'
#' @section The reasons, and what to do:
#' \describe{
#'   \item{`no_hits`}{The function was 0 at every draw, or the event never happened. The estimate
#'     of 0 says only that nothing was found. For a rare event, give [ais_probability()] a score
#'     that rises towards the event in place of an indicator. For a narrow peak, tighten the bounds
#'     or give a `proposal` near it.}
#'   \item{`heavy_tail`}{The largest terms follow a Pareto tail with a shape above 1/2, and sway the
#'     estimate or its variance, which may be infinite. The true error is then larger than the
#'     stated one. With your own proposal, make it wider or heavier-tailed. The default method's
#'     proposal has heavy tails of its own, so with 100 effective draws it warns only above 0.7,
#'     unless the largest terms lie at a pole or in a power tail. Then check that the answer is
#'     finite, raise `n`, or reparameterise.}
#'   \item{`few_draws`}{Fewer than 20 draws carry the estimate. Raise `n`, or move the proposal
#'     closer to where the function is large.}
#'   \item{`outlier`}{One draw makes up over half of the variance. It fell in a region that the
#'     proposal all but misses, and whose size is therefore not known. Raise `n`, or give a
#'     `proposal` or a `start` there; [ais_draws()] may show where.}
#'   \item{`disagreement`}{Independent parts of the run differ by more than six standard errors.
#'     A region was found and lost, or early stages with a poor proposal are part of the
#'     estimate, or the function changes from call to call. Raise `n`, start closer, or give the
#'     early stages less weight.}
#'   \item{`support`}{The proposal never draws some points at which the function is not 0, so the
#'     estimate is biased. Mix the proposal with the nominal law.}
#'   \item{`undefined`}{The function had no value at far-out points. Those are taken as 0 (see
#'     [ais_expectation()]), but here they are not negligible beside the region that counts. Make
#'     the function return a number there.}
#'   \item{`divergent`}{More than the stated error lies beyond the reach of doubles: where the
#'     function or a coordinate overflows or underflows, or closer to a pole or a bound than the
#'     nearest double. The estimate is then that of a cut-off function. Often the answer is infinite
#'     or undefined, or the posterior improper. If it is finite, move the singularity to 0, where
#'     doubles are densest, or remove it by a change of variable.}
#'   \item{`quantile_outside`}{The quantile lay outside the range that the warm-up expected. Raise
#'     `n`.}
#'   \item{`unsettled`}{The warm-up ended before the proposal fitted the target, while it was
#'     still finding new regions or modes, or before it had followed a funnel to the end of its
#'     neck, reached every part of a curve or fitted a model's latent parameters. On a small budget,
#'     the surrogate may still be in doubt, or have met a narrow peak or a hidden failure mode.
#'     Raise `n`. For a posterior, give starts near every mode. For a hierarchical one, give
#'     [ais_model()] its `latent` parameters and a `gradient`.}
#'   \item{`all_failed`}{The function failed at every final draw, so the estimate rests on
#'     `failed_value` alone. See [convexis_failed_runs].}
#'   \item{`unfinished`}{The run stopped during its warm-up, so the estimate is a rough one or is
#'     missing. Call [ais_continue()].}
#' }
#'
#' @section What no diagnostic can see:
#' A region that no draw ever came near leaves no trace. If you know of several modes or failure
#' regions, give them as rows of `start` or as components of `proposal`, and look for them in
#' [ais_regions()]. Likewise, a few thousand evaluations may not reach the pole or the far tail that
#' makes an answer infinite.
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

warn_unreliable <- function(fit, warnings = fit$diagnostics$warnings,
                            severity = severity_of(fit)) {
  if (length(warnings) == 0) return(invisible())
  headline <- switch(severity,
    mild = "This result's error bar may be too narrow.",
    severe = "This result may be unreliable."
  )
  lines <- c(headline, paste("*", warnings), "See ?convexis_unreliable.")
  warning(structure(
    list(
      message = paste(lines, collapse = "\n"), call = NULL, reasons = names(warnings),
      severity = severity, fit = fit
    ),
    class = c("convexis_unreliable", "warning", "condition")
  ))
}

# Release 1.0.0 did not grade its warnings.
severity_of <- function(fit) {
  fit$diagnostics[["severity"]] %||% if (fit$diagnostics$reliable) "none" else "severe"
}
