# Reads a model's `constraints` into blocks. A block has its `kind`, a `label` for messages, the
# `positions` of its parameters, and those that its working coordinates stand in for, `free`.

constraint_kinds <- c("simplex", "ordered", "correlation")

as_blocks <- function(constraints, parameters) {
  if (length(constraints) == 0) return(list())
  if (is.character(constraints)) constraints <- as.list(constraints)
  if (!is.list(constraints) || !is_named(constraints)) {
    refuse("constraints", "a named list, such as list(simplex = 1:3)", constraints)
  }
  unknown <- setdiff(names(constraints), constraint_kinds)
  if (length(unknown)) {
    abort(
      "`constraints` has no kind `", unknown[1], "`. Its names must be among ",
      toString(constraint_kinds), ", as in list(simplex = 1:3)."
    )
  }
  blocks <- unlist(recursive = FALSE, unname(Map(function(kind, chosen) {
    groups <- constraint_groups(chosen, parameters, paste0("constraints$", kind))
    lapply(groups, function(own) {
      list(kind = kind, positions = own, label = describe_positions(own, parameters))
    })
  }, names(constraints), constraints)))
  taken <- constrained_positions(blocks)
  if (anyDuplicated(taken)) {
    abort(
      "`", parameter_labels(parameters)[taken[anyDuplicated(taken)]],
      "` is in `constraints` twice, but a parameter can be under one constraint only."
    )
  }
  Filter(function(block) length(block$positions) > 0, blocks)
}

# Each item of a list is a constraint of its own, and so is each of several vector parameters.
constraint_groups <- function(chosen, parameters, arg) {
  if (is.list(chosen)) return(unname(lapply(chosen, select_parameters, parameters, arg)))
  each <- if (is.character(chosen)) lapply(unname(chosen), select_parameters, parameters, arg)
  if (length(each) > 1 && all(lengths(each) > 1)) return(each)
  list(select_parameters(chosen, parameters, arg))
}

constrained_positions <- function(blocks, kinds = constraint_kinds) {
  unlist(lapply(blocks, function(block) if (block$kind %in% kinds) block$positions))
}

# A vector parameter that is there in full goes by its own name.
describe_positions <- function(positions, parameters) {
  labels <- parameter_labels(parameters)
  stems <- stem_of(labels)
  is_partial <- stems[positions] %in% stems[-positions]
  list_names(unique(ifelse(is_partial, labels[positions], stems[positions])))
}

# Completes a block from the bounds and the first start.
shape_block <- function(block, box, first) {
  own <- block$positions
  lower <- box$lower[own]
  upper <- box$upper[own]
  block$free <- own
  if (block$kind == "ordered") {
    # A bound on one value holds for all those beyond it.
    if (lower[1] < max(lower) || upper[length(own)] > min(upper)) {
      abort("The ordered parameters (", block$label, ") must all have the same bounds.")
    }
    return(c(block, list(lower = lower[1], upper = min(upper))))
  }
  if (any(lower > if (block$kind == "simplex") 0 else -1) || any(upper < 1)) {
    abort(
      "The ", block$kind, " (", block$label, ") cannot have bounds of its own. To bound only ",
      "the other parameters, name them, as in `lower = c(sigma = 0)`."
    )
  }
  if (block$kind == "correlation") return(shape_correlation(block, first[own]))
  if (length(own) < 2) abort("A simplex needs at least two parameters, but had ", block$label, ".")
  replace(block, "free", list(own[-length(own)]))
}

# 36 numbers may be a whole matrix or a triangle, but only a whole matrix starts with 1.
shape_correlation <- function(block, first) {
  count <- length(first)
  sizes <- c(whole = sqrt(count), below = (1 + sqrt(1 + 8 * count)) / 2)
  fits <- sizes == round(sizes) & sizes > 1
  if (!any(fits)) {
    abort(
      "A correlation matrix is a square of parameters, or those below its diagonal, but (",
      block$label, ") are ", count, "."
    )
  }
  block$is_whole <- fits[["whole"]] && (!fits[["below"]] || abs(first[1] - 1) < 1e-6)
  block$size <- sizes[[if (block$is_whole) "whole" else "below"]]
  if (block$is_whole) block$free <- block$positions[lower.tri(diag(block$size))]
  block
}

# A block's part of the starts, in working coordinates.
release_start <- function(x, block) {
  if (block$kind == "simplex") {
    # Shares such as 0.33 are rounded, and one of 0 is moved inside, as a start on a bound is.
    is_valid <- all(x >= 0, abs(rowSums(x) - 1) < 0.05)
    x[x == 0] <- 0.01 / ncol(x)
  } else if (isTRUE(block$is_whole)) {
    numbers <- pair_numbers(block$size)
    mirrored <- cbind(1, x[, lower.tri(numbers), drop = FALSE])[, 1 + numbers, drop = FALSE]
    is_valid <- all(abs(x - mirrored) < 1e-4)
  } else {
    is_valid <- TRUE
  }
  w <- suppressWarnings(transform_of(block)$release(x, block))
  # Rounding may leave a few draws of a sample on the edge.
  if (is_valid && mean(is.finite(rowSums(w))) > 0.9) return(w)
  abort("In `start`, (", block$label, ") must ", switch(block$kind,
    simplex = "be shares that sum to 1.",
    ordered = "be strictly increasing.",
    correlation = "be a correlation matrix: symmetric, positive definite, with 1 on its diagonal."
  ))
}
