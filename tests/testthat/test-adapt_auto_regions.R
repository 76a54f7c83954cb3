# The default method loses no mode and no region, whatever the origin, the axes or the units.

log_mixture <- function(centres, sd, weights) {
  function(x) {
    logs <- matrix(vapply(seq_along(weights), function(k) {
      log(weights[k]) + colSums(dnorm(t(x), centres[k, ], sd[k], log = TRUE))
    }, numeric(nrow(x))), nrow(x))
    top <- row_max(logs) # nolint: object_usage_linter.
    top + log(rowSums(exp(logs - top)))
  }
}

rotation <- function(d) qr.Q(qr(outer(1:d, 1:d, function(i, j) sin(i * j + i^2))))

test_that("a second mode is found though it mirrors the first about no origin", {
  centres <- rbind(20 + 1:8, 25 + 1:8)
  for (seed in 1:3) {
    fit <- ais_posterior(log_mixture(centres, c(1, 1), c(0.6, 0.4)), 19 + 1:8, seed = seed)
    expect_posterior(fit, 0, 22 + 1:8)
  }
})

test_that("every labelling of a mixture's parts is found", {
  orders <- rbind(1:3, c(1, 3, 2), c(2, 1, 3), c(2, 3, 1), c(3, 1, 2), 3:1)
  density <- log_mixture(matrix(c(-4, 3, 20)[orders], 6), rep(0.2, 6), rep(1 / 6, 6))
  fit <- ais_posterior(density, c(-3, 2, 15), n = 3e4, seed = 1)
  expect_posterior(fit, 0, rep(19 / 3, 3))
  expect_identical(nrow(ais_regions(fit)), 6L)
})

test_that("a finite box is searched whole, for a posterior and for an integral", {
  log_waves <- function(x) 60 * rowSums(cos(x) - 1)
  truth <- (6 * pi * besselI(60, 0, TRUE))^2
  fit <- ais_posterior(log_waves, c(1, 1), lower = -pi, upper = 5 * pi, n = 5e4, seed = 1)
  expect_posterior(fit, log(truth), rep(2 * pi, 2))
  waves <- function(x) exp(log_waves(x))
  expect_solved(ais_integral(waves, c(-pi, -pi), 5 * pi, n = 5e4, seed = 1), truth)
})

test_that("two rings are both found", {
  rings <- function(x) {
    radius <- sqrt(outer(x[, 1], c(-4, 5), `-`)^2 + x[, 2]^2 + x[, 3]^2)
    log(rowSums(dnorm(radius, 2, 0.15)))
  }
  fit <- ais_posterior(rings, c(3, 1, 1), lower = -9, upper = 9, seed = 1)
  expect_posterior(fit, log(8 * pi * (4 + 0.15^2)), c(0.5, 0, 0))
})

test_that("a region is found though another one's margin masks it, in any units", {
  truth <- 1 - pnorm(4.3) * (1 - pnorm(-1.9)^3)
  for (unit in c(1e-3, 1, 1e3)) {
    score <- function(x) {
      pmax(unit * (pmin(x[, 1], x[, 2], x[, 3]) - 1.9), rowSums(x[, 4:12, drop = FALSE]) / 3 - 4.3)
    }
    expect_solved(ais_probability(score, iid_normal(12), 0, seed = 1), truth)
  }
})

test_that("each part of a proposal keeps its region, however light it is", {
  score <- function(x) pmax(x[, 1] - 6, ifelse(rowSums((x + 2)^2) < 0.01, 1, -Inf))
  parts <- list(law_normal(c(6, 0, 0, 0)), law_normal(rep(-2, 4), 0.05))
  fit <- ais_probability(score, iid_normal(4), 0,
    proposal = law_mixture(parts, c(0.999, 0.001)), n = 5e4, seed = 1
  )
  expect_solved(fit, pnorm(-6) + pchisq(0.01, 4, ncp = 16), 0.05)
})

test_that("every row of `start` keeps its mode", {
  centres <- rbind(c(1, 2, 3, 4), c(900, -70, 5, 31), c(-40, 555, 8, -200))
  density <- log_mixture(centres, c(1, 0.01, 0.1), c(0.5, 0.49, 0.01))
  fit <- ais_posterior(density, centres + 0.02, n = 3e4, seed = 1)
  expect_posterior(fit, 0)
  expect_equal(ais_regions(fit)$share, c(0.5, 0.49, 0.01), tolerance = 0.01)
})

test_that("a run warns when modes are still turning up", {
  log_waves <- function(x) 60 * rowSums(cos(x) - 1)
  fit <- expect_alarm(
    ais_posterior(log_waves, rep(1, 4), lower = -pi, upper = 11 * pi, n = 2e4, seed = 1),
    "unsettled"
  )
  expect_match(fit$diagnostics$warnings[["unsettled"]], "new modes.*`start`")
})

test_that("a curved posterior is as easy in any orientation", {
  banana <- function(x) {
    x[, 2] <- x[, 2] + 0.05 * (x[, 1]^2 - 64)
    -(x[, 1]^2 / 64 + rowSums(x[, -1, drop = FALSE]^2)) / 2
  }
  truth <- 3 * log(2 * pi) + log(8)
  turn <- rotation(6)
  for (density in list(banana, function(y) banana(y %*% turn))) {
    expect_posterior(ais_posterior(density, rep(0, 6), n = 5e4, seed = 1), truth, precision = 1e-3)
  }
})
