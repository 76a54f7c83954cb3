# The two examples of He and Owen (2014), with their exact means and plain Monte Carlo variances.
normal_library <- function(centres, variances) {
  grid <- expand.grid(variance = variances, centre = seq_len(nrow(centres)))
  Map(function(k, variance) law_normal(centres[k, ], sqrt(variance)), grid$centre, grid$variance)
}

singular_example <- function(...) {
  centres <- rbind(1, -1, c(-1, 1, 1, 1, 1), c(1, -1, -1, -1, -1), c(-1, -1, 1, 1, 1))
  nominal <- law_normal(rep(0, 5), cov = 0.5^abs(outer(1:5, 1:5, "-")))
  ais_mixture(function(x) rowSums((x - 1)^2)^-1.2, nominal, normal_library(centres, 2^-(1:10)), ...)
}
singular_mean <- 0.1738669667

corner_probabilities <- 16^-(1:8) * 1e-3
rare_example <- function(...) {
  depth <- -qnorm(corner_probabilities^(1 / 3))
  in_corner <- function(x) {
    orthant <- 1 + (x[, 1] < 0) + 2 * (x[, 2] < 0) + 4 * (x[, 3] < 0)
    pmin(abs(x[, 1]), abs(x[, 2]), abs(x[, 3])) > depth[orthant]
  }
  corners <- depth * unname(as.matrix(expand.grid(c(1, -1), c(1, -1), c(1, -1))))
  variances <- c(1 / c(50, 40, 30, 20, 10, 2), 2, 10, 20, 30, 40, 50)
  ais_mixture(in_corner, law_normal(rep(0, 3)), normal_library(rbind(0, corners), variances), ...)
}
