# Hierarchical posteriors, in the form set out in problems.R, with a `gradient` and the positions
# that are `latent`. Each truth integrates the latent parameters exactly or by quadrature, and the
# others on a grid. The data are evenly spread quantiles, so they need no seed.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
log_sum <- function(x) max(x) + log(sum(exp(x - max(x))))
even_normals <- function(count, stride = sqrt(2)) {
  qnorm((seq_len(count) * stride) %% 1 * 0.998 + 0.001)
}
by_row <- function(values, p) rep(values, each = nrow(p))
log_half_normal <- function(x, sd) log(2) + dnorm(x, 0, sd, log = TRUE)

# The log of the integral of exp(log_density) over the grid that the vectors in `axes` span.
log_grid_integral <- function(log_density, axes) {
  log_sum(do.call(log_density, unname(expand.grid(axes)))) +
    sum(log(vapply(axes, function(axis) axis[2] - axis[1], 0)))
}

# Each gives the log likelihood of a group's datum y at its predictor, and the slope of that.
poisson_datum <- list(
  value = function(y, eta) y * eta - exp(eta) - lfactorial(y), slope = function(y, eta) y - exp(eta)
)
binomial_datum <- function(size) {
  list(
    value = function(y, eta) lchoose(size, y) + y * eta + size * plogis(-eta, log.p = TRUE),
    slope = function(y, eta) y - size * plogis(eta)
  )
}
normal_datum <- function(sd) {
  list(
    value = function(y, eta) dnorm(y, eta, sd, log = TRUE),
    slope = function(y, eta) (y - eta) / sd^2,
    marginal = function(y, mu, tau) dnorm(y, mu, sqrt(sd^2 + tau^2), log = TRUE)
  )
}

# One effect for each group, then their mean mu ~ N(0, 5^2) and their scale tau ~ half N(0, 2^2).
# The effects follow a t law with `df` degrees of freedom.
one_way <- function(y, datum, centred, mu, log_tau, df = Inf) {
  m <- length(y)
  own <- seq_len(m)
  parts <- function(p) {
    effects <- p[, own, drop = FALSE]
    tau <- p[, m + 2]
    z <- if (centred) (effects - p[, m + 1]) / tau else effects
    list(z = z, eta = p[, m + 1] + tau * z, mu = p[, m + 1], tau = tau, y = by_row(y, p))
  }
  marginal <- function(y, mu, tau) {
    if (!is.null(datum$marginal)) return(datum$marginal(y, mu, tau))
    z <- sinh(seq(-4, 4, 0.025))
    weight <- dt(z, df) * sqrt(1 + z^2) * 0.025
    log(drop(exp(datum$value(y, mu + outer(tau, z))) %*% weight))
  }
  counts <- table(y)
  values <- sort(unique(y))
  truth <- log_grid_integral(function(mu, log_tau) {
    total <- dnorm(mu, 0, 5, log = TRUE) + log_half_normal(exp(log_tau), 2) + log_tau
    for (k in seq_along(values)) {
      total <- total + counts[[k]] * marginal(values[k], mu, exp(log_tau))
    }
    total
  }, list(mu, log_tau))
  log_effect <- function(z) if (df == Inf) -(z^2 + log(2 * pi)) / 2 else dt(z, df, log = TRUE)
  list(
    kind = "posterior", truth = truth, truth_se = 1e-6, start = c(numeric(m + 1), 1),
    lower = c(rep(-Inf, m + 1), 0), latent = seq_len(m + 1),
    fn = function(p) {
      at <- parts(p)
      rowSums(matrix(datum$value(at$y, at$eta), nrow(p)) + log_effect(at$z)) -
        centred * m * log(at$tau) + dnorm(at$mu, 0, 5, log = TRUE) + log_half_normal(at$tau, 2)
    },
    gradient = function(p) {
      at <- parts(p)
      slope <- matrix(datum$slope(at$y, at$eta), nrow(p))
      pull <- if (df == Inf) at$z else (df + 1) * at$z / (df + at$z^2)
      rest <- cbind(-at$mu / 25, -at$tau / 4)
      if (centred) {
        cbind(slope - pull / at$tau, rest + cbind(rowSums(pull), rowSums(pull * at$z) - m) / at$tau)
      } else {
        cbind(at$tau * slope - pull, rest + cbind(rowSums(slope), rowSums(slope * at$z)))
      }
    }
  )
}

