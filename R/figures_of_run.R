# Figures of how a run went, and of its estimates. plot.ais() describes them.

estimate_figure <- function(fit, which, most) {
  chosen <- traced_terms(fit, which, most)
  final <- scaled_estimates(fit)
  df <- c(fit$df, fit[["log_evidence_df"]])
  is_alone <- nrow(final) == 1
  layers <- lapply(chosen, function(i) {
    rows <- fit$trace[fit$trace$term == final$term[i], ]
    exponent <- final$exponent[i]
    rows$y <- mantissa(rows$estimate, rows$log_estimate, exponent)
    rows$reach <- exp(rows$log_se - exponent * log(10)) *
      stats::qt(0.975, if (is.na(df[i])) Inf else df[i])
    # A stage with no hits has an error of 0, which is no band at all.
    rows$reach[rows$reach == 0] <- NA
    panel <- if (is_alone) "" else unit_title(final$term[i], exponent)
    estimate_layers(rows[is.finite(rows$y), ], panel)
  })
  new_figure(
    unlist(layers, recursive = FALSE), new_axis("Evaluations", "count"),
    new_axis(unit_title("Estimate", if (is_alone) final$exponent else 0)),
    c(
      shown_note(chosen, final$term, which),
      if (any(final$missed[chosen])) "There were no hits, so 0 is not certain."
    )
  )
}

estimate_layers <- function(rows, panel) {
  main <- rows[!rows$warm_up, ]
  early <- rows[rows$warm_up, ]
  # The first stages can be out by orders of magnitude, and would flatten the band to a line.
  window <- c(-Inf, Inf)
  if (any(is.finite(main$reach))) {
    reach <- 6 * max(main$reach, na.rm = TRUE)
    window <- range(main$y) + c(-reach, reach)
  }
  inside <- clamp(early$y, window) == early$y
  list(
    warm_up_layer(rows, panel),
    new_layer("band",
      x = main$n, y = main$y - main$reach, yend = main$y + main$reach, panel = panel,
      colour = tints[["blue"]], label = "95% interval"
    ),
    interval_layer(early, window, panel, "grey45"),
    if (nrow(main) == 1) interval_layer(main, window, panel, inks[["blue"]]),
    new_layer("point", x = early$n[inside], y = early$y[inside], panel = panel, colour = "grey45"),
    new_layer("point",
      x = early$n[!inside], y = clamp(early$y[!inside], window), panel = panel, colour = "grey45",
      shape = 4, label = "Off the scale"
    ),
    trace_line(main$n, main$y, panel),
    trace_points(main$n, main$y, panel)
  )
}

interval_layer <- function(rows, window, panel, colour) {
  new_layer("segment",
    x = rows$n, xend = rows$n, y = clamp(rows$y - rows$reach, window),
    yend = clamp(rows$y + rows$reach, window), panel = panel, colour = colour
  )
}

variance_figure <- function(fit, which, most) {
  chosen <- traced_terms(fit, which, most)
  labels <- entry_labels(fit$state$job$problem)
  in_decades <- function(log_value) ifelse(is.finite(log_value), log_value / log(10), NA)
  layers <- lapply(chosen, function(i) {
    rows <- fit$trace[fit$trace$term == labels[i], ]
    panel <- if (length(labels) > 1) labels[i] else ""
    # A warm-up stage that all but missed the target has a tiny variance, which is no success.
    y <- ifelse(rows$warm_up & rows$ess < 5, NA, in_decades(rows$log_variance))
    list(
      warm_up_layer(rows, panel),
      trace_line(rows$n, y, panel, label = "Each stage"),
      trace_points(rows$n, y, panel),
      horizontal_rule(in_decades(fit$diagnostics$log_plain_variance[i]),
        panel = panel, colour = inks[["vermilion"]], dashed = TRUE, label = "Plain Monte Carlo"
      ),
      horizontal_rule(in_decades(log(fit$n) + 2 * rows$log_se[nrow(rows)]),
        panel = panel, colour = inks[["green"]], label = "Whole run"
      ),
      # Keeps the panel, and its axis, when no stage has a variance.
      new_layer("segment", x = min(rows$n), xend = max(rows$n), y = -Inf, yend = -Inf,
        panel = panel, colour = "transparent"
      )
    )
  })
  new_figure(
    unlist(layers, recursive = FALSE), new_axis("Evaluations", "count"),
    new_axis("Variance per draw", "log"), shown_note(chosen, labels, which)
  )
}

warm_up_layer <- function(rows, panel) {
  if (!any(rows$warm_up)) return(NULL)
  runs <- rle(rows$warm_up)
  ends <- rows$n[cumsum(runs$lengths)]
  new_layer("box",
    x = c(0, ends)[seq_along(ends)][runs$values], xend = ends[runs$values], y = -Inf, yend = Inf,
    panel = panel, colour = tints[["grey"]], label = "Warm-up"
  )
}

trace_line <- function(x, y, panel, ...) {
  if (sum(!is.na(y)) > 1) new_layer("line", x = x, y = y, panel = panel, ...)
}

trace_points <- function(x, y, panel) {
  if (sum(!is.na(y)) <= 40) new_layer("point", x = x, y = y, panel = panel, size = 0.8)
}

