#' Print or plot a comparison of methods
#'
#' @section Types:
#' \describe{
#'   \item{`"error"`}{Each method's real error, beside the error that it claimed.}
#'   \item{`"coverage"`}{The share of 95% intervals that held the truth, with an exact binomial
#'     interval for that share.}
#'   \item{`"time"`, `"efficiency"`}{As [ais_compare()] defines them.}
#'   \item{`"estimates"`}{The estimate of every run.}
#' }
#'
#' @param x,object (ais_comparison) A result of [ais_compare()].
#' @param type (character vector or `NULL`) What to show. By default `plot()` shows error, coverage,
#'   time and efficiency, with the estimates in place of coverage if the truth is not known.
#'   `autoplot()` takes one type.
#' @inheritParams plot.ais
#' @inherit plot.ais return
#' @examples
#' comparison <- ais_compare(ais_integral, function(x) exp(-x^2), 0, 10,
#'   replicates = 10, n = 2000, seed = 1
#' )
#' plot(comparison, type = "estimates")
#' @export
plot.ais_comparison <- function(x, type = NULL, ...) {
  second <- if (is.null(x$truth)) "estimates" else "coverage"
  type <- type %||% c("error", second, "time", "efficiency")
  draw_figures(lapply(as_plot_types(type, comparison_figures()), function(make) make(x)), ...)
  invisible(x)
}

#' @rdname plot.ais_comparison
#' @exportS3Method ggplot2::autoplot
autoplot.ais_comparison <- function(object, type = "error", ...) { # nolint: object_name.
  figure_to_ggplot(as_plot_type(type, comparison_figures())(object))
}

#' @rdname plot.ais_comparison
#' @export
print.ais_comparison <- function(x, ...) {
  table <- x$table
  count <- nrow(x$runs) / nrow(table)
  write_wrapped(c(x$title, paste0(
    "Estimates of ", x$term, ": ", count, " runs of each method, with ", format_count(x$n),
    " evaluations a run.", if (!is.null(x$truth)) paste0(" The truth is ", format(x$truth), ".")
  )))
  rough <- function(value) format_from_log(log(value))
  percent <- function(share) ifelse(is.na(share), "NA", paste0(round(100 * share), "%"))
  exponent <- display_exponent(log(abs(table$estimate)))
  mean <- format_to_error(table$estimate / 10^exponent, table$error / 10^exponent, exponent)
  cells <- cbind(
    mean = ifelse(table$missed, "no hits", mean),
    error = ifelse(table$missed & is.null(x$truth), "unknown", rough(table$error)),
    claimed = ifelse(table$missed, "unknown", rough(table$se)),
    coverage = if (!is.null(x$truth)) percent(table$coverage), warned = percent(table$unreliable),
    seconds = rough(table$seconds), efficiency = rough(table$efficiency)
  )
  rownames(cells) <- shorten(table$method, 20)
  print(cells, quote = FALSE, right = TRUE)
  baseline <- utils::head(table$method[table$efficiency %in% 1], 1)
  write_wrapped(c(
    if (is.null(x$truth)) "With no truth, the error is the runs' scatter, and misses any bias.",
    sprintf("Efficiency is 1 / (error^2 * seconds), relative to %s.", baseline)
  ))
  invisible(x)
}

comparison_figures <- function() {
  list(
    error = error_figure, coverage = coverage_figure, time = time_figure,
    efficiency = efficiency_figure, estimates = runs_figure
  )
}

# One row for each method, the first at the top.
method_figure <- function(comparison, layers, title, scale = "linear") {
  methods <- rev(comparison$table$method)
  guides <- horizontal_rule(seq_along(methods), colour = tints[["grey"]])
  new_figure(c(list(guides), layers), new_axis(title, scale), new_axis(NULL, "names", methods))
}

method_points <- function(value, ...) {
  decades <- log10(ifelse(value > 0 & value < Inf, value, NA))
  new_layer("point", x = decades, y = rev(seq_along(value)), ...)
}

error_figure <- function(comparison) {
  table <- comparison$table
  layers <- list(
    method_points(table$error, label = "Measured"),
    method_points(table$se, colour = inks[["vermilion"]], shape = 1, size = 1.7, label = "Claimed")
  )
  title <- if (is.null(comparison$truth)) "Standard deviation" else "Root mean squared error"
  method_figure(comparison, layers, title, "log")
}

coverage_figure <- function(comparison) {
  if (is.null(comparison$truth)) abort("Coverage needs the `truth`: give it to ais_compare().")
  share <- comparison$table$coverage
  count <- nrow(comparison$runs) / length(share)
  held <- round(share * count)
  y <- rev(seq_along(share))
  layers <- list(
    vertical_rule(95, colour = inks[["vermilion"]], dashed = TRUE, label = "Goal"),
    new_layer("segment",
      x = 100 * stats::qbeta(0.025, held, count - held + 1),
      xend = 100 * stats::qbeta(0.975, held + 1, count - held), y = y, yend = y
    ),
    new_layer("point", x = 100 * share, y = y)
  )
  method_figure(comparison, layers, "Coverage (%)")
}

time_figure <- function(comparison) {
  seconds <- comparison$table$seconds
  y <- rev(seq_along(seconds))
  bars <- new_layer("box", x = 0, xend = seconds, y = y - 0.15, yend = y + 0.15)
  method_figure(comparison, list(bars), "Seconds a run")
}

efficiency_figure <- function(comparison) {
  layers <- list(vertical_rule(0, colour = "grey70"), method_points(comparison$table$efficiency))
  method_figure(comparison, layers, "Relative efficiency", "log")
}

runs_figure <- function(comparison) {
  runs <- comparison$runs
  row <- match(runs$method, rev(comparison$table$method))
  # Runs are spread over the height of their row, so that equal estimates can be counted.
  y <- row + seq(-0.2, 0.2, length.out = nrow(runs))
  layers <- list(
    new_layer("point", x = runs$estimate, y = y, size = 0.7),
    vertical_rule(comparison$truth, colour = inks[["green"]], label = "Truth")
  )
  method_figure(comparison, layers, "Estimate")
}
