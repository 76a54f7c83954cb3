# The figure of a fit's sensitivities. ais_sensitivity() describes it.

sensitivity_figure <- function(x, type, which) {
  type <- as_choice(type, "type", c("derivative", "elasticity"))
  if (!is_sensitivity_table(x)) abort("The sensitivities need a row, and all their columns.")
  rows <- data.frame(
    panel = x[["term"]] %||% "", label = paste0(x$input, ": ", x$parameter), size = x[[type]],
    reach = 2 * x$se * if (type == "elasticity") abs(x$elasticity / x$derivative) else 1
  )
  panels <- unique(rows$panel)
  # A parameter of 0 has an elasticity of 0, whatever its effect.
  if (type == "elasticity" && !all(x$value %in% 0)) rows <- rows[!x$value %in% 0, ]
  chosen <- choose_shown(which, panels, 4)
  rows <- rows[rows$panel %in% panels[chosen], ]
  count <- length(unique(rows$label))
  rows <- rows[is.finite(rows$size), ]
  if (nrow(rows) == 0) abort("There is no derivative to plot. Print the table to see why.")
  # Each estimate has its own units, so the order is by the size beside its largest.
  relative <- stats::ave(abs(rows$size), rows$panel, FUN = function(size) size / max(size, 1e-320))
  labels <- utils::head(unique(rows$label[order(-relative)]), 20)
  rows <- rows[rows$label %in% labels, ]
  y <- match(rows$label, rev(labels))
  new_figure(
    list(
      new_layer("box",
        x = 0, xend = rows$size, y = y - 0.35, yend = y + 0.35, panel = rows$panel,
        colour = tints[["blue"]], label = "Estimate"
      ),
      new_layer("segment",
        x = rows$size - rows$reach, xend = rows$size + rows$reach, y = y, yend = y,
        panel = rows$panel, size = 1.5, label = "95% interval"
      ),
      vertical_rule(0, panel = unique(rows$panel), colour = inks[["black"]], size = 0.5)
    ),
    new_axis(if (type == "derivative") "Derivative" else "Change in %, for a rise of 1%"),
    new_axis(NULL, "names", rev(labels)),
    c(
      shown_note(chosen, panels, which),
      if (length(labels) < count) paste0(length(labels), " of ", count, " parameters.")
    )
  )
}
