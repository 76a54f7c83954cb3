run <- function(model, ..., n = 4000) unwarned(ais_posterior(model, ..., n = n, seed = 1))

fields_in <- function(fit) fit$state$job$problem$fields

test_that("a prior gives the bounds, the start and draws for the search", {
  fit <- run(ais_model(function(p) dbinom(7, 20, p, log = TRUE), prior = law_beta(2, 3)))
  expect_evidence(fit, lchoose(20, 7) + lbeta(9, 16) - lbeta(2, 3), 0.01)
  expect_near(fit, 9 / 25)
  fields <- fields_in(fit)
  expect_identical(c(fields$lower, fields$upper), c(0, 1))
  expect_identical(dim(fields$scatter), c(1000L, 1L))
  expect_gt(ks.test(fields$scatter, pbeta, 2, 3)$p.value, 1e-5)
})

test_that("a prior's parts name the parameters, and meet a start by name", {
  prior <- law_product(beta = law_normal(c(0, 2)), rate = law_gamma(2, 1))
  likelihood <- function(p) sum(dnorm(c(1, 1), p$beta, log = TRUE)) + dpois(3, p$rate, log = TRUE)
  evidence <- 2 * dnorm(1, 0, sqrt(2), log = TRUE) + dnbinom(3, 2, 0.5, log = TRUE)
  for (start in list(NULL, list(rate = 1, beta = c(0, 0)), c(0, 0, 1))) {
    fit <- run(ais_model(likelihood, start, prior = prior))
    expect_evidence(fit, evidence, 0.01)
    expect_terms(fit, c("beta[1]" = 0.5, "beta[2]" = 1.5, rate = 2.5))
  }
  expect_refusal(ais_model(likelihood, list(beta = 1:2, r = 1), prior = prior), "names `rate`")
  expect_refusal(ais_model(likelihood, c(1, 1), prior = prior), "dimension 3, but the model has 2")
})

test_that("a prior stays proper under bounds and an order", {
  flat <- function(p) 0 * p[, 1]
  half <- run(ais_model(flat, prior = law_normal(c(a = 0, b = 0)), lower = c(b = 0)))
  expect_evidence(half, 0, 0.01)
  expect_near(half, c(0, sqrt(2 / pi)))
  sorted <- run(ais_model(flat,
    prior = law_exponential(rep(1, 3)), lower = c(1, 0, 0), constraints = list(ordered = 1:3)
  ))
  expect_evidence(sorted, 0, 0.02)
  expect_near(sorted, 1 + cumsum(1 / 3:1))
  expect_identical(nrow(fields_in(sorted)$scatter), 1000L)

  joint <- law_normal(cov = rbind(c(1, 0.5), c(0.5, 1)))
  expect_refusal(ais_model(flat, prior = joint, lower = 0), "cut off part")
  expect_refusal(ais_model(flat, prior = law_beta(1, 1), lower = 2), "no mass")
  expect_refusal(
    ais_model(flat, prior = law_normal(0:1), constraints = list(ordered = 1:2)), "all one law"
  )
  expect_refusal(
    ais_model(flat, prior = law_beta(1:2, 1), constraints = list(simplex = 1:2)), "cannot cover"
  )
  expect_refusal(ais_model(flat, prior = law_poisson(1)), "continuous")
  expect_refusal(ais_model(flat, prior = law_constant(1)), "no density")
})

test_that("a prior may leave out latent and constrained parameters, and no others", {
  start <- list(w = c(0.5, 0.5), z = 0, mu = 0)
  rest <- function(w, z, mu) log(2 * w[1]) + dnorm(z, mu, log = TRUE)
  model <- function(...) {
    ais_model(rest, start, constraints = list(simplex = "w"), prior = law_normal(c(mu = 3)), ...)
  }
  fit <- run(model(latent = "z"))
  expect_evidence(fit, 0, 0.01)
  expect_near(fit, c(2 / 3, 1 / 3, 3, 3))
  expect_refusal(model(), "`prior` has no `z`")
})

test_that("the likelihood is not called where the prior is 0, and a usable start is found", {
  apart <- law_mixture(list(law_uniform(0, 1), law_uniform(2, 3)))
  likelihood <- function(p) if (p > 1 && p < 2) stop("outside") else log(p)
  expect_evidence(run(ais_model(likelihood, prior = apart)), log(1.5))
  for (nothing in c(-Inf, -1e10)) {
    tail <- run(ais_model(function(p) ifelse(p > 2, 0, nothing), prior = law_normal()))
    expect_evidence(tail, pnorm(-2, log.p = TRUE))
  }
  expect_refusal(run(ais_model(function(p) log(p > 9), prior = law_normal())), "Give a `start`")
})

test_that("the core's gradient has the prior's added", {
  cov <- rbind(c(2, 0.5), c(0.5, 1))
  prior <- law_product(
    law_gamma(c(3, 3, 2), 2), law_normal(1, 1e-3), law_normal(cov = cov), law_beta(2, 3),
    law_t(4, shape = cov)
  )
  model <- ais_model(function(p) rowSums(sin(p)), prior = prior, gradient = cos)
  problem <- run(model, n = 100)$state$job$problem
  x <- rbind(problem$fields$scatter[1:3, ], c(1e-8, 1e4, 1, 1, 0, 9, 1 - 1e-6, 1e3, 0))
  scaled <- x[, 8:9] %*% solve(cov)
  truth <- cos(x) + cbind(
    t(c(2, 2, 1) / t(x[, 1:3])) - 2, 1e6 * (1 - x[, 4]), -x[, 5:6] %*% solve(cov),
    1 / x[, 7] - 2 / (1 - x[, 7]), -6 * scaled / (4 + rowSums(scaled * x[, 8:9]))
  )
  found <- working_function(problem, "gradient")(x)
  expect_lt(max(abs(found - truth) / (1 + abs(truth))), 1e-6)
  whole <- ais_model(function(p) 0 * p, prior = law_normal(1), gradient = function(p) 1 - p)
  expect_refusal(run(whole), "likelihood's alone")
})
