# A problem is a plain list, saved in the fit:
#
#   kind          "expectation", "probability", "quantile", "integral", "posterior" or "whatif"
#   fields        what the core's Problem reads: dim, nominal, lower, upper, start, threshold, ...
#   first         the user's function, as probe_integrand() describes it
#   second        a posterior's f or the user's control variates, or NULL
#   coordinates   the names of the columns of x, or NULL
#   terms         the names of the estimates, or NULL for one that the user did not name
#
# That of a model (R/model_problem.R) may also have:
#
#   gradient      the user's gradient of `first`
#   view, prior   what stands between those functions and the core. `fields` and `coordinates` are
#                 then those of the working coordinates
#   spent         the evaluations that its checks took, besides the probes of `first` and `second`
#   caveat        what to know about its evidence

# `functions` is a named list of one or two. `points` are where to probe them, and `spare` ones
# stand in for any at which the first fails.
new_problem <- function(kind, fields, functions, dots, points, options, spare = NULL) {
  functions <- Filter(Negate(is.null), functions)
  functions <- Map(as_function, functions, names(functions))
  arguments <- arguments_for(functions, dots, options$known, options$named, colnames(points))
  probe <- function(j, points, plan) {
    with_own_stream(probe_integrand(
      functions[[j]], names(functions)[j], arguments[[j]], points, options$control$vectorized,
      options$layout,
      plan = plan
    ))
  }
  plan <- probe_plan(options, spare)
  first <- probe(1, points, plan)
  if (!is.null(first$probe$failed)) points <- first$probe$points
  # One point cannot show whether rows mix.
  plan <- list(is_quick = plan$is_quick, by_point = nrow(points) == 1)
  list(
    kind = kind, fields = c(list(kind = kind, dim = ncol(points)), fields), first = first,
    second = if (length(functions) > 1) probe(2, points, plan), coordinates = colnames(points),
    terms = term_names(first)
  )
}

term_names <- function(integrand) {
  if (integrand$outputs > 1 || !is.null(integrand$output_names)) {
    complete_names(integrand$output_names, integrand$outputs, "f")
  }
}

# A problem whose points follow a nominal law.
nominal_problem <- function(kind, nominal, fields, functions, dots, options) {
  check_law(nominal, "nominal")
  if (!is.null(options$proposal)) check_compatible(options$proposal, "proposal", nominal, "nominal")
  points <- with_own_stream(draw_from(nominal, probe_size(nominal$dim), options$seed))
  fields <- c(list(nominal = nominal, discrete = any(discrete_coordinates(nominal))), fields)
  new_problem(kind, fields, functions, dots, points, options,
    spare = with_own_stream(draw_from(nominal, spare_points, abs(options$seed - 1)))
  )
}

# The bounds of an integral or a posterior, as list(lower, upper) with the attribute "coordinates".
# With `any_order`, the attribute "sign" is that of the volume: -1, 0 or 1.
as_box <- function(lower, upper, ..., any_order = FALSE) {
  box <- recycle(list(
    ...,
    lower = as_numbers(lower, "lower", finite = FALSE),
    upper = as_numbers(upper, "upper", finite = FALSE)
  ))
  order <- (box$lower < box$upper) - (box$lower > box$upper)
  if (!any_order && any(order < 1)) {
    wrong <- which(order < 1)[1]
    abort(
      "`lower` must be below `upper`, but in coordinate ", wrong, " they were ", box$lower[wrong],
      " and ", box$upper[wrong], "."
    )
  }
  bounds <- list(lower = pmin(box$lower, box$upper), upper = pmax(box$lower, box$upper))
  # A range too wide for a double reaches about as far as doubles do.
  endless <- is.finite(bounds$lower) & is.finite(bounds$upper) & bounds$upper - bounds$lower == Inf
  bounds$lower[endless] <- -Inf
  bounds$upper[endless] <- Inf
  structure(bounds, coordinates = attr(box, "coordinates"), sign = prod(order))
}

check_box_proposal <- function(proposal, box) {
  if (is.null(proposal)) return(invisible())
  dim <- length(box$lower)
  if (proposal$dim != dim) {
    abort("`proposal` has dimension ", proposal$dim, ", but the problem has ", dim, ".")
  }
  if (is_singular(proposal)) refuse_singular("proposal", "")
  if (any(discrete_coordinates(proposal))) abort("`proposal` must be a continuous law.")
  wanted <- attr(box, "coordinates")
  if (is_permutation(proposal$coordinates, wanted) && !identical(proposal$coordinates, wanted)) {
    abort("`proposal` names its coordinates in a different order from the problem.")
  }
}

# Fixed, uneven numbers in (0, 1), one row for each probe point.
probe_fractions <- function(dim, rows = probe_size(dim)) {
  matrix(0.1 + 0.8 * (sqrt(2) * seq_len(rows * dim)^2) %% 1, rows, dim)
}

bind_problem <- function(problem, seen = 0) {
  problem$first$is_main <- TRUE
  list(
    fields = problem$fields, first = bind_working(problem, "first", seen),
    second = bind_working(problem, "second", seen),
    gradient = bind_working(problem, "gradient", seen)
  )
}

# The law that a method other than the default starts from when the user gives none.
default_proposal <- function(fields) {
  if (!is.null(fields$scenarios)) return(law_mixture(fields$scenarios))
  if (!is.null(fields$nominal)) return(fields$nominal)
  if (!is.null(fields$start)) return(law_normal(fields$start[1, ]))
  if (all(is.finite(c(fields$lower, fields$upper)))) return(law_uniform(fields$lower, fields$upper))
  abort("This method needs a `proposal` for an integral with an infinite bound.")
}

# A proposal may leave out only points where the function is 0. Tries up to ten that it leaves out,
# and returns the evaluations spent, whether any of them counted, and their points and values.
check_support <- function(problem, proposal, seed) {
  fields <- problem$fields
  bounded <- !is.null(fields$upper) && all(is.finite(c(fields$lower, fields$upper)))
  if (is.null(fields$nominal) && !bounded) return(list(spent = 0, missed = FALSE))
  fields$start <- NULL
  measure <- default_proposal(fields)
  if (identical(measure, proposal) || has_full_support(proposal)) {
    return(list(spent = 0, missed = FALSE))
  }
  x <- draw_from(measure, ceiling(min(1000, 1e5 / fields$dim)), seed)
  x <- x[from_core(core_log_density(proposal, x)) == -Inf, , drop = FALSE]
  x <- x[seq_len(min(10, nrow(x))), , drop = FALSE]
  if (nrow(x) == 0) return(list(spent = 0, missed = FALSE))
  x <- density_points(problem, x)
  values <- matrix(evaluate_integrand(problem$first, x), nrow(x))
  rows <- unname(cbind(x, values))
  if (!is.null(fields$failed_value)) {
    values[is.na(values)] <- fields$failed_value[col(values)[is.na(values)]]
  }
  counts <- switch(problem$kind,
    probability = event_indicators(problem, values),
    posterior = values > -Inf,
    values != 0
  )
  list(spent = nrow(x), missed = any(counts, na.rm = TRUE), rows = rows)
}

has_full_support <- function(law) {
  if (law$family == "mixture") {
    return(any(vapply(law$components[law$weights > 0], has_full_support, NA)))
  }
  law$family %in% c("normal", "t", "multivariate_t", "logistic", "laplace")
}

evaluate_integrand <- function(integrand, x) {
  if (integrand$style == "compiled") return(evaluate_compiled(integrand, x))
  set.seed(1)
  suppressWarnings(batch_function(integrand)(x))
}
