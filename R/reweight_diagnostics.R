# Whether a fit's draws cover the posterior under a new prior. The measures are those of the core's
# diagnostics.

# Below this many effective draws, the errors of a sample made for another target are too skewed.
least_reweighted_draws <- 50

# A proposal that was fitted to the old posterior owes nothing to a region with this little of its
# mass. What the draws miss there leaves no trace in their weights, so the region must stay small.
remote_mass <- 1e-6
most_remote_share <- 0.1

# The `diagnostics` of a reweighted fit. `found` is from reweighted_estimates().
reweighted_diagnostics <- function(values, log_weight, found, origin, labels) {
  weight <- normalise_logs(log_weight)
  rows <- which(weight > 0)
  count <- length(weight)
  tails <- cbind(vapply(seq_len(ncol(values)), function(j) {
    value <- values[rows, j]
    describe_tail(weight[rows] * abs(value - sum(weight[rows] * value)), count)
  }, numeric(5)), describe_tail(weight[rows], count))
  colnames(tails) <- labels
  used <- normalise_logs(log_weight[seq_along(origin$cells$cell)])
  for_each <- function(value) stats::setNames(rep(value, length(labels)), labels)
  ess <- 1 / max(sum(used^2), sum(weight^2))
  own <- weight_warnings(tails, ess, is.finite(found$estimate + found$se))
  faults <- c(if (!own$is_severe) remote_fault(log_weight, origin), origin$faults)
  warnings <- c(faults, own$warnings, origin$warnings)
  is_severe <- own$is_severe || length(faults) > 0 || origin$severity == "severe"
  list(
    ess = for_each(ess), pareto_k = tails["shape", ], max_weight = tails["largest", ],
    hits = tails["hits", ], log_plain_variance = for_each(NA_real_),
    variance_reduction = for_each(NA_real_), disagreement = NA_real_, undefined = origin$undefined,
    reliable = length(warnings) == 0,
    warnings = vapply(unique(names(warnings)), function(reason) {
      paste(unique(warnings[names(warnings) == reason]), collapse = " ")
    }, ""),
    severity = if (length(warnings) == 0) "none" else if (is_severe) "severe" else "mild"
  )
}

remote_fault <- function(log_weight, origin) {
  if (origin$method$name == "none") return(NULL)
  by_ratio <- order(origin$log_weight - log_weight)
  is_remote <- cumsum(normalise_logs(origin$log_weight)[by_ratio]) < remote_mass
  share <- sum(normalise_logs(log_weight)[by_ratio][is_remote])
  if (share <= most_remote_share) return(NULL)
  c(heavy_tail = paste0(
    "About ", round(100 * share), "% of the new posterior lies where the old one has under a ",
    "millionth of its mass. The draws were not made for that region, and may miss part of it. Run ",
    "ais_posterior() with the new prior."
  ))
}

# Of the terms that are not 0, out of `count`: their Pareto `shape`, the `largest` one's share of
# their sum, and the shares of their squares that it and the `top` few have.
describe_tail <- function(sizes, count) {
  hits <- sum(sizes > 0)
  if (!isTRUE(hits > 0) || max(sizes) == Inf) {
    return(c(shape = NA, largest = NA, first = NA, top = NA, hits = hits))
  }
  sizes <- sizes / max(sizes)
  squares <- sum(sizes^2)
  # Under a narrow prior most draws have next to no weight. If they counted, the tail would be taken
  # to reach down into the bulk of the weights.
  own <- min(count, max(3 * sum(sizes)^2 / squares, ample_draws))
  wanted <- min(ceiling(min(own / 5, 3 * sqrt(own))) + 1, length(sizes))
  first <- length(sizes) - wanted + 1
  tail <- sort.int(sort.int(sizes, partial = first)[first:length(sizes)], method = "quick")
  top <- utils::tail(tail, clamp(count %/% 500, c(3, 10)))
  c(
    shape = pareto_shape(tail[-1] - tail[1]), largest = 1 / sum(sizes), first = 1 / squares,
    top = sum(top^2) / squares, hits = hits
  )
}

# From sorted excesses, by Zhang and Stephens (2009), with the prior of Vehtari et al. (2024).
pareto_shape <- function(excess) {
  n <- length(excess)
  if (n < 5) return(NA_real_)
  quartile <- excess[(n + 2) %/% 4]
  if (excess[n] <= 1e-9 || quartile <= 0) return(NA_real_)
  grid <- 30 + floor(sqrt(n))
  theta <- 1 / excess[n] + (1 - sqrt(grid / (seq_len(grid) - 0.5))) / (3 * quartile)
  shapes <- colMeans(log1p(-outer(excess, theta)))
  best <- sum(theta * normalise_logs(n * (log(-theta / shapes) - shapes - 1)))
  (n * mean(log1p(-best * excess)) + 5) / (n + 10)
}

# The `warnings` that the new weights call for, named by their reasons, and whether one `is_severe`.
weight_warnings <- function(tails, ess, is_finite) {
  shape <- tails["shape", ]
  is_heavy <- (shape > 0.7 & tails["top", ] > 0.1) | (shape > 0.5 & tails["top", ] > 0.3)
  is_heavy <- is_heavy %in% TRUE
  is_outlier <- !is_heavy & (tails["first", ] > 0.5) %in% TRUE
  subject <- function(chosen) toString(colnames(tails)[chosen], width = 60)
  draws <- paste(format_count(signif(ess, 2)), "effective draws")
  worst <- max(shape[is_heavy | is_outlier], -Inf, na.rm = TRUE)
  is_few <- ess < least_reweighted_draws
  seen <- if (is_few) {
    c(few_draws = paste0("Under the new prior there are only ", draws, "."))
  } else {
    c(
      heavy_tail = if (any(is_heavy)) {
        paste0(
          "Under the new prior the largest terms for ", subject(is_heavy), " have a heavy tail ",
          "(Pareto k ", sprintf("%.2f", max(shape[is_heavy])), ", ", draws, ")."
        )
      },
      outlier = if (any(is_outlier)) {
        paste0(
          "Under the new prior one draw makes up most of the variance for ", subject(is_outlier),
          " (", draws, ")."
        )
      }
    )
  }
  is_severe <- length(seen) > 0 && (is_few || worst >= tolerable_shape(ess))
  outlook <- if (is_severe) {
    "It has weight where the fit has few draws, so the estimate may be far off."
  } else {
    "The estimate is probably close, but its error may be a few times the stated one."
  }
  warnings <- vapply(seen, paste, "", outlook, "Run ais_posterior() with the new prior.")
  if (all(is_finite)) return(list(warnings = warnings, is_severe = is_severe))
  overflow <- paste0("Under the new prior the terms for ", subject(!is_finite), " overflow.")
  list(warnings = c(warnings, divergent = overflow), is_severe = TRUE)
}