# A posterior's log evidence comes last, but is always among those shown by default.
traced_terms <- function(fit, which, most) {
  if (!any(is.finite(fit$trace$estimate) | is.finite(fit$trace$log_estimate))) {
    abort("This fit has no stage with an estimate, so there is no trace to plot.")
  }
  labels <- entry_labels(fit$state$job$problem)
  chosen <- choose_shown(which, labels, most)
  if (is.null(which) && fit$kind == "posterior") chosen[length(chosen)] <- length(labels)
  chosen
}

choose_shown <- function(which, labels, most) {
  if (is.null(which)) return(seq_len(min(length(labels), most)))
  if (length(which) == 0) refuse("which", "some names or positions", which)
  unique(select_terms(which, labels, "which"))
}

shown_note <- function(chosen, labels, which) {
  if (is.null(which) && length(chosen) < length(labels)) {
    paste0("Showing ", length(chosen), " of ", length(labels), ": choose with `which`.")
  }
}

unit_title <- function(title, exponent) {
  if (exponent == 0) title else paste0(title, ", in units of ", with_exponent("1", exponent))
}

scenarios_figure <- function(fit, which, most) {
  rows <- scaled_estimates(fit)[seq_along(fit$estimate), ]
  rows <- rows[choose_shown(which, rows$term, Inf), ]
  known <- !rows$missed & is.finite(rows$estimate)
  if (!any(known)) refuse_empty_plot()
  names <- paste0(rows$term, ifelse(rows$missed, " (no hits)", ""))
  y <- rev(seq_along(names))[known]
  rows <- rows[known, ]
  values <- as.matrix(rows[c("estimate", "lower", "upper")])
  decades <- log10(pmax(values, 0)) + rows$exponent
  widest_linear <- if (fit$kind == "probability") 0.5 else 2
  is_log <- all(rows$estimate > 0) && diff(range(decades[, 1])) > widest_linear
  exponent <- if (is_log) 0 else max(rows$exponent)
  x <- if (is_log) decades else values * 10^(rows$exponent - exponent)
  new_figure(
    list(
      new_layer("segment", x = x[, 2], xend = x[, 3], y = y, yend = y),
      new_layer("point", x = x[, 1], y = y, size = if (length(y) > 30) 0.6 else 1)
    ),
    new_axis(unit_title("Estimate and 95% interval", exponent), if (is_log) "log" else "linear"),
    new_axis(NULL, "names", rev(names))
  )
}

refuse_empty_plot <- function() abort("This fit has no estimates to plot. Print it to see why.")

path_figure <- function(fit, which, most) {
  path <- fit[["path"]]
  if (NROW(path) == 0) {
    abort("This fit has no parameter path. Methods such as adapt_adamc() record one.")
  }
  parameters <- unique(path$parameter)
  parameters <- parameters[choose_shown(which, parameters, Inf)]
  path <- path[path$parameter %in% parameters, ]
  # A mean and a covariance are on different scales, so each has a panel.
  path$panel <- sub("\\[.*", "", path$parameter)
  if (length(unique(path$panel)) > most) path$panel <- ""
  line <- function(rows, ...) {
    new_layer("line",
      x = rows$stage, y = rows$value, group = rows$parameter, panel = rows$panel, ...
    )
  }
  layers <- if (length(parameters) > length(inks)) {
    list(line(path, colour = grDevices::adjustcolor(inks[["blue"]], 0.5), size = 0.6))
  } else {
    Map(function(name, colour) {
      line(path[path$parameter == name, ], colour = colour, label = name)
    }, parameters, inks[seq_along(parameters)], USE.NAMES = FALSE)
  }
  new_figure(layers, new_axis("Stage", "count"), new_axis("Value"))
}

mixture_figure <- function(fit, which, most) {
  law <- fit$proposal
  if (identical(law$family, "mapped")) law <- law$base
  weights <- fit[["weights"]] %||% if (identical(law$family, "mixture")) law$weights
  if (length(weights) == 0) abort("This fit's proposal is not a mixture, so it has no weights.")
  bars_figure(proportions(weights))
}

bars_figure <- function(weights) {
  at <- seq_along(weights)
  if (is.null(names(weights))) {
    bars <- new_layer("box", x = at - 0.4, xend = at + 0.4, y = 0, yend = weights)
    return(new_figure(list(bars), new_axis("Component", "count"), new_axis("Mixture weight")))
  }
  bars <- new_layer("box", x = 0, xend = rev(weights), y = at - 0.4, yend = at + 0.4)
  new_figure(list(bars), new_axis("Mixture weight"), new_axis(NULL, "names", rev(names(weights))))
}

convergence_figure <- function(solution) {
  steps <- solution$iterations
  in_decades <- function(value) log10(ifelse(value > 0, value, NA))
  # A gap of exactly 0 is drawn at the rounding error.
  gap <- log10(pmax(steps$gap, .Machine$double.eps))
  excess <- in_decades(1 - solution$objective / steps$objective)
  new_figure(
    list(
      trace_line(steps$iteration, gap, "", label = "Duality gap"),
      trace_points(steps$iteration, gap, ""),
      trace_line(steps$iteration, excess, "",
        colour = inks[["vermilion"]], dashed = TRUE, label = "Above the last objective"
      )
    ),
    new_axis("Newton step", "count"), new_axis("Share of the objective", "log")
  )
}
