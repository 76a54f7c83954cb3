# Problems with several modes or regions, or with a curved one. They have the form set out in
# problems.R, and need it and problems_more.R to be sourced first.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
log_row_sums <- function(logs) row_max(logs) + log(rowSums(exp(logs - row_max(logs))))

# The log density of a mixture of isotropic normal laws, whose centres are in rows.
normal_mixture <- function(centres, sd, weights) {
  sd <- rep_len(sd, nrow(centres))
  function(x) {
    log_row_sums(matrix(vapply(seq_along(weights), function(k) {
      log(weights[k]) + colSums(dnorm(t(x), centres[k, ], sd[k], log = TRUE))
    }, numeric(nrow(x))), nrow(x)))
  }
}

mixture_problem <- function(centres, sd, weights, start) {
  weights <- weights / sum(weights)
  list(
    kind = "posterior", fn = normal_mixture(centres, sd, weights), start = start, truth = 0,
    mean = drop(weights %*% centres)
  )
}

# Uneven numbers in (-1, 1) that need no seed.
scattered <- function(rows, columns) {
  matrix(2 * (sqrt(7) * seq_len(rows * columns)^2) %% 1 - 1, rows, columns)
}

# Three means with free labels, equal weights and unit variances. The evidence sums over every way
# to give the observations their labels.
three_labels <- function() {
  y <- c(-6.3, -5.1, -5.8, 0.4, -0.7, 1.1, 7.2, 8.4, 7.7)
  labels <- as.matrix(expand.grid(rep(list(1:3), length(y))))
  log_group <- function(member) {
    count <- rowSums(member)
    total <- drop(member %*% y)
    -(count * log(2 * pi) + log1p(100 * count) + member %*% y^2 - total^2 / (count + 0.01)) / 2
  }
  each <- log_group(labels == 1) + log_group(labels == 2) + log_group(labels == 3)
  list(
    kind = "posterior", start = c(-1, 0.5, 2), truth = log_row_sums(t(each)) - length(y) * log(3),
    fn = function(x) {
      Reduce(`+`, lapply(y, function(one) log_row_sums(dnorm(x - one, log = TRUE)) - log(3))) +
        rowSums(dnorm(x, 0, 10, log = TRUE))
    }
  )
}

# Feroz, Hobson and Bridges's (2009) two shells, inside a box that cuts off nothing.
two_shells <- function(d) {
  area <- 2 * pi^(d / 2) / gamma(d / 2)
  list(
    kind = "posterior", start = rep(0, d), lower = -6.5, upper = 6.5,
    truth = log(2 * area * quadrature(function(r) r^(d - 1) * dnorm(r, 2, 0.1), 1, 3)),
    fn = function(x) {
      across <- rowSums(x[, -1, drop = FALSE]^2)
      log_row_sums(dnorm(sqrt(outer(x[, 1], c(-3.5, 3.5), `+`)^2 + across), 2, 0.1, log = TRUE))
    }
  )
}

# A parallel system of `size` members whose margin is in other units than the member beside it.
masked_corner <- function(d, size, level, depth, as_indicator = FALSE) {
  own <- seq_len(size)
  score <- function(x) {
    corner <- -row_max(-x[, own, drop = FALSE]) - level
    pmax(500 * corner, rowSums(x[, -own, drop = FALSE]) / sqrt(d - size) - depth)
  }
  truth <- 1 - pnorm(depth) * (1 - pnorm(-level)^size)
  if (!as_indicator) return(tail_problem(score, iid_normal(d), 0, truth))
  list(kind = "expectation", fn = function(x) score(x) > 0, nominal = iid_normal(d), truth = truth)
}

box_peaks <- function(centres, sd) {
  density <- normal_mixture(centres, sd, rep(1, nrow(centres)))
  list(
    kind = "integral", fn = function(x) exp(density(x)), lower = rep(0, ncol(centres)), upper = 1,
    truth = sum(apply(pnorm((1 - centres) / sd) - pnorm(-centres / sd), 1, prod))
  )
}

