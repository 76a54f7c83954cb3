# He and Owen's (2014) two-stage method in vectorised base R, as the baseline for speed. An example
# is a list of `fn`, a normal `nominal` law and isotropic normal `components`, where a law is a list
# of `mean` and `cov`. The nominal law joins the components as the last, defensive one.

# A stratified draw from the mixture, as the y, z and x of He and Owen's problem (16).
draw_mixture <- function(example, alpha, n) {
  laws <- c(example$components, list(example$nominal))
  counts <- pmax(1, round(alpha * n))
  d <- length(example$nominal$mean)
  points <- do.call(rbind, Map(
    function(law, k) matrix(rnorm(k * d), k) %*% chol(law$cov) + rep(law$mean, each = k),
    laws, counts
  ))
  centres <- sapply(example$components, `[[`, "mean")
  v <- sapply(example$components, function(law) law$cov[1])
  log_isotropic <- cbind(points, rowSums(points^2), 1) %*%
    rbind(t(t(centres) / v), -0.5 / v, -colSums(centres^2) / (2 * v) - d * log(2 * pi * v) / 2)
  nominal <- exp(-mahalanobis(points, example$nominal$mean, example$nominal$cov) / 2) /
    sqrt(det(2 * pi * example$nominal$cov))
  densities <- cbind(exp(log_isotropic), nominal, deparse.level = 0)
  mixture <- drop(densities %*% (counts / sum(counts)))
  z <- densities / mixture
  list(y = example$fn(points) * nominal / mixture, z = z, x = z[, -ncol(z)] - z[, ncol(z)])
}

mean_square <- function(data, alpha, beta) sum((data$y - data$x %*% beta)^2 / (data$z %*% alpha))

# The paper's solver: damped Newton steps on a log barrier whose weight is halved in turn.
solve_barrier <- function(data, lower = 0.1 / ncol(data$z), tol = 1e-6) {
  j <- seq_len(ncol(data$z))
  walls <- length(j) + 1
  theta <- c(rep(lower + (1 - length(j) * lower) / walls, length(j)), rep(0, ncol(data$x)))
  objective <- function(theta) mean_square(data, theta[j], theta[-j])
  slack <- function(theta) c(theta[j] - lower, 1 - sum(theta[j]))
  penalised <- function(theta) {
    if (min(slack(theta)) <= 0) Inf else objective(theta) - rho * sum(log(slack(theta)))
  }
  rho <- objective(theta) / walls
  repeat {
    for (iteration in 1:100) {
      s <- slack(theta)
      mixture <- drop(data$z %*% theta[j])
      ratio <- drop(data$y - data$x %*% theta[-j]) / mixture
      gradient <- c(
        rho / s[walls] - rho / s[j] - crossprod(data$z, ratio^2), -2 * crossprod(data$x, ratio)
      )
      hessian <- crossprod(cbind(data$z * ratio, data$x) * sqrt(2 / mixture))
      hessian[j, j] <- hessian[j, j] + diag(rho / s[j]^2) + rho / s[walls]^2
      unit <- 1 / sqrt(diag(hessian))
      scaled <- hessian * outer(unit, unit) + diag(1e-13, length(theta))
      step <- -unit * solve(scaled, unit * gradient, tol = 0)
      decrement <- -sum(gradient * step)
      if (decrement < 1e-3 * tol * objective(theta)) break
      size <- 1
      current <- penalised(theta)
      while (size > 1e-12 && penalised(theta + size * step) > current - 0.01 * size * decrement) {
        size <- size / 2
      }
      theta <- theta + size * step
    }
    if (walls * rho < tol * objective(theta)) break
    rho <- rho / 2
  }
  list(alpha = theta[j] / sum(theta[j]), beta = theta[-j])
}

two_stage <- function(example, pilot, final) {
  size <- length(example$components) + 1
  alpha <- solve_barrier(draw_mixture(example, rep(1 / size, size), pilot))$alpha
  data <- draw_mixture(example, alpha, final)
  fit <- .lm.fit(cbind(1, data$x), data$y)
  list(estimate = fit$coefficients[1], se = sd(fit$residuals) / sqrt(length(data$y)))
}
