#' convexis: adaptive importance sampling by convex optimisation
#'
#' Give an estimator your function. It finds where the function matters, samples there, and returns
#' an estimate with a standard error. There is nothing to tune, and a result that should not be
#' trusted comes with a [warning][convexis_unreliable].
#'
#' @section Choose an estimator:
#' | Question | Function |
#' |---|---|
#' | The mean of `f(X)` | [ais_expectation()] |
#' | The probability of a rare event | [ais_probability()] |
#' | Value at risk and expected shortfall | [ais_quantile()] |
#' | An integral over a box | [ais_integral()] |
#' | Posterior means and the evidence | [ais_posterior()] |
#' | Many scenarios from one sample | [ais_whatif()] |
#' | A mean, from your own library of proposals | [ais_mixture()] |
#'
#' Describe `X` with a law, such as [law_normal()] or [law_from()], and join inputs with
#' [law_product()] or [law_copula()]. [ais_model()] describes a Bayesian model.
#'
#' @section Use the result:
#' Each estimator returns a fit of class [ais], which you can [print][print.ais],
#' [summarise][summary.ais], [plot][plot.ais] or turn into a [data frame][as.data.frame.ais].
#' [ais_resample()] gives draws from its target, [ais_bayes_factor()] compares two posteriors, and
#' [ais_continue()] makes a fit more precise. [ais_model_probabilities()] weighs any number of
#' models, and [ais_reweight()] gives a posterior under another prior. [ais_regions()] lists modes
#' and design points, and [ais_sensitivity()] gives derivatives by the inputs' parameters.
#'
#' @section Go further:
#' [adapt_auto()] describes the default method and links to the published ones, which
#' [ais_compare()] runs side by side. [cpp_integrand()] compiles a function, and [ais_control()]
#' sets threads, workers, checkpoints and the value of a failed run. For a tour, start with
#' `vignette("convexis")`.
#'
#' @inherit adapt_auto references
#' @examples
#' # The chance that ten claims, each with mean 1, add up to 40 or more.
#' ais_probability(rowSums, law_exponential(rep(1, 10)), threshold = 40, n = 2e4, seed = 1)
#' pgamma(40, 10, lower.tail = FALSE)
#' @useDynLib convexis, .registration = TRUE
#' @importFrom Rcpp evalCpp
"_PACKAGE"
