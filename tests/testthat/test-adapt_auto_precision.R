# The designs that gain digits: laws that end at an event's edge, and lattices.

final_stage <- function(fit) fit$state$core$method$production$stage

families_of <- function(fit) vapply(final_stage(fit)$proposal$components, `[[`, "", "family")

orthant <- function(...) {
  law <- law_normal(rep(0, 5), cov = 0.5 + diag(0.5, 5))
  ais_probability(function(x) do.call(pmin, as.data.frame(x)), law, 2.5, ...)
}
orthant_truth <- quadrature(function(z) dnorm(z) * pnorm(z - 2.5 * sqrt(2))^5, -10, 15)

bowl <- function(x) x[, 1] - 0.1 * rowSums(x[, -1]^2)
bowl_truth <- quadrature(function(r) dchisq(r, 3) * pnorm(-3.5 - 0.1 * r), 0, Inf)

# Independent gamma variables on the log scale, with shapes 3 and 6.
log_gammas <- function(p) 3 * p[, 1] + 6 * p[, 2] - rowSums(exp(p))

test_that("flat and curved edges are followed to a few parts in 10,000", {
  corner <- orthant(seed = 1)
  expect_solved(corner, orthant_truth, 5e-4)
  expect_true("wedge" %in% families_of(corner))
  curved <- ais_probability(bowl, iid_normal(4), 3.5, seed = 1)
  expect_solved(curved, bowl_truth, 5e-4)
  expect_true("dome" %in% families_of(curved))
  blind <- ais_expectation(function(x) x[, 1] > 2 & x[, 2] < -3, iid_normal(3), seed = 1)
  expect_solved(blind, pnorm(-2) * pnorm(-3), 5e-4)
})

test_that("an outlined event's intervals hold the truth", {
  skip_on_cran()
  expect_coverage(lapply(1:100, function(seed) orthant(n = 2e4, seed = seed)), orthant_truth)
  fits <- lapply(1:100, function(seed) {
    ais_probability(bowl, iid_normal(4), 3.5, n = 2e4, seed = seed)
  })
  expect_coverage(fits, bowl_truth)
})

# Independent coordinates, two of them bent by two others. The map has a Jacobian of 6.
straighten <- function(x) {
  x[, 2] <- 4 * (x[, 2] - 0.4 * x[, 1]^2)
  x[, 4] <- 1.5 * (x[, 4] + 0.5 * x[, 3]^2)
  x
}

test_that("a normal law with several bends gets seven digits of its evidence", {
  for (seed in 1:3) {
    fit <- ais_posterior(function(x) rowSums(dnorm(straighten(x), log = TRUE)), rep(1, 7),
      seed = seed
    )
    expect_posterior(fit, -log(6), precision = 1e-7)
    expect_solved(fit, c(0, 0.4, 0, -0.5, 0, 0, 0), 0.01)
  }
})

test_that("the intervals of a bent posterior count the far ends of its ridges", {
  skip_on_cran()
  fits <- lapply(1:40, function(seed) {
    unwarned(ais_posterior(function(x) rowSums(dlogis(2 * straighten(x), log = TRUE)), rep(1, 4),
      seed = seed
    ))
  })
  covered <- vapply(fits, function(fit) prod(confint(fit, "log_evidence") + log(96)) < 0, NA)
  expect_gte(sum(covered), qbinom(0.001, length(fits), 0.95))
})

test_that("the control variates keep their mean where bends feed each other", {
  skip_on_cran()
  shortest_path <- function(x) {
    pmin(x[, 1] + pmin(x[, 4], x[, 3] + x[, 5]), x[, 2] + pmin(x[, 5], x[, 3] + x[, 4]))
  }
  lengths <- law_exponential(1 / c(0.25, 0.4, 0.1, 0.3, 0.2))
  for (seed in 1:25) {
    fit <- ais_probability(shortest_path, lengths, 2, seed = seed)
    folds <- fit$state$core$method$production$replicates$folds
    n <- sum(vapply(folds, `[[`, 0, "n"))
    ratios <- Reduce(`+`, lapply(folds, function(fold) fold$n * fold$mean[-1])) / n
    # A ratio lies between 0 and 1 / share, which bounds its variance.
    shares <- proportions(final_stage(fit)$proposal$weights)
    expect_lt(max(abs(ratios - 1) / sqrt((1 / shares - 1) / n)), 6)
  }
})

