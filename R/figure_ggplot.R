# Renders a figure in ggplot2.

figure_to_ggplot <- function(figure) {
  facets <- if (any(nzchar(figure$panels))) {
    ggplot2::facet_wrap("panel",
      ncol = panel_columns(length(figure$panels)), scales = if (figure$shared) "fixed" else "free"
    )
  }
  ggplot2::ggplot() +
    lapply(figure$layers, ggplot_layer, panels = figure$panels) +
    facets +
    ggplot_axis(ggplot2::scale_x_continuous, figure$x) +
    ggplot_axis(ggplot2::scale_y_continuous, figure$y) +
    ggplot_legends(legend_keys(figure$layers)) +
    ggplot2::labs(subtitle = if (length(figure$note)) paste(figure$note, collapse = " ")) +
    ggplot2::theme_bw() +
    ggplot2::theme(
      legend.position = "top", panel.grid.minor = ggplot2::element_blank(),
      strip.background = ggplot2::element_blank(), panel.spacing.x = ggplot2::unit(14, "pt"),
      plot.margin = ggplot2::margin(6, 18, 6, 6)
    )
}

ggplot_layer <- function(layer, panels) {
  data <- layer$data
  data$panel <- factor(data$panel, panels)
  columns <- switch(layer$geom,
    band = c(x = "x", ymin = "y", ymax = "yend"),
    box = c(xmin = "x", xmax = "xend", ymin = "y", ymax = "yend"),
    stats::setNames(nm = setdiff(names(data), "panel"))
  )
  mapping <- lapply(columns, as.name)
  settings <- switch(layer$geom,
    point = list(shape = layer$shape, size = 1.8 * layer$size),
    line = ,
    segment = list(linetype = layer$linetype, linewidth = 0.6 * layer$size),
    list()
  )
  paint <- if (is_area(layer)) "fill" else "colour"
  if (is.null(layer$label)) settings[[paint]] <- layer$colour else mapping[[paint]] <- layer$label
  geom <- switch(layer$geom,
    point = ggplot2::geom_point,
    line = ggplot2::geom_path,
    segment = ggplot2::geom_segment,
    band = ggplot2::geom_ribbon,
    box = ggplot2::geom_rect
  )
  do.call(geom, c(list(do.call(ggplot2::aes, mapping), data), settings))
}

ggplot_axis <- function(scale, axis) {
  scale(axis$title,
    breaks = function(limits) axis_ticks(axis, limits),
    labels = function(ticks) axis_labels(axis, ticks),
    expand = if (axis$scale == "names") ggplot2::expansion(add = 0.6) else ggplot2::waiver()
  )
}

ggplot_legends <- function(keys) {
  if (NROW(keys) == 0) return(NULL)
  legend <- function(scale, keys, order, looks) {
    if (nrow(keys) == 0) return(NULL)
    scale(
      name = NULL, values = stats::setNames(keys$colour, keys$label), breaks = keys$label,
      guide = ggplot2::guide_legend(order = order, override.aes = as.list(keys[looks]))
    )
  }
  list(
    legend(ggplot2::scale_colour_manual, keys[!keys$is_area, ], 1, c("linetype", "shape")),
    legend(ggplot2::scale_fill_manual, keys[keys$is_area, ], 2, character())
  )
}
