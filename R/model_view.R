# A view maps the working coordinates, which the core sees, to the user's parameters. NULL is the
# identity. Any other is a plain list with the parameters' `names`, their `layout`, and a `kind`:
#
#   "constraints"   `blocks` of R/model_constraints.R, and the positions that are `kept`
#   "separate"      each parameter is a simple function of one coordinate: R/model_stan_view.R
#   "stan"          Stan's own code computes them

constraints_view <- function(blocks, parameters) {
  if (length(blocks) == 0) return(NULL)
  dropped <- setdiff(constrained_positions(blocks), unlist(lapply(blocks, `[[`, "free")))
  kept <- setdiff(seq_len(parameters$count), dropped)
  blocks <- lapply(blocks, function(block) c(block, list(working = match(block$free, kept))))
  list(
    kind = "constraints", names = parameters$names, layout = parameters$layout,
    count = parameters$count, blocks = blocks, kept = kept
  )
}

has_constraints <- function(view) identical(view$kind, "constraints")

view_labels <- function(view) complete_names(view$names, view$count, "x")

# The names of working coordinates that differ from the parameters they stand in for.
free_names <- function(names) sprintf("free(%s)", names)

working_names <- function(view) {
  names <- view_labels(view)
  changed <- constrained_positions(view$blocks)
  replace(names, changed, free_names(names[changed]))[view$kept]
}

to_parameters <- function(view, w) {
  if (is.null(view)) return(w)
  x <- switch(view$kind,
    constraints = constrain(view, w)$x,
    separate = separate_parameters(view, w),
    stan = stan_parameters(view, w)
  )
  dimnames(x) <- list(NULL, view$names)
  x
}

seen_names <- function(problem) {
  if (!is.null(problem$view)) return(view_labels(problem$view))
  complete_names(problem$coordinates, problem$fields$dim, "x")
}

# Working points of a problem as the user sees them, with a name for each column.
as_seen <- function(problem, w) {
  x <- to_parameters(problem$view, w)
  colnames(x) <- seen_names(problem)
  x
}

# Whether the values that the core averages are the view's, and not those of a user's function.
estimates_view <- function(problem) !is.null(problem$view) && is.null(problem$second)

# A parameter that is 0 at every draw is so by its form, as half of a Cholesky factor is.
is_fixed_zero <- function(alarm, problem) {
  alarm$reason == "no_hits" && estimates_view(problem) && alarm$entry %in% seq_along(problem$terms)
}

# Stan's own code is slow, and is not saved with a fit, so its parameters are kept with the draws.
seen_draws <- function(fit) {
  problem <- fit$state$job$problem
  draws <- fit$draws
  kept <- if (identical(problem$view$kind, "stan")) {
    draws[[if (estimates_view(problem)) "values" else "parameters"]]
  }
  if (is.null(kept)) return(as_seen(problem, as.matrix(draws$x)))
  matrix(kept, ncol = problem$view$count, dimnames = list(NULL, seen_names(problem)))
}

with_seen_draws <- function(fit) {
  problem <- fit$state$job$problem
  if (identical(problem$view$kind, "stan") && !estimates_view(problem) && length(fit$draws$x)) {
    fit$draws$parameters <- unname(seen_draws(fit))
  }
  fit
}

# The next three are for constraints alone.

constrain <- function(view, w) {
  x <- matrix(0, nrow(w), view$count)
  x[, view$kept] <- w
  log_jacobian <- 0
  for (block in view$blocks) {
    mapped <- transform_of(block)$constrain(w[, block$working, drop = FALSE], block)
    x[, block$positions] <- mapped$x
    log_jacobian <- log_jacobian + mapped$log_jacobian
  }
  list(x = x, log_jacobian = log_jacobian)
}

# Points that lie on the edge of a constraint are left out.
release <- function(view, x, release_block = release_start) {
  if (is.null(view)) return(x)
  w <- x[, view$kept, drop = FALSE]
  for (block in view$blocks) {
    w[, block$working] <- release_block(x[, block$positions, drop = FALSE], block)
  }
  w[is.finite(rowSums(w)), , drop = FALSE]
}

pull_back <- function(view, w, g) {
  slope <- g[, view$kept, drop = FALSE]
  for (block in view$blocks) {
    slope[, block$working] <- transform_of(block)$pull_back(
      w[, block$working, drop = FALSE], g[, block$positions, drop = FALSE], block
    )
  }
  slope
}