test_that("a fitted proposal whose far draws outrun their digits can be used again", {
  skip_on_cran()
  lengths <- law_exponential(c(1, 2))
  beyond <- function(x) as.numeric(x[, 1] > 6)
  proposal <- ais_probability(function(x) x[, 1], lengths, 6, n = 2000, seed = 1)$proposal
  # Fits leave such laws among their guards. These reach inputs of 1e30, and of exactly 0.
  for (width in c(30, 1e15)) {
    proposal$base <- law_mixture(list(law_normal(c(3, 0)), law_normal(c(0, 0), width)), c(9, 1))
    fit <- ais_expectation(beyond, lengths, proposal = proposal, method = adapt_none(), seed = 1)
    expect_near(fit, exp(-6), 0.01)
    for (stratified in c(TRUE, FALSE)) {
      fit <- ais_mixture(beyond, lengths, list(proposal), stratified = stratified, seed = 1)
      expect_near(fit, exp(-6), 0.01)
    }
  }
})

test_that("a smooth posterior in two dimensions gets lattices, and seven digits", {
  fit <- ais_posterior(log_gammas, c(0, 0), seed = 1)
  expect_gt(final_stage(fit)$lattice, 0)
  expect_posterior(fit, lgamma(3) + lgamma(6), digamma(c(3, 6)), 1e-7)
  tilted <- ais_reweight(fit, function(p) 0.5 * p[, 1])
  expect_posterior(tilted, lgamma(3.5) + lgamma(6), digamma(c(3.5, 6)), 1e-5)
  sobol <- ais_posterior(log_gammas, c(0, 0), seed = 1, control = ais_control(points = "sobol"))
  expect_null(final_stage(sobol)$lattice)
})

test_that("a continued run adds whole lattices, and keeps its digits", {
  fit <- ais_posterior(log_gammas, c(0, 0), n = 3e5, seed = 2)
  stage <- final_stage(fit)
  expect_gt(stage$lattice, 1)
  further <- ais_continue(fit, n = 1e5)
  units <- function(fit) fit$state$core$method$production$units
  expect_gt(units(further), units(fit))
  expect_identical(units(further) %% stage$lattice, 0)
  expect_posterior(further, lgamma(3) + lgamma(6), precision = 1e-8)
})

test_that("a small jump on a line leaves the intervals true", {
  skip_on_cran()
  stepped <- function(x) exp(x[, 1]) + 0.01 * (x[, 1] > 0.3)
  fits <- lapply(1:100, function(seed) ais_integral(stepped, 0, 1, n = 2e4, seed = seed))
  expect_coverage(fits, expm1(1) + 0.007)
})

test_that("threads change no bit of these designs", {
  for (run in list(
    function(...) orthant(n = 3e4, ...),
    function(...) ais_probability(bowl, iid_normal(4), 3.5, n = 3e4, ...),
    function(...) ais_posterior(log_gammas, c(0, 0), n = 3e4, ...)
  )) {
    on <- function(threads) run(seed = 3, control = ais_control(threads = threads))
    expect_same_fit(on(2), on(1))
  }
})

test_that("a smooth integrand gets the one law that Sobol points serve best", {
  slopes <- seq_len(6) * 3 / 7
  truth <- cos(1 + sum(slopes) / 2) * prod(2 * sin(slopes / 2) / slopes)
  wave <- function(x) cos(1 + drop(x %*% slopes))
  errors <- vapply(1:8, function(seed) {
    fit <- ais_integral(wave, rep(0, 6), 1, seed = seed)
    expect_near(fit, truth)
    uniform <- ais_integral(wave, rep(0, 6), 1,
      proposal = law_uniform(rep(0, 6), 1), method = adapt_none(), seed = seed,
      control = ais_control(points = "sobol")
    )
    c(own = fit$se, uniform = uniform$se)
  }, c(own = 0, uniform = 0))
  # A mixture has about five times the error of the uniform law here.
  expect_lt(max(errors["own", ] / errors["uniform", ]), 2)
  expect_lt(max(errors["own", ]), 3 * min(errors["own", ]))
})

test_that("one obligor's face is not taken for the edge of a portfolio's loss", {
  loss <- function(x) drop((0.6 * x[, 1] + 0.8 * x[, -1, drop = FALSE] > 2.2) %*% rep(1:4, 6))
  for (seed in 1:4) {
    fit <- ais_probability(loss, iid_normal(25), 35, n = 5e4, seed = seed)
    expect_false("wedge" %in% families_of(fit))
  }
})

test_that("the walls of an ordered posterior are seldom taken for ridges", {
  ordered <- function(x) ifelse(x[, 1] < x[, 2] & x[, 2] < x[, 3] & x[, 3] < x[, 4], 0, -Inf)
  warm_ups <- vapply(1:7, function(seed) {
    fit <- ais_posterior(function(x) ordered(x) - rowSums(x^2) / 2, start = 1:4, seed = seed)
    expect_lt(abs(fit$log_evidence - log(4 * pi^2 / 24)), 4.5 * fit$log_evidence_se)
    max(fit$trace$n[fit$trace$warm_up])
  }, 0)
  expect_lt(median(warm_ups), 4e4)
})
