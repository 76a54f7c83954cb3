# Calling the user's `log_ratio` on a fit's draws.

# A draw whose weight is this far below the largest, in logs, is nothing to the old posterior.
negligible_log_weight <- -40

# Further down, the log of the old prior is so large that adding the ratio leaves rounding error.
lost_log_weight <- -1e11

# Describes the function as probe_integrand() does, from draws that are typical of the posterior.
probe_ratio <- function(fn, dots, named, vectorized, fit, draws) {
  functions <- list(log_ratio = fn)
  known <- c("fit", "log_ratio", "control")
  dots <- arguments_for(functions, dots, known, named, colnames(draws$x))[[1]]
  with_own_stream({
    # Distinct draws, each by its weight, from the largest of Gumbel's perturbations.
    keys <- draws$log_weight - log(stats::rexp(length(draws$log_weight)))
    rows <- utils::head(order(-keys), min(probe_size(ncol(draws$x)), sum(keys > -Inf)))
    points <- draws$x[rows, , drop = FALSE]
    ratio <- probe_integrand(fn, "log_ratio", dots, points, vectorized, parameter_layout(fit))
    check_one_output(ratio)
    if (ratio$style != "compiled") check_not_logical(ratio)
    ratio
  })
}

parameter_layout <- function(fit) {
  problem <- fit$state$job$problem
  problem$view$layout %||% problem$first$layout
}

check_not_logical <- function(ratio) {
  points <- ratio$probe$points
  rows <- if (ratio$style %in% c("point", "row")) 1 else seq_len(nrow(points))
  if (is.logical(attempt(with_arguments(ratio)(points[rows, , drop = ratio$style == "point"])))) {
    abort(
      "`log_ratio` must return a log, but it returned logical values. To rule out the points ",
      "where a condition fails, return log(condition)."
    )
  }
}

# The draws' new `log_weight`; the count of far-out ones at which the ratio was `undefined`, and
# which get no weight; and a `fault` if those may matter.
apply_ratio <- function(ratio, draws) {
  depth <- draws$log_weight - max(draws$log_weight)
  rows <- which(depth > lost_log_weight)
  is_far <- depth[rows] < negligible_log_weight
  values <- evaluate_ratio(ratio, draws$x, rows, is_far)
  is_undefined <- is.na(values) | values == Inf
  if (any(is_undefined & !is_far)) {
    first <- which(is_undefined & !is_far)[1]
    abort_at(paste0(
      "`log_ratio` was ", values[first], " at a draw of the posterior. It must be a number, or ",
      "-Inf where the new prior is 0."
    ), draws$x[rows[first], ])
  }
  values[is_undefined | values <= -1e9 + min(max(values[!is_undefined]), 0)] <- -Inf
  if (all(values == -Inf)) {
    abort(
      "`log_ratio` was -Inf at all ", format_count(length(rows)), " draws, so the new prior lies ",
      "where the fit has none. Run ais_posterior() with the new prior."
    )
  }
  log_weight <- replace(rep(-Inf, length(depth)), rows, draws$log_weight[rows] + values)
  may_matter <- any(is_undefined) && sum(normalise_logs(log_weight[rows])[is_far]) > 1e-5
  list(log_weight = log_weight, undefined = sum(is_undefined), fault = if (may_matter) {
    c(undefined = paste(
      "`log_ratio` was NaN or Inf at far-out draws that may matter under the new prior. Define it",
      "there: subtract log densities in place of dividing densities."
    ))
  })
}

# The values at these `rows` of `x`. A failure counts as NaN where it `is_excused`. The batches
# grow, so that each of the first few has a spot check.
evaluate_ratio <- function(ratio, x, rows, is_excused) {
  evaluate <- if (ratio$style == "compiled") {
    function(x, excusable) ratio$fn(x)
  } else {
    with_spot_checks(ratio, batch_function(ratio), 0)
  }
  place <- seq_along(rows)
  largest <- min(4096, ceiling(1e6 / ncol(x)))
  batch <- spot_checks(pmin(place, largest)) + place %/% largest
  values <- withCallingHandlers(
    lapply(split(place, batch), function(own) {
      as.double(evaluate(x[rows[own], , drop = FALSE], function() is_excused[own]))
    }),
    warning = function(w) {
      is_nan <- conditionMessage(w) == gettext("NaNs produced", domain = "R")
      if (is_nan) tryInvokeRestart("muffleWarning")
    }
  )
  unlist(values, use.names = FALSE)
}

# A warning if the old prior ends where the new posterior does not. Beyond such an end the ratio is
# infinite. Compiled code is not tried there, since its failure could not be caught.
support_fault <- function(ratio, x, log_weight, log_evidence_se) {
  if (ratio$style == "compiled") return(NULL)
  ends <- abrupt_ends(x, log_weight)
  ends <- ends[ends$share > max(log_evidence_se, 1e-5, na.rm = TRUE), ]
  for (k in utils::head(order(-ends$share), 50)) {
    point <- x[ends$row[k], , drop = FALSE]
    column <- ends$column[k]
    ratio_at <- function(value) {
      found <- attempt(batch_function(ratio)(replace(point, column, value)))
      if (is.numeric(found)) found[[1]] else NaN
    }
    if (!is_cut_off(ratio_at, point[column], ends$beyond[k])) next
    return(c(support = paste0(
      "The new prior goes on where the old one ends, at about ", colnames(x)[column], " = ",
      format(point[column], digits = 3), ". The fit has no draws beyond, so the estimates leave ",
      "that part out. Run ais_posterior() with the new prior, or make `log_ratio` -Inf there if ",
      "the parameter cannot go further."
    )))
  }
}

# A prior that has a zero or a pole at 1 or -1 is that of a probability or a correlation, whose flat
# prior is commonly left unwritten.
is_cut_off <- function(ratio_at, last, beyond) {
  if (!identical(ratio_at(beyond), Inf)) return(FALSE)
  if (abs(last) > 1 || abs(beyond) <= 1) return(TRUE)
  isTRUE(abs(ratio_at(sign(last) * (1 - 1e-6)) - ratio_at(sign(last) * (1 - 1e-12))) < 0.1)
}

# For each end of each column's range: the `row` of the last draw, a value a little `beyond` it, and
# the `share` of the weight within half a standard deviation. Ends at 0 are left out: a half-normal
# prior on a scale is commonly written as a whole normal one.
abrupt_ends <- function(x, log_weight) {
  rows <- which(log_weight > -Inf)
  weight <- normalise_logs(log_weight[rows])
  ends <- vapply(seq_len(ncol(x)), function(j) {
    value <- x[rows, j]
    reach <- sqrt(sum(weight * (value - sum(weight * value))^2)) / 2
    last <- c(which.min(value)[1], which.max(value)[1])
    share <- vapply(value[last], function(end) sum(weight[abs(value - end) < reach]), 0)
    beyond <- value[last] + c(-1, 1) * reach
    share[!is.finite(beyond) | !is.finite(share) | beyond * value[last] <= 0] <- 0
    rbind(rows[last], j, beyond, share)
  }, matrix(0, 4, 2))
  stats::setNames(as.data.frame(t(matrix(ends, 4))), c("row", "column", "beyond", "share"))
}
