# Fits with fixed proposals and closed-form targets, for the tests of printing, draws and plots.

# Independent N(1, 1) and N(-2, 3^2), with a log evidence of `offset`.
normal_posterior_fit <- function(offset = 0, n = 2e4, seed = 1, ...) {
  log_density <- function(x) {
    offset + dnorm(x[, 1], 1, log = TRUE) + dnorm(x[, 2], -2, 3, log = TRUE)
  }
  ais_posterior(log_density, c(a = 0, b = 0),
    proposal = law_normal(c(0, 0), c(2, 5)), method = adapt_none(), n = n, seed = seed, ...
  )
}

normal_tail_fit <- function(threshold, centre = threshold, n = 5000, ...) {
  ais_probability(identity, law_normal(), threshold,
    proposal = law_normal(centre), method = adapt_none(), n = n, seed = 1, ...
  )
}

hundred_tails_fit <- function() {
  ais_expectation(function(x) outer(x[, 1], 1:100 / 25, ">"), law_normal(),
    proposal = law_normal(2, 2), method = adapt_none(), n = 5000, seed = 1
  )
}

unfinished_fit <- function() {
  suppressWarnings(normal_tail_fit(3, control = ais_control(time_limit = 1e-9)))
}

printed <- function(x, ...) gsub("\\s+", " ", paste(capture.output(print(x, ...)), collapse = " "))

# The delta-method error of a self-normalised mean.
weighted_mean_se <- function(value, weight) sqrt(sum(weight^2 * (value - sum(weight * value))^2))
