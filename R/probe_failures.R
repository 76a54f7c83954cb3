# The probe of a function that may fail, under `failed_value`. A failure at a point looks like a
# call in the wrong style, so it first looks for points at which the function works.

# How many points it may try besides the usual ones.
spare_points <- 20

is_failure <- function(returned) {
  is.null(returned) || inherits(returned, "error") || (is.atomic(returned) && all(is.na(returned)))
}

# As find_call() returns it, with the points that `failed`. `in_full` is the ordinary probe.
probe_past_failures <- function(integrand, points, trials, plan, in_full) {
  candidates <- rbind(points, plan$spare())
  wanted <- if (plan$is_quick) 1 else nrow(points)
  working <- find_working_points(candidates, wanted, trials$try, function() {
    trials$spent < plan$most
  })
  if (length(working$rows) == 0) {
    found <- in_full(points)
    # It may still work on batches alone.
    if (!all(is.na(found$values))) return(found)
    abort_never_works(integrand, found, candidates, length(working$failed))
  }
  found <- if (length(working$rows) == nrow(points)) {
    in_full(candidates[working$rows, , drop = FALSE])
  }
  # It may fail by chance, and not for its point.
  if (is.null(found) || !is.null(found$error) || isTRUE(found$is_bare)) {
    found <- working[c("style", "as_frame", "values")]
    found$points <- candidates[working$rows[1], , drop = FALSE]
    found$is_quick <- if (plan$is_quick) TRUE
  }
  if (length(working$failed)) found$failed <- candidates[working$failed, , drop = FALSE]
  found$first_failed <- if (1 %in% working$failed) TRUE
  found
}

# Tries `candidates` in turn until `wanted` of them work, or `may_go_on()` is FALSE. `try_as` takes
# the input and whether to pass it as a frame. Returns the `style` and `as_frame` that worked, the
# `rows` that did and their `values`, and the rows that `failed`.
find_working_points <- function(candidates, wanted, try_as, may_go_on) {
  forms <- expand.grid(
    style = c("point", "row"), as_frame = c(FALSE, if (!is.null(colnames(candidates))) TRUE),
    stringsAsFactors = FALSE
  )
  found <- list(rows = integer(), failed = integer())
  for (row in seq_len(nrow(candidates))) {
    if (length(found$rows) == wanted || (row > 2 && !may_go_on())) break
    one <- NULL
    for (k in seq_len(nrow(forms))) {
      one <- at_one_point(candidates, row, forms$style[k], function(x) try_as(x, forms$as_frame[k]))
      if (!is.null(one)) break
    }
    if (is.null(one)) {
      found$failed <- c(found$failed, row)
      next
    }
    forms <- forms[k, ]
    found[names(forms)] <- forms
    found$rows <- c(found$rows, row)
    found$values <- found$values %||% one$values
  }
  found
}

abort_never_works <- function(integrand, found, candidates, tried) {
  cause <- if (!is.null(found$error)) {
    paste0("failed: ", conditionMessage(found$error), unfilled_hint(integrand, ncol(candidates)))
  } else {
    found$refusal %||% "returned NaN or NA."
  }
  abort_at(paste0(
    "`", integrand$label, "` had no value at any of the first ", tried, " points, so ",
    "`failed_value` would be the whole answer. At the first it ", cause
  ), candidates[1, ], found$error)
}