poisson_groups <- function(m, centred, df = Inf) {
  y <- qpois(pnorm(even_normals(m, sqrt(3))), exp(1 + 0.7 * even_normals(m)))
  reach <- seq(-1, 1, length.out = 61) * 12 / sqrt(m)
  one_way(y, poisson_datum, centred, 1 + reach, -0.4 + if (m < 200) seq(-9, 2, 0.05) else reach, df)
}
binomial_groups <- function(m, centred) {
  y <- qbinom(pnorm(even_normals(m, sqrt(3))), 4, plogis(-1 + 1.2 * even_normals(m)))
  reach <- seq(-1, 1, length.out = 61) * 14 / sqrt(m)
  one_way(y, binomial_datum(4), centred, -1 + reach, seq(-9, 2, 0.05))
}
normal_groups <- function(m, centred, spread, sd) {
  y <- 2 + spread * even_normals(m)
  mu <- mean(y) + seq(-15, 15, 0.1) * max(spread, sd) / sqrt(m)
  one_way(y, normal_datum(sd), centred, mu, seq(-18, 3, 0.04))
}

# A table with a normal effect for each row and each column: those, the mean, then the log sds of
# the row effects, the column effects and the noise, each N(0, 1).
crossed_table <- function(rows, columns, centred) {
  y <- 1 + outer(0.5 * even_normals(rows), 2 * even_normals(columns, sqrt(5)), "+") +
    0.8 * even_normals(rows * columns, sqrt(7))
  across <- rowMeans(y) - mean(y)
  down <- colMeans(y) - mean(y)
  rest <- sum((y - mean(y) - outer(across, down, "+"))^2)
  axis <- function(centre, reach) centre + seq(-reach, reach, length.out = 101)
  truth <- log_grid_integral(function(a, b, s) {
    part <- function(squares, df, variance) -(squares / variance + df * log(2 * pi * variance)) / 2
    of_rows <- exp(2 * s) + columns * exp(2 * a)
    of_columns <- exp(2 * s) + rows * exp(2 * b)
    part(rest, (rows - 1) * (columns - 1), exp(2 * s)) - (a^2 + b^2 + s^2 + 3 * log(2 * pi)) / 2 +
      part(columns * sum(across^2), rows - 1, of_rows) +
      part(rows * sum(down^2), columns - 1, of_columns) +
      part(length(y) * mean(y)^2, 1, of_rows + of_columns - exp(2 * s) + 25 * length(y))
  }, list(axis(-2, 3), axis(1, 3), axis(-0.2, 0.7)))
  m <- rows + columns + 1
  log_normals <- function(x, log_sd) -rowSums(x^2) / 2 / exp(2 * log_sd) - ncol(x) * log_sd
  list(
    kind = "posterior", truth = truth, truth_se = 1e-5, start = numeric(m + 3), latent = seq_len(m),
    fn = function(p) {
      a <- p[, seq_len(rows), drop = FALSE]
      b <- p[, rows + seq_len(columns), drop = FALSE]
      log_sd <- p[, m + 1:3, drop = FALSE]
      prior <- log_normals(a, centred * log_sd[, 1]) + log_normals(b, centred * log_sd[, 2]) +
        log_normals(log_sd, 0) + log_normals(p[, m, drop = FALSE], log(5))
      a <- a * exp((!centred) * log_sd[, 1]) + p[, m]
      b <- b * exp((!centred) * log_sd[, 2])
      residuals <- a[, row(y), drop = FALSE] + b[, col(y), drop = FALSE] - by_row(y, p)
      prior + log_normals(residuals, log_sd[, 3]) - (m + 3 + length(y)) * log(2 * pi) / 2
    }
  )
}

