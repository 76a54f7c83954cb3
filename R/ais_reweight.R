#' A posterior under another prior
#'
#' Gives the posterior means and the log evidence that a fit would have had under another prior,
#' from its kept draws. The log density is not evaluated again, so checking how much an answer
#' depends on its prior costs next to nothing. Any other factor will do as well, such as the
#' likelihood of one more observation.
#'
#' Each draw's weight is multiplied by the ratio of the priors. The new evidence is a marginal
#' likelihood only if `log_ratio` keeps the constants of both.
#'
#' @section Precision:
#' The fit's own estimates use all its draws and control variates too, so each one corrects its
#' counterpart here, by regression. A slight change of prior then loses little of the fit's
#' precision, and a constant `log_ratio` loses none. For a large change the error is that of the
#' kept draws: see `keep_draws` in [ais_control()]. It comes from the scatter between the run's
#' independent replicates. If the fit kept fewer than 16 of those, the error is overstated.
#'
#' @section When it fails:
#' Reweighting works when the new posterior lies within the old one, so fit with the widest prior.
#' If the new one reaches where the draws are scarce, there is a [convexis_unreliable] warning with
#' the reason `heavy_tail`, `few_draws` or `outlier`. Then run [ais_posterior()] with the new prior.
#' The rules are stricter than for a run, whose proposal was made for its target: there must be 50
#' effective draws, and at most a tenth of the new posterior may lie where the old one has a
#' millionth of its mass. The original fit's warnings are passed on too.
#'
#' The new posterior is 0 wherever the old one was, as beyond the fit's bounds. Where the draws end
#' abruptly, a `log_ratio` written in R is tried a little further out. If it is `Inf` there, the old
#' prior has cut off part of the new posterior, and the warning's reason is `support`. An end at 0
#' is taken to be the parameter's own, as is one at 1 or -1 where the ratio has a zero or a pole.
#'
#' No diagnostic sees a mode that the old prior had suppressed, or a spike of the new prior that is
#' too narrow to hold a draw.
#'
#' @section The result:
#' It prints, summarises, resamples and compares as any posterior fit does, and can be saved or
#' reweighted again. A second `log_ratio` is relative to the prior that the first one gave. `plot()`
#' shows the marginals, with those of the original fit as lines. It has no run or search of its own,
#' so [ais_continue()], [ais_regions()] and the plots of a run's progress need the original fit.
#'
#' @param fit (ais) A fit from [ais_posterior()], or one that was reweighted before.
#' @param log_ratio (function) The log of the new prior density, less that of the old. It receives
#'   the parameters in any of the forms that a log density may: see [ais_expectation()]. `-Inf`
#'   rules a point out.
#' @param ... Further arguments for `log_ratio`. For `plot()`, as in [plot.ais()].
#' @param control (ais_control or list) Only its `vectorized` is used, for `log_ratio`.
#' @param x,object (ais_reweighted) A reweighted fit.
#' @param type (character vector) What to show, as in [plot.ais()].
#' @param which (character or integer vector, or `NULL`) The parameters or estimates to show.
#' @return A fit of the classes `ais_reweighted` and [ais]. Its estimates, diagnostics and weights
#'   are those under the new prior. Its `n`, `status`, `seed` and `proposal` are the original's, and
#'   its `trace` has no rows.
#' @family results
#' @inherit convexis_unreliable references
#' @examples
#' # 7 successes in 20 trials, with a uniform prior on the rate
#' log_density <- function(p) dbinom(7, 20, p[, "rate"], log = TRUE)
#' uniform <- ais_posterior(log_density, c(rate = 0.5), lower = 0, upper = 1, n = 1e4, seed = 1)
#'
#' beta_prior <- function(p, a, b) dbeta(p[, "rate"], a, b, log = TRUE)
#' sceptical <- ais_reweight(uniform, beta_prior, a = 2, b = 18)
#' sceptical
#' c(mean = 9 / 40, log_evidence = lchoose(20, 7) + lbeta(9, 31) - lbeta(2, 18))
#' plot(sceptical)
#' ais_bayes_factor(uniform, sceptical)
#' @export
ais_reweight <- function(fit, log_ratio, ..., control = ais_control()) {
  named <- check_abbreviations(ais_reweight, written_names(sys.call(), parent.frame()))
  check_evidence(fit, "fit")
  log_ratio <- as_function(log_ratio, "log_ratio")
  draws <- kept_draws(fit)
  origin <- if (is_reweighted(fit)) fit$state$origin else origin_of(fit)
  ratio <- probe_ratio(log_ratio, list(...), named, as_control(control)$vectorized, fit, draws)
  new <- with_own_stream(apply_ratio(ratio, draws))
  values <- draws$values %||% draws$x
  found <- reweighted_estimates(values, new$log_weight, origin)
  origin$undefined <- origin$undefined + new$undefined
  origin$faults <- c(
    origin$faults, new$fault,
    with_own_stream(support_fault(ratio, draws$x, new$log_weight, found$se[length(found$se)]))
  )
  result <- new_reweighted(fit, origin, new$log_weight, found)
  labels <- c(names(coef(fit)), "log_evidence")
  result$diagnostics <- reweighted_diagnostics(values, new$log_weight, found, origin, labels)
  warn_unreliable(result)
  result
}

