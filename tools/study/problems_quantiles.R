# Tail quantiles. They have the form set out in problems.R, and need it and problems_more.R to be
# sourced first.

# nolint start: object_usage_linter. It cannot see names from other sourced files.

# `beyond` gives the probability that the score is above each value. The shortfall is the quantile
# plus the integral of that over the tail, divided by the tail's probability.
quantile_problem <- function(fn, nominal, probability, beyond, range) {
  quantile <- uniroot(function(q) log(beyond(q) / probability), range, tol = 1e-12)$root
  excess <- quadrature(function(t) quantile * beyond(quantile * (1 + t)), 0, Inf) / probability
  list(
    kind = "quantile", fn = fn, nominal = nominal, probability = probability, truth = quantile,
    mean = c(quantile, quantile + excess)
  )
}

quantile_problems <- list(
  normal_sum_quantile_12 = quantile_problem(
    rowSums, iid_normal(12), 1e-6, function(q) pnorm(-q / sqrt(12)), c(1, 30)
  ),
  gamma_sum_quantile_8 = quantile_problem(
    rowSums, law_gamma(rep(1.5, 8)), 1e-4, function(q) pgamma(q, 12, lower.tail = FALSE), c(1, 90)
  ),
  lognormal_quantile_3 = quantile_problem(
    function(x) exp(rowSums(x) / 2), iid_normal(3), 1e-3,
    function(q) plnorm(q, 0, sqrt(3) / 2, lower.tail = FALSE), c(1, 100)
  ),
  maximum_quantile_6 = quantile_problem(
    row_max, iid_normal(6), 1e-5, function(q) -expm1(6 * pnorm(q, log.p = TRUE)), c(1, 9)
  ),
  radius_quantile_5 = quantile_problem(
    function(x) rowSums(x^2), iid_normal(5), 1e-4, function(q) pchisq(q, 5, lower.tail = FALSE),
    c(1, 90)
  ),
  student_quantile_4 = quantile_problem(
    rowSums, law_t(5, rep(0, 4), shape = diag(4)), 0.005, function(q) pt(-q / 2, 5), c(1, 90)
  )
)
# nolint end