# Three Student laws with 6 degrees of freedom, each with correlations and a scale of its own.
three_students <- function(d = 6) {
  centres <- 9 * scattered(d, 3)
  weights <- c(0.5, 0.35, 0.15)
  roots <- Map(function(rho, scale) scale * chol(toeplitz(rho^(1:d - 1))), c(0.8, -0.5, 0), 3:1 / 3)
  part <- function(k, x) {
    z <- backsolve(roots[[k]], t(x) - centres[, k], transpose = TRUE)
    log(weights[k]) + lgamma(3 + d / 2) - lgamma(3) - d / 2 * log(6 * pi) -
      sum(log(diag(roots[[k]]))) - (3 + d / 2) * log1p(colSums(z^2) / 6)
  }
  list(
    kind = "posterior", start = rep(0, d), truth = 0, mean = drop(centres %*% weights),
    fn = function(x) log_row_sums(matrix(vapply(1:3, part, numeric(nrow(x)), x), nrow(x)))
  )
}

region_problems <- list(
  three_students_6 = three_students(),
  two_modes_12 = mixture_problem(rbind(rep(4, 12), 9 + 1:12 / 6), 1, c(2, 1), rep(3, 12)),
  five_modes_4 = mixture_problem(
    20 + 12 * scattered(5, 4), c(0.4, 1, 0.6, 1.5, 0.8), 1:5, rep(20, 4)
  ),
  twenty_modes_2 = mixture_problem(5 + 5 * scattered(20, 2), 0.1, rep(1, 20), c(5, 5)),
  narrow_and_wide_6 = mixture_problem(rbind(rep(1, 6), rep(6, 6)), c(0.1, 1), c(1, 1), rep(0.9, 6)),
  three_labels = three_labels(),
  two_shells_6 = two_shells(6),
  ripples_2 = list(
    kind = "posterior", start = c(1, 2), lower = 0, upper = 8 * pi,
    fn = function(x) 40 * rowSums(cos(x)), truth = 2 * (log(8 * pi * besselI(40, 0, TRUE)) + 40)
  ),
  bent_ridge_6 = list(
    kind = "posterior", start = rep(1, 6), truth = 3 * log(2 * pi) - log(15),
    fn = function(x) {
      x[, 2] <- 5 * (x[, 2] - x[, 1]^2)
      x[, 4] <- 3 * (x[, 4] + x[, 3]^2 / 2)
      -rowSums(x^2) / 2
    }
  ),
  box_peaks_5 = box_peaks(0.5 + 0.42 * scattered(6, 5), 0.025),
  far_peaks_3 = list(
    kind = "integral", lower = rep(-Inf, 3), upper = Inf, truth = 6,
    fn = function(x) exp(normal_mixture(3 + 9 * scattered(3, 3), 0.5, 1:3)(x))
  ),
  opposed_growth_8 = list(
    kind = "expectation", nominal = iid_normal(8), truth = 3 * exp(12.5),
    fn = function(x) exp(5 * x[, 1]) + exp(3 * x[, 2] - 4 * x[, 1]) + exp(-5 * x[, 3])
  ),
  masked_corner_30 = masked_corner(30, 3, 2, 4.4),
  masked_indicator_12 = masked_corner(12, 3, 2, 4.4, as_indicator = TRUE),
  two_corners_8 = tail_problem(
    function(x) pmax(pmin(x[, 1], x[, 2], x[, 3]) - 2, 20 * (pmin(-x[, 1], x[, 4]) - 2.7)),
    iid_normal(8), 0, pnorm(-2)^3 + pnorm(-2.7)^2
  ),
  island_and_plane_4 = tail_problem(
    function(x) pmax(x[, 1] - 4.2, 1 - rowSums((x + 2)^2)), iid_normal(4), 0,
    pnorm(-4.2) + pchisq(1, 4, ncp = 16)
  ),
  product_tail_2 = tail_problem(
    function(x) abs(x[, 1] * x[, 2]), iid_normal(2), 12,
    4 * quadrature(function(z) dnorm(z) * pnorm(-12 / z), 0.5, 12)
  )
)
# nolint end
