# The maps from free coordinates to constrained parameters. Points are in rows. Each kind has
#
#   constrain(w, block)      list(x, log_jacobian)
#   release(x, block)        the inverse
#   pull_back(w, g, block)   the gradient in w of f(x) + log_jacobian, where g is that of f in x

transform_of <- function(block) {
  switch(block$kind,
    simplex = list(
      constrain = constrain_simplex, release = release_simplex, pull_back = pull_back_simplex
    ),
    ordered = list(
      constrain = constrain_ordered, release = release_ordered, pull_back = pull_back_ordered
    ),
    correlation = list(
      constrain = constrain_correlation, release = release_correlation,
      pull_back = pull_back_correlation
    )
  )
}

# The sums along each row, up to each column or from each column on.
sums_up_to <- function(x) {
  for (j in seq_len(ncol(x))[-1]) x[, j] <- x[, j] + x[, j - 1]
  x
}

sums_from <- function(x) {
  for (j in rev(seq_len(ncol(x) - 1))) x[, j] <- x[, j] + x[, j + 1]
  x
}

# A simplex is a stick, from which each coordinate breaks a share of what is left. Under a Dirichlet
# law these shares are independent. The origin is the simplex's centre.

stick_logits <- function(w) w - rep(log(rev(seq_len(ncol(w)))), each = nrow(w))

constrain_simplex <- function(w, block) {
  logits <- stick_logits(w)
  log_left <- sums_up_to(stats::plogis(-logits, log.p = TRUE))
  log_x <- cbind(stats::plogis(logits, log.p = TRUE), 0) + cbind(0, log_left)
  list(x = exp(log_x), log_jacobian = rowSums(log_x))
}

release_simplex <- function(x, block) {
  logits <- log(x[, -ncol(x), drop = FALSE]) - log(sums_from(x)[, -1, drop = FALSE])
  logits - stick_logits(0 * logits)
}

pull_back_simplex <- function(w, g, block) {
  logits <- stick_logits(w)
  by_log_x <- g * constrain_simplex(w, block)$x + 1
  by_log_x[, -ncol(g), drop = FALSE] * stats::plogis(-logits) -
    sums_from(by_log_x)[, -1, drop = FALSE] * stats::plogis(logits)
}

# An ordered vector is its first value and the logs of its gaps, on a scale where it has no bounds.

# An increasing map of the line onto the block's range: its values, its inverse, the log of its
# slope, and the derivative of that.
range_map <- function(block) {
  lower <- block$lower
  upper <- block$upper
  if (is.finite(lower) && is.finite(upper)) {
    return(list(
      value = function(y) lower + (upper - lower) * stats::plogis(y),
      inverse = function(x) log(x - lower) - log(upper - x),
      log_slope = function(y) log(upper - lower) + stats::dlogis(y, log = TRUE),
      bend = function(y) -tanh(y / 2)
    ))
  }
  side <- is.finite(lower) - is.finite(upper)
  edge <- if (side > 0) lower else upper
  list(
    value = if (side == 0) identity else function(y) edge + side * exp(side * y),
    inverse = if (side == 0) identity else function(x) side * log(side * (x - edge)),
    log_slope = function(y) side * y, bend = function(y) side
  )
}

ordered_steps <- function(w) cbind(w[, 1], exp(w[, -1, drop = FALSE]))

constrain_ordered <- function(w, block) {
  map <- range_map(block)
  y <- sums_up_to(ordered_steps(w))
  list(x = map$value(y), log_jacobian = rowSums(w[, -1, drop = FALSE]) + rowSums(map$log_slope(y)))
}

release_ordered <- function(x, block) {
  y <- range_map(block)$inverse(x)
  cbind(y[, 1], log(y[, -1, drop = FALSE] - y[, -ncol(y), drop = FALSE]))
}

