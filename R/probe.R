# Finds out how the user's function wants to be called, by trying it on a few points.

# How many of the given points the probe uses: never as many as there are coordinates, so that a
# result's rows and columns cannot be confused.
probe_size <- function(dim) if (dim == 3) 4 else 3

# What an estimator asks of the probe of its main function. `spare` is evaluated only at need.
probe_plan <- function(options, spare) {
  list(
    is_main = TRUE, is_quick = options$n < quick_probe_budget, most = options$n / 2,
    spare = if (!is.null(options$control$failed_value)) function() spare
  )
}

# Returns the description that R/integrand.R sets out. Call it within with_own_stream(). With a
# `plan`, the probe also has the `seconds` that a point took.
probe_integrand <- function(fn, label, dots, points, vectorized = NULL, layout = NULL,
                            is_gradient = FALSE, plan = NULL) {
  integrand <- list(
    fn = fn, dots = dots, label = label, as_frame = FALSE, layout = layout,
    coordinates = colnames(points)
  )
  if (is_gradient) integrand$is_gradient <- TRUE
  if (!is.null(plan$spare)) integrand$is_tolerant <- TRUE
  points <- points[rep_len(seq_len(nrow(points)), probe_size(ncol(points))), , drop = FALSE]
  if (inherits(fn, "cpp_integrand")) {
    described <- describe_compiled(fn, ncol(points))
    check_outputs(integrand, described$outputs, ncol(points))
    return(c(integrand, described, list(probe = list(points = points))))
  }
  trials <- new_trials(integrand, isTRUE(plan$is_quick) || !is.null(plan$spare))
  found <- find_call(integrand, points, vectorized, trials, plan)
  check_found(c(integrand, plan["is_main"]), found, points)
  check_outputs(integrand, ncol(found$values), ncol(points))
  integrand$as_frame <- found$as_frame
  probe <- list(
    points = found$points, values = unname(found$values + 0), random = trials$random,
    spent = trials$spent,
    # A gradient only shapes the proposal, so a late fault in it biases nothing.
    watched = found$style %in% c("batch", "padded") && !trials$random && is.null(vectorized) &&
      !is_gradient
  )
  probe$is_quick <- found$is_quick
  probe$failed <- found$failed
  probe$first_failed <- found$first_failed
  if (!is.null(plan)) probe$seconds <- seconds_per_point(trials$seconds, found$style)
  c(integrand, list(
    style = found$style, outputs = ncol(found$values),
    output_names = output_names(found$values, colnames(points)), probe = probe
  ))
}

# The trial calls of a function: `try(x, as_frame, seed)` returns its value or its error. They count
# what they have `spent`, whether any was `random` or `has_worked`, and the `seconds` that each took
# if it worked, named by its size.
new_trials <- function(integrand, remembers_failures) {
  trials <- list2env(list(spent = 0, random = FALSE, has_worked = FALSE, seconds = NULL))
  failures <- list()
  trials$try <- function(x, as_frame, seed = 1) {
    asked <- list(x, as_frame, seed)
    set.seed(seed)
    for (failure in failures) if (identical(failure$asked, asked)) return(failure$returned)
    size <- if (is.matrix(x)) nrow(x) else 1
    trials$spent <- trials$spent + size
    call <- with_arguments(replace(integrand, "as_frame", as_frame))
    unused <- stream_state()
    started <- Sys.time()
    returned <- attempt(call(x))
    trials$random <- trials$random || !identical(stream_state(), unused)
    if (!is_failure(returned)) {
      trials$has_worked <- TRUE
      trials$seconds <- c(trials$seconds, stats::setNames(seconds_since(started), size))
    } else if (remembers_failures) {
      failures[[length(failures) + 1]] <<- list(asked = asked, returned = returned)
    }
    returned
  }
  trials
}

