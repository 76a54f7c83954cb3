# Calling the user's function. probe_integrand() describes it as a plain list:
#
#   fn, dots, label   the function, its extra arguments, and its name in messages
#   style             "batch"   takes a matrix of points
#                     "padded"  the same, but needs at least two rows
#                     "point"   takes one point as a vector
#                     "row"     takes one point as a one-row matrix
#                     "compiled"
#   as_frame          takes a data frame or list, for `$`, in place of a matrix or vector
#   layout            NULL, or the form of that list, holding each coordinate's position
#   is_gradient       TRUE for a model's gradient, and otherwise absent
#   is_tolerant       TRUE if its failures take `failed_value`, and otherwise absent
#   outputs, output_names, coordinates
#   probe             the `points` it was tried at, its `values` there, the evaluations `spent`,
#                     whether it is `random`, and whether it is `watched` by spot checks; and if
#                     they apply, that it `is_quick`, and the points at which it `failed`
#
# A run adds those of R/division.R, and `is_main` to the function that `failed_value` is for.

# A numeric matrix from what a function returned, or NULL if that is not numbers.
as_value_matrix <- function(values) {
  if (is.list(values) && !is.data.frame(values)) values <- list_to_values(values)
  if (is.data.frame(values) || isS4(values)) values <- as.matrix(values)
  if (!(is.numeric(values) || is.logical(values)) || length(dim(values)) > 2) return(NULL)
  if (is.matrix(values)) values else matrix(values)
}

# Both lapply() over points and a list of outputs are lists.
list_to_values <- function(values) {
  if (length(unique(lengths(values))) != 1 || !all(vapply(values, is.atomic, NA))) return(NULL)
  if (length(values[[1]]) == 1) unlist(values) else do.call(cbind, lapply(values, drop))
}

# The function as one of a matrix or a vector alone, whatever it takes itself.
with_arguments <- function(integrand) {
  call <- with_inputs(integrand)
  if (!isTRUE(integrand$is_gradient)) return(call)
  parts <- names(integrand$layout) %||% integrand$coordinates
  # A gradient may come in the form of a list start, or named, in any order.
  function(x) {
    slope <- call(x)
    if (!is.list(slope)) return(in_order(slope, integrand$coordinates))
    slope <- in_order(slope, parts)
    if (is.matrix(x)) slope else in_layout_order(unlist(slope, use.names = FALSE), integrand$layout)
  }
}

in_layout_order <- function(values, layout) {
  positions <- unlist(layout, use.names = FALSE)
  if (length(values) == length(positions)) values[order(positions)] else values
}

with_inputs <- function(integrand) {
  fn <- integrand$fn
  if (takes_coordinates(integrand)) {
    wanted <- intersect(part_names(integrand), free_arguments(integrand))
    parts <- if (takes_layout(integrand)) function(x) lay_out(x, integrand$layout) else as_columns
    return(function(x) do.call(fn, c(parts(x)[wanted], integrand$dots), quote = TRUE))
  }
  bound <- do.call(function(...) function(x) fn(x, ...), integrand$dots, quote = TRUE)
  if (!integrand$as_frame) return(bound)
  if (!is.null(integrand$layout)) return(function(x) bound(lay_out(x, integrand$layout)))
  function(x) bound(if (is.matrix(x)) as.data.frame(x) else as.list(x))
}

# Whether its arguments are named for coordinates, as in function(load, strength), or for the parts
# of a list start. One such argument is not enough: function(x) may want all of c(x = , y = ).
takes_coordinates <- function(integrand) names_arguments(part_names(integrand), integrand)

takes_layout <- function(integrand) names_arguments(names(integrand$layout), integrand)

part_names <- function(integrand) {
  if (takes_layout(integrand)) names(integrand$layout) else integrand$coordinates
}

names_arguments <- function(parts, integrand) {
  free <- free_arguments(integrand)
  sum(free %in% parts) > 1 && (free[1] %in% parts || all(parts %in% free))
}

free_arguments <- function(integrand) setdiff(names(formals(integrand$fn)), names(integrand$dots))

as_columns <- function(x) as.list(if (is.matrix(x)) as.data.frame(x) else x)

lay_out <- function(point, layout) {
  if (is.matrix(point)) stop("a list of vectors has no dimension for several points")
  rapply(layout, function(positions) replace(positions, TRUE, point[c(positions)]), how = "replace")
}

# A function from a matrix of points to their values, in column order, whatever the style.
# `excusable()` says at which of them a failure is to count as NaN. `each` may hold `seeds()`, one
# for each point, and `keep(values)`, which saves those of the first points when a call is stopped.
batch_function <- function(integrand) {
  call <- with_arguments(integrand)
  count <- 0
  integrand$lone_failures <- function() count <<- count + 1
  evaluate <- switch(integrand$style,
    batch = ,
    padded = evaluate_batch,
    evaluate_each
  )
  labels <- if (!is.null(integrand$coordinates)) list(NULL, integrand$coordinates)
  # A search makes hundreds of small calls, so the usual case takes the shortest way.
  is_usual <- integrand$style == "batch" && integrand$outputs == 1 && !isTRUE(integrand$is_seeded)
  function(x, excusable = nowhere, each = NULL) {
    if (!is.null(labels)) dimnames(x) <- labels
    if (!is_usual) return(evaluate(integrand, call, x, excusable, each))
    returned <- tryCatch(call(x), error = identity)
    if (is.double(returned) && length(returned) == dim(x)[1]) return(returned)
    or_around(batch_outcome(integrand, x, returned), integrand, call, x, excusable, each)
  }
}

