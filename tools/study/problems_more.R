# Problems of other shapes, each with an exact answer from a closed form or from quadrature. They
# have the form set out in problems.R, which must be sourced first.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
quadrature <- function(f, lower, upper) {
  integrate(f, lower, upper, rel.tol = 1e-11, abs.tol = 0)$value
}

# log of the integral of exp(log_f), given a point near its peak.
log_quadrature <- function(log_f, lower, upper, peak) {
  top <- log_f(peak)
  top + log(quadrature(function(t) exp(vapply(t, log_f, 0) - top), lower, upper))
}

row_max <- function(x) x[cbind(seq_len(nrow(x)), max.col(x, "first"))]

tail_problem <- function(fn, nominal, threshold, truth) {
  list(kind = "probability", fn = fn, nominal = nominal, threshold = threshold, truth = truth)
}

# Genz's (1984) families, with difficulties that grow along the coordinates.
genz <- function(family, d, difficulty) {
  a <- difficulty * seq_len(d) / sum(seq_len(d))
  u <- (seq_len(d) * 0.618) %% 0.6 + 0.2
  factor <- switch(family,
    product_peak = function(x, j) 1 / (a[j]^-2 + (x - u[j])^2),
    gaussian = function(x, j) exp(-a[j]^2 * (x - u[j])^2),
    continuous = function(x, j) exp(-a[j] * abs(x - u[j])),
    discontinuous = function(x, j) exp(a[j] * x) * (j > 2 | x < u[j])
  )
  one <- function(j) {
    along <- function(x) factor(x, j)
    quadrature(along, 0, u[j]) + quadrature(along, u[j], 1)
  }
  corners <- as.matrix(expand.grid(rep(list(0:1), d)))
  c(list(kind = "integral", lower = rep(0, d), upper = rep(1, d)), switch(family,
    oscillatory = list(
      fn = function(x) cos(1 + drop(x %*% a)),
      truth = cos(1 + sum(a) / 2) * prod(2 * sin(a / 2) / a)
    ),
    corner_peak = list(
      fn = function(x) (1 + drop(x %*% a))^-(d + 1),
      truth = sum((-1)^rowSums(corners) / (1 + corners %*% a)) / (factorial(d) * prod(a))
    ),
    list(
      fn = function(x) Reduce(`*`, lapply(seq_len(d), function(j) factor(x[, j], j))),
      truth = prod(vapply(seq_len(d), one, 0))
    )
  ))
}

# Rubin's (1981) eight schools, with mu ~ N(0, 5^2) and tau ~ half-normal(0, 5^2).
eight_schools <- function(centred) {
  y <- c(28, 8, -3, 7, -1, 1, 18, 12)
  sigma <- c(15, 10, 16, 11, 9, 11, 10, 18)
  marginal <- function(tau) {
    root <- chol(diag(sigma^2 + tau^2) + 25)
    log(2) + dnorm(tau, 0, 5, log = TRUE) - 4 * log(2 * pi) - sum(log(diag(root))) -
      sum(backsolve(root, y, transpose = TRUE)^2) / 2
  }
  list(
    kind = "posterior", start = c(rep(0, 9), 1), lower = c(rep(-Inf, 9), 0),
    truth = log_quadrature(marginal, 0, 60, 1),
    fn = function(x) {
      own <- x[, 1:8, drop = FALSE]
      theta <- if (centred) own else x[, 9] + x[, 10] * own
      prior <- if (centred) dnorm(own, x[, 9], x[, 10], log = TRUE) else dnorm(own, log = TRUE)
      rowSums(prior) + colSums(dnorm(t(theta), y, sigma, log = TRUE)) +
        rowSums(dnorm(x[, 9:10, drop = FALSE], 0, 5, log = TRUE)) + log(2)
    }
  )
}

