run <- function(model, ..., n = 4000) unwarned(ais_posterior(model, ..., n = n, seed = 1))

dirichlet <- function(w, shape) sum((shape - 1) * log(w)) + lgamma(sum(shape)) - sum(lgamma(shape))

# It travels to other processes, so it must not bring the tests' environment along.
mixed_model <- function() {
  density <- function(w, cuts, a) {
    sum(c(2, 4, 1) * log(w)) + lgamma(10) - sum(lgamma(c(3, 5, 2))) +
      sum(dnorm(c(cuts, a - 1), log = TRUE)) + log(2)
  }
  environment(density) <- globalenv()
  ais_model(density, list(w = rep(1 / 3, 3), cuts = 0:1, a = 0),
    constraints = list(simplex = "w", ordered = "cuts")
  )
}
mixed_means <- c(0.3, 0.5, 0.2, c(-1, 1) / sqrt(pi), 1)
mixed_names <- c("w[1]", "w[2]", "w[3]", "cuts[1]", "cuts[2]", "a")

test_that("each transform has its inverse, and the Jacobian and the gradient of differences", {
  ordered <- function(lower, upper) list(kind = "ordered", lower = lower, upper = upper, free = 1:3)
  blocks <- list(
    list(kind = "simplex", free = 1), list(kind = "simplex", free = 1:4),
    ordered(-Inf, Inf), ordered(1, Inf), ordered(-Inf, 2), ordered(-1, 4),
    list(kind = "correlation", size = 2, is_whole = TRUE, free = 2),
    list(kind = "correlation", size = 4, is_whole = TRUE, free = which(lower.tri(diag(4)))),
    list(kind = "correlation", size = 5, is_whole = FALSE, free = 1:10)
  )
  for (block in blocks) {
    map <- transform_of(block)
    dim <- length(block$free)
    w <- matrix(sin(3 * seq_len(2 * dim)), 2)
    mapped <- map$constrain(w, block)
    expect_equal(map$release(mapped$x, block), w)
    ends <- lapply(c(-1e-5, 1e-5), function(h) map$constrain(t(w[2, ] + diag(h, dim)), block))
    jacobian <- (ends[[2]]$x - ends[[1]]$x) / 2e-5
    expect_equal(mapped$log_jacobian[2], log(abs(det(jacobian[, block$free, drop = FALSE]))))
    g <- matrix(cos(seq_along(mapped$x)), 2)
    slope <- drop(jacobian %*% g[2, ]) + (ends[[2]]$log_jacobian - ends[[1]]$log_jacobian) / 2e-5
    expect_equal(map$pull_back(w, g, block)[2, ], slope)
    expect_equal(c(map$pull_back(w[2, , drop = FALSE], g[2, , drop = FALSE], block)), slope)
  }
})

test_that("several simplexes may be given in any of three ways", {
  density <- function(u, v) dirichlet(u, c(3, 5, 2)) + dirichlet(v, c(0.5, 1.5))
  start <- list(u = c(0.33, 0.33, 0.33), v = c(1, 0))
  fit <- run(ais_model(density, start, 0, 1, constraints = list(simplex = c("u", "v"))))
  expect_evidence(fit, 0, 0.01)
  expect_near(fit, c(0.3, 0.5, 0.2, 0.25, 0.75))
  for (constraints in list(list(simplex = 1:3, simplex = "v"), list(simplex = list("u", 4:5)))) {
    expect_same_fit(run(ais_model(density, start, constraints = constraints)), fit)
  }
})

test_that("a density with a pole on the edge of its constraint is integrated, or refused", {
  sparse <- function(shape) {
    density <- function(w) dirichlet(w, rep(shape, 3))
    ais_model(density, rep(1 / 3, 3), constraints = list(simplex = 1:3))
  }
  expect_evidence(run(sparse(0.1), n = 1e4), 0, 0.02)
  # Half of this one's mass is at shares too small for a double.
  expect_refusal(run(sparse(0.001)), "edge of a constraint")
})

test_that("ordered parameters are order statistics, within any bounds", {
  ordered <- function(density, start, ...) {
    run(ais_model(density, start, ..., constraints = list(ordered = 1:3)))
  }
  gaps <- cumsum(1 / 3:1)
  cases <- list(
    list(ordered(function(p) rowSums(dnorm(p, log = TRUE)), 1:3), c(-1.5, 0, 1.5) / sqrt(pi)),
    list(ordered(function(p) -rowSums(p), 0:2, lower = c(0, -Inf, -Inf)), gaps),
    list(ordered(rowSums, -3:-1, upper = 0), -rev(gaps)),
    list(ordered(function(p) -log(64), 1:3, lower = 0, upper = 4), 1:3)
  )
  for (case in cases) {
    expect_evidence(case[[1]], -log(6), 0.02)
    expect_near(case[[1]], case[[2]])
  }
})

