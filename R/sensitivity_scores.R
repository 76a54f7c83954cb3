# The parameters of a law, each with the derivative of the log density by it: its score.

most_correlated <- 100

# `columns` are the coordinates that it concerns. `score()` gives its value at each point, or
# signals a convexis_error that says why there is none.
new_parameter <- function(columns, name, value, score) {
  list(columns = columns, name = name, value = as.double(value), score = score)
}

# A list of parameters, for the points in the rows of `x`. `share` says how much each point matters.
law_scores <- function(law, x, share) {
  if (law$family == "product") return(product_scores(law$laws, x, share))
  if (lacks_density(law)) {
    reason <- paste0("The law ", density_gap(law)[1], ", so it has no density.")
    return(list(unknown_parameters(law, reason)))
  }
  switch(law$family,
    mixture = mixture_scores(law, x, share),
    copula = copula_scores(law, x, share),
    expfam = expfam_scores(law, x),
    custom = list(),
    dependent_scores(law, x, share)
  )
}

unknown_parameters <- function(law, reason) {
  new_parameter(seq_len(law$dim), "all", NA, function() abort(reason))
}

dependent_scores <- function(law, x, share) {
  if (!is.null(law[["cov"]]) || law$family == "multivariate_t") return(elliptical_scores(law, x))
  if (law$family == "affine" && law$dim > 1) return(affine_scores(law, x, share))
  marginals <- if (law$family != "mapped") marginals_of(law)
  if (is.null(marginals)) return(list(unknown_parameters(law, "The law is a fitted proposal.")))
  unlist(recursive = FALSE, Map(function(marginal, j) {
    lapply(marginal_parameters(marginal), function(own) {
      new_parameter(j, own$name, own$value, function() {
        marginal_score(marginal, nudge_marginal(marginal, own, x[, j], share), x[, j])
      })
    })
  }, marginals, seq_along(marginals)))
}

# A score at these `rows` of n, and 0 at the others.
spread_score <- function(score, rows, n) {
  with_pole(replace(numeric(n), rows, score), has_pole(score))
}

product_scores <- function(laws, x, share) {
  before <- cumsum(c(0, vapply(laws, `[[`, 0, "dim")))
  unlist(recursive = FALSE, lapply(seq_along(laws), function(k) {
    own <- law_scores(laws[[k]], x[, before[k] + seq_len(laws[[k]]$dim), drop = FALSE], share)
    lapply(own, function(one) replace(one, "columns", list(before[k] + one$columns)))
  }))
}

mixture_scores <- function(law, x, share) {
  log_density <- from_core(core_log_density(law, x))
  unlist(recursive = FALSE, lapply(seq_along(law$components), function(k) {
    weight <- law$weights[k]
    label <- function(name) paste0(name, " (component ", k, ")")
    ratio <- exp(from_core(core_log_density(law$components[[k]], x)) - log_density)
    rows <- which(weight * ratio > 0)
    own <- law_scores(law$components[[k]], x[rows, , drop = FALSE], (share * ratio)[rows])
    own <- lapply(own, function(one) {
      new_parameter(one$columns, label(one$name), one$value, function() {
        if (weight == 0) return(numeric(nrow(x)))
        spread_score(weight * ratio[rows] * one$score(), rows, nrow(x))
      })
    })
    c(own, list(new_parameter(seq_len(law$dim), label("weight"), weight, function() {
      if (weight %in% 0:1) abort(at_range_end)
      (ratio - 1) / (1 - weight)
    })))
  }))
}

expfam_scores <- function(law, x) {
  statistics <- matrix(expfam_callbacks(law)$.statistic(unname(x)), nrow(x))
  lapply(seq_along(law$theta), function(k) {
    theta <- law$theta[k]
    name <- if (length(law$theta) == 1) "theta" else paste0("theta[", k, "]")
    new_parameter(seq_len(law$dim), name, theta, function() {
      step <- 1e-4 / max(stats::sd(statistics[, k]), 1e-300)
      sides <- vapply(theta + c(-step, step), function(value) {
        call_log_partition(law$log_partition, replace(law$theta, k, value))
      }, 0)
      if (!all(is.finite(sides))) abort(at_range_end)
      statistics[, k] - diff(sides) / (2 * step)
    })
  })
}

