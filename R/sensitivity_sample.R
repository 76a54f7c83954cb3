# The mean of a weighted score over the draws that a fit kept, and its error.

least_cells <- 8

# The kept draws that make an unbiased sample, with their `values`, or for a probability the
# indicators of its events, and their `design`.
replicated_sample <- function(fit) {
  draws <- kept_draws(fit)
  problem <- fit$state$job$problem
  production <- fit$state$core$method$production
  design <- kept_design(production$stage, fit$draws$sizes)
  rows <- seq_along(design$cells$cell)
  values <- if (has_score(fit)) event_indicators(problem, draws$values) else draws$values
  list(
    x = draws$x[rows, , drop = FALSE], log_weight = draws$log_weight[rows],
    values = values[rows, , drop = FALSE] + 0, design = design,
    has_one_law = is.null(problem$fields$scenarios),
    # A method with many stages multiplies each one's weights by a factor of its own.
    is_scaled = is.null(production), is_part = length(rows) < (production$all$n %||% 0) / 2
  )
}

# The draws in `cells`, which are independent, or nearly so, and have one mean within a stratum.
#
# `sizes` holds how many draws were kept of each unit. The last may be a regular selection from its
# unit, and every second Sobol point is far from an even sample, so that one is left out.
# Sobol replicates are cut into parts until there are at least `least`.
kept_design <- function(stage, sizes, least = least_cells) {
  counts <- stage$counts
  if (length(counts) == 0) return(list(cells = new_cells(seq_len(sum(sizes)), rep(1, sum(sizes)))))
  units <- sum(cumprod(sizes == stage$size))
  if (units == 0) {
    abort(
      "This fit kept too few draws for their error to be known. Run it again with ",
      "`control = ais_control(keep_draws = ", least * stage$size, ")`, or at least ",
      stage$size, "."
    )
  }
  # A lattice is a run of units, and far more even whole than in part.
  whole <- stage$lattice %||% 1
  if (units > whole) units <- units %/% whole * whole
  stratum <- rep(seq_along(counts), counts)
  strata <- rep(stratum, units)
  if (stage$sobol == 0) return(list(cells = new_cells(seq_along(strata), strata)))
  # Each stratum has its own scrambling, and each half, quarter or eighth of it is an even sample.
  unit <- seq_len(units) - 1
  replicate <- if (is.null(stage$lattice)) unit %% stage$replicates else unit %/% whole
  cut_into <- function(parts) {
    part <- ((sequence(counts) - 1) * parts) %/% counts[stratum]
    cell <- outer((stratum - 1) * parts + part, replicate * length(counts) * parts, "+")
    new_cells(c(cell), strata)
  }
  halvings <- max(0, ceiling(log2(least / (max(replicate) + 1))))
  list(
    cells = cut_into(2^halvings), halvings = halvings, is_long = counts >= 2^(halvings + 6),
    finer = if (halvings > 0) lapply(2^(halvings + c(2, 4)), cut_into)
  )
}

new_cells <- function(labels, strata) {
  cell <- match(labels, unique(labels))
  list(cell = cell, size = tabulate(cell), stratum = strata[!duplicated(cell)])
}

# The variance of the sum of `y` in each stratum. One that has a single cell counts whole.
stratum_variances <- function(cells, y) {
  sums <- rowsum(y, cells$cell, reorder = FALSE)
  totals <- rowsum(cbind(sums, cells$size, 1), cells$stratum)[cells$stratum, , drop = FALSE]
  count <- totals[, 3]
  gaps <- sums - (count > 1) * cells$size * totals[, 1] / totals[, 2]
  c(rowsum(gaps^2 * count / pmax(count - 1, 1), cells$stratum))
}

# The standard error of the mean of `y`. A replicate is more even than its parts, by about the gain
# for each halving that finer parts show. No more is granted than an edge in a plane gives.
cell_error <- function(y, sample) {
  design <- sample$design
  variances <- stratum_variances(design$cells, y)
  if (length(design$finer)) {
    finer <- lapply(design$finer, stratum_variances, y)
    gain <- ifelse(design$is_long & finer[[1]] > 0, sqrt(finer[[2]] / finer[[1]]), 1)
    variances <- variances / clamp(gain, c(1, sqrt(2)))^design$halvings
  }
  sqrt(sum(variances)) / length(y)
}

