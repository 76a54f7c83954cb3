# The figure of several thresholds or quantiles. plot.ais() describes it.

curve_figure <- function(fit, which, most) {
  problem <- fit$state$job$problem
  if (!is_curve(problem)) {
    abort(
      "This fit has no curve. Give several values of `threshold` to ais_probability() with a ",
      "score of one column, or of `probability` to ais_quantile()."
    )
  }
  levels <- tail_levels(problem)
  chosen <- unique((choose_shown(which, problem$terms, Inf) - 1) %% length(levels) + 1)
  chosen <- chosen[order(levels[chosen])]
  if (fit$kind == "quantile") quantile_curve(fit, chosen) else exceedance_curve(fit, chosen)
}

exceedance_curve <- function(fit, chosen) {
  problem <- fit$state$job$problem
  shown <- chosen[is.finite(fit$log_estimate[chosen])]
  if (length(shown) == 0) refuse_empty_plot()
  limits <- confint(fit, shown, log = TRUE) / log(10)
  x <- problem$fields$threshold[shown]
  # On a log axis the band is often thinner than the line.
  widest <- max(10^(limits[, 2] - fit$log_estimate[shown] / log(10)) - 1)
  new_figure(
    curve_layers(x, fit$log_estimate[shown] / log(10), limits, "Estimate"),
    new_axis("Threshold"), new_axis(paste("P(score", tail_sign(problem), "threshold)"), "log"),
    c(
      if (isTRUE(widest > 0 && widest < 0.1)) {
        paste0("The band is within ", format(100 * widest, digits = 2), "% of the curve.")
      },
      if (length(shown) < length(chosen)) {
        paste("No estimate above 0 at", length(chosen) - length(shown), "of the thresholds.")
      }
    )
  )
}

quantile_curve <- function(fit, chosen) {
  levels <- fit$state$job$problem$fields$probability
  if (!any(is.finite(fit$estimate))) refuse_empty_plot()
  layers_of <- function(rows, ...) {
    curve_layers(log10(levels[chosen]), fit$estimate[rows], confint(fit, rows), ...)
  }
  quantiles <- layers_of(chosen, "Quantile")
  shortfalls <- layers_of(length(levels) + chosen, "Shortfall", "vermilion")
  # Neither band may hide the other's line.
  new_figure(
    c(rbind(quantiles, shortfalls)), new_axis("Tail probability", "log"), new_axis("Score")
  )
}

curve_layers <- function(x, y, limits, label, hue = "blue") {
  colour <- inks[[hue]]
  list(
    new_layer("band",
      x = x, y = limits[, 1], yend = limits[, 2], colour = tints[[hue]],
      label = if (hue == "blue") "95% interval"
    ),
    trace_line(x, y, "", colour = colour, label = label),
    if (length(x) <= 40) new_layer("point", x = x, y = y, colour = colour, size = 0.8)
  )
}