# A short call that is no longer for a batch than for one point is all overhead.
seconds_per_point <- function(seconds, style) {
  if (length(seconds) == 0) return(NULL)
  sizes <- as.double(names(seconds))
  single <- min(seconds[sizes == 1], Inf)
  is_overhead <- style == "batch" && single < 0.2 && min(seconds[sizes > 1], Inf) < 1.4 * single
  if (is_overhead) 0 else min(seconds / sizes)
}

# Returns list(style, as_frame, points, values), list(error) or list(refusal).
find_call <- function(integrand, points, vectorized, trials, plan) {
  if (isTRUE(plan$by_point)) vectorized <- vectorized %||% FALSE
  in_full <- function(points) {
    try_style <- function(as_frame) {
      integrand$as_frame <- as_frame
      try_at <- function(x, seed = 1) trials$try(x, as_frame, seed)
      found <- find_style(points, vectorized, integrand, try_at)
      c(found, list(as_frame = as_frame, points = points))
    }
    found <- try_style(FALSE)
    if (is.null(found$error) || is.null(colnames(points))) return(found)
    framed <- try_style(TRUE)
    if (is.null(framed$error)) framed else found
  }
  found <- if (isTRUE(plan$is_quick)) probe_quickly(integrand, points, vectorized, trials)
  if (!is.null(found)) return(found)
  is_tolerant <- !is.null(plan$spare)
  if (!is_tolerant || !isTRUE(plan$is_quick) || trials$has_worked) found <- in_full(points)
  if (!is_tolerant || !all(is.na(found$values))) return(found)
  probe_past_failures(integrand, points, trials, plan, in_full)
}

check_found <- function(integrand, found, points) {
  if (!is.null(found$error)) {
    abort_failed(integrand, found$error, points[1, ], unfilled_hint(integrand, ncol(points)))
  }
  if (is.null(found$refusal)) return(invisible())
  may_have_failed <- isTRUE(integrand$is_main) && isTRUE(found$is_bare)
  abort("`", integrand$label, "` ", found$refusal, if (may_have_failed) failed_value_hint)
}

check_outputs <- function(integrand, outputs, dim) {
  if (!isTRUE(integrand$is_gradient)) {
    check_limit(outputs, "outputs", paste0("`", integrand$label, "`"))
  } else if (outputs != dim) {
    abort(
      "`gradient` must return a number for each of the ", dim, " parameter(s), but it returned ",
      outputs, "."
    )
  }
}

# For function(x, y), when the coordinates have other names or none.
unfilled_hint <- function(integrand, dim) {
  further <- further_formals(integrand$fn, names(integrand$dots))
  unfilled <- setdiff(required_names(further), names(integrand$dots))
  if (dim == 1 || length(unfilled) == 0 || takes_coordinates(integrand)) return(NULL)
  paste0(
    "\nThe whole point goes to its first argument, and nothing was given for `", unfilled[1],
    "`. For each argument to receive one coordinate, give the coordinates the arguments' names."
  )
}

# A single output often inherits the name of a coordinate by accident.
output_names <- function(values, coordinates) {
  given <- colnames(values)
  accidental <- length(given) == 1 && given %in% coordinates
  if (!accidental && any(nzchar(given))) given
}

# Whether a batch that looks right may be an accident of code that was written for one point.
may_be_for_one_point <- function(integrand, own, batch, dim) {
  by_name <- integrand$as_frame || takes_coordinates(integrand)
  if (!by_name && ncol(batch) < dim) return(FALSE)
  # On a matrix, x > c(3, 4) recycles down the columns, which values such as FALSE do not show.
  may_recycle <- !by_name && dim > 1 && is_whole(batch)
  may_recycle || has_scalar_idiom(own)
}

