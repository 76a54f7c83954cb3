# Figures of a fit's regions. ais_regions() describes them.

check_regions <- function(regions) {
  if (!is_whole_table(regions)) abort("The regions need a row, and `share`, `se` and `point`.")
}

region_title <- function(regions) if (identical(attr(regions, "noun"), "mode")) "Mode" else "Region"

region_shares_figure <- function(regions) {
  check_regions(regions)
  place <- seq_len(nrow(regions))
  new_figure(
    list(
      new_layer("box",
        x = place - 0.4, xend = place + 0.4, y = 0, yend = regions$share, colour = tints[["blue"]],
        label = "Share"
      ),
      new_layer("segment",
        x = place, xend = place, y = pmax(regions$share - 2 * regions$se, 0),
        yend = pmin(regions$share + 2 * regions$se, 1), size = 1.5, label = "95% interval"
      )
    ),
    new_axis(region_title(regions), "count"), new_axis("Share of the answer")
  )
}

# The largest regions have a colour each. With one coordinate the draws are a histogram.
region_points_figure <- function(regions, which) {
  check_regions(regions)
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
  colours <- inks[c("vermilion", "green", "purple", "orange", "black")]
  place <- seq_len(nrow(regions))
  is_named <- place < length(colours) | nrow(regions) == length(colours)
  groups <- split(place, ifelse(is_named, place, length(colours)))
  titles <- paste(region_title(regions), rownames(regions))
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
    new_axis(c(labels[chosen], "Density")[2]), shown_note(chosen, labels, which)
  )
}
