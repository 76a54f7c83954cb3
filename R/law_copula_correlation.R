# The correlation that a normal or t copula needs, for its marginals to have a given one.
#
# Let g and h have the coefficients a and b in Hermite's orthonormal polynomials. For standard
# normals with correlation r, Mehler's formula gives E g(Y) h(Z) = sum(a_k b_k r^k). A t law is a
# normal one with a random scale, so its series is the mean of those over that scale.

hermite_terms <- 300

# Coordinate j has the law `laws[[index[j]]]`, and is called `labels[j]` in messages.
copula_correlation <- function(cor, type, df, laws, index, labels) {
  if (type == "copula") return(cor)
  if (type == "kendall") return(sin(pi * cor / 2))
  if (type == "spearman" && df == Inf) return(ifelse(abs(cor) == 1, cor, 2 * sin(pi * cor / 6)))
  if (type == "spearman") {
    laws <- list(law_uniform())
    index <- rep(1, length(index))
  }
  rule <- hermite_rule(df)
  series <- Map(hermite_series, laws, labels[match(seq_along(laws), index)], list(rule))
  pairs <- which(upper.tri(cor), arr.ind = TRUE)
  for (k in unique(index[pairs[, 1]])) {
    own <- pairs[index[pairs[, 1]] == k, , drop = FALSE]
    names <- matrix(labels[own], ncol = 2)
    cor[own] <- matched_correlations(series[[k]], series, index[own[, 2]], cor[own], names)
  }
  cor[pairs[, 2:1, drop = FALSE]] <- cor[pairs]
  cor
}

# The trapezoid rule in the standard normal `z`, and in the t law's `scales`. `normal` holds the
# normal value with the same rank as each product of the two.
hermite_rule <- function(df) {
  z <- seq(-14, 14, by = 0.02)
  nodes <- if (df == Inf) 0 else seq(-10, 7, by = 0.5)
  log_p <- stats::pnorm(nodes, log.p = TRUE)
  scales <- if (df == Inf) 1 else pmin(sqrt(df / stats::qchisq(log_p, df, log.p = TRUE)), 1e300)
  y <- outer(z, scales)
  list(
    z = z, weights = proportions(stats::dnorm(z)), polynomials = hermite_polynomials(z), df = df,
    scales = scales, shares = proportions(stats::dnorm(nodes)),
    normal = -sign(y) * stats::qnorm(stats::pt(-abs(y), df, log.p = TRUE), log.p = TRUE)
  )
}

# The values of a t law with the same ranks as the standard normal values z.
t_of_normal <- function(z, df) {
  if (df == Inf) return(z)
  -sign(z) * stats::qt(stats::pnorm(-abs(z), log.p = TRUE), df, log.p = TRUE)
}

# A column for each degree from 0.
hermite_polynomials <- function(z) {
  values <- matrix(1, length(z), hermite_terms + 1)
  values[, 2] <- z
  for (k in 2:hermite_terms) {
    values[, k + 1] <- (z * values[, k] - sqrt(k - 1) * values[, k - 1]) / sqrt(k)
  }
  values
}

# The `coefficients` of a marginal scaled to unit variance, with a row for each degree and a column
# for each scale; and its `profile`, whose inner products are the correlations at r = 1. NULL for a
# constant.
hermite_series <- function(law, label, rule) {
  values <- matrix(core_transport(law, rule$normal, FALSE), length(rule$z))
  weights <- outer(rule$weights, rule$shares)
  if (all(values == values[1])) return(NULL)
  centre <- sum(weights * values)
  squares <- weights * (values - centre)^2
  is_far <- abs(rule$normal) > 9.5
  if (!isTRUE(sum(squares[is_far]) < 1e-5 * sum(squares) && sum(squares) < Inf)) {
    abort(
      "`", label, "` has an infinite variance, or a tail too heavy for Pearson's correlation. ",
      "Use `type = \"spearman\"` or `\"kendall\"`."
    )
  }
  series <- if (is_discrete_marginal(law)) staircase_series(law, rule)
  series <- series %||% list(
    coefficients = crossprod(rule$polynomials, rule$weights * (values - centre)),
    sd = sqrt(sum(squares))
  )
  fine <- seq(-12, 12, by = 0.002)
  weights <- proportions(stats::dnorm(fine))
  profile <- core_transport(law, fine, FALSE)
  profile <- sqrt(weights) * (profile - sum(weights * profile))
  list(
    coefficients = t(t(series$coefficients) * sqrt(rule$shares)) / series$sd,
    profile = profile / sqrt(sum(profile^2))
  )
}