is_reweighted <- function(fit) inherits(fit, "ais_reweighted")

# What every reweighting needs of the fit that made the draws. `estimate`, `se` and `df` end with
# the log evidence's. `faults` and `undefined` gather what each `log_ratio` since then has shown.
origin_of <- function(fit) {
  production <- fit$state$core$method$production
  list(
    estimate = unname(c(fit$estimate, fit$log_evidence)),
    se = unname(c(fit$se, fit$log_evidence_se)), df = unname(c(fit$df, fit$log_evidence_df)),
    correlation = fit$correlation, log_weight = as.vector(fit$draws$log_weight),
    cells = kept_design(production$stage, fit$draws$sizes, least_groups)$cells,
    # A method with many stages multiplies each one's weights by a factor of its own.
    is_scaled = is.null(production), method = fit$method,
    warnings = warnings_in(fit, "the original fit"), severity = severity_of(fit),
    faults = character(), undefined = fit$diagnostics$undefined
  )
}

new_reweighted <- function(fit, origin, log_weight, found) {
  own <- seq_along(fit$estimate)
  named <- function(x) stats::setNames(x[own], names(fit$estimate))
  mean <- found$estimate
  fields <- list(
    estimate = named(mean), se = named(found$se),
    log_estimate = named(signed_log(mean, log(abs(mean)))), log_se = named(log(found$se)),
    df = named(found$df), correlation = found$correlation, log_evidence = mean[-own],
    log_evidence_se = found$se[-own], log_evidence_df = found$df[-own], trace = fit$trace[0, ],
    state = list(job = fit$state$job, origin = origin)
  )
  fit[names(fields)] <- fields
  fit$regions <- NULL
  fit$draws$log_weight[] <- log_weight
  fit$method$label <- paste("reweighting the draws of", origin$method$label)
  class(fit) <- union("ais_reweighted", class(fit))
  fit
}

# For print.ais(), in place of what ended the run.
describe_reweighting <- function(fit) {
  ess <- fit$diagnostics$ess
  paste0(
    "Under the new prior, ", format_count(length(fit$state$origin$cells$cell)),
    " draws from the original ", format_count(fit$n), " evaluations count as ",
    format_count(signif(ess[[length(ess)]], 2)), " effective ones."
  )
}

#' @rdname ais_reweight
#' @export
plot.ais_reweighted <- function(x, type = "marginals", which = NULL, ...) {
  check_fit(x, "x")
  types <- as_plot_types(type, reweighted_figures())
  draw_figures(lapply(types, function(make) make(x, which, if (length(types) > 1) 3 else 9)), ...)
  invisible(x)
}

#' @rdname ais_reweight
#' @exportS3Method ggplot2::autoplot
autoplot.ais_reweighted <- function(object, type = "marginals", # nolint: object_name.
                                    which = NULL, ...) {
  check_fit(object, "object")
  figure_to_ggplot(as_plot_type(type, reweighted_figures())(object, which, 9))
}

reweighted_figures <- function() {
  no_run <- function(fit, which, most) {
    abort("This fit was reweighted, so it has no run to show. Plot the original fit for that.")
  }
  utils::modifyList(
    fit_figures(), list(marginals = both_marginals_figure, estimate = no_run, variance = no_run)
  )
}

# Each histogram has the original fit's density over it.
both_marginals_figure <- function(fit, which, most) {
  figure <- marginals_figure(fit, which, most)
  draws <- draws_frame(fit)
  weight <- normalise_logs(fit$state$origin$log_weight)
  lines <- lapply(choose_columns(fit, which, draws, most), function(j) {
    x <- draws[[j]][weight > 0]
    own <- weight[weight > 0]
    bins <- min(max(round(2 / sum(own^2)^(1 / 3)), 12), 40)
    edges <- bin_edges(weighted_quantile(x, own, c(0.001, 0.999)), bins, all(x == round(x)))
    new_layer("line",
      x = edges[-1] - diff(edges) / 2, y = bin_totals(x, own, edges) / diff(edges),
      panel = names(draws)[j], colour = inks[["vermilion"]], label = "Original fit"
    )
  })
  figure$layers <- c(figure$layers, lines)
  figure
}