test_that("correlation matrices have their known volume, whole or as a triangle", {
  triangle <- run(ais_model(function(p) 0, numeric(6), constraints = list(correlation = 1:6)))
  expect_evidence(triangle, log(32 * pi^2 / 27), 0.02)
  whole <- ais_model(function(p) 2 * sum(log(diag(chol(p$R)))), list(R = diag(3)),
    gradient = function(p) solve(p$R), constraints = list(correlation = "R")
  )
  fit <- run(whole, f = function(p) c(p$R[1, 2]^2, p$R[3, 2]^2, p$R[2, 2]))
  expect_evidence(fit, log(3 * pi^2 / 16), 0.01)
  expect_near(fit, c(1 / 6, 1 / 6, 1))
  expect_true(fit$diagnostics$reliable)
  expect_identical(choose_columns(fit, NULL, kept_draws(fit)$x, 4), c(2L, 3L, 4L, 6L))
})

test_that("draws, summaries, regions and plots are in the user's parameters", {
  fit <- run(mixed_model(), n = 1e4)
  expect_evidence(fit, 0, 0.01)
  expect_near(fit, mixed_means)
  expect_named(coef(fit), mixed_names)
  draws <- ais_resample(fit)
  expect_named(draws, mixed_names)
  expect_equal(rowSums(draws[1:3]), rep(1, nrow(draws)))
  expect_true(all(draws[[4]] < draws[[5]]))
  # The error of a median is 1.25 sd over the root of the effective size.
  allowed <- 4.5 * 1.25 * 0.15 / sqrt(min(fit$diagnostics$ess))
  expect_lt(abs(quantile(fit, 0.5)["w[1]", ] - qbeta(0.5, 3, 7)), allowed)
  expect_equal(sum(ais_regions(fit)$point[1, c("w[1]", "w[2]", "w[3]")]), 1)
  withr::local_pdf(NULL)
  for (type in c("marginals", "proposal")) expect_silent(plot(fit, type, which = "w[3]"))

  of_f <- run(mixed_model(), f = function(p) c(gap = diff(p$cuts)))
  expect_near(of_f, 2 / sqrt(pi))
  with_f <- ais_draws(of_f)
  expect_equal(with_f$gap, with_f[["cuts[2]"]] - with_f[["cuts[1]"]])
})

test_that("a sample in the user's parameters, or an earlier proposal, seeds a fit", {
  fit <- run(mixed_model())
  sample <- withr::with_seed(1, ais_resample(fit, 500))
  seeded <- run(mixed_model(), start = rev(sample))
  problem <- seeded$state$job$problem
  expect_equal(as_seen(problem, problem$fields$start), as.matrix(sample))
  expect_near(seeded, mixed_means)
  expect_near(run(mixed_model(), proposal = fit$proposal, method = adapt_none()), mixed_means)
  expect_refusal(run(mixed_model(), proposal = law_normal(numeric(5))), "free coordinates")
})

test_that("a fault is reported at the user's point", {
  constrained <- function(density) {
    error_from(run(ais_model(density, c(a = 0.5, b = 0.5), constraints = list(simplex = 1:2))))
  }
  for (fault in list(function() stop("no"), function() Inf)) {
    point <- constrained(function(a, b) if (a > 0.6) fault() else 0)$point
    expect_named(point, c("a", "b"))
    expect_equal(sum(point), 1)
  }
})

test_that("constraints that cannot hold are refused by name", {
  refused <- function(cause, start, constraints, ...) {
    expect_refusal(ais_model(sum, start, constraints = constraints, ...), cause)
  }
  refused("named list", 1:3, 1:3)
  refused("no kind `w`", list(w = 1:2), list(w = "simplex"))
  refused("`x2` is in `constraints` twice", 1:3, list(ordered = 1:2, simplex = 2:3))
  refused("\\(w\\) must be shares that sum to 1", list(w = c(1, 1)), list(simplex = "w"))
  refused("at least two", 1, list(simplex = 1))
  refused("strictly increasing", c(0, 0), list(ordered = 1:2))
  refused("same bounds", 1:2, list(ordered = 1:2), lower = c(0, 1))
  refused("bounds of its own", list(R = diag(2)), list(correlation = "R"), lower = 0)
  refused("are 5", numeric(5), list(correlation = 1:5))
  refused("positive definite", c(0.9, 0.9, -0.9), list(correlation = 1:3))
  refused("symmetric", list(R = rbind(c(1, 0.5), 0:1)), list(correlation = "R"))
})

test_that("a constrained fit is saved, resumed and shared with workers", {
  skip_without_processes()
  fit <- run(mixed_model())
  further <- in_new_process(fit = fit, unwarned(ais_continue(fit, n = 4000)))
  expect_same_fit(further, unwarned(ais_continue(fit, n = 4000)))
  expect_near(further, mixed_means)

  path <- withr::local_tempfile()
  stopped <- run(mixed_model(), control = ais_control(checkpoint = path, time_limit = 1e-3))
  expect_identical(stopped$status, "time")
  expect_same_fit(run(mixed_model(), control = ais_control(checkpoint = path, block_size = 16)),
    run(mixed_model(), control = ais_control(block_size = 16))
  )

  skip_if_not_installed("future")
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_same_fit(run(mixed_model(), control = ais_control(future = TRUE)), fit)
  groups <- ais_model(function(p) -p[, 1]^2, c(0, 1, 2),
    gradient = function(p) cbind(-2 * p[, 1], 0, 0), latent = 1,
    prior = law_normal(numeric(3)), constraints = list(ordered = 2:3)
  )
  expect_same_fit(run(groups, control = ais_control(future = TRUE)), run(groups))
})
