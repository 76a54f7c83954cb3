#' The regions or modes behind an answer
#'
#' Lists the separate failure regions, peaks or posterior modes that the default method found, with
#' the share of the answer that each holds. Check the list against what you know of your model: a
#' region that is missing from it is missing from the estimate too.
#'
#' A region is a group of the fitted proposal's components that overlap, so two modes with no real
#' valley between them count as one. The shares come from the same draws as the estimate. They are
#' shares of the posterior's mass, of the event's or the tail's probability, or of the integral of
#' the first output's absolute value. Where a function nearly always has one value, or an event
#' nearly always happens, the regions are those of the exceptions.
#'
#' @param fit (ais) A fit by the default method.
#' @param x,object (ais_regions) The regions of a fit.
#' @param max_rows (count) The most rows to print.
#' @param which (character or integer vector, or `NULL`) The coordinates to show, by name or
#'   position. By default the two in which the regions' points differ most.
#' @param ... For `plot()`, as in [plot.ais()]. Otherwise not used.
#' @return A data frame of class `ais_regions`, with a row for each region, the largest first. It
#'   has the `share`, its standard error `se`, and the matrix `point`: the region's most likely
#'   point in the method's standardised coordinates, given in yours. That is its mode or its design
#'   point if a search found one, and otherwise the highest draw. `plot()` shows the shares with
#'   their 95% intervals, and the points among the kept draws.
#' @concept results
#' @examples
#' members <- function(x) pmax(x[, "load"] - 4, -x[, "strength"] - 4.3)
#' fit <- ais_probability(members, law_normal(c(load = 0, strength = 0)), 0, n = 2e4, seed = 1)
#' regions <- ais_regions(fit)
#' regions
#' plot(regions)
#' @export
ais_regions <- function(fit) {
  found <- regions_of(check_fit(fit)) %||% abort("This fit has no regions: ", why_no_regions(fit))
  order <- order(found$share, decreasing = TRUE)
  order <- order[found$share[order] > 0]
  regions <- data.frame(share = found$share[order], se = found$se[order])
  regions$point <- found$point[order, , drop = FALSE]
  coordinates <- fit$state$job$problem$coordinates
  colnames(regions$point) <- complete_names(coordinates, ncol(found$point), "x")
  draws <- if (has_target_draws(fit)) {
    kept_draws(fit)$x[with_own_stream(resample_rows(target_weights(fit), 1500)), , drop = FALSE]
  }
  structure(regions, noun = region_noun(fit), draws = draws, class = c("ais_regions", "data.frame"))
}

has_no_hits <- function(fit) isTRUE(all(fit$diagnostics$hits == 0))

regions_of <- function(fit) if (!has_no_hits(fit)) fit[["regions"]]

why_no_regions <- function(fit) {
  if (has_no_volume(fit$state$job$problem)) return("its limits are equal.")
  if (fit$method$name != "auto") return("only the default method looks for them.")
  if (is_unfinished(fit) && all(fit$trace$warm_up)) {
    return("it stopped during its warm-up. Call ais_continue() on it.")
  }
  if (has_no_hits(fit)) return("no draw was a hit.")
  "its warm-up found none, or release 1.0.0 made it. Run it again, with a larger `n` if need be."
}

region_noun <- function(fit) if (fit$kind == "posterior") "mode" else "region"

# For print.ais(). One region is no news.
describe_regions <- function(fit) {
  count <- sum(regions_of(fit)$share > 0)
  if (count > 1) sprintf("The run found %d %ss: see ais_regions().", count, region_noun(fit))
}

is_whole_table <- function(x) all(c("share", "se", "point") %in% names(x)) && nrow(x) > 0

#' @rdname ais_regions
#' @export
print.ais_regions <- function(x, max_rows = 20, ...) {
  if (!is_whole_table(x)) return(NextMethod())
  max_rows <- as_row_limit(max_rows)
  noun <- attr(x, "noun") %||% "region"
  write_wrapped(paste0(nrow(x), " ", noun, if (nrow(x) > 1) "s", ", by share of the answer"))
  shown <- telling_coordinates(x, 6)
  format_column <- function(j) format(zapsmall(x$point[, j], 4), digits = 4)
  points <- vapply(shown, format_column, character(nrow(x)))
  cells <- cbind(
    share = format_to_error(x$share, x$se), "std. error" = format_to_error(x$se, x$se),
    matrix(points, nrow(x), dimnames = list(NULL, colnames(x$point)[shown]))
  )
  rownames(cells) <- rownames(x)
  print_rows(cells, max_rows)
  hidden <- ncol(x$point) - length(shown)
  if (hidden > 0) write_wrapped(paste0("`point` has ", hidden, " more coordinate(s)."))
  invisible(x)
}

# The positions of the coordinates in which the points differ most, beside the draws' own spread.
telling_coordinates <- function(regions, most) {
  spread <- function(x) apply(x, 2, function(column) diff(range(column)))
  apart <- spread(regions$point) / spread(rbind(regions$point, attr(regions, "draws")))
  sort(utils::head(order(-round(apart, 1)), most))
}

#' @rdname ais_regions
#' @export
plot.ais_regions <- function(x, which = NULL, ...) {
  draw_figures(list(region_shares_figure(x), region_points_figure(x, which)), ...)
  invisible(x)
}

#' @rdname ais_regions
#' @exportS3Method ggplot2::autoplot
autoplot.ais_regions <- function(object, which = NULL, ...) { # nolint: object_name.
  figure_to_ggplot(region_points_figure(object, which))
}
