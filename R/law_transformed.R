#' The law of a function of another law
#'
#' The law of `fn(Z)`, where `Z` follows `law`. Use it for any dependence that [law_copula()] lacks,
#' such as an Archimedean or vine copula by its inverse Rosenblatt transform, for a random field, or
#' for a law with both point masses and a density. The default method adapts in the coordinates of
#' `Z`. Your score, the draws, the plots and the regions all have those of `fn(Z)`.
#'
#' The density of `fn(Z)` is not known. So the law takes no `proposal`, and cannot be mixed with
#' other laws. `fn` runs on the main thread, or on each worker.
#'
#' `fn` must give finite numbers, except in the outermost 1e-12 or so of the law. There a point at
#' which it fails or gives `NaN` is left out, and a message says if `fn` has such points. The usual
#' cause is that `pnorm(z)` rounds to 1 from `z = 8.3` on: work with logs, as in the example.
#'
#' @param law (law) The law of `Z`, often standard normal.
#' @param fn (function) The transform, written for a matrix of points or for one point. It returns
#'   up to 1,000 coordinates, and their names name them. It must not draw random numbers.
#' @return A law, for use as `nominal` and in [rlaw()].
#' @family laws
#' @examples
#' # Two lifetimes with Clayton's copula, which makes early failures come together.
#' clayton <- function(z, theta = 2) {
#'   log_u <- pnorm(z, log.p = TRUE)
#'   odds <- log(expm1(-theta / (1 + theta) * log_u[, 2])) - theta * log_u[, 1]
#'   log_v <- plogis(-odds, log.p = TRUE) / theta
#'   cbind(pump = qexp(log_u[, 1], log.p = TRUE), spare = qweibull(log_v, 2, log.p = TRUE))
#' }
#' lives <- law_transformed(law_normal(c(0, 0)), clayton)
#' fit <- ais_probability(function(pump, spare) pmax(pump, spare), lives,
#'   threshold = 0.01, lower_tail = TRUE, n = 1e4, seed = 1
#' )
#' fit
#' (pexp(0.01)^-2 + pweibull(0.01, 2)^-2 - 1)^(-1 / 2)
#' head(ais_resample(fit))
#' @export
law_transformed <- function(law, fn) {
  check_law(law, "law")
  if (missing(fn)) abort("`fn` is missing, and has no default.")
  fn <- as_function(fn, "fn")
  with_own_stream({
    trial <- draw_from(law, 200, 1)
    map <- probe_integrand(fn, "fn", list(), trial)
  })
  if (isTRUE(map$probe$random)) {
    abort("`fn` must not draw random numbers. Give `law` a coordinate for each that it needs.")
  }
  fields <- list(
    base = law, fn = fn, style = map$style, as_frame = map$as_frame, points = map$probe$points
  )
  fields$columns <- if (!is.null(law$coordinates)) as.list(law$coordinates)
  coordinates <- if (!is.null(map$output_names)) complete_names(map$output_names, map$outputs, "x")
  result <- new_law("transformed", map$outputs, fields, coordinates)
  values <- transformed_callbacks(result)$.map(trial, logical(nrow(trial)))
  has_ties <- apply(values, 2, anyDuplicated) > 1 & !constant_columns(values)
  result$discrete <- has_ties | any(discrete_coordinates(law))
  with_own_stream(report_far_failures(result))
  result
}

transformed_callbacks <- function(law) {
  columns <- unlist(law$columns)
  evaluate <- batch_function(list(
    fn = law$fn, label = "fn", dots = list(), style = law$style, outputs = law$dim,
    as_frame = as.logical(law$as_frame), coordinates = columns,
    probe = list(points = `colnames<-`(law$points, columns))
  ))
  list(.map = function(z, is_far) {
    x <- matrix(suppressWarnings(evaluate(z, function() is_far == 1)), nrow(z))
    if (is.finite(sum(x))) return(x)
    wrong <- which(rowSums(!is.finite(x)) > 0 & is_far != 1)
    if (length(wrong) == 0) return(x)
    abort_at(
      "A transformed law's `fn` returned NaN, NA or Inf.", stats::setNames(z[wrong[1], ], columns)
    )
  })
}

# Tries `fn` far out along the axes and the diagonal of the standardised law.
report_far_failures <- function(law) {
  dim <- from_core(core_latent_dim(law))
  if (dim == 0) return(invisible())
  ways <- rbind(diag(1, min(dim, 20), dim), 1 / sqrt(dim))
  ways <- rbind(ways, -ways)
  fails_at <- function(distance) {
    !isTRUE(attempt(all(is.finite(core_transport_points(law, distance * ways)))))
  }
  if (!fails_at(20)) return(invisible())
  distance <- Find(fails_at, 5:20)
  message(
    "`fn` has no finite value at some points ", distance, " standard deviations out. An answer ",
    "that rests on probabilities below about ",
    format_from_log(stats::pnorm(1 - distance, log.p = TRUE), 1), " may be wrong: see ",
    "?law_transformed."
  )
}