pull_back_ordered <- function(w, g, block) {
  map <- range_map(block)
  steps <- ordered_steps(w)
  y <- sums_up_to(steps)
  by_step <- sums_from(g * exp(map$log_slope(y)) + map$bend(y))
  cbind(by_step[, 1], by_step[, -1, drop = FALSE] * steps[, -1, drop = FALSE] + 1)
}

# A correlation matrix is the inverse hyperbolic tangents of its canonical partial correlations
# (Lewandowski, Kurowicka and Joe 2009), which are independent under their law. The block holds the
# whole matrix, or the entries below its diagonal.

# The row and column of each entry below the diagonal, in column order.
pairs_below <- function(size) which(lower.tri(diag(size)), arr.ind = TRUE)

log_sech <- function(w) log(2) - abs(w) - log1p(exp(-2 * abs(w)))

# For each row of the Cholesky factor: `own`, the columns of w that decide it; `left`, the length
# that is left for each entry and those after it; and the `entries`.
cholesky_rows <- function(w, size) {
  rows <- pairs_below(size)[, 1]
  lapply(seq_len(size), function(i) {
    own <- w[, rows == i, drop = FALSE]
    left <- exp(sums_up_to(cbind(0, log_sech(own))))
    list(own = which(rows == i), left = left, entries = left * cbind(tanh(own), 1))
  })
}

constrain_correlation <- function(w, block) {
  size <- block$size
  pairs <- pairs_below(size)
  factor <- lapply(cholesky_rows(w, size), `[[`, "entries")
  x <- w
  for (k in seq_len(nrow(pairs))) {
    shorter <- factor[[pairs[k, 2]]]
    x[, k] <- rowSums(factor[[pairs[k, 1]]][, seq_len(ncol(shorter)), drop = FALSE] * shorter)
  }
  if (block$is_whole) x <- cbind(1, x)[, 1 + pair_numbers(size), drop = FALSE]
  list(x = x, log_jacobian = drop(log_sech(w) %*% (size + 1 - pairs[, 2])))
}

# For each entry of the matrix, the number of its pair, or 0 on the diagonal.
pair_numbers <- function(size) {
  numbers <- matrix(0, size, size)
  numbers[lower.tri(numbers)] <- seq_len(choose(size, 2))
  numbers + t(numbers)
}

# NaN where the matrix is not positive definite.
release_correlation <- function(x, block) {
  below <- lower.tri(diag(block$size))
  if (block$is_whole) x <- x[, below, drop = FALSE]
  numbers <- pair_numbers(block$size)
  for (i in seq_len(nrow(x))) {
    factor <- attempt(t(chol(matrix(c(1, x[i, ])[1 + numbers], block$size))))
    x[i, ] <- if (is.matrix(factor)) atanh((factor / sqrt(sums_from(factor^2)))[below]) else NaN
  }
  x
}

pull_back_correlation <- function(w, g, block) {
  size <- block$size
  pairs <- pairs_below(size)
  if (block$is_whole) {
    g <- g[, pairs %*% c(1, size) - size, drop = FALSE] +
      g[, pairs %*% c(size, 1) - size, drop = FALSE]
  }
  rows <- cholesky_rows(w, size)
  by_entry <- lapply(rows, function(row) 0 * row$entries)
  for (k in seq_len(nrow(pairs))) {
    i <- pairs[k, 1]
    j <- pairs[k, 2]
    by_entry[[i]][, 1:j] <- by_entry[[i]][, 1:j] + g[, k] * rows[[j]]$entries
    by_entry[[j]] <- by_entry[[j]] + g[, k] * rows[[i]]$entries[, 1:j]
  }
  partial <- tanh(w)
  slope <- -partial * rep(size + 1 - pairs[, 2], each = nrow(w))
  for (i in seq_len(size)[-1]) {
    own <- rows[[i]]$own
    later <- sums_from(by_entry[[i]] * rows[[i]]$entries)[, -1]
    slope[, own] <- slope[, own] - partial[, own] * later +
      (by_entry[[i]] * rows[[i]]$left)[, -i] * exp(2 * log_sech(w[, own]))
  }
  slope
}