elliptical_scores <- function(law, x) {
  is_normal <- law$family == "normal"
  centre <- law[[if (is_normal) "mean" else "location"]]
  spread <- law[[if (is_normal) "cov" else "shape"]]
  if (is.null(spread) || !is.null(law[["stretch"]])) {
    return(list(unknown_parameters(law, "The law is a fitted proposal.")))
  }
  scale <- sqrt(diag(spread))
  df <- law[["df"]] %||% Inf
  cor <- stats::cov2cor(spread)
  y <- t((t(x) - centre) / scale)
  form <- elliptical_form(y, cor, df)
  names <- if (is_normal) c("mean", "sd") else c("location", "scale")
  own <- lapply(seq_len(law$dim), function(j) {
    list(
      new_parameter(j, names[1], centre[j], function() form$pull[, j] / scale[j]),
      new_parameter(j, names[2], scale[j], function() (form$pull[, j] * y[, j] - 1) / scale[j])
    )
  })
  by_df <- new_parameter(seq_len(law$dim), "df", df, function() {
    central_difference(function(df) elliptical_form(y, cor, df)$log_density, df)
  })
  c(unlist(own, recursive = FALSE), correlation_scores(cor, form), if (!is_normal) list(by_df))
}

central_difference <- function(f, at, step = 1e-4 * at) (f(at + step) - f(at - step)) / (2 * step)

# For the normal or t law of unit scales: the `log_density` at the rows of y, the `pull` that is
# minus its gradient, and `by_cor(j, k)`, its derivative by one correlation.
elliptical_form <- function(y, cor, df) {
  root <- chol(cor)
  inverse <- chol2inv(root)
  whitened <- y %*% inverse
  distance <- rowSums(whitened * y)
  d <- ncol(y)
  pull <- whitened * if (df == Inf) 1 else (df + d) / (df + distance)
  kernel <- if (df == Inf) {
    -(distance + d * log(2 * pi)) / 2
  } else {
    constant <- lgamma(d / 2) - lbeta(df / 2, d / 2) - d * log(df * pi) / 2
    constant - (df + d) / 2 * log1p(distance / df)
  }
  list(
    log_density = kernel - sum(log(diag(root))), pull = pull,
    by_cor = function(j, k) pull[, j] * whitened[, k] - inverse[j, k]
  )
}

# `rates()` gives the derivative of each of the form's correlations by the one in `cor`.
correlation_scores <- function(cor, form, rates = function() array(1, dim(cor))) {
  if (ncol(cor) > most_correlated) {
    reason <- paste("Correlations are left out beyond", most_correlated, "coordinates.")
    return(list(new_parameter(seq_len(ncol(cor)), "cor", NA, function() abort(reason))))
  }
  delayedAssign("rate", rates())
  pairs <- which(lower.tri(cor), arr.ind = TRUE)
  Map(function(j, k) {
    new_parameter(c(j, k), "cor", cor[j, k], function() rate[j, k] * form$by_cor(j, k))
  }, unname(pairs[, 2]), unname(pairs[, 1]))
}

# With y the base's point, the log density is that of y less log(abs(det(scale))).
affine_scores <- function(law, x, share) {
  inverse <- solve(law$scale, tol = 0)
  y <- t(inverse %*% (t(x) - law$location))
  own <- lapply(law_scores(law$base, y, share), function(one) {
    replace(one, "name", paste("base", one$name))
  })
  delayedAssign("pulls", tryCatch(shift_scores(law$base, y, share), convexis_error = identity))
  pull <- function(j) {
    if (inherits(pulls, "error")) stop(pulls)
    own <- which(inverse[, j] != 0)
    total <- Reduce(`+`, Map(`*`, pulls[own], inverse[own, j]))
    with_pole(total, any(vapply(pulls[own], has_pole, NA)))
  }
  shifts <- lapply(seq_len(law$dim), function(j) {
    new_parameter(j, "location", law$location[j], function() pull(j))
  })
  is_listed <- law$scale != 0 & (law$dim <= most_correlated | diag(law$dim) == 1)
  entries <- which(t(is_listed), arr.ind = TRUE)
  scales <- Map(function(j, k) {
    name <- if (j == k) "scale" else paste0("scale[", j, ",", k, "]")
    new_parameter(j, name, law$scale[j, k], function() pull(j) * y[, k] - inverse[k, j])
  }, unname(entries[, 2]), unname(entries[, 1]))
  c(shifts, scales, own)
}

# The score of a shift of each coordinate, as a list.
shift_scores <- function(law, x, share) {
  if (law$family %in% c("normal", "multivariate_t")) {
    shifts <- Filter(function(one) one$name %in% c("mean", "location"), law_scores(law, x, share))
    if (length(shifts) == law$dim) return(lapply(shifts, function(one) one$score()))
  }
  marginals <- marginals_of(law) %||% abort("The base's coordinates are not independent.")
  lapply(seq_along(marginals), function(j) {
    shifted <- law_affine(marginals[[j]])
    dependent_scores(shifted, x[, j, drop = FALSE], share)[[1]]$score()
  })
}