seeds_for <- function(integrand, each) {
  if (isTRUE(integrand$is_seeded) && !is.null(each$seeds)) each$seeds()
}

evaluate_batch <- function(integrand, call, x, excusable, each = NULL) {
  seeds <- seeds_for(integrand, each)
  if (!is.null(seeds)) core_reseed(seeds[1])
  or_around(try_batch(integrand, call, x), integrand, call, x, excusable, each)
}

# The `values`, or if they are an error, those of the points that do not cause it.
or_around <- function(values, integrand, call, x, excusable, each) {
  if (!inherits(values, "error")) return(values)
  if (nrow(x) == 1 && !is.null(each$keep)) each$keep(matrix(NaN, 1, integrand$outputs))
  evaluate_around(integrand, call, x, values, excusable)
}

# The values, or the function's own error.
try_batch <- function(integrand, call, x) {
  if (integrand$style == "padded" && nrow(x) == 1) {
    values <- try_batch(integrand, call, rbind(x, x))
    return(if (inherits(values, "error")) values else values[c(TRUE, FALSE)])
  }
  batch_outcome(integrand, x, tryCatch(call(x), error = identity))
}

batch_outcome <- function(integrand, x, returned) {
  if (isTRUE(integrand$is_tolerant) && is_bare_failure(returned)) {
    return(simpleError("it returned no values"))
  }
  if (inherits(returned, "error")) returned else batch_values(integrand, x, returned)
}

batch_values <- function(integrand, x, returned) {
  size <- nrow(x) * integrand$outputs
  if (is.double(returned) && length(returned) == size && integrand$outputs == 1) return(returned)
  if (nrow(x) == 1) return(as.double(point_values(integrand, returned)))
  values <- as_value_matrix(returned)
  if (length(values) != size || nrow(values) != nrow(x)) abort_shape(integrand, nrow(x), returned)
  as.double(values)
}

evaluate_each <- function(integrand, call, x, excusable, each = NULL) {
  values <- matrix(NaN, integrand$outputs, nrow(x))
  drop <- integrand$style == "point"
  excused <- NULL
  i <- 0
  seeds <- seeds_for(integrand, each)
  # The point that was under way is finished only if its own failure is what stops the call.
  has_failed <- FALSE
  if (!is.null(each$keep)) {
    on.exit(each$keep(t(values[, seq_len(max(0, i - !has_failed)), drop = FALSE])))
  }
  while (i < nrow(x)) {
    failure <- tryCatch(
      for (i in (i + 1):nrow(x)) {
        if (!is.null(seeds)) core_reseed(seeds[i])
        value <- call(x[i, , drop = drop])
        if (!is.double(value) || length(value) != integrand$outputs) {
          value <- point_values(integrand, value)
        }
        values[, i] <- value
      },
      error = identity
    )
    if (is.null(failure)) break
    if (isTRUE(failure[["shape"]])) abort_failed(integrand, failure, x[i, ])
    excused <- excused %||% excused_points(integrand, call, x, excusable, failed = i)
    has_failed <- !excused[i]
    if (has_failed) abort_failed(integrand, failure, x[i, ])
  }
  on.exit()
  t(values)
}

# NULL or a lone NA, whatever the number of values that were due.
is_bare_failure <- function(returned) {
  is.null(returned) || (is.atomic(returned) && length(returned) == 1 && is.na(returned))
}

point_values <- function(integrand, returned) {
  may_be_bare <- integrand$outputs > 1 || isTRUE(integrand$is_tolerant)
  if (may_be_bare && is_bare_failure(returned)) return(rep(NaN, integrand$outputs))
  values <- as_value_matrix(returned)
  if (length(values) != integrand$outputs) abort_shape(integrand, 1, returned)
  values
}

abort_shape <- function(integrand, points, returned) {
  abort(
    "`", integrand$label, "` returned the wrong type or shape: expected ", integrand$outputs,
    " number(s) for each of ", points, " point(s), but the result was ", describe_value(returned),
    ".",
    if (isTRUE(integrand$is_main) && is_bare_failure(returned)) {
      failed_value_hint
    } else if (points > 1 && !is.null(as_value_matrix(returned))) {
      " If it is for one point, set `control = ais_control(vectorized = FALSE)`."
    },
    fields = list(shape = TRUE)
  )
}

# The value of a trial call, or its error.
attempt <- function(code) {
  tryCatch(
    with_environment_variables(survivable_checks(), suppressWarnings(code)),
    error = identity
  )
}

# What the core calls: a compiled pointer, or an R function of the points, a seed, and a handle on
# the core's own call.
bind_integrand <- function(integrand, seen) {
  if (is.null(integrand)) return(NULL)
  if (integrand$style == "compiled") {
    return(c(bind_compiled(integrand$fn), list(division = integrand$division)))
  }
  bind_function(checked_function(integrand, seen), integrand$outputs, integrand$division)
}

checked_function <- function(integrand, seen) {
  if (integrand$style == "compiled") {
    return(function(x, excusable, each = NULL) evaluate_compiled(integrand, x))
  }
  with_spot_checks(integrand, batch_function(integrand), seen)
}

bind_function <- function(evaluate, outputs, division = NULL) {
  callable <- function(x, seed, handle) {
    core_reseed(seed)
    evaluate(x, function() core_excusable(handle) == 1, list(
      seeds = function() core_seeds(handle), keep = function(values) core_keep(handle, values)
    ))
  }
  list(callable = callable, outputs = outputs, division = division)
}

check_one_output <- function(integrand) {
  if (integrand$outputs != 1) {
    abort(
      "`", integrand$label, "` must return one number for each point, but it returned ",
      integrand$outputs, "."
    )
  }
}
