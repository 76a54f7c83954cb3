# The same problem, with the same answer, as another user might have written it. Each call draws a
# new disguise from R's random numbers, so no heuristic can have been tuned to it.

# New coordinates y for x: the `turned` ones are rotated among themselves and get another origin,
# and then all get another order and other units.
random_coordinates <- function(turned) {
  d <- length(turned)
  turn <- diag(d)
  if (any(turned)) {
    pieces <- svd(matrix(stats::rnorm(sum(turned)^2), sum(turned)))
    turn[turned, turned] <- tcrossprod(pieces$u, pieces$v)
  }
  order <- sample.int(d)
  unit <- exp(stats::runif(d, -4.5, 4.5)) * sign(stats::runif(d, -1, 1))
  origin <- stats::rnorm(d, 0, 8) * turned[order]
  turn <- turn[, order, drop = FALSE]
  list(
    order = order, unit = unit, matrix = t(t(turn) * unit), log_volume = sum(log(abs(unit))),
    to = function(x) (drop(x %*% turn) + origin) * unit,
    from = function(y) t(turn %*% (t(rbind(y, deparse.level = 0)) / unit - origin))
  )
}

disguise_box <- function(problem) {
  fn <- problem$fn
  d <- max(lengths(problem[c("start", "lower", "upper")]))
  lower <- rep_len(c(problem$lower, if (is.null(problem$lower)) -Inf), d)
  upper <- rep_len(c(problem$upper, if (is.null(problem$upper)) Inf), d)
  new <- random_coordinates(lower == -Inf & upper == Inf)
  problem$lower <- pmin(lower[new$order] * new$unit, upper[new$order] * new$unit)
  problem$upper <- pmax(lower[new$order] * new$unit, upper[new$order] * new$unit)
  problem$mean <- NULL
  if (problem$kind == "integral") {
    problem$fn <- function(y) fn(new$from(y)) * exp(-new$log_volume)
  } else {
    problem$fn <- function(y) fn(new$from(y)) - new$log_volume
    problem$start <- new$to(problem$start)
  }
  problem
}

disguise_normal_law <- function(problem) {
  fn <- problem$fn
  law <- problem$nominal
  new <- random_coordinates(rep(TRUE, law$dim))
  covariance <- if (is.null(law$cov)) diag(law$sd^2, law$dim) else law$cov
  problem$nominal <- convexis::law_normal(
    new$to(law$mean),
    cov = crossprod(chol(covariance) %*% new$matrix)
  )
  problem$fn <- function(y) fn(new$from(y))
  problem
}

# Another score of the same event.
disguise_event <- function(problem) {
  fn <- problem$fn
  threshold <- problem$threshold
  rising <- list(function(s) 1000 * s, atan, function(s) s * (1 + s^2), function(s) asinh(10 * s))
  chosen <- rising[[sample.int(length(rising), 1)]]
  problem$fn <- function(x) chosen(fn(x) - threshold)
  problem$threshold <- 0
  problem
}

disguise <- function(problem) {
  if (is.null(problem$nominal)) return(disguise_box(problem))
  if (problem$nominal$family == "normal") problem <- disguise_normal_law(problem)
  if (problem$kind == "probability") disguise_event(problem) else problem
}