# Beside a moving end, terms have a Pareto tail of index 2. Most samples lack its largest, and their
# scatter cannot show that. This is the usual size of the largest term's part in the mean, judged
# from the 10th and 40th. It is 0 for a light tail.
unseen_tail <- function(y) {
  if (length(y) < 400) return(0)
  sizes <- -sort(-abs(y), partial = c(10, 40))[c(10, 40)]
  if (sizes[1] > 1.5 * sizes[2]) 2 * sqrt(10) * (sizes[1] - sizes[2]) / length(y) else 0
}

# The weighted values behind estimate k, in units of exp(log_unit). They are `plain`, with the
# `mean` and `se` of the whole run, and `centred` on that mean. `share` is each draw's importance.
weighted_terms <- function(k, fit, sample) {
  values <- sample$values[, k]
  estimate <- fit$estimate[[k]]
  log_sizes <- sample$log_weight + log(abs(values))
  if (!any(log_sizes > -Inf) || is.na(estimate)) return(list(share = 0 * values, ess = NA_real_))
  log_unit <- max(log_sizes)
  log_mean <- max(log_size(estimate, fit$log_estimate[[k]]), -Inf, na.rm = TRUE)
  terms <- list(
    plain = sign(values) * exp(log_sizes - log_unit), log_unit = log_unit,
    mean = (if (estimate < 0) -1 else 1) * exp(log_mean - log_unit),
    se = exp(fit$log_se[[k]] - log_unit)
  )
  centred <- (values - estimate) * exp(sample$log_weight - log_unit)
  if (sample$has_one_law && all(is.finite(centred))) terms$centred <- centred
  if (sample$is_scaled) terms <- rescale_terms(terms, sample)
  has_less <- !is.null(terms$centred) && sum(terms$centred^2) < sum(terms$plain^2)
  # Where every draw has the same value, only an event's absence is in doubt.
  is_flat <- has_less && all(values == values[1])
  if (is_flat && has_score(fit)) return(list(share = 0 * values, ess = NA_real_))
  terms$share <- proportions(abs(if (has_less && !is_flat) terms$centred else terms$plain))
  c(terms, list(ess = 1 / sum(terms$share^2)))
}

# Scales the terms so that a `yardstick` has its known mean of 1. That is the terms over the
# estimate, or, if they nearly cancel, the weights.
rescale_terms <- function(terms, sample) {
  plain <- terms$plain
  by_terms <- abs(mean(plain)) > 10 * cell_error(plain, sample) && terms$mean * mean(plain) > 0
  weight <- exp(sample$log_weight - max(sample$log_weight))
  yardstick <- if (by_terms) plain / mean(plain) else weight / mean(weight)
  factor <- if (by_terms) terms$mean / mean(plain) else 1 / mean(exp(sample$log_weight))
  terms$plain <- factor * plain
  terms$centred <- if (!is.null(terms$centred)) factor * terms$centred
  c(terms, list(yardstick = yardstick, yardstick_se = if (by_terms) terms$se / terms$mean else 0))
}

# The derivative, its error, and the derivative of the log. A score has mean 0, so the values may be
# centred, which is done where it helps.
estimate_derivative <- function(terms, score, sample) {
  if (is.null(terms$plain)) return(rep(NA_real_, 3))
  is_centred <- !is.null(terms$centred) &&
    stats::var(terms$centred * score) < stats::var(terms$plain * score)
  values <- if (is_centred) terms$centred else terms$plain
  y <- values * score
  inherited <- 0
  if (sample$is_scaled) {
    inherited <- mean(y) * terms$yardstick_se
    y <- y - mean(y) * (terms$yardstick - 1)
  } else if (sample$is_part && stats::var(values) > 0) {
    # The whole run knows the mean of the values far better, which makes them a control variate.
    slope <- stats::cov(y, values) / stats::var(values)
    inherited <- slope * terms$se
    y <- y - slope * (values - if (is_centred) 0 else terms$mean)
  }
  unseen <- if (has_pole(score)) unseen_tail(y) else 0
  found <- c(mean(y), sqrt(cell_error(y, sample)^2 + inherited^2 + unseen^2))
  c(sign(found) * exp(log(abs(found)) + terms$log_unit), found[1] / terms$mean)
}