# Returns list(style, values), list(error) or list(refusal). `try_at` returns a value or an error.
find_style <- function(points, vectorized, integrand, try_at) {
  if (isFALSE(vectorized)) return(one_at_a_time(points, try_at))
  set.seed(1)
  unused <- stream_state()
  returned <- try_at(points)
  after <- stream_state()
  random <- !identical(after, unused)
  batch <- if (!inherits(returned, "error")) as_value_matrix(returned)
  if (!has_rows(batch, nrow(points))) {
    if (!isTRUE(vectorized)) return(one_at_a_time(points, try_at, returned))
    return(unusable(returned, paste("one value or row for each of", nrow(points), "points")))
  }
  found <- list(style = "batch", values = batch)
  is_too_wide <- ncol(batch) > limits$outputs && !isTRUE(integrand$is_gradient)
  if (isTRUE(vectorized) || is_too_wide) return(found)
  safer <- safer_style(batch, random, points, integrand, try_at)
  if (!is.null(safer)) return(safer)
  if (random) {
    if (is_random_by_row(points, batch, after, try_at)) found else one_at_a_time(points, try_at)
  } else {
    found <- compare_with_rows(found, points, try_at)
    # Differences will show whether a gradient is right for one point.
    tries_alone <- isTRUE(integrand$is_gradient) && !is.null(found$refusal)
    if (tries_alone) one_at_a_time(points, try_at) else found
  }
}

# Calls of one point, if the batch is in doubt and they give the same. Otherwise NULL.
safer_style <- function(batch, random, points, integrand, try_at) {
  own <- own_functions(integrand$fn)
  single <- if (may_share_across_rows(own, random)) {
    one_at_a_time(points, try_at)
  } else if (may_be_for_one_point(integrand, own, batch, ncol(points))) {
    c(try_each(points, try_at, function(i) points[i, ]), style = "point")
  }
  same <- if (random) identical(dim(single$values), dim(batch)) else agree(single$values, batch)
  if (same) single
}

has_rows <- function(values, n) !is.null(values) && nrow(values) == n && ncol(values) > 0

compare_with_rows <- function(found, points, try_at) {
  batch <- found$values
  rows <- try_each(points, try_at, function(i) points[i, , drop = FALSE])
  if (agree(rows$values, batch)) return(found)
  # apply() puts each point's outputs in a column.
  if (agree(rows$values, t(batch))) return(c(rows, style = "row"))
  alone <- try_each(points, try_at, function(i) points[i, ])
  if (!is.null(alone$values)) {
    return(resolve_mixing(batch, rows$values, alone$values, ncol(points)))
  }
  # x[, 1:2] changes shape on a single row, so each point is also tried doubled.
  doubled <- try_each(points, function(x) first_row(try_at(x)), function(i) {
    points[c(i, i), , drop = FALSE]
  })
  if (!agree(doubled$values, batch)) return(list(refusal = mixing_message))
  replace(found, "style", "padded")
}

first_row <- function(returned) {
  values <- if (!inherits(returned, "error")) as_value_matrix(returned)
  if (has_rows(values, 2)) values[1, ] else returned
}

# The batch had the right shape, but its rows depended on each other. That is how a function for one
# point with sum() or max() behaves on a matrix, and also how a mistake behaves.
resolve_mixing <- function(batch, rows, alone, dim) {
  # Alone, x - mean(x) is always 0. But so, by chance, may be a test against several thresholds.
  degenerate <- ncol(alone) == ncol(batch) && (dim == 1 || !is_whole(batch)) &&
    any(constant_columns(alone) & !constant_columns(batch))
  reshaped <- !is.null(rows) && ncol(alone) != ncol(rows)
  if (degenerate || reshaped) return(list(refusal = mixing_message))
  list(values = alone, style = "point")
}

mixing_message <- paste(
  "mixes the rows of its input: a point's value changed with the other points in the batch, as",
  "with mean(x), max(x), cumsum(x), or x * c(1, 2), which recycles down the columns. Use row-wise",
  "functions such as rowSums(), pmax() and sweep(), or set",
  "`control = ais_control(vectorized = FALSE)` to have it called on one point at a time.",
  "If the change is only noise, from a solver or from random numbers that are not R's, set",
  "`vectorized = TRUE`."
)

