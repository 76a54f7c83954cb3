# A custom law's density must be the sampler's own: one that lacks its constant, or its log, would
# scale every weight. This finds a total mass that is out by a factor of about 2 or more.

# `density` is as probe_integrand() describes it. Call this within with_own_stream().
check_normalised <- function(sampler, density, trial, discrete) {
  log_density <- function(x) {
    values <- as.double(evaluate_integrand(density, x))
    replace(values, is.na(values), -Inf)
  }
  found <- attempt(if (all(discrete == 1)) {
    if (sum(exp(log_density(unique(trial)))) > 1.01) "more"
  } else if (!any(discrete == 1) && ncol(trial) <= 20) {
    continuous_mass(sampler, log_density, trial)
  })
  if (is.character(found)) {
    warning(
      "`log_density` seems to have a total mass of ", found, " than 1, which would bias every ",
      "estimate. It must be the log of the density of `sampler`, with all its constants, and -Inf ",
      "outside the support.",
      call. = FALSE
    )
  }
}

# "more", "less" or NULL. For densities p and g, the mean of p / g under g is at most 1. By
# Hoeffding's bound, 400 such ratios capped at 4 then average over 1.6 less than once in 1e9 times.
continuous_mass <- function(sampler, log_density, trial) {
  # A law on a plane has no density to compare.
  if (!has_full_rank(stats::cov(trial))) return(NULL)
  normal <- law_normal(unname(colMeans(trial)), cov = unname(stats::cov(trial)))
  log_ratio <- function(x) log_density(x) - core_log_density(normal, x)
  is_high <- function(log_ratios) mean(pmin(exp(log_ratios), 4)) > 1.6
  around <- log_ratio(draw_from(normal, 400, 1))
  if (is_high(around)) return("more")
  # Nor has one on a curved surface, which the normal law misses.
  if (any(around > -Inf) && is_high(-log_ratio(call_sampler(sampler, 400, seed = 2)))) "less"
}
