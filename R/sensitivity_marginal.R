# The score of a law of one coordinate, by a central difference.
#
# The mean of f times the score is the derivative of the mean of f only if no mass crosses an edge
# as the parameter moves. So each difference is checked for edges that move.

at_range_end <- "It takes only whole values, or is at the end of its range."
moves_edge <- "It moves an end of the support or a jump in the density, which draws cannot show."

# Each has a `name`, a `value`, and `law_at()`, which gives the law with another value.
marginal_parameters <- function(law) {
  source <- law$sources[[1]]
  if (!is.null(law$moments)) {
    parameters_in(law$moments[c("mean", "sd")], function(values) {
      law_moments(law$moments$name, values$mean, values$sd)
    })
  } else if (law$family %in% vector_families) {
    parameters_in(unclass(law)[parameter_names(law)], function(values) {
      do.call(paste0("law_", law$family), values)
    })
  } else if (!is.null(source)) {
    source_parameters(source)
  } else if (law$family == "affine") {
    own <- list(location = law$location, scale = c(law$scale))
    c(
      parameters_in(own, function(values) law_affine(law$base, values$location, values$scale)),
      inner_parameters(law$base, "base %s", function(base) replace(law, "base", list(base)))
    )
  } else if (law$family == "mixture") {
    unlist(lapply(seq_along(law$components), component_parameters, law), recursive = FALSE)
  }
}

parameters_in <- function(values, make) {
  lapply(names(Filter(is.finite, values)), function(name) {
    law_at <- function(value) make(replace(values, name, value))
    list(name = name, value = values[[name]], law_at = law_at)
  })
}

# Those of a law within another. `enclose` makes the outer law from the inner one.
inner_parameters <- function(law, format, enclose) {
  lapply(marginal_parameters(marginals_of(law)[[1]]), function(own) {
    law_at <- function(value) enclose(own$law_at(value))
    list(name = sprintf(format, own$name), value = own$value, law_at = law_at)
  })
}

source_parameters <- function(source) {
  law_of <- function(name, value) {
    source[[name]] <- value
    make <- if (is.null(source$base)) table_from_functions else truncated_table
    tabulated_law(list(make(source)), list(source), 1, "")
  }
  if (is.null(source$base)) {
    return(parameters_in(source$parameters, function(values) law_of("parameters", values)))
  }
  c(
    inner_parameters(source$base, "%s", function(base) law_of("base", base)),
    parameters_in(source["lower"], function(values) law_of("lower", values$lower)),
    parameters_in(source["upper"], function(values) law_of("upper", values$upper))
  )
}

component_parameters <- function(k, law) {
  format <- paste0("%s (component ", k, ")")
  weight <- stats::setNames(list(law$weights[k]), sprintf(format, "weight"))
  c(
    inner_parameters(law$components[[k]], format, function(component) {
      law_mixture(replace(law$components, k, list(component)), law$weights)
    }),
    parameters_in(weight, function(values) {
      others <- law$weights * (1 - values[[1]]) / (1 - law$weights[k])
      law_mixture(law$components, replace(others, k, values[[1]]))
    })
  )
}

# The `laws` at a `step` below and above the parameter's value. The step changes the log density by
# about 5e-4, in the bulk and where the points `x` have their `share`.
nudge_marginal <- function(law, parameter, x, share) {
  if (law$family == "constant") abort(moves_edge)
  is_discrete <- is_discrete_marginal(law)
  probes <- marginal_guides(law, if (is_discrete) c(-8, -4, 0, 4, 8) else seq(-2.4, 2.5, by = 0.7))
  if (length(x)) probes <- c(probes, weighted_quantile(x, share, c(0.02, 0.5, 0.98)))
  nudge <- find_step(parameter, probes)
  is_whole_valued <- is_discrete && is_whole(parameter$value) && isTRUE(nudge$change < 1e-9)
  if (is.null(nudge) || is_whole_valued) abort(at_range_end)
  is_steady <- if (is_discrete) keeps_atoms(law, nudge) else keeps_edges(law, nudge, probes)
  if (!is_steady) abort(moves_edge)
  nudge
}