# The trapezoid rule is poor at steps, so they are integrated by parts. NULL if they are so many
# that the staircase is as good as smooth.
staircase_series <- function(law, rule) {
  values <- marginal_atoms(law)$values
  log_mass <- core_log_density(law, matrix(values))
  steps <- normal_quantiles(log_mass)$u
  jumps <- diff(values)[abs(steps) < 12]
  least <- values[max(1, sum(steps <= -12) + 1)]
  steps <- steps[abs(steps) < 12]
  if (length(steps) > 2000) return(NULL)
  centre <- sum(exp(log_mass) * values)
  steps <- t_of_normal(steps, rule$df)
  coefficients <- vapply(rule$scales, function(scale) {
    z <- clamp(steps / scale, c(-30, 30))
    by_parts <- crossprod(hermite_polynomials(z), jumps * stats::dnorm(z))[seq_len(hermite_terms)]
    c(least - centre + sum(jumps * stats::pnorm(-z)), by_parts / sqrt(seq_len(hermite_terms)))
  }, numeric(hermite_terms + 1))
  list(coefficients = coefficients, sd = sqrt(sum(exp(log_mass) * (values - centre)^2)))
}

# The r at which the marginal with the series `first` has the correlation `wanted[i]` with the one
# with `series[[others[i]]]`. Row i of `names` names the two. A constant keeps what was given.
matched_correlations <- function(first, series, others, wanted, names) {
  key <- complex(real = others, imaginary = wanted)
  rows <- which(!duplicated(key) & lengths(series)[others] > 0)
  if (is.null(first) || length(rows) == 0) return(wanted)
  partners <- series[others[rows]]
  terms <- t(vapply(partners, function(second) {
    rowSums(first$coefficients * second$coefficients)
  }, numeric(hermite_terms + 1)))
  limits <- t(vapply(partners, function(second) {
    c(sum(first$profile * rev(second$profile)), sum(first$profile * second$profile))
  }, numeric(2)))
  beyond <- which(wanted[rows] < limits[, 1] - 1e-6 | wanted[rows] > limits[, 2] + 1e-6)[1]
  if (!is.na(beyond)) {
    abort(
      "A Pearson correlation of ", wanted[rows[beyond]], " between `", names[rows[beyond], 1],
      "` and `", names[rows[beyond], 2], "` cannot be attained. Their laws allow only ",
      paste(signif(limits[beyond, ], 3), collapse = " to "), "."
    )
  }
  found <- solve_series(terms, limits, wanted[rows])[match(key, key[rows])]
  ifelse(is.na(found), wanted, found)
}

# Bisects the power series in each row of `terms`. Two high powers stand for the terms left out, so
# that it reaches its `limits` at -1 and 1.
solve_series <- function(terms, limits, wanted) {
  used <- max(2, which(colSums(abs(terms) > 1e-13) > 0))
  sum_at <- function(r) {
    total <- 0
    for (k in used:1) total <- total * r + terms[, k]
    total
  }
  left_out <- limits - cbind(sum_at(-1), sum_at(1))
  r <- numeric(length(wanted))
  for (step in 2^-(1:50)) {
    rest <- ifelse(r < 0, left_out[, 1], left_out[, 2]) * r^(4 * hermite_terms)
    r <- r + step * sign(wanted - sum_at(r) - rest)
  }
  ifelse(wanted >= limits[, 2] - 1e-9, 1, ifelse(wanted <= limits[, 1] + 1e-9, -1, round(r, 13)))
}