# A line for each group, seen at the times -1, 0 and 1 with noise, whose two coefficients are
# correlated: their standardised effects, their means, the log sds of both and of the noise, each
# N(0, 1), and a uniform correlation. Each group's least-squares line is normal given the last four.
varying_lines <- function(m, centred) {
  level <- 1 + 1.5 * even_normals(m)
  slope <- 0.5 * even_normals(m) + even_normals(m, sqrt(3))
  rest <- 0.3 * m
  log_rest <- function(s) -(rest / exp(2 * s) + m * (2 * s + log(2 * pi))) / 2 - m * log(6) / 2
  log_pairs <- function(xx, xy, yy, count, a, b, c) {
    -((c * xx - 2 * b * xy + a * yy) / (a * c - b^2) + count * log(4 * pi^2 * (a * c - b^2))) / 2
  }
  within <- (m - 1) * cov(cbind(level, slope))
  whole <- m * tcrossprod(c(mean(level), mean(slope)))
  axis <- function(from, to) seq(from, to, length.out = 45)
  truth <- log_grid_integral(function(first, second, s, v) {
    a <- exp(2 * first) + exp(2 * s) / 3
    b <- tanh(v) * exp(first + second)
    c <- exp(2 * second) + exp(2 * s) / 2
    log_pairs(within[1], within[2], within[4], m - 1, a, b, c) + log_rest(s) +
      log_pairs(whole[1], whole[2], whole[4], 1, a + 25 * m, b, c + 25 * m) -
      (first^2 + second^2 + s^2 + 3 * log(2 * pi)) / 2 - log(2 * cosh(v)^2)
  }, list(axis(-0.8, 1.6), axis(-2.5, 1.4), axis(-1.6, 0.6), axis(-2, 7)))
  d <- 2 * m + 6
  list(
    kind = "posterior", truth = truth, truth_se = 1e-4, start = numeric(d), latent = seq_len(d - 4),
    lower = c(rep(-Inf, d - 1), -1), upper = c(rep(Inf, d - 1), 1),
    fn = function(p) {
      a <- p[, 1:m, drop = FALSE]
      b <- p[, m + 1:m, drop = FALSE]
      sd <- exp(p[, d - 3:1, drop = FALSE])
      if (centred) {
        x <- a - p[, d - 5]
        y <- b - p[, d - 4]
        prior <- log_pairs(
          rowSums(x^2), rowSums(x * y), rowSums(y^2), m,
          sd[, 1]^2, p[, d] * sd[, 1] * sd[, 2], sd[, 2]^2
        )
      } else {
        prior <- -rowSums(a^2 + b^2) / 2 - m * log(2 * pi)
        b <- p[, d - 4] + sd[, 2] * (p[, d] * a + sqrt(1 - p[, d]^2) * b)
        a <- p[, d - 5] + sd[, 1] * a
      }
      prior + log_rest(p[, d - 1]) - log(2) - rowSums(log(sd)^2 + log(2 * pi)) / 2 +
        rowSums(dnorm(p[, d - 5:4, drop = FALSE], 0, 5, log = TRUE)) +
        log_pairs(
          rowSums((a - by_row(level, p))^2), 0, rowSums((b - by_row(slope, p))^2), m,
          sd[, 3]^2 / 3, 0, sd[, 3]^2 / 2
        )
    }
  )
}

