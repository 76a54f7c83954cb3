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
#' For a curve they are the regions of the furthest tail that was hit. For a system they are those
#' of each failure mode, with shares of the probability that any mode fails. A point at which
#' several fail counts equally for each.
#'
#' @section Design points:
#' For a probability or a quantile, the nominal law is written as a function of independent standard
#' normals. A region's *design point* is the point on its edge that is nearest to their origin. Its
#' distance is Hasofer and Lind's *reliability index*, which is negative if the origin lies in the
#' event. `pnorm(-index)` is the first-order approximation to the region's probability. The fit's
#' estimate does not rest on it. For a quantile, the edge is at the warm-up's estimate of it.
#'
#' The *importance factors* sum to 1. Each is the squared slope of the score along one input at the
#' design point, with the input measured in its local standard deviations. For independent inputs
#' these are the usual squared direction cosines. For dependent ones they do not change with the
#' order of the inputs, and an input that the score ignores gets 0, whatever it is correlated with.
#'
#' The search has 2% of `n`, or up to 6% for a system, and each of its steps costs one evaluation
#' for each dimension. Where it runs out, or the score has no slope, as with an indicator or
#' discrete inputs, `converged` is `FALSE`. The point is then only the best that the run saw: the
#' index is usually too high, or `NA` if the origin is in the event, and the factors are rough. A
#' law that cannot be written in standard normals has neither, and its point is the highest draw.
#'
#' @param fit (ais) A fit by the default method.
#' @param x,object (ais_regions) The regions of a fit.
#' @param max_rows (count) The most rows to print.
#' @param which (character or integer vector, or `NULL`) The coordinates to show, by name or
#'   position. By default the two in which the regions' points differ most, and up to
#'   ten of the most important.
#' @param type (character vector) `"shares"`, with their 95% intervals; `"points"`, among the kept
#'   draws; or `"importance"`, the factors of the largest regions. By default `plot()` shows all
#'   that apply. `autoplot()` takes one.
#' @param ... For `plot()`, as in [plot.ais()]. Otherwise not used.
#' @return A data frame of class `ais_regions`, with a row for each region, the largest first. It
#'   has the `share`, its standard error `se`, and the matrix `point`: the region's most likely
#'   point in the method's standardised coordinates, given in yours. That is its mode or its design
#'   point if a search found one, and otherwise the highest draw. For a probability or a quantile
#'   it also has `reliability_index`, the matrix `importance`, and `converged`; for a system, the
#'   `mode` comes first.
#' @concept results
#' @examples
#' members <- function(x) pmax(x[, "load"] - 4, -x[, "strength"] - 4.3)
#' fit <- ais_probability(members, law_normal(c(load = 0, strength = 0)), 0, n = 2e4, seed = 1)
#' regions <- ais_regions(fit)
#' regions
#' plot(regions)
#'
#' # A lognormal load against a lognormal resistance
#' inputs <- law_lognormal(c(load = 0, resistance = 2), c(0.4, 0.3))
#' ais_regions(ais_probability(function(load, resistance) load - resistance, inputs, 0, seed = 1))
#' @export
ais_regions <- function(fit) {
  found <- regions_of(check_fit(fit)) %||% abort("This fit has no regions: ", why_no_regions(fit))
  order <- order(found$share, decreasing = TRUE)
  order <- order[found$share[order] > 0]
  regions <- data.frame(share = found$share[order], se = found$se[order])
  regions$point <- found$point[order, , drop = FALSE]
  colnames(regions$point) <- seen_names(fit$state$job$problem)
  if (!is.null(found$event)) regions <- with_design_points(regions, found, order, fit)
  draws <- if (has_target_draws(fit)) {
    kept_draws(fit)$x[with_own_stream(resample_rows(target_weights(fit), 1500)), , drop = FALSE]
  }
  event <- if (is_curve(fit$state$job$problem)) names(fit$estimate)[found$event[1]]
  structure(regions,
    noun = region_noun(fit), event = event, draws = draws, class = c("ais_regions", "data.frame")
  )
}

with_design_points <- function(regions, found, rows, fit) {
  known <- function(x) replace(x, is.nan(x), NA)
  regions$point <- known(regions$point)
  regions$reliability_index <- known(found$reliability_index[rows])
  regions$importance <- known(found$importance[rows, , drop = FALSE])
  colnames(regions$importance) <- colnames(regions$point)
  regions$converged <- found$converged[rows] == 1
  if (!is_system(fit$state$job$problem)) return(regions)
  regions$mode <- names(fit$estimate)[found$event[rows]]
  regions[union("mode", names(regions))]
}

#' @export
`[.ais_regions` <- function(x, ...) keep_attributes(NextMethod(), x, c("noun", "event", "draws"))

has_no_hits <- function(fit) isTRUE(all(fit$diagnostics$hits == 0))

regions_of <- function(fit) if (!has_no_hits(fit)) fit[["regions"]]

why_no_regions <- function(fit) {
  if (has_no_volume(fit$state$job$problem)) return("its limits are equal.")
  if (is_reweighted(fit)) return("it was reweighted, and the search was under the old prior.")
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

has_importance <- function(x) !all(is.na(x[["importance"]]))

# The positions of the coordinates in which the points differ most, beside the draws' own spread.
# Where they differ alike, or there is only one, the important coordinates come first.
telling_coordinates <- function(regions, most) {
  spread <- function(x) apply(x, 2, function(column) diff(range(column)))
  known <- regions$point[stats::complete.cases(regions$point), , drop = FALSE]
  if (nrow(known) == 0) return(seq_len(min(most, ncol(known))))
  apart <- spread(known) / spread(rbind(known, attr(regions, "draws")))
  sort(utils::head(order(-round(apart, 1), -overall_importance(regions)), most))
}

# Each coordinate's factors, averaged over the regions by their shares.
overall_importance <- function(regions) {
  if (!has_importance(regions)) return(numeric(ncol(regions$point)))
  round(colSums(regions$share * regions$importance, na.rm = TRUE), 3)
}

#' @rdname ais_regions
#' @export
plot.ais_regions <- function(x, which = NULL, ..., type = NULL) {
  check_regions(x)
  type <- type %||% c(
    if (nrow(x) > 1 || !has_importance(x)) "shares", "points", if (has_importance(x)) "importance"
  )
  draw_figures(lapply(as_plot_types(type, region_figures()), function(make) make(x, which)), ...)
  invisible(x)
}

#' @rdname ais_regions
#' @exportS3Method ggplot2::autoplot
autoplot.ais_regions <- function(object, which = NULL, ..., # nolint: object_name.
                                 type = "points") {
  check_regions(object)
  figure_to_ggplot(as_plot_type(type, region_figures())(object, which))
}

region_figures <- function() {
  list(
    shares = region_shares_figure, points = region_points_figure,
    importance = region_importance_figure
  )
}
