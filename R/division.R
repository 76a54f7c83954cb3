# How the points of a block may be cut into calls of the user's function. The core cuts a slow
# function's blocks by the clock, so a cut is allowed only where it changes no value:
#
#   "points"    anywhere: it works on one point at a time in any case
#   "batches"   anywhere: it takes a matrix, and its rows do not depend on their company
#   "single"    always into single rows, which makes that so for any function of a matrix
#   "whole"     nowhere
#
# A function that `is_seeded` gets a seed for each point, in place of one for each call.

# Up to this budget the cost of a call is nothing beside what an evaluation may cost.
small_budget <- 1000

# The problem with a `division` and `is_seeded` for each of its functions.
with_divisions <- function(problem, n, control) {
  for (role in c("first", "second", "gradient")) {
    if (is.null(problem[[role]])) next
    found <- find_division(problem[[role]], n <= small_budget, isTRUE(control$vectorized))
    problem[[role]][names(found)] <- found
  }
  if (is.null(problem$second)) return(problem)
  pair <- problem[c("first", "second")]
  is_random <- vapply(pair, `[[`, NA, "is_random")
  if (problem$kind == "posterior") {
    # The rows that `f` gets, and so their seeds, depend on the density at the others.
    if (is_random[2]) problem$second$division <- "whole"
  } else if (any(is_random)) {
    # Control variates must draw the same random numbers as the function.
    by_point <- all(vapply(pair, `[[`, "", "division") %in% c("points", "single"))
    for (role in names(pair)) {
      problem[[role]]$is_seeded <- by_point
      if (!by_point) problem[[role]]$division <- "whole"
    }
  }
  problem
}

# The problem as it is saved, with the divisions of its `live` form.
with_divisions_of <- function(problem, live) {
  for (role in c("first", "second", "gradient")) {
    if (is.null(problem[[role]])) next
    problem[[role]]$division <- live[[role]]$division
    problem[[role]]$is_seeded <- live[[role]]$is_seeded
  }
  problem
}

find_division <- function(integrand, is_small, is_declared) {
  # A batch that fails must be called again in parts, which a small budget cannot afford.
  is_frail <- is_small && isTRUE(integrand$is_tolerant)
  if (integrand$style == "compiled") {
    return(list(division = if (is_frail) "single" else "points", is_random = TRUE))
  }
  called <- names_called(integrand$fn)
  is_random <- isTRUE(integrand$probe$random) || any(called %in% c(generators, samplers))
  if (integrand$style %in% c("point", "row")) {
    return(list(division = "points", is_random = is_random, is_seeded = is_random || is_small))
  }
  is_loop <- is_row_loop(integrand$fn)
  if (wants_batches(integrand, called, is_declared && !is_loop)) {
    return(list(division = "whole", is_random = is_random))
  }
  is_exact <- !is_random && (is_loop || !any(called %in% matrix_products))
  list(division = batch_division(is_exact && !is_frail, is_loop, is_small), is_random = is_random)
}

batch_division <- function(may_be_cut, is_loop, is_small) {
  if (!may_be_cut) return(if (is_small) "single" else "whole")
  if (is_loop) "points" else "batches"
}

wants_batches <- function(integrand, called, is_declared) {
  is_declared || integrand$style == "padded" || any(called %in% parallel_loops) ||
    inherits(integrand$dots[["engine"]], "convexis_engine")
}

samplers <- c("sample", "sample.int")

# BLAS may round a row differently by its place in the matrix.
matrix_products <- c("%*%", "crossprod", "tcrossprod", "solve", "backsolve", "mahalanobis")

# A function that shares out its own rows needs them all at once.
parallel_loops <- c(
  "mclapply", "mcmapply", "pvec", "parApply", "parRapply", "parLapply", "parSapply", "clusterApply",
  "clusterApplyLB", "clusterMap", "future_apply", "future_lapply", "future_sapply", "future_map",
  "future_map_dbl", "%dopar%"
)

names_called <- function(fn) {
  unlist(lapply(own_functions(fn), function(own) all.names(body(own))), use.names = FALSE)
}

# As in function(x) apply(x, 1, simulate).
is_row_loop <- function(fn) {
  code <- if (is.primitive(fn)) NULL else body(fn)
  while (is.call(code) && called_name(code) %in% c("{", "(") && length(code) == 2) code <- code[[2]]
  is_apply <- is.call(code) && called_name(code) == "apply" && length(code) > 3
  is_apply && is.name(code[[2]]) && identical(deparse(code[[3]], control = NULL), "1")
}