# Counts whose log rate is a random walk from N(0, 1): its levels, then the log sd of a step, which
# is N(-1, 1). The truth is a filter on a grid of levels.
counted_walk <- function(m) {
  y <- qpois(pnorm(even_normals(m, sqrt(3))), exp(1.5 + sin(seq_len(m) / 5)))
  level <- seq(-5, 6, 0.02)
  truth <- log_grid_integral(Vectorize(function(log_sd) {
    moves <- dnorm(outer(level, level, "-"), 0, exp(log_sd)) * 0.02
    belief <- dnorm(level) * 0.02
    total <- dnorm(log_sd, -1, log = TRUE)
    for (count in y) {
      belief <- belief * dpois(count, exp(level))
      total <- total + log(sum(belief))
      belief <- drop(moves %*% belief) / sum(belief)
    }
    total
  }), list(seq(-2.9, -0.4, 0.1)))
  steps <- function(p) p[, 2:m, drop = FALSE] - p[, 2:m - 1, drop = FALSE]
  list(
    kind = "posterior", truth = truth, truth_se = 1e-5, start = numeric(m + 1), latent = seq_len(m),
    fn = function(p) {
      rowSums(poisson_datum$value(by_row(y, p), p[, 1:m, drop = FALSE])) - (m - 1) * p[, m + 1] -
        (rowSums(steps(p)^2) / exp(2 * p[, m + 1]) + p[, 1]^2 + (p[, m + 1] + 1)^2) / 2 -
        (m + 1) * log(2 * pi) / 2
    },
    gradient = function(p) {
      pull <- steps(p) / exp(2 * p[, m + 1])
      slope <- poisson_datum$slope(by_row(y, p), p[, 1:m, drop = FALSE])
      cbind(slope - cbind(p[, 1], pull) + cbind(pull, 0), rowSums(pull * steps(p)) - m - p[, m + 1])
    }
  )
}

# No hierarchy: independent logistic terms in turned coordinates, so that the curvature is dense.
turned_logistic <- function(d) {
  turn <- qr.Q(qr(matrix(even_normals(d^2), d) + diag(d)))
  y <- rep_len(c(3, 8, 14, 10), d)
  datum <- binomial_datum(20)
  one <- function(y) {
    integrate(function(x) exp(datum$value(y, x)) * dnorm(x), -9, 9, rel.tol = 1e-10)$value
  }
  list(
    kind = "posterior", truth = sum(log(vapply(y, one, 0))), start = numeric(d),
    fn = function(p) rowSums(datum$value(by_row(y, p), p %*% turn) - (p^2 + log(2 * pi)) / 2),
    gradient = function(p) tcrossprod(datum$slope(by_row(y, p), p %*% turn), turn) - p
  )
}

# A problem with only some of the help that it could be given.
given_only <- function(problem, ...) {
  problem[setdiff(names(problem), setdiff(c("gradient", "latent"), c(...)))]
}

# The truths take some seconds, so the list is made only on demand. A name ends in what is given.
latent_problems <- function() {
  list(
    poisson_60 = given_only(poisson_groups(60, FALSE)),
    poisson_60_centred_latent = given_only(poisson_groups(60, TRUE), "latent"),
    poisson_400_gradient = given_only(poisson_groups(400, FALSE), "gradient"),
    binomial_100_gradient = given_only(binomial_groups(100, FALSE), "gradient"),
    binomial_400_centred_both = binomial_groups(400, TRUE),
    student_effects_80_both = poisson_groups(80, FALSE, 5),
    no_spread_8_centred_latent = given_only(normal_groups(8, TRUE, 1, 1), "latent"),
    no_spread_40_centred = given_only(normal_groups(40, TRUE, 1, 1)),
    precise_groups_16 = given_only(normal_groups(16, FALSE, 2, 0.1)),
    crossed_30_by_6_latent = crossed_table(30, 6, FALSE),
    crossed_10_by_6_centred = given_only(crossed_table(10, 6, TRUE)),
    varying_lines_25 = given_only(varying_lines(25, FALSE)),
    varying_lines_25_centred_latent = varying_lines(25, TRUE),
    counted_walk_150_latent = given_only(counted_walk(150), "latent"),
    turned_logistic_150_gradient = turned_logistic(150)
  )
}
# nolint end
