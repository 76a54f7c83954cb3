# Renders figures in base graphics.

# One panel leaves the page's layout alone, so that it can be part of the user's own. Several
# figures stand side by side, under one legend.
draw_figures <- function(figures, main = NULL, xlab = NULL, ylab = NULL, ...) {
  counts <- vapply(figures, function(figure) length(figure$panels), 0)
  is_page <- sum(counts) > 1
  saved <- graphics::par(c(if (is_page) c("mfrow", "oma", "cex"), "mar", "mgp", "las", "tcl"))
  on.exit(graphics::par(saved))
  if (is_page) arrange_panels(counts)
  graphics::par(mgp = c(2, 0.5, 0), las = 1, tcl = -0.3)
  keys <- legend_keys(unlist(lapply(figures, `[[`, "layers"), recursive = FALSE))
  notes <- unique(unlist(lapply(figures, `[[`, "note")))
  heading <- c(main, if (length(notes)) paste(notes, collapse = " "))
  columns <- legend_columns(keys, graphics::par(if (is_page) "din" else "fin")[1])
  header <- 1.2 * length(heading) + if (NROW(keys)) ceiling(nrow(keys) / columns) + 0.6 else 0
  if (is_page) graphics::par(oma = c(0, 0, header, 0))
  grDevices::dev.hold()
  on.exit(grDevices::dev.flush(), add = TRUE)
  for (figure in figures) {
    figure$x$title <- xlab %||% figure$x$title
    figure$y$title <- ylab %||% figure$y$title
    for (panel in figure$panels) draw_panel(figure, panel, if (is_page) 0 else header)
  }
  draw_header(heading, !is.null(main), keys, columns, if (is_page) "ndc" else "nfc")
}

arrange_panels <- function(counts) {
  if (length(counts) > 1 && all(counts == counts[1]) && counts[1] > 1) {
    graphics::par(mfcol = c(counts[1], length(counts)))
  } else if (sum(counts) == 3) {
    graphics::layout(rbind(1:2, 3))
  } else {
    columns <- panel_columns(sum(counts))
    graphics::par(mfrow = c(ceiling(sum(counts) / columns), columns))
  }
}

draw_panel <- function(figure, panel, header) {
  layers <- lapply(figure$layers, function(layer) {
    layer$data <- layer$data[layer$data$panel == panel, ]
    layer
  })
  ranged <- if (figure$shared) figure$layers else layers
  x_limits <- data_limits(ranged, c("x", "xend"))
  y_limits <- data_limits(ranged, c("y", "yend")) + (figure$y$scale == "names") * c(-0.4, 0.4)
  x_ticks <- axis_ticks(figure$x, grDevices::extendrange(x_limits, f = 0.04))
  y_ticks <- axis_ticks(figure$y, grDevices::extendrange(y_limits, f = 0.04))
  y_labels <- axis_labels(figure$y, y_ticks)
  indent <- max(0, graphics::strwidth(y_labels, "inches", cex = 0.85)) / line_height() + 1
  top <- header + if (nzchar(panel)) 1.6 else 0.6
  graphics::par(mar = c(3.2, indent + if (is.null(figure$y$title)) 0.2 else 1.4, top, 1.4))
  graphics::plot.new()
  graphics::plot.window(x_limits, y_limits)
  for (layer in layers) if (nrow(layer$data)) draw_layer(layer)
  x_labels <- axis_labels(figure$x, x_ticks)
  graphics::axis(1, x_ticks, x_labels, cex.axis = 0.85, lwd = 0, lwd.ticks = 1)
  graphics::axis(2, y_ticks, y_labels, cex.axis = 0.85, lwd = 0, lwd.ticks = 1, gap.axis = -1)
  graphics::box(col = "grey40")
  graphics::title(xlab = figure$x$title, line = 1.8)
  graphics::title(ylab = figure$y$title, line = indent)
  graphics::title(main = panel, line = 0.4, font.main = 1, cex.main = 1)
}

line_height <- function() graphics::par("cin")[2] * graphics::par("cex")

data_limits <- function(layers, columns) {
  values <- unlist(lapply(layers, function(layer) layer$data[names(layer$data) %in% columns]))
  if (!any(is.finite(values))) return(c(0, 1))
  limits <- range(values, finite = TRUE)
  # A range within rounding of nothing has no ticks.
  if (diff(limits) > 1e-12 * max(abs(limits))) limits else limits + c(-0.5, 0.5)
}

draw_layer <- function(layer) {
  edges <- graphics::par("usr")
  x <- clamp(layer$data[["x"]], edges[1:2])
  y <- clamp(layer$data[["y"]], edges[3:4])
  xend <- clamp(layer$data[["xend"]], edges[1:2])
  yend <- clamp(layer$data[["yend"]], edges[3:4])
  colour <- layer$colour
  width <- 1.6 * layer$size
  switch(layer$geom,
    point = graphics::points(x, y, col = colour, pch = layer$shape, cex = layer$size),
    line = for (rows in split(seq_along(x), layer$data[["group"]] %||% 1)) {
      graphics::lines(x[rows], y[rows], col = colour, lty = layer$linetype, lwd = width)
    },
    segment = graphics::segments(x, y, xend, yend, col = colour, lty = layer$linetype, lwd = width),
    band = graphics::polygon(c(x, rev(x)), c(y, rev(yend)), col = colour, border = NA),
    box = graphics::rect(x, y, xend, yend, col = colour, border = NA)
  )
}

clamp <- function(x, limits) pmin(pmax(x, limits[1]), limits[2])

legend_columns <- function(keys, inches) {
  if (NROW(keys) == 0) return(1)
  each <- max(graphics::strwidth(keys$label, "inches", cex = 0.85)) + 3 * line_height()
  rows <- ceiling(nrow(keys) / max(1, floor(inches / each)))
  ceiling(nrow(keys) / rows)
}

# Writes down from the top of `region`, which is the device or the current figure.
draw_header <- function(heading, has_title, keys, columns, region) {
  centre <- graphics::grconvertX(0.5, region)
  top <- graphics::grconvertY(1, region, "inches")
  below <- function(lines) graphics::grconvertY(top - lines * line_height(), "inches")
  for (i in seq_along(heading)) {
    is_title <- has_title && i == 1
    graphics::text(centre, below(1.2 * i - 0.4), heading[i],
      font = 1 + is_title, cex = if (is_title) 1.15 else 0.85, xpd = NA
    )
  }
  if (NROW(keys) == 0) return(invisible())
  graphics::legend(centre, below(1.2 * length(heading)), paste0(keys$label, "  "),
    col = keys$colour, lty = keys$linetype, lwd = 1.6, pch = ifelse(keys$is_area, 15, keys$shape),
    pt.cex = ifelse(keys$is_area, 2, 1), ncol = columns, xjust = 0.5, bty = "n", cex = 0.85,
    xpd = NA
  )
}
