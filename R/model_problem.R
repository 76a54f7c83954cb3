# From a model to a problem. Its integrands are the user's own functions, of the user's parameters.
# working_function() makes of them what the core calls.

model_problem <- function(model, f, dots, options) {
  box <- model$box
  view <- model$view
  check_model_proposal(options$proposal, model)
  start <- model$start
  near <- points_near(start, box)
  functions <- list(
    log_density = model$log_density %||% identity, f = f, gradient = model$gradient
  )
  problem <- list(
    kind = "posterior",
    fields = c(list(kind = "posterior", dim = ncol(start)), box, list(start = unname(start))),
    first = NULL, second = NULL, coordinates = model$coordinates
  )
  problem$fields$latent <- model$latent
  problem$view <- view
  problem$prior <- model$prior
  problem$caveat <- model$caveat
  with_own_stream({
    problem <- probe_model(problem, model, functions, dots, near, options)
    if (!is.null(model$prior)) problem <- with_scatter(problem, model, options$seed)
    if (is.null(problem$fields$log_floor)) {
      problem$fields$log_floor <- check_start(problem$first, density_points(problem, start))
    }
    if (!is.null(problem$gradient) && is.null(model$engine)) {
      spent <- check_gradient(problem, points_near(problem$fields$start, box))
      problem$spent <- sum(problem$spent, spent)
    }
  })
  problem["terms"] <- list(if (is.null(f)) seen_names(problem) else term_names(problem$second))
  problem
}

check_model_proposal <- function(proposal, model) {
  if (is.null(proposal)) return(invisible())
  if (!is.null(model$view) && !identical(proposal$coordinates, model$coordinates)) {
    abort(
      "This model is sampled in free coordinates, so `proposal` must be that of an earlier fit of ",
      "it. To say where the mass is, give a sample as `start`."
    )
  }
  check_box_proposal(proposal, structure(model$box, coordinates = model$coordinates))
}

# Working points as the density and the gradient take them. Stan's take them as they are.
density_points <- function(problem, w) {
  if (has_constraints(problem$view)) return(to_parameters(problem$view, w))
  structure(w, dimnames = list(NULL, problem$coordinates))
}

probe_model <- function(problem, model, functions, dots, near, options) {
  engine <- model$engine
  functions <- Filter(Negate(is.null), functions)
  functions <- Map(as_function, functions, names(functions))
  points <- density_points(problem, near)
  seen <- if (is.null(problem$view)) points else to_parameters(problem$view, near)
  arguments <- arguments_for(functions, dots, options$known, options$named, colnames(seen))
  layout <- if (is.null(problem$view)) model$parameters$layout else problem$view$layout
  probe <- function(label, points, ...) {
    probe_integrand(
      functions[[label]], label, arguments[[label]], points, options$control$vectorized, layout, ...
    )
  }
  if (!is.null(functions[["f"]])) problem$second <- probe("f", seen)
  if (!is.null(engine)) return(with_engine(problem, engine, points))
  spare <- points_near(near, model$box, spare_points)[-1, , drop = FALSE]
  plan <- probe_plan(options, density_points(problem, spare))
  problem$first <- probe("log_density", points, plan = plan)
  if (!is.null(problem$first$probe$failed)) points <- problem$first$probe$points
  check_one_output(problem$first)
  if (!is.null(functions$gradient)) {
    problem$gradient <- probe("gradient", points, is_gradient = TRUE)
    problem$gradient$of_likelihood <- !is.null(model$prior)
    problem$spent <- problem$gradient$probe$spent
  }
  for (role in c("first", "second", "gradient")) {
    if (!needs_wrapping(problem, role)) next
    problem$spent <- sum(problem$spent, check_seedless(problem[[role]]))
  }
  problem
}

# Called from R, compiled code would get the same seeds in every batch. Returns what that cost.
check_seedless <- function(integrand) {
  if (!identical(integrand$style, "compiled")) return(0)
  values <- matrix(integrand$fn(integrand$probe$points[c(1, 1), , drop = FALSE]), 2)
  if (!identical(values[1, ], values[2, ])) {
    abort(
      "`", integrand$label, "` is compiled and uses its `seed`, so the model cannot have a ",
      "`prior` or `constraints`. Write those into the code."
    )
  }
  2
}

