#' Estimate an expectation
#'
#' Estimates the mean of `f(X)`, where `X` follows the nominal law.
#'
#' @section Writing the function:
#' The quickest form takes a matrix with one point in each row, and returns one value for each row,
#' or a matrix or data frame with one column for each output. A function for one point, such as
#' `function(p) max(p["a"] - p["b"], 0)`, works too: a small probe compares a batch with its rows
#' and finds out which it is. With named coordinates the function may also use `p$demand`, or have
#' arguments named for two or more of them, as in `function(demand, supply)`; a lone argument gets
#' the whole point, whatever its name. Logical values count as 0 and 1. The function may draw R's
#' random numbers; the result still follows from `seed`. See [cpp_integrand()] for compiled code.
#'
#' A function whose value at a point depends on the rest of the batch, as with `x - mean(x)`, is an
#' error. The probe and a few spot checks during the run look for that. Random numbers would hide
#' it, so a function that draws them and also calls `max()`, `mean()` or the like, or that draws a
#' single one, is called on one point at a time. `ais_control(vectorized = TRUE)` overrules that.
#'
#' The default method also tries points far out in the tails. `NaN`, an infinite value or an R error
#' there counts as 0 if such points have a probability below 1e-10. An integral or a posterior has
#' no law to judge by, so there the function must have faded to nothing well before them, and the
#' method must be the default. Anywhere else they stop the run, unless there is a
#' [`failed_value`][convexis_failed_runs]. A batch that fails is called again in parts, and its
#' points count once. An answer that is cut off by overflow raises a warning.
#'
#' @param f (function) The integrand, in R or from [cpp_integrand()].
#' @param nominal (law) The law of `X`, such as [law_normal()]. The names of its coordinates are the
#'   column names of the points.
#' @param ... (any) Further arguments for your function. Options that follow must be named in full.
#' @param n (count or `NULL`) The most points at which the function is evaluated, probes and warm-up
#'   included. By default 1e5, or 1e7 when a tolerance is given.
#' @param rel_tol,abs_tol (positive number or `NULL`) Stop once the half-width of every 95% interval
#'   is at most `rel_tol` times the estimate, or at most `abs_tol`. A run that would raise a warning
#'   goes on instead.
#' @param proposal (law or `NULL`) For the default method, a guess at where the answer lies, which
#'   keeps a share of the draws. For the others, the family to adapt and where it starts.
#' @param method (method) [adapt_auto()], [adapt_none()] or another `adapt_*()` method.
#' @param seed (whole number or `NULL`) `NULL` draws a seed from R, so that [set.seed()] works. A
#'   given seed leaves R's random numbers as they were.
#' @param control (ais_control or list) Threads, workers, checkpoints and more: see [ais_control()].
#' @return A fit of class [ais]. One that should not be trusted comes with a [convexis_unreliable]
#'   warning.
#' @family estimators
#' @inherit adapt_auto references
#' @examples
#' call_payoff <- function(x, strike) pmax(100 * exp(0.2 * x[, 1] - 0.02) - strike, 0)
#' ais_expectation(call_payoff, law_normal(), strike = 180, seed = 1)
#'
#' # One point at a time, by name, to a relative error of 0.5%.
#' shortfall <- function(p) max(p["demand"] - p["supply"], 0)
#' market <- law_product(demand = law_gamma(20, 2), supply = law_normal(18, 1))
#' ais_expectation(shortfall, market, rel_tol = 0.005, seed = 1)
#' @export
ais_expectation <- function(f, nominal, ..., n = NULL, rel_tol = NULL, abs_tol = NULL,
                            proposal = NULL, method = adapt_auto(), seed = NULL,
                            control = ais_control()) {
  options <- gather_options()
  run_estimator(
    nominal_problem("expectation", nominal, list(), list(f = f), list(...), options), options
  )
}