# Counts with gamma rates of a common, unknown scale: Gaver and O'Muircheartaigh's (1987) pumps.
pump_failures <- function() {
  y <- c(5, 1, 5, 14, 3, 19, 1, 1, 4, 22)
  hours <- c(94.32, 15.72, 62.88, 125.76, 5.24, 31.44, 1.048, 1.048, 2.096, 10.48)
  marginal <- function(b) sum(dnbinom(y, 1.8, b / (b + hours), log = TRUE)) + dexp(b, log = TRUE)
  list(
    kind = "posterior", start = rep(1, 11), lower = 0,
    truth = log_quadrature(marginal, 0, 40, 2.5),
    fn = function(x) {
      rate <- t(x[, 1:10, drop = FALSE])
      b <- x[, 11]
      colSums((y + 0.8) * log(rate) - rate * hours) - b * colSums(rate) + 18 * log(b) - b +
        sum(y * log(hours) - lgamma(y + 1)) - 10 * lgamma(1.8)
    }
  )
}

sparse_counts <- function(d) {
  shape <- 2 + seq_len(d) %% 5
  list(
    kind = "posterior", start = rep(1, d), lower = 0, mean = shape / 2,
    truth = sum(lgamma(shape) - shape * log(2)),
    fn = function(x) drop(log(x) %*% (shape - 1)) - 2 * rowSums(x)
  )
}

equicorrelated <- function(d, rho) law_normal(rep(0, d), cov = rho + (1 - rho) * diag(d))
over_factor <- function(given) quadrature(function(z) dnorm(z) * given(z), -12, 12)
series_levels <- 3.8 + seq_len(20) / 25
loss_weights <- rep(1:2, 15)