# Adds draws from the prior. Where the user gave no start and the prior's centre will not do, the
# first of them that will takes its place.
with_scatter <- function(problem, model, seed) {
  box <- model$box
  first <- density_points(problem, model$start)[1, ]
  draws <- prior_draws(model$prior, 1000, seed, first)
  scatter <- suppressWarnings(release(model$view, draws, function(x, block) {
    transform_of(block)$release(x, block)
  }))
  is_inside <- colSums(t(scatter) <= box$lower | t(scatter) >= box$upper) == 0
  scatter <- scatter[is_inside, , drop = FALSE]
  if (nrow(scatter)) problem$fields$scatter <- scatter
  if (model$has_start || is_usable(probe_values(problem$first)[1])) return(problem)
  problem$fields$log_floor <- -1e9
  density <- working_function(problem, "first")
  for (rows in split(seq_len(nrow(scatter)), seq_len(nrow(scatter)) %/% 20)) {
    values <- suppressWarnings(density(scatter[rows, , drop = FALSE]))
    problem$spent <- sum(problem$spent, length(rows))
    if (!any(is.finite(values))) next
    problem$fields$start <- scatter[rows[which.max(values)], , drop = FALSE]
    problem$fields$log_floor <- -1e9 - 1e3 * abs(max(values, na.rm = TRUE))
    return(problem)
  }
  if (is.finite(probe_values(problem$first)[1])) {
    problem$fields$log_floor <- NULL
    return(problem)
  }
  abort(
    "The log likelihood is not finite at any of ", format_count(nrow(scatter)), " draws from ",
    "`prior`. Give a `start` where it is."
  )
}

is_usable <- function(log_density) is.finite(log_density) && log_density > -1e9

needs_wrapping <- function(problem, role) {
  if (role == "second") return(!is.null(problem$view))
  !is.null(problem[[role]]) && (has_constraints(problem$view) || !is.null(problem$prior))
}

# The problem's `first`, `second` or `gradient` as a function of working points.
working_function <- function(problem, role, seen = Inf) {
  integrand <- problem[[role]]
  view <- problem$view
  if (is.null(integrand)) return(function(w, excusable, each) to_parameters(view, w))
  own <- checked_function(integrand, seen)
  if (!needs_wrapping(problem, role)) return(function(w, excusable = nowhere) own(w, excusable))
  if (role == "second") {
    return(function(w, excusable = nowhere, each = NULL) {
      own(to_parameters(view, w), excusable, each)
    })
  }
  with_prior_and_jacobian(own, problem, role)
}

# `own` is the user's density or gradient. It is not called where the prior is 0.
with_prior_and_jacobian <- function(own, problem, role) {
  view <- problem$view
  prior <- problem$prior
  prior_slope <- if (role == "gradient" && !is.null(prior)) prior_gradient(prior)
  function(w, excusable = nowhere, each = NULL) {
    mapped <- prior_and_jacobian(problem, w)
    x <- mapped$x
    added <- mapped$added
    rows <- which(added > -Inf)
    values <- matrix(if (role == "first") 0 else NaN, nrow(w), problem[[role]]$outputs)
    if (length(rows)) {
      x <- x[rows, , drop = FALSE]
      seeds <- if (!is.null(each)) list(seeds = function() each$seeds()[rows])
      values[rows, ] <- own(x, function() excusable()[rows] %in% TRUE, seeds)
      if (!is.null(prior_slope)) values[rows, ] <- values[rows, ] + prior_slope(x)
    }
    if (role == "gradient") return(if (is.null(view)) values else pull_back(view, w, values))
    values[which(values <= problem$fields$log_floor)] <- -Inf
    values[which(values == Inf & mapped$log_jacobian < edge_log_jacobian)] <- NaN
    values + added
  }
}

# The parameters `x` at working points, their `log_jacobian`, and all that is `added` to the user's
# log density there.
prior_and_jacobian <- function(problem, w) {
  view <- problem$view
  mapped <- if (is.null(view)) list(x = w, log_jacobian = 0) else constrain(view, w)
  x <- mapped$x
  # Where the parameters overflow, the density is not known. The core judges whether that matters.
  added <- ifelse(is.finite(rowSums(x)), mapped$log_jacobian, NaN)
  known <- !is.na(added)
  if (!is.null(problem$prior) && any(known)) {
    added[known] <- added[known] + prior_log_density(problem$prior, x[known, , drop = FALSE])
  }
  c(mapped, list(added = added))
}

# Below this a point may have rounded onto the edge of a constraint. A density with a pole there, as
# a sparse Dirichlet has, is then infinite, though its value at the true point is only unknown.
edge_log_jacobian <- -15

edge_hint <- function(view, w) {
  if (has_constraints(view) && isTRUE(constrain(view, w)$log_jacobian < edge_log_jacobian)) {
    paste(
      "\nThis point is at the edge of a constraint, to within rounding. A density with a pole",
      "there may have mass that doubles cannot reach. If you know it to be negligible, return -Inf."
    )
  }
}

# The view alone is not worth cutting up, but must not keep the density from it.
wrapped_division <- function(integrand) if (is.null(integrand)) "batches" else integrand$division

bind_working <- function(problem, role, seen) {
  if (!needs_wrapping(problem, role)) return(bind_integrand(problem[[role]], seen))
  outputs <- switch(role,
    first = 1,
    second = problem$second$outputs %||% problem$view$count,
    gradient = problem$fields$dim
  )
  bind_function(working_function(problem, role, seen), outputs, wrapped_division(problem[[role]]))
}
