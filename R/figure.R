# A figure says what to draw, as plain data. draw_figures() and figure_to_ggplot() each render one,
# and neither knows anything about fits.

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
inks <- c(
  blue = "#0072B2", vermilion = "#D55E00", green = "#009E73", purple = "#CC79A7",
  orange = "#E69F00", sky = "#56B4E9", black = "#000000"
)
tints <- c(blue = "#B3D5E8", vermilion = "#F2CFB3", grey = "#EBEBEB")

# `layers` may hold NULLs. Panels have their own axes unless `shared`.
new_figure <- function(layers, x, y, note = NULL, shared = FALSE) {
  layers <- Filter(function(layer) NROW(layer$data) > 0, layers)
  panels <- unique(unlist(lapply(layers, function(layer) layer$data$panel)))
  list(layers = layers, panels = panels, x = x, y = y, note = note, shared = shared)
}

# The geoms, and the columns that they read:
#
#   point     x, y
#   line      x, y, and perhaps group
#   segment   x, y, xend, yend
#   band      x, y, yend
#   box       x, y, xend, yend
#
# An infinite value is the edge of the panel. A layer with a `label` is in the legend.
new_layer <- function(geom, ..., panel = "", colour = inks[["blue"]], label = NULL, dashed = FALSE,
                      shape = 16, size = 1) {
  columns <- list(..., panel = panel)
  if (any(lengths(columns) == 0)) return(NULL)
  data <- data.frame(lapply(columns, unname))
  list(
    geom = geom, data = data[stats::complete.cases(data), ], colour = colour, label = label,
    linetype = if (dashed) "dashed" else "solid", shape = shape, size = size
  )
}

horizontal_rule <- function(y, ...) new_layer("segment", x = -Inf, y = y, xend = Inf, yend = y, ...)

vertical_rule <- function(x, ...) new_layer("segment", x = x, y = -Inf, xend = x, yend = Inf, ...)

# On a "log" axis the data are already logs to base 10, so 1e-500 has a place. On a "names" axis
# they are positions in `names`. A "count" axis has whole ticks.
new_axis <- function(title, scale = "linear", names = NULL) {
  list(title = title, scale = scale, names = names)
}

# ggplot2 gives a panel with no data infinite limits.
axis_ticks <- function(axis, limits) {
  if (!all(is.finite(limits))) return(numeric())
  ticks <- switch(axis$scale,
    linear = pretty(limits, 4),
    count = unique(round(pretty(limits, 4))),
    names = seq(length(axis$names), 1, by = -ceiling(length(axis$names) / 25)),
    log = log_ticks(limits)
  )
  ticks[ticks >= limits[1] & ticks <= limits[2]]
}

log_ticks <- function(limits) {
  span <- diff(limits)
  if (span > 2.5) return(unique(round(pretty(limits))))
  base <- floor(limits[1])
  if (span < 0.7) return(base + log10(pretty(10^(limits - base), 4)))
  base + as.vector(outer(log10(c(1, 2, 5)), 0:3, `+`))
}

axis_labels <- function(axis, ticks) {
  switch(axis$scale,
    linear = ifelse(ticks == 0, "0", format(ticks, trim = TRUE, digits = 12)),
    count = short_counts(ticks),
    names = shorten(axis$names[ticks]),
    log = format_from_log(ticks * log(10), 6, zeros = FALSE)
  )
}

short_counts <- function(ticks) {
  thousands <- findInterval(max(0, ticks, na.rm = TRUE), c(1e4, 1e6, 1e9))
  paste0(ticks / 1000^thousands, ifelse(ticks %in% 0, "", c("", "k", "M", "G")[thousands + 1]))
}

shorten <- function(text, width = 28) {
  ifelse(nchar(text) > width, paste0(substr(text, 1, width - 3), "..."), text)
}

# One row for each label in the legend.
legend_keys <- function(layers) {
  keys <- lapply(Filter(function(layer) !is.null(layer$label), layers), function(layer) {
    data.frame(
      label = layer$label, colour = layer$colour, is_area = is_area(layer),
      linetype = if (layer$geom %in% c("line", "segment")) layer$linetype else "blank",
      shape = if (layer$geom == "point") layer$shape else NA
    )
  })
  keys <- do.call(rbind, keys)
  keys[!duplicated(keys$label), ]
}

is_area <- function(layer) layer$geom %in% c("band", "box")

panel_columns <- function(count) if (count == 3) 2 else ceiling(sqrt(count))