# NULL if no step gives a law on both sides.
find_step <- function(parameter, probes) {
  step <- 1e-4 * if (parameter$value == 0) 1 else abs(parameter$value)
  nudge <- NULL
  for (try in 1:8) {
    laws <- attempt(lapply(parameter$value + c(-step, step), parameter$law_at))
    if (inherits(laws, "error")) {
      if (!is.null(nudge)) break
      step <- step / 100
      next
    }
    heights <- lapply(laws, function(law) marginal_log_density(law)(probes))
    changes <- abs(heights[[2]] - heights[[1]])
    nudge <- list(laws = laws, step = step, change = max(0, changes[is.finite(changes)]))
    if (nudge$change > 1e-4 && nudge$change < 2e-3 || nudge$change == 0 && try > 1) break
    step <- step * min(5e-4 / nudge$change, 1e4)
  }
  nudge
}

marginal_score <- function(law, nudge, x) {
  below <- marginal_log_density(nudge$laws[[1]])(x)
  above <- marginal_log_density(nudge$laws[[2]])(x)
  score <- (above - below) / (2 * nudge$step)
  # A point within a step of a moving end has a density on one side only.
  edge <- which(!is.finite(score))
  if (length(edge)) {
    here <- marginal_log_density(law)(x[edge])
    change <- ifelse(is.finite(above[edge]), above[edge] - here, here - below[edge])
    score[edge] <- change / nudge$step
  }
  with_pole(score, any(moves_of_ends(law, nudge) > 0))
}

# A score has a pole at an end that moves.
with_pole <- function(score, has_pole) structure(score, has_pole = has_pole)
has_pole <- function(score) isTRUE(attr(score, "has_pole"))

moves_of_ends <- function(law, nudge) {
  if (is_discrete_marginal(law)) return(c(0, 0))
  moves <- abs(marginal_support(nudge$laws[[2]]) - marginal_support(nudge$laws[[1]]))
  ifelse(is.finite(marginal_support(law)), moves, 0)
}

keeps_atoms <- function(law, nudge) {
  values <- marginal_atoms(law)$values
  log_mass <- marginal_log_density(law)(values)
  all(vapply(nudge$laws, function(moved) {
    own <- marginal_log_density(moved)(values)
    abs(log_sum_of(own)) < 1e-8 && all(own[log_mass > -600] > -Inf)
  }, NA))
}

# An end may move if the density falls to 0 there at least in a straight line. Then no mass crosses
# it, and the score's variance is finite or diverges as slowly as a log.
keeps_edges <- function(law, nudge, probes) {
  log_density <- marginal_log_density(law)
  support <- marginal_support(law)
  moves <- moves_of_ends(law, nudge)
  knots <- marginal_knots(law)
  for (side in which(moves > 0)) {
    gap <- 1e-4 * (stats::median(probes) - support[side])
    heights <- log_density(support[side] + gap * c(1, 0.1))
    if (heights[2] > -Inf && heights[1] - heights[2] < 0.99 * log(10)) return(FALSE)
    knots <- knots[abs(knots - support[side]) > 100 * moves[side]]
  }
  if (length(knots) == 0) return(TRUE)
  # Across a jump that moves, the changes on the two sides differ by far more than either should be.
  sides <- lapply(nudge$laws, function(moved) marginal_log_density(moved)(knots))
  bends <- abs(sides[[1]] + sides[[2]] - 2 * log_density(knots))
  !any(bends > 4 * nudge$change + 1e-6, na.rm = TRUE)
}

# Points that come very near every jump in the density. A table's knots crowd around them.
marginal_knots <- function(law) {
  table <- own_table(law)
  if (!is.null(table)) return(core_link_points(table$link, table$t[abs(table$u) < 6])[, 1])
  switch(law$family,
    affine = law$location + c(law$scale) * marginal_knots(marginals_of(law$base)[[1]]),
    mixture = unlist(lapply(used_components(law), function(one) {
      c(marginal_knots(one), Filter(is.finite, marginal_support(one)))
    })),
    numeric()
  )
}