# Whether a function that draws random numbers draws them for each row, and keeps rows apart. One
# that sets its own seed would give every batch the same ones. `whole` is the stream after `batch`.
is_random_by_row <- function(points, batch, whole, try_at) {
  state_after <- function(rows, seed) {
    try_at(points[rows, , drop = FALSE], seed)
    stream_state()
  }
  last <- nrow(points)
  changed <- try_at(points[c(seq_len(last - 1), 1), , drop = FALSE])
  pair <- state_after(1:2, 1)
  !identical(pair, whole) && !identical(pair, state_after(1:2, 2)) &&
    agree(as_value_matrix(changed)[-last, , drop = FALSE], batch[-last, , drop = FALSE])
}

# `returned` is what the whole batch gave, if it was tried.
one_at_a_time <- function(points, try_at, returned = NULL) {
  alone <- try_each(points, try_at, function(i) points[i, ])
  if (!is.null(alone$values)) return(c(alone, style = "point"))
  rows <- try_each(points, try_at, function(i) points[i, , drop = FALSE])
  whole <- if (!inherits(returned, "error")) as_value_matrix(returned)
  if (is.null(rows$values)) return(likeliest_fault(alone, rows, returned, nrow(points)))
  if (is.null(whole) || length(whole) == ncol(rows$values) || agree(t(whole), rows$values)) {
    return(c(rows, style = "row"))
  }
  unusable(returned, paste("a number or a row for each of", nrow(points), "points"))
}

# Of a function that worked on neither a vector, `alone`, nor on `rows`.
likeliest_fault <- function(alone, rows, returned, size) {
  # A function for one point is not to blame for failing on a matrix, nor the reverse.
  wants_matrix <- !is.null(alone$error) && grepl("dimension", conditionMessage(alone$error))
  # It may also have a value on a matrix by accident, and none at a point.
  fails <- !is.null(alone$error) && !is.null(rows$error) && !wants_matrix
  if (fails || isTRUE(alone$is_bare)) return(alone)
  if (!is.null(returned) && !inherits(returned, "error")) {
    return(unusable(returned, paste("a number or a row for each of", size, "points")))
  }
  if (wants_matrix) rows else alone
}

try_each <- function(points, try_at, input) {
  results <- list()
  for (i in seq_len(nrow(points))) {
    returned <- try_at(input(i))
    value <- if (!inherits(returned, "error")) point_vector(returned)
    if (length(value) == 0 || (i > 1 && length(value) != length(results[[1]]))) {
      found <- unusable(returned, "the same number of numeric values for every point")
      if (i > 1 && is_bare_failure(results[[1]])) found$is_bare <- TRUE
      return(found)
    }
    results[[i]] <- value
  }
  list(values = do.call(rbind, results))
}

point_vector <- function(returned) {
  values <- as_value_matrix(returned)
  if (is.null(values)) return(NULL)
  labels <- (if (nrow(values) == 1) colnames(values)) %||% names(returned) %||% rownames(returned)
  stats::setNames(as.double(values), if (length(labels) == length(values)) labels)
}

unusable <- function(returned, expected) {
  if (inherits(returned, "error")) return(list(error = returned))
  list(refusal = paste0(
    "returned the wrong type or shape: expected ", expected, ", but the result was ",
    describe_value(returned), "."
  ), is_bare = is_bare_failure(returned))
}

constant_columns <- function(values) apply(values, 2, function(x) length(unique(x)) == 1)

is_whole <- function(values) all(values == round(values), na.rm = TRUE)

agree <- function(a, b, tolerance = 1e-9) {
  if (is.null(a) || !identical(dim(a), dim(b))) return(FALSE)
  close <- a == b | abs(a - b) <= tolerance * (abs(a) + abs(b)) & is.finite(a - b)
  isTRUE(all(close | (is.na(a) & is.na(b))))
}
