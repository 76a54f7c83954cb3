# Means and a log evidence from a fit's kept draws with new weights, and their errors.
#
# The kept draws give each estimate twice: `new`, with the new weights, and `old`, with the fit's.
# The fit knows the old one better, which makes it a control variate:
#
#   estimate = new - slope * (old - the fit's own)
#
# Sobol points and strata make single draws no guide to the error, so the slope and the error both
# come from the sums over independent groups of draws.

least_groups <- 16
most_groups <- 256

# `values` has a column for each mean. Returns each `estimate`, `se` and `df`, the log evidence's
# last, and the `correlation` of the means' errors.
reweighted_estimates <- function(values, log_weight, origin) {
  rows <- seq_along(origin$cells$cell)
  if (all(log_weight[rows] == -Inf)) {
    abort("Too few draws have any weight under the new prior. Run ais_posterior() with that prior.")
  }
  new <- grouped_estimates(values, log_weight[rows], origin$cells)
  old <- grouped_estimates(values, origin$log_weight[rows], origin$cells)
  groups <- nrow(new$deviations)
  last <- length(new$estimate)
  old_variance <- colSums(old$deviations^2)
  gap <- old$estimate - origin$estimate
  # Scaled weights give the ratio of the two evidences, but neither alone.
  if (origin$is_scaled) {
    new$estimate[last] <- new$estimate[last] - gap[last]
    gap[last] <- 0
  }
  # A slope on mere rounding error would magnify the fit's error, as would one on a worse estimate.
  helps <- is.finite(gap + origin$se + old_variance) & groups > 3 &
    old_variance > pmax((100 * old$rounding)^2, origin$se^2 / 16)
  slope <- ifelse(helps, colSums(new$deviations * old$deviations) / old_variance, 0)
  known <- function(x) ifelse(helps, x, 0)
  old$deviations[, !helps] <- 0
  residuals <- new$deviations - old$deviations * rep(slope, each = groups)
  df <- groups - 1 - helps
  # The slope's own error counts in proportion to the gap that it spans.
  inflation <- (groups - 1) / df + known(gap^2 / old_variance) / df
  residuals <- residuals * rep(sqrt(inflation), each = groups)
  own <- colSums(residuals^2)
  inherited <- known(slope * origin$se)
  variance <- own + inherited^2 + new$rounding^2
  if (origin$is_scaled) {
    uncorrected <- max(old_variance[last] - origin$se[last]^2, 0)
    variance[last] <- variance[last] +
      if (helps[last]) (slope[last] - 1)^2 * uncorrected else origin$se[last]^2
  }
  parts <- (own / variance)^2 / kurtosis_df(residuals, df) +
    known((inherited^2 / variance)^2 / origin$df)
  list(
    estimate = new$estimate - slope * known(gap), se = sqrt(variance),
    df = ifelse(is.finite(parts) & parts > 0, pmin(1 / parts, df + known(origin$df)), df),
    correlation = error_correlation(residuals, inherited, sqrt(variance), origin$correlation)
  )
}

# The weighted means and the log of the mean weight, as `estimate`; the size of their `rounding`
# errors; and a row of `deviations` for each group, whose cross product is the errors' covariance.
grouped_estimates <- function(values, log_weight, cells) {
  weight <- normalise_logs(log_weight)
  log_mean <- log_sum(log_weight) - log(length(weight))
  rows <- seq_along(weight)
  is_idle <- weight == 0
  deviations_of <- group_deviations(cells)
  width <- ceiling(1e6 / length(rows))
  columns <- seq_len(ncol(values))
  parts <- lapply(split(columns, (columns - 1) %/% width), function(own) {
    terms <- unname(values[rows, own, drop = FALSE])
    terms[is_idle, ] <- 0
    mean <- drop(weight %*% terms)
    terms <- weight * (terms - rep(mean, each = length(rows)))
    list(mean = mean, spread = colSums(abs(terms)), deviations = deviations_of(terms))
  })
  field <- function(name) unlist(lapply(parts, `[[`, name), use.names = FALSE)
  mean <- field("mean")
  of_evidence <- deviations_of(matrix(weight - 1 / length(weight)))
  list(
    estimate = c(mean, log_mean),
    rounding = 16 * .Machine$double.eps *
      ((4 + abs(log_mean)) * c(field("spread"), 1) + c(abs(mean), 0)),
    deviations = matrix(c(field("deviations"), of_evidence), nrow(of_evidence))
  )
}

# A function of a matrix of terms whose columns sum to 0. It takes each cell's sum less its part of
# its stratum's, and pools the cells into groups. A stratum that has a single cell counts whole.
group_deviations <- function(cells) {
  stratum <- match(cells$stratum, unique(cells$stratum))
  count <- tabulate(stratum)[stratum]
  part <- (count > 1) * cells$size / rowsum(cells$size, stratum)[stratum]
  group <- (order(order(stratum)) - 1) %% min(max(count), most_groups)
  function(terms) {
    sums <- rowsum(terms, cells$cell)
    gaps <- sums - part * rowsum(sums, stratum)[stratum, , drop = FALSE]
    rowsum(gaps * sqrt(count / pmax(count - 1, 1)), group)
  }
}

# Satterthwaite's rule: groups with heavy tails pin their variance down less well.
kurtosis_df <- function(deviations, df) {
  groups <- nrow(deviations)
  shares <- proportions(deviations^2, 2)
  2 / (2 / df + pmax(groups * colSums(shares^2) - 3, 0, na.rm = TRUE) / groups)
}

# Among the means, from their residuals and from the errors that they inherit.
error_correlation <- function(residuals, inherited, se, inherited_correlation) {
  own <- seq_len(length(se) - 1)
  unit <- ifelse(se > 0, 1 / se, 0)[own]
  inherited_correlation[!is.finite(inherited_correlation)] <- 0
  correlation <- crossprod(residuals[, own, drop = FALSE] * rep(unit, each = nrow(residuals))) +
    tcrossprod(inherited[own] * unit) * inherited_correlation
  diag(correlation) <- 1
  correlation
}
