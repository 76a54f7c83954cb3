# A model's prior, as a plain list:
#
#   law, positions   the law, and the parameter that each of its coordinates is
#   lower, upper     its support
#   log_scale        what makes it proper again, where bounds or an order leave part of it out
#   within           the law cut to the bounds, to draw from

# `exempt` lists the sets of parameters that the law may leave to the model's own function.
as_prior <- function(law, parameters, exempt) {
  if (is_singular(law)) refuse_singular("prior", "", law)
  if (any(discrete_coordinates(law))) {
    abort("`prior` must be a continuous law. Sum a discrete parameter out of the likelihood.")
  }
  support <- law_support(law)
  list(
    law = law, positions = prior_positions(law, parameters, exempt), lower = support[1, ],
    upper = support[2, ], log_scale = 0, within = law
  )
}

prior_positions <- function(law, parameters, exempt) {
  all <- seq_len(parameters$count)
  own <- parameters_of_law(law)
  if (is.null(own$names) || is.null(parameters$names)) {
    choices <- lapply(c(list(NULL), exempt, list(unlist(exempt))), setdiff, x = all)
    return(Find(function(left) length(left) == law$dim, choices) %||% abort(
      "`prior` has dimension ", law$dim, ", but the model has ", parameters$count, " parameters."
    ))
  }
  positions <- match_parameters(own$names, law$coordinates, parameters)
  if (anyNA(positions)) {
    abort("`prior` names `", own$names[is.na(positions)][1], "`, which is not in `start`.")
  }
  missed <- setdiff(all, c(positions, unlist(exempt)))
  if (length(missed)) {
    abort(
      "`prior` has no `", parameters$names[missed[1]], "`. It may leave out only parameters that ",
      "are latent or under a constraint."
    )
  }
  positions
}

# A column for each coordinate. Where the support is not known, it is the whole line.
law_support <- function(law) {
  marginals <- if (law$family == "copula") law$laws[law$index] else marginals_of(law)
  if (!is.null(marginals)) return(vapply(marginals, marginal_support, numeric(2)))
  parts <- if (law$family %in% c("product", "mixture")) lapply(parts_of(law), law_support)
  if (law$family == "product") return(do.call(cbind, parts))
  if (law$family != "mixture") return(matrix(c(-Inf, Inf), 2, law$dim))
  rbind(Reduce(pmin, parts)[1, ], Reduce(pmax, parts)[2, ])
}

# The user's bounds, narrowed to the prior's support.
within_support <- function(box, prior, parameters) {
  own <- prior$positions
  box$lower[own] <- pmax(box$lower[own], prior$lower)
  box$upper[own] <- pmin(box$upper[own], prior$upper)
  empty <- which(box$lower >= box$upper)
  if (length(empty)) {
    name <- parameter_labels(parameters)[empty[1]]
    abort("`prior` has no mass within the bounds of `", name, "`.")
  }
  box
}

# The prior given the bounds and the constraints.
condition_prior <- function(prior, box, blocks) {
  lower <- box$lower[prior$positions]
  upper <- box$upper[prior$positions]
  covered <- Filter(function(block) any(block$positions %in% prior$positions), blocks)
  for (block in covered) {
    own <- match(block$positions, prior$positions)
    check_sortable(prior$law, own, block)
    lower[own] <- max(lower[own])
    upper[own] <- min(upper[own])
    prior$log_scale <- prior$log_scale + lfactorial(length(own))
    prior$sorted <- c(prior$sorted, list(own))
  }
  if (all(lower == prior$lower, upper == prior$upper)) return(prior)
  cut <- cut_law(prior$law, lower, upper)
  prior$within <- cut$law
  prior$log_scale <- prior$log_scale - cut$log_mass
  prior
}

check_sortable <- function(law, own, block) {
  pieces <- independent_pieces(law)
  marginals <- rep(pieces, vapply(pieces, `[[`, 0, "dim"))[own]
  if (block$kind == "ordered" && !anyNA(own) && length(unique(marginals)) == 1 &&
    marginals[[1]]$dim == 1) {
    return(invisible())
  }
  abort(
    "`prior` cannot cover the ", block$kind, " parameters (", block$label, ")",
    if (block$kind == "ordered") " unless it gives them all one law, independently",
    ". Leave them out of it, and add their log prior to the likelihood."
  )
}

# The law as independent laws side by side, each as small as is plain to see.
independent_pieces <- function(law) {
  if (law$family != "product") return(marginals_of(law) %||% list(law))
  unlist(lapply(law$laws, independent_pieces), recursive = FALSE)
}

