# Figures of a fit's kept draws. plot.ais() describes them.

weights_figure <- function(fit, which, most) {
  weight <- target_weights(fit)
  count <- length(weight)
  size <- sort(log10(count * weight[weight > 0]), decreasing = TRUE)
  # Terms far below the mean add nothing, and could take up the whole axis.
  size <- size[size >= min(size[1] - 1, -3)]
  edges <- seq(min(size, -0.5), max(size, 0.5), length.out = 41)
  share <- bin_totals(size, rep(1 / count, length(size)), edges)
  ranks <- unique(round(exp(seq(0, log(length(size)), length.out = 300))))
  bottom <- log10(0.5 / count)
  # The reference starts where the tail does in Vehtari et al. (2024), and falls with slope -2.
  start <- min(ceiling(min(count / 5, 3 * sqrt(count))), length(size))
  height <- log10(start / count)
  new_figure(
    list(
      new_layer("box",
        x = edges[-41], xend = edges[-1], y = bottom, yend = ifelse(share > 0, log10(share), NA),
        colour = tints[["blue"]], label = "In this bin"
      ),
      trace_line(size[ranks], log10(ranks / count), "", label = "At least this large"),
      new_layer("segment",
        x = size[start], y = height, xend = size[start] + (height - bottom) / 2, yend = bottom,
        colour = inks[["vermilion"]], dashed = TRUE, label = "Pareto k = 1/2"
      )
    ),
    new_axis("Weighted term over the mean term", "log"), new_axis("Share of the draws", "log")
  )
}

# By default, a model's parameters that are fixed by their form, as a correlation matrix's diagonal
# is, are passed over.
choose_columns <- function(fit, which, draws, most) {
  if (!is.null(which) || is.null(fit$state$job$problem$view)) {
    return(choose_shown(which, colnames(draws), most))
  }
  sample <- draws[utils::head(which(target_weights(fit) > 0), 100), , drop = FALSE]
  varying <- which(!constant_columns(sample))
  utils::head(if (length(varying)) unname(varying) else seq_len(ncol(draws)), most)
}

marginals_figure <- function(fit, which, most) {
  draws <- as.matrix(if (fit$kind == "posterior") draws_frame(fit) else kept_draws(fit)$x)
  weight <- target_weights(fit)
  chosen <- choose_columns(fit, which, draws, most)
  layers <- lapply(chosen, function(j) {
    x <- draws[weight > 0, j]
    own <- weight[weight > 0]
    bins <- min(max(round(2 / sum(own^2)^(1 / 3)), 12), 60)
    edges <- bin_edges(weighted_quantile(x, own, c(0.001, 0.999)), bins, all(x == round(x)))
    panel <- colnames(draws)[j]
    list(
      histogram_layer(x, own, edges, panel = panel),
      vertical_rule(sum(own * x), panel = panel, label = "Mean"),
      vertical_rule(weighted_quantile(x, own, c(0.025, 0.975)),
        panel = panel, dashed = TRUE, label = "Central 95%"
      )
    )
  })
  new_figure(
    unlist(layers, recursive = FALSE), new_axis("Value"), new_axis("Density"),
    shown_note(chosen, colnames(draws), which)
  )
}

# Proposals are shown by their draws, which works for any law and in any projection.
proposal_figure <- function(fit, which, most) {
  x <- kept_draws(fit)$x
  weight <- target_weights(fit)
  chosen <- choose_columns(fit, which, x, 2)
  if (length(chosen) > 2) abort("`which` must be one or two coordinates for this type of plot.")
  note <- shown_note(chosen, colnames(x), which)
  count <- if (length(chosen) == 2) 600 else min(20000, floor(2e6 / ncol(x)))
  proposed <- lapply(shown_proposals(fit, min(most, 6)), function(law) {
    points <- with_own_stream(draw_from(law, count, fit$seed))
    points <- to_parameters(fit$state$job$problem$view, points)[, chosen, drop = FALSE]
    points[stats::complete.cases(points), , drop = FALSE]
  })
  x <- x[, chosen, drop = FALSE]
  # The window holds the target, and the bulk of every proposal but not its defensive tails.
  window <- lapply(seq_along(chosen), function(j) {
    bulk <- lapply(proposed, function(points) stats::quantile(points[, j], c(0.1, 0.9)))
    target <- weighted_quantile(x[, j], weight, c(0.002, 0.998))
    grDevices::extendrange(range(target, bulk), f = 0.15)
  })
  make_layers <- if (length(chosen) == 2) scatter_layers else density_layers
  layers <- Map(make_layers, proposed, names(proposed), MoreArgs = list(x, weight, window))
  new_figure(
    unlist(unname(layers), recursive = FALSE), new_axis(colnames(x)[1]),
    new_axis(c(colnames(x), "Density")[2]), note,
    shared = length(chosen) == 2
  )
}

# A list of laws, named by their panels.
shown_proposals <- function(fit, most) {
  history <- fit[["history"]]
  if (length(history) < 2) return(list("Last proposal" = fit$proposal))
  history <- history[unique(round(seq(1, length(history), length.out = most)))]
  panels <- paste("Stage", format_counts(vapply(history, `[[`, 0, "stage")))
  stats::setNames(lapply(history, `[[`, "proposal"), make.unique(panels))
}

scatter_layers <- function(proposed, panel, x, weight, window) {
  dots <- function(points, ...) {
    inside <- clamp(points[, 1], window[[1]]) == points[, 1] &
      clamp(points[, 2], window[[2]]) == points[, 2]
    new_layer("point", x = points[inside, 1], y = points[inside, 2], panel = panel, ...)
  }
  target <- x[with_own_stream(resample_rows(weight, 1500)), , drop = FALSE]
  list(
    dots(target, colour = tints[["blue"]], label = "Target", size = 1.2),
    dots(proposed, colour = inks[["vermilion"]], label = "Proposal", size = 0.5)
  )
}

density_layers <- function(proposed, panel, x, weight, window) {
  edges <- bin_edges(window[[1]], 60, all(x == round(x)))
  density <- bin_totals(proposed, rep(1 / nrow(proposed), nrow(proposed)), edges) / diff(edges)
  list(
    histogram_layer(x, weight, edges, panel = panel, label = "Target"),
    new_layer("line",
      x = edges[-1] - diff(edges) / 2, y = density, panel = panel, colour = inks[["vermilion"]],
      label = "Proposal"
    )
  )
}

histogram_layer <- function(x, weight, edges, ...) {
  new_layer("box",
    x = edges[-length(edges)], xend = edges[-1], y = 0,
    yend = bin_totals(x, weight, edges) / diff(edges), colour = tints[["blue"]], ...
  )
}

# Bins for whole numbers each hold equally many of them.
bin_edges <- function(limits, bins, whole) {
  if (!whole && limits[1] < limits[2]) return(seq(limits[1], limits[2], length.out = bins + 1))
  width <- max(1, round(diff(limits) / bins))
  seq(floor(limits[1]) - 0.5, ceiling(limits[2]) + width, by = width)
}

bin_totals <- function(x, weight, edges) {
  bin <- factor(findInterval(x, edges, rightmost.closed = TRUE), seq_len(length(edges) - 1))
  as.vector(tapply(weight, bin, sum, default = 0))
}
