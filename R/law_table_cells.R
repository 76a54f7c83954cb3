# Halves the cells of a continuous law's table until both its masses and its spline are accurate.

# The error allowed in the normal quantile u at the middle of a cell. The middle then becomes a
# knot, which divides that error by 16.
cell_tolerance <- 2e-8
# A jump leaves one half of a cell in error, and noise both. So when this many parts of one of the
# first cells are still in error, halving has stopped helping.
most_rough_parts <- 64
# An error in u that noise may leave without comment.
harmless_error <- 1e-5

# `height` is the log density in t, and `log_beyond` the log of its mass past the two end knots.
# `rounding` gives the noise in t. Returns the knots `t` with their `height` and `u`, the
# `log_total` mass, and in `doubts` the u of each cell that stayed in error.
refine_cells <- function(height, knots, log_beyond, rounding) {
  rule <- legendre_rule(8)
  n <- length(knots)
  heights <- height(knots)
  cells <- halved_cells(height, rule, cbind(
    from = knots[-n], to = knots[-1], first = heights[-n], last = heights[-1],
    whole = log_integrals(height, rule, knots[-n], knots[-1]), root = seq_len(n - 1)
  ))
  for (depth in 0:70) {
    found <- normal_quantiles(c(log_beyond[1], t(cells[, c("left", "right")]), log_beyond[2]))
    errors <- cell_errors(cells, found, rounding)
    is_rough <- errors$error > cell_tolerance * (1 + errors$u^2 / 8) &
      cells[, "to"] - cells[, "from"] > 1e-14 * abs(cells[, "middle"])
    parts <- tabulate(cells[is_rough, "root"], n)
    split <- is_rough & parts[cells[, "root"]] < most_rough_parts
    if (!any(split) || depth == 70 || nrow(cells) > 3e4) break
    halves <- rbind(
      cells[split, c("from", "middle", "first", "centre", "left", "root"), drop = FALSE],
      cells[split, c("middle", "to", "centre", "last", "right", "root"), drop = FALSE]
    )
    colnames(halves) <- colnames(cells)[1:6]
    cells <- rbind(cells[!split, , drop = FALSE], halved_cells(height, rule, halves))
    cells <- cells[order(cells[, "from"]), , drop = FALSE]
  }
  list(
    t = c(t(cells[, c("from", "middle")]), knots[n]),
    height = c(t(cells[, c("first", "centre")]), heights[n]), u = found$u,
    log_total = found$log_total, doubts = errors$u[errors$error > harmless_error]
  )
}

# Adds each cell's `middle`, the height there, and the log masses of its halves.
halved_cells <- function(height, rule, cells) {
  middle <- (cells[, "from"] + cells[, "to"]) / 2
  halves <- log_integrals(height, rule, c(cells[, "from"], middle), c(middle, cells[, "to"]))
  own <- seq_along(middle)
  cbind(cells, middle = middle, centre = height(middle), left = halves[own], right = halves[-own])
}

# Gauss and Legendre's rule on [0, 1], by Golub and Welsch's method.
legendre_rule <- function(size) {
  k <- seq_len(size - 1)
  jacobi <- matrix(0, size, size)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  parts <- eigen(jacobi, symmetric = TRUE)
  list(nodes = (1 + parts$values) / 2, weights = parts$vectors[1, ]^2)
}

log_integrals <- function(height, rule, from, to) {
  heights <- matrix(height(c(from + outer(to - from, rule$nodes))), length(from))
  top <- pmax(heights[cbind(seq_along(from), max.col(heights, "first"))], -1e300)
  top + log(drop(exp(heights - top) %*% rule$weights)) + log(to - from)
}

# The normal quantile `u` of the mass below each point between neighbouring masses.
normal_quantiles <- function(log_mass) {
  # This shift lets doubles hold the table's whole depth.
  shift <- max(log_mass) - 650
  mass <- exp(log_mass - shift)
  total <- log(sum(mass))
  below <- log(cumsum(mass))[-length(mass)] - total
  above <- log(rev(cumsum(rev(mass))))[-1] - total
  z <- lower_normal_quantile(pmax(pmin(below, above), -1400))
  list(u = cummax(ifelse(below < above, z, -z)), log_total = total + shift)
}

# Before R 4.3, qnorm() has only a few digits far out. One Newton step restores them.
lower_normal_quantile <- function(log_p) {
  z <- stats::qnorm(log_p, log.p = TRUE)
  reached <- stats::pnorm(z, log.p = TRUE)
  ifelse(z < -20 & z > -1e4, z - (reached - log_p) * exp(reached - stats::dnorm(z, log = TRUE)), z)
}

# The `u` at the middle of each cell, and the `error` in it beyond what rounding explains.
cell_errors <- function(cells, found, rounding) {
  at <- 2 * seq_len(nrow(cells))
  u <- found$u[at]
  rise <- found$u[at + 1] - found$u[at - 1]
  width <- cells[, "to"] - cells[, "from"]
  in_u <- function(log_mass, u) exp(log_mass - found$log_total - stats::dnorm(u, log = TRUE))
  # Slopes of t in u, over the secant.
  slope <- function(column, u) rise / (width * in_u(cells[, column], u))
  first <- slope("first", found$u[at - 1])
  last <- slope("last", found$u[at + 1])
  s <- (u - found$u[at - 1]) / rise
  square <- 3 - 2 * first - last
  cube <- first + last - 2
  mass <- in_u(cells[, "left"], u) + in_u(cells[, "right"], u)
  error <- pmax(
    abs(in_u(cells[, "whole"], u) - mass), rise * abs(s * (first + s * (square + s * cube)) - 0.5),
    rise * abs(first + s * (2 * square + 3 * s * cube) - slope("centre", u)) / 5
  )
  size <- pmax(mass, width * in_u(pmax(cells[, "first"], cells[, "centre"], cells[, "last"]), u))
  noise <- 30 * rounding(cells[, "middle"]) * pmin(size, 1) / width
  error <- pmin(error, size, na.rm = TRUE) - noise
  list(u = u, error = replace(error, is.na(error), 0))
}
