# Expects the quantiles of a continuous law, at the standard normal values `u`, to have the right
# tail probabilities. `log_tail(x, lower)` gives their logs.
expect_tails <- function(law, log_tail, u = c(-30, -12, seq(-7, 7, by = 0.13), 12, 30),
                         tolerance = 1e-6) {
  x <- core_transport(law, u, FALSE)
  found <- ifelse(u < 0, log_tail(x, TRUE), log_tail(x, FALSE))
  testthat::expect_lt(max(abs(found - pnorm(-abs(u), log.p = TRUE))), tolerance)
}

log_tail_of <- function(p, ...) function(x, lower) p(x, ..., lower.tail = lower, log.p = TRUE)

# The same from the log of one tail.
log_tail_from <- function(log_p, is_lower) {
  function(x, lower) if (lower == is_lower) log_p(x) else log(-expm1(log_p(x)))
}

pair_matrix <- function(rho) matrix(c(1, rho, rho, 1), 2)

# Expects the mean of independent terms to be within 4.5 standard errors of the truth.
expect_mean <- function(terms, truth) {
  testthat::expect_lt(abs(mean(terms) - truth), 4.5 * stats::sd(terms) / sqrt(length(terms)))
}

lomax <- list(
  d = function(x, shape) shape * (1 + x)^(-shape - 1), p = function(q, shape) 1 - (1 + q)^-shape,
  q = function(p, shape) (1 - p)^(-1 / shape) - 1
)