piece_columns <- function(pieces) {
  sizes <- vapply(pieces, `[[`, 0, "dim")
  unname(split(seq_len(sum(sizes)), rep(seq_along(sizes), sizes)))
}

# list(law, log_mass): the law within the bounds, and the log of its mass there.
cut_law <- function(law, lower, upper) {
  pieces <- independent_pieces(law)
  asked <- Map(function(piece, own) {
    list(piece = piece, lower = lower[own], upper = upper[own])
  }, pieces, piece_columns(pieces))
  cuts <- lapply(unique(asked), function(one) do.call(cut_piece, one))[match_identical(asked)]
  list(
    law = law_product(lapply(cuts, `[[`, "law")),
    log_mass = sum(vapply(cuts, `[[`, 0, "log_mass"))
  )
}

cut_piece <- function(piece, lower, upper) {
  support <- law_support(piece)
  if (all(lower <= support[1, ], upper >= support[2, ])) return(list(law = piece, log_mass = 0))
  if (piece$dim == 1 && from_core(core_latent_dim(piece)) > 0) {
    cut <- law_truncated(piece, lower, upper)
    return(list(law = cut, log_mass = cut$tables[[1]]$log_total))
  }
  # Bounds may state a support that the law itself does not know.
  draws <- t(with_own_stream(draw_from(piece, ceiling(min(1e5, 2e6 / piece$dim)), 1)))
  if (all(draws >= lower, draws <= upper)) return(list(law = piece, log_mass = 0))
  abort(
    "The bounds cut off part of `prior`, and the mass that is left of a ", piece$family, " law ",
    "is not known. Give a prior that lies within the bounds, such as a law_copula() of truncated ",
    "laws."
  )
}

prior_log_density <- function(prior, x) {
  from_core(core_log_density(prior$law, x[, prior$positions, drop = FALSE])) + prior$log_scale
}

# Draws in rows, with `others` for the parameters that the prior leaves out.
prior_draws <- function(prior, count, seed, others) {
  draws <- draw_from(prior$within, count, seed)
  for (own in prior$sorted) draws[, own] <- t(apply(draws[, own, drop = FALSE], 1, sort))
  x <- matrix(others, count, length(others), byrow = TRUE)
  x[, prior$positions] <- draws
  x
}

# A function from points to the gradient of the log prior. Normal laws have it in closed form. Any
# other is differenced, with alike coordinates in one call.
prior_gradient <- function(prior) {
  pieces <- independent_pieces(prior$law)
  columns <- lapply(piece_columns(pieces), function(own) prior$positions[own])
  is_normal <- vapply(pieces, function(law) law$family == "normal" && law$dim == 1, NA)
  normal <- unlist(columns[is_normal])
  centre <- vapply(pieces[is_normal], `[[`, 0, "mean")
  variance <- vapply(pieces[is_normal], `[[`, 0, "sd")^2
  others <- pieces[!is_normal]
  slopes <- lapply(unique(others), law_slope)
  groups <- lapply(split(columns[!is_normal], match_identical(others)), do.call, what = rbind)
  function(x) {
    slope <- matrix(0, nrow(x), ncol(x))
    slope[, normal] <- t((centre - t(x[, normal, drop = FALSE])) / variance)
    for (k in seq_along(groups)) {
      own <- groups[[k]]
      slope[, own] <- slopes[[k]](matrix(x[, own], ncol = ncol(own)))
    }
    slope
  }
}

law_slope <- function(law) {
  if (law$family == "normal" && setequal(parameter_names(law), c("mean", "cov"))) {
    precision <- chol2inv(chol(law$cov))
    return(function(x) crossprod(law$mean - t(x), precision))
  }
  support <- law_support(law)
  quartiles <- apply(draw_from(law, 200, 1), 2, stats::quantile, 1:3 / 4)
  function(x) {
    for_column <- function(j) {
      spread <- quartiles[3, j] - quartiles[1, j] + abs(x[, j] - quartiles[2, j])
      step <- 1e-5 * pmin(spread, x[, j] - support[1, j], support[2, j] - x[, j])
      ends <- rbind(x, x)
      ends[, j] <- c(x[, j] - step, x[, j] + step)
      across <- function(values) drop(matrix(values, ncol = 2) %*% c(-1, 1))
      across(from_core(core_log_density(law, ends))) / across(ends[, j])
    }
    vapply(seq_len(ncol(x)), for_column, numeric(nrow(x)))
  }
}