more_problems <- list(
  genz_oscillatory = genz("oscillatory", 6, 9),
  genz_product_peak = genz("product_peak", 6, 30),
  genz_corner_peak = genz("corner_peak", 6, 10),
  genz_gaussian = genz("gaussian", 10, 25),
  genz_continuous = genz("continuous", 8, 40),
  genz_discontinuous = genz("discontinuous", 5, 8),
  endpoint_singularity = list(
    kind = "integral", fn = function(x) (x[, 1] * x[, 2])^-0.7, lower = c(0, 0), upper = 1,
    truth = 1 / 0.09
  ),
  cauchy_line = list(
    kind = "integral", fn = function(x) 1 / (1 + (x[, 1] / 1e4 - 3)^2), lower = -Inf, upper = Inf,
    truth = 1e4 * pi
  ),
  mixed_scales_3 = list(
    kind = "integral", lower = c(0, 0, -Inf), upper = Inf, truth = 2e15 * 1e-4 * sqrt(pi),
    fn = function(x) x[, 1]^2 * exp(-x[, 1] / 1e5 - x[, 2] * 1e4 - (x[, 3] - 20)^2)
  ),
  lognormal_moment = list(
    kind = "expectation", fn = function(x) rowSums(x)^2, nominal = law_lognormal(rep(0, 4), 1.5),
    truth = 4 * exp(4.5) + 12 * exp(2.25)
  ),
  keister_9 = list(
    kind = "expectation", fn = function(x) cos(sqrt(rowSums(x^2) / 2)), nominal = iid_normal(9),
    truth = quadrature(function(r) cos(sqrt(r / 2)) * dchisq(r, 9), 0, 200)
  ),
  series_20 = tail_problem(
    function(x) row_max(x - rep(series_levels, each = nrow(x))), iid_normal(20), 0,
    -expm1(sum(pnorm(series_levels, log.p = TRUE)))
  ),
  series_indicator_10 = list(
    kind = "expectation", fn = function(x) rowSums(x > 4.2) > 0, nominal = iid_normal(10),
    truth = -expm1(10 * pnorm(4.2, log.p = TRUE))
  ),
  uneven_slopes = tail_problem(
    function(x) pmax(x[, 1] - 4.6, 10 * (x[, 2] - 4.2), 0.1 * (-x[, 3] - 4.4)), iid_normal(6), 0,
    -expm1(sum(pnorm(c(4.6, 4.2, 4.4), log.p = TRUE)))
  ),
  parallel_8 = tail_problem(
    function(x) -row_max(-x), equicorrelated(8, 0.3), 2.5,
    over_factor(function(z) pnorm((sqrt(0.3) * z - 2.5) / sqrt(0.7))^8)
  ),
  correlated_max_10 = tail_problem(
    row_max, equicorrelated(10, 0.7), 4.5,
    over_factor(function(z) -expm1(10 * pnorm((4.5 - sqrt(0.7) * z) / sqrt(0.3), log.p = TRUE)))
  ),
  outside_sphere_20 = tail_problem(
    function(x) rowSums(x^2), iid_normal(20), 65, pchisq(65, 20, lower.tail = FALSE)
  ),
  small_ball_5 = tail_problem(
    function(x) -rowSums((x - 2)^2), iid_normal(5), -0.04, pchisq(0.04, 5, ncp = 20)
  ),
  student_portfolio = tail_problem(
    rowSums, law_t(4, rep(0, 6), shape = 0.5 + diag(0.5, 6)), 30 * sqrt(21), pt(-30, 4)
  ),
  weibull_max_5 = tail_problem(
    row_max, law_weibull(0.6, rep(1, 5)), 100, -expm1(5 * log1p(-exp(-100^0.6)))
  ),
  gamma_sum_40 = tail_problem(
    rowSums, law_gamma(rep(2, 40)), 130, pgamma(130, 80, lower.tail = FALSE)
  ),
  default_losses_30 = tail_problem(
    function(x) drop(x %*% loss_weights), law_bernoulli(rep(0.05, 30)), 18,
    sum(outer(dbinom(0:15, 15, 0.05), dbinom(0:15, 15, 0.05)) * (outer(0:15, 2 * 0:15, `+`) >= 18))
  ),
  rounded_score = tail_problem(
    function(x) floor(rowSums(x) / 2), iid_normal(12), 9, pnorm(-18 / sqrt(12))
  ),
  schools_noncentred = eight_schools(FALSE),
  schools_centred = eight_schools(TRUE),
  pump_failures = pump_failures(),
  sparse_counts_30 = sparse_counts(30),
  funnel_10 = list(
    kind = "posterior", start = rep(1, 10), truth = 0,
    fn = function(x) {
      dnorm(x[, 1], 0, 3, log = TRUE) - 4.5 * (log(2 * pi) + x[, 1]) -
        rowSums(x[, -1, drop = FALSE]^2) * exp(-x[, 1]) / 2
    }
  ),
  student_8 = list(
    kind = "posterior", start = rep(0, 8), mean = 1:8,
    truth = lgamma(2) + 4 * log(4 * pi) - lgamma(6),
    fn = function(x) -6 * log1p(colSums((t(x) - 1:8)^2) / 4)
  ),
  two_modes_5 = list(
    kind = "posterior", start = rep(1, 5), truth = 2.5 * log(2 * pi), mean = rep(1.2, 5),
    fn = function(x) log(0.7 * exp(-rowSums((x - 3)^2) / 2) + 0.3 * exp(-rowSums((x + 3)^2) / 2))
  ),
  ordered_5 = list(
    kind = "posterior", start = 1:5, truth = 2.5 * log(2 * pi) - log(120),
    fn = function(x) ifelse(rowSums(x[, -1, drop = FALSE] < x[, -5]) > 0, -Inf, -rowSums(x^2) / 2)
  ),
  ring = list(
    kind = "posterior", start = c(1, 1), mean = c(0, 0),
    truth = log(quadrature(function(r) 2 * pi * r * exp(-8 * (r - 5)^2), 0, 10)),
    fn = function(x) -8 * (sqrt(rowSums(x^2)) - 5)^2
  )
)
# nolint end
