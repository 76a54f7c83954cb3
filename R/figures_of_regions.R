# Figures of a fit's regions. ais_regions() describes them.

check_regions <- function(regions) {
  if (!is_whole_table(regions)) abort("The regions need a row, and `share`, `se` and `point`.")
}

region_inks <- function() inks[c("vermilion", "green", "purple", "orange", "black")]

region_title <- function(regions) if (identical(attr(regions, "noun"), "mode")) "Mode" else "Region"

region_labels <- function(regions) {
  if (is.null(regions[["mode"]])) return(paste(region_title(regions), rownames(regions)))
  modes <- shorten(regions$mode, 16)
  ifelse(modes %in% modes[duplicated(modes)], paste0(modes, " (", rownames(regions), ")"), modes)
}

rough_note <- function(regions) {
  if (isFALSE(all(regions[["converged"]]))) "Not every point is a converged design point."
}

# The bars of a system lie on their sides, to leave room for the names of its modes.
region_shares_figure <- function(regions, which) {
  place <- seq_len(nrow(regions))
  is_named <- !is.null(regions[["mode"]])
  layer <- function(geom, reach, from, to, ...) {
    if (!is_named) {
      return(new_layer(geom, x = place - reach, xend = place + reach, y = from, yend = to, ...))
    }
    new_layer(geom, x = from, xend = to, y = rev(place) - reach, yend = rev(place) + reach, ...)
  }
  layers <- list(
    layer("box", 0.4, 0, regions$share, colour = tints[["blue"]], label = "Share"),
    layer("segment", 0,
      pmax(regions$share - 2 * regions$se, 0), pmin(regions$share + 2 * regions$se, 1),
      size = 1.5, label = "95% interval"
    )
  )
  shares <- new_axis("Share of the answer")
  if (!is_named) return(new_figure(layers, new_axis(region_title(regions), "count"), shares))
  new_figure(layers, shares, new_axis(NULL, "names", rev(region_labels(regions))))
}

# The largest regions have a colour each. With one coordinate the draws are a histogram.
region_points_figure <- function(regions, which) {
  labels <- colnames(regions$point)
  chosen <- if (is.null(which)) {
    telling_coordinates(regions, 2)
  } else {
    select_terms(which, labels, "which")
  }
  if (!length(chosen) %in% 1:2) abort("`which` must be one or two coordinates.")
  is_plane <- length(chosen) == 2
  draws <- attr(regions, "draws")[, chosen, drop = FALSE]
  cloud <- if (is_plane) {
    new_layer("point",
      x = draws[, 1], y = draws[, 2], colour = tints[["blue"]], label = "Draws", size = 0.7
    )
  } else if (length(draws)) {
    edges <- bin_edges(range(draws), 60, all(draws == round(draws)))
    histogram_layer(draws, rep(1 / length(draws), length(draws)), edges, label = "Draws")
  }
  colours <- region_inks()
  place <- seq_len(nrow(regions))
  is_named <- place < length(colours) | nrow(regions) == length(colours)
  groups <- split(place, ifelse(is_named, place, length(colours)))
  titles <- region_labels(regions)
  marks <- Map(function(rows, colour) {
    label <- if (length(rows) > 1) "Others" else titles[rows]
    point <- regions$point[rows, chosen, drop = FALSE]
    if (!is_plane) return(vertical_rule(point[, 1], colour = colour, label = label))
    new_layer("point",
      x = point[, 1], y = point[, 2], colour = colour, label = label, shape = 17, size = 1.6
    )
  }, groups, colours[seq_along(groups)])
  new_figure(
    c(list(cloud), unname(marks)), new_axis(labels[chosen[1]]),
    new_axis(c(labels[chosen], "Density")[2]),
    c(
      if (is.null(which) && length(chosen) < length(labels)) {
        paste("The points show", length(chosen), "of", length(labels), "coordinates: see `which`.")
      },
      rough_note(regions)
    )
  )
}

# A group of bars for each input, in the colours of the regions' points.
region_importance_figure <- function(regions, which) {
  if (!has_importance(regions)) {
    abort(
      "These regions have no importance factors. Those need a probability or a quantile, and a ",
      "nominal law that can be written in standard normals."
    )
  }
  labels <- colnames(regions$importance)
  count <- min(nrow(regions), length(region_inks()) - (nrow(regions) != length(region_inks())))
  factors <- regions$importance[seq_len(count), , drop = FALSE]
  chosen <- if (is.null(which)) {
    largest <- round(apply(rbind(factors, 0), 2, max, na.rm = TRUE), 3)
    utils::head(order(-largest), min(10, max(3, sum(largest > 0))))
  } else {
    choose_shown(which, labels, Inf)
  }
  top <- rev(seq_along(chosen)) + 0.4
  bars <- lapply(seq_len(count), function(k) {
    new_layer("box",
      x = 0, xend = factors[k, chosen], y = top - 0.8 * k / count,
      yend = top - 0.8 * (k - 1) / count, colour = region_inks()[[k]],
      label = region_labels(regions)[k]
    )
  })
  new_figure(
    bars, new_axis("Importance factor"), new_axis(NULL, "names", rev(labels[chosen])),
    c(
      if (count < nrow(regions)) paste0("Factors of the ", count, " largest regions."),
      rough_note(regions)
    )
  )
}
