#' Hand a fit's draws to the posterior and loo packages
#'
#' `posterior::as_draws()` and its formats give draws from the fit's target, as [ais_resample()]
#' does. They have equal weights, because `posterior::summarise_draws()` and most plots ignore
#' weights. `summarise_draws()` also takes the fit itself. Its convergence measures are meant for
#' Markov chains: judge a fit by [summary.ais()].
#'
#' `loo::psis()` smooths the kept draws' weights under the target. Its rows match those of
#' [ais_draws()].
#'
#' @param x,log_ratios (ais) A fit.
#' @param n (count or `NULL`) The number of equally weighted draws, as in [ais_resample()].
#' @param weighted (flag) Whether to give all the kept draws instead, with their weights under the
#'   target in `.log_weight`.
#' @param ... Not used.
#' @return A `draws` object with one chain, or a `psis` object.
#' @family results
#' @inherit convexis_unreliable references
#' @examples
#' log_density <- function(p) dbinom(7, 20, p[, "rate"], log = TRUE)
#' fit <- ais_posterior(log_density, c(rate = 0.5), lower = 0, upper = 1, n = 1e4, seed = 1)
#' if (requireNamespace("posterior", quietly = TRUE)) {
#'   posterior::summarise_draws(posterior::as_draws_df(fit), "mean", "sd")
#' }
#' if (requireNamespace("loo", quietly = TRUE)) {
#'   loo::pareto_k_values(loo::psis(fit))
#' }
#' @exportS3Method posterior::as_draws
# nolint start: object_name_linter. These are methods of generics in suggested packages.
as_draws.ais <- function(x, n = NULL, weighted = FALSE, ...) {
  if (!as_flag(weighted, "weighted")) return(posterior::as_draws_df(ais_resample(x, n)))
  if (!is.null(n)) abort("`n` is for resampled draws, so it cannot go with `weighted = TRUE`.")
  weight <- target_weights(check_fit(x, "x"))
  posterior::weight_draws(posterior::as_draws_df(draws_frame(x)), weight)
}

# The package's own default methods would drop `n` and `weighted`.

#' @exportS3Method posterior::as_draws_df
as_draws_df.ais <- function(x, ...) as_draws.ais(x, ...)

#' @exportS3Method posterior::as_draws_matrix
as_draws_matrix.ais <- function(x, ...) posterior::as_draws_matrix(as_draws.ais(x, ...))

#' @exportS3Method posterior::as_draws_array
as_draws_array.ais <- function(x, ...) posterior::as_draws_array(as_draws.ais(x, ...))

#' @exportS3Method posterior::as_draws_list
as_draws_list.ais <- function(x, ...) posterior::as_draws_list(as_draws.ais(x, ...))

#' @exportS3Method posterior::as_draws_rvars
as_draws_rvars.ais <- function(x, ...) posterior::as_draws_rvars(as_draws.ais(x, ...))

#' @rdname as_draws.ais
#' @exportS3Method loo::psis
psis.ais <- function(log_ratios, ...) {
  weight <- target_weights(check_fit(log_ratios, "log_ratios"))
  # loo refuses -Inf, and this is 0 all the same once it is exponentiated.
  loo::psis(pmax(log(weight), -1000), r_eff = 1)
}
# nolint end
