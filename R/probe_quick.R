# The probe of a small budget, which settles the usual functions in three evaluations. Where the
# full probe would look further, this one has the function called on one point at a time, so that
# no row can mix with another.

# Budgets below this get the quick probe.
quick_probe_budget <- 500

# As find_call() returns it, or NULL to leave the function to the full probe.
probe_quickly <- function(integrand, points, vectorized, trials) {
  frames <- if (is.null(colnames(points))) {
    FALSE
  } else if (picks_by_dollar(integrand$fn)) {
    c(TRUE, FALSE)
  } else {
    c(FALSE, if (any(c("$", "with") %in% names_called(integrand$fn))) TRUE)
  }
  for (as_frame in frames) {
    integrand$as_frame <- as_frame
    found <- quick_style(points, vectorized, integrand, function(x) trials$try(x, as_frame))
    if (!is.null(found) || trials$has_worked) break
  }
  # Only its neighbours tell a poor start from a penalty that stands for -Inf.
  is_low <- integrand$label == "log_density" && isTRUE(found$values[1] <= -1e9)
  if (is.null(found) || is_low || all(is.na(found$values))) return(NULL)
  c(found, list(as_frame = as_frame, points = points[found$rows, , drop = FALSE], is_quick = TRUE))
}

# As in function(p) p$load, which no vector or matrix allows unless the function converts it.
picks_by_dollar <- function(fn) {
  calls <- calls_in(fn)
  is_on_point <- function(call) identical(deparse(call[[2]]), names(formals(fn))[1])
  any(vapply(calls_to(calls, "$"), is_on_point, NA)) &&
    !any(vapply(calls_to(calls, c("<-", "=")), is_on_point, NA))
}

# Returns list(style, values, rows), with the `rows` of `points` that the values belong to.
quick_style <- function(points, vectorized, integrand, try_at) {
  alone <- function(style, row = 1) at_one_point(points, row, style, try_at)
  if (isFALSE(vectorized)) return(alone("point") %||% alone("row"))
  set.seed(1)
  unused <- stream_state()
  returned <- try_at(points[1:2, , drop = FALSE])
  random <- !identical(stream_state(), unused)
  batch <- if (!inherits(returned, "error")) as_value_matrix(returned)
  if (isTRUE(vectorized)) {
    # Two outputs might be in rows or in columns.
    is_clear <- has_rows(batch, 2) && ncol(batch) != 2
    return(if (is_clear) list(style = "batch", values = batch, rows = 1:2))
  }
  if (has_rows(batch, 2)) return(confirm_batch(batch, random, alone, integrand, ncol(points)))
  found <- alone("point")
  if (!is.null(found)) return(found)
  found <- alone("row")
  fits <- is.null(batch) || length(batch) == length(found$values) ||
    agree(found$values, t(batch[, 1, drop = FALSE]))
  if (fits) found
}

at_one_point <- function(points, row, style, try_at) {
  point <- points[row, , drop = FALSE]
  values <- try_each(point, try_at, function(i) point[1, , drop = style == "point"])$values
  if (!is.null(values) && !all(is.na(values))) list(style = style, values = values, rows = row)
}

# Two points gave two rows. The second is tried alone, since the first hides cumsum() and x[1].
confirm_batch <- function(batch, random, alone, integrand, dim) {
  checked <- if (random) 1 else 2
  row <- alone("row", checked)
  if (is.null(row)) return(NULL)
  if (length(row$values) == length(batch)) {
    # A function of one point, with two outputs.
    point <- alone("point", checked)
    return(if (identical(dim(point$values), dim(row$values))) point)
  }
  if (random) {
    if (ncol(row$values) != ncol(batch)) return(NULL)
    # A later check repeats the first point alone, under the same seed.
    batch[1, ] <- row$values
    return(list(style = "row", values = batch, rows = 1:2))
  }
  if (!agree(row$values, batch[2, , drop = FALSE])) return(NULL)
  style <- if (is_in_doubt(batch, integrand, dim)) "row" else "batch"
  list(style = style, values = batch, rows = 1:2)
}

# Equal rows would agree however they had been mixed.
is_in_doubt <- function(batch, integrand, dim) {
  own <- own_functions(integrand$fn)
  anyNA(batch) || any(constant_columns(batch)) || has_scalar_idiom(own) ||
    may_share_across_rows(own, FALSE) || may_be_for_one_point(integrand, own, batch, dim)
}
