#' Compare two models by their evidence
#'
#' The Bayes factor is the ratio of two models' evidences. It means something only if both log
#' densities keep every constant of the likelihood and of a proper prior, for the same data.
#'
#' Fits with different seeds are independent, so their errors add in squares, with Welch's degrees
#' of freedom. Fits with one seed may be correlated. Their errors are then simply added, which is
#' an upper bound whatever the correlation.
#'
#' @param fit1,fit2 (ais) Fits from [ais_posterior()] or [ais_reweight()]. For more than two, see
#'   [ais_model_probabilities()].
#' @return A list of class `ais_bayes_factor`: `log_estimate`, the log of the first evidence over
#'   the second, with its Monte Carlo error `log_estimate_se` and that error's `df`; `estimate`, the
#'   factor itself; the two `models`' names; any `caveats` that the fits print about their
#'   evidence; and whether both were `reliable`. If one was not, there is a [convexis_unreliable]
#'   warning. Printing adds Kass and Raftery's words for the strength of the evidence.
#' @family results
#' @references
#' Kass, R. E. and Raftery, A. E. (1995). Bayes factors. *Journal of the American Statistical
#' Association* 90(430), 773-795.
#' @examples
#' counts <- as.vector(discoveries)
#' evidence <- function(density, seed) {
#'   log_density <- function(mean) sum(density(mean)) + dexp(mean, 0.1, log = TRUE)
#'   ais_posterior(log_density, start = 1, lower = 0, n = 4000, seed = seed)
#' }
#' poisson <- evidence(function(mean) dpois(counts, mean, log = TRUE), seed = 1)
#' geometric <- evidence(function(mean) dgeom(counts, 1 / (1 + mean), log = TRUE), seed = 2)
#' ais_bayes_factor(poisson, geometric)
#' @export
ais_bayes_factor <- function(fit1, fit2) {
  models <- c(model_name(substitute(fit1), "fit1"), model_name(substitute(fit2), "fit2"))
  fits <- list(check_evidence(fit1, "fit1"), check_evidence(fit2, "fit2"))
  se <- vapply(fits, `[[`, 0, "log_evidence_se")
  df <- vapply(fits, `[[`, 0, "log_evidence_df")
  independent <- fit1$seed != fit2$seed && all(se > 0)
  log_estimate <- fit1$log_evidence - fit2$log_evidence
  result <- structure(
    list(
      estimate = exp(log_estimate), log_estimate = log_estimate,
      log_estimate_se = if (independent) sqrt(sum(se^2)) else sum(se),
      df = if (independent) sum(se^2)^2 / sum(se^4 / df) else min(df),
      models = models, reliable = all(are_reliable(fits)), caveats = caveats_of(fits, models)
    ),
    class = "ais_bayes_factor"
  )
  warn_of_models(result, fits, models)
  result
}

are_reliable <- function(fits) vapply(fits, function(fit) length(fit$diagnostics$warnings) == 0, NA)

# What to know about the fits' evidences, such as that one lacks its constants. Each is said once.
caveats_of <- function(fits, models) {
  texts <- vapply(fits, function(fit) c(fit$state$job$problem$caveat, "")[1], "")
  vapply(setdiff(texts, ""), function(text) {
    paste0("In ", toString(models[texts == text], width = 200), ": ", text)
  }, "", USE.NAMES = FALSE)
}

# One warning for a `result` that rests on several fits, with the reasons of each.
warn_of_models <- function(result, fits, models) {
  warnings <- unlist(unname(Map(warnings_in, fits, models)))
  is_severe <- "severe" %in% vapply(fits, severity_of, "")
  warn_unreliable(result, warnings, if (is_severe) "severe" else "mild")
}

warnings_in <- function(fit, name) {
  vapply(fit$diagnostics$warnings, function(text) paste0("In ", name, ": ", text), "")
}

model_name <- function(expression, otherwise) {
  if (is.name(expression)) as.character(expression) else otherwise
}

check_evidence <- function(fit, arg) {
  if (!all(is.finite(unlist(check_posterior(fit, arg)[c("log_evidence", "log_evidence_se")])))) {
    abort("`", arg, "` has no estimate of its evidence. Print it to see why.")
  }
  fit
}

#' @export
print.ais_bayes_factor <- function(x, ...) {
  se <- x$log_estimate_se
  limits <- x$log_estimate + stats::qt(c(0.025, 0.975), x$df) * se
  logs <- format_to_error(c(x$log_estimate, se, limits), rep(se, 4))
  digits <- min(max(ceiling(-log10(se)), 1), 4)
  write_wrapped(c(
    paste0(
      "Bayes factor of ", x$models[1], " over ", x$models[2], ": ",
      format_from_log(x$log_estimate, digits)
    ),
    sprintf(
      "Its log is %s, with std. error %s and 95%% interval [%s, %s].",
      logs[1], logs[2], logs[3], logs[4]
    ),
    describe_strength(x, limits), x$caveats,
    if (!x$reliable) "This result may be UNRELIABLE: print the two fits to see why."
  ))
  invisible(x)
}

# Kass and Raftery (1995), section 3.2.
describe_strength <- function(x, limits) {
  if (limits[1] <= 0 && limits[2] >= 0) return("Within this error, neither model is favoured.")
  words <- c("barely worth a mention", "positive", "strong", "very strong")
  strength <- words[findInterval(abs(x$log_estimate), log(c(1, 3, 20, 150)))]
  paste0("The evidence for ", x$models[if (x$log_estimate > 0) 1 else 2], " is ", strength, ".")
}
