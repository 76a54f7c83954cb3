run <- function(model, ..., n = 4000) unwarned(ais_posterior(model, ..., n = n, seed = 1))

standard <- function(p) sum(dnorm(unlist(p), log = TRUE))
parts <- list(beta = c(0, 0), L = matrix(0, 2, 2), sigma = 1)
elements <- c("beta[1]", "beta[2]", "L[1,1]", "L[2,1]", "L[1,2]", "L[2,2]", "sigma")

test_that("a model with nothing more than a plain call gives the same bits", {
  density <- function(p, rate) dgamma(p[, "a"], 3, rate, log = TRUE) - p[, "b"]^2
  model <- ais_model(density, c(a = 1, b = 0), lower = c(a = 0))
  expect_same_fit(run(model, rate = 2), run(density, c(a = 1, b = 0), lower = c(a = 0), rate = 2))
})

test_that("a model's parts keep their shape, and a plain call keeps its names", {
  density <- function(p) standard(list(p$beta - 1:2, p$L - rbind(3:4, 5:6), p$sigma))
  fit <- run(ais_model(density, parts))
  expect_named(coef(fit), elements)
  expect_near(fit, c(1, 2, 3, 5, 4, 6, 0))
  expect_named(ais_draws(fit), c(elements, ".log_weight", ".weight"))
  expect_identical(names(coef(run(density, parts, n = 200)))[1:3], c("beta1", "beta2", "L1"))
  skip_if_not_installed("posterior")
  shaped <- posterior::as_draws_rvars(fit)
  expect_identical(lapply(shaped, dim), list(beta = 2L, L = c(2L, 2L), sigma = 1L))
  expect_equal(mean(shaped$L), rbind(3:4, 5:6), tolerance = 0.05, ignore_attr = TRUE)
})

test_that("a sample whose columns are elements gives the function its parts, in any order", {
  sample <- matrix(sin(1:70), 10, dimnames = list(NULL, elements))[, 7:1]
  fit <- run(ais_model(function(beta, sigma) standard(list(beta - 1:2, sigma)), sample[, -2:-5]))
  expect_terms(fit, c("beta[1]" = 1, "beta[2]" = 2, sigma = 0))
  expect_identical(ais_model(standard, sample)$parameters$layout$L, matrix(5:2, 2))
})

test_that("latent parameters are given by position, by name or by part", {
  latent_of <- function(latent) {
    run(ais_model(standard, parts, latent = latent), n = 100)$state$job$problem$fields$latent
  }
  same <- list(
    c(1, 2, 7), c("sigma", "beta"), c("beta[1]", "beta2", "sigma"), list("beta", 7), -(3:6),
    seq_len(7) %in% c(1, 2, 7)
  )
  for (latent in same) expect_identical(latent_of(latent), c(1, 2, 7))
  expect_null(latent_of(character()))
  expect_refusal(latent_of("z"), "`latent` names `z`, but the parameters are beta, L, sigma")
  expect_refusal(latent_of(8), "from 1 to 7")
  expect_refusal(latent_of(1.5), "from 1 to 7")
  shifted <- ais_model(standard, c(0.5, 0.5, 0), latent = 3, constraints = list(simplex = 1:2))
  expect_identical(shifted$latent, 2)
})

test_that("bounds go by position, part or element", {
  lower_of <- function(lower) ais_model(standard, parts, lower = lower)$box$lower
  expect_identical(lower_of(-1), rep(-1, 7))
  expect_identical(lower_of(c("beta[2]" = -1, beta = -2)), c(-2, -1, rep(-Inf, 5)))
  expect_identical(lower_of(list(sigma = 0, beta = c(-2, -1))), c(-2, -1, rep(-Inf, 4), 0))
  expect_refusal(lower_of(c(0, 0)), "length 1 or 7")
  expect_refusal(lower_of(c(tau = 0)), "names `tau`")
  expect_refusal(lower_of(c(beta = 0, beta = -1)), "twice")
  expect_refusal(lower_of(c(sigma = 2)), "outside the bounds")
})

test_that("a start or bounds in the call replace the model's", {
  model <- ais_model(standard, list(beta = c(0, 0), sigma = 1))
  start_of <- function(...) run(model, ..., n = 100)$state$job$problem$fields$start
  expect_identical(start_of(list(sigma = 3, beta = 1:2)), t(c(1, 2, 3)))
  expect_identical(start_of(start = c(1, 2, 3)), t(c(1, 2, 3)))
  expect_identical(start_of(NULL), t(c(0, 0, 1)))
  sample <- data.frame(sigma = 5:6, other = 0, beta1 = 1:2, beta2 = 3:4)
  expect_identical(start_of(sample), matrix(1:6 + 0, 2))
  expect_refusal(start_of(list(beta = 1:2)), "`start` has no `sigma`")
  expect_refusal(start_of(1:2), "length 2, but the model has 3")
  expect_evidence(run(model, lower = c(sigma = 0)), log(0.5))
})

test_that("further arguments reach the density, the gradient and f", {
  model <- ais_model(function(p, prior, latent) -(p - prior - latent)^2 / 2, 0,
    gradient = function(p, latent, prior) prior + latent - p
  )
  fit <- run(model, prior = 1, latent = 2, by = 2, f = function(p, by) by * p)
  expect_near(fit, 6)
  unnamed <- ais_model(function(p, m) -(p - m)^2 / 2, 0, gradient = function(p, m) m - p)
  expect_near(run(unnamed, NULL, 3), 3)
  short <- ais_model(function(p, s = 1) -(p / s)^2, 0)
  expect_refusal(ais_posterior(short, s = 2), "short for `start`")
  expect_refusal(ais_posterior(ais_model(function(p, n) -n * p^2, 0), n = 200), "Rename it")
})

test_that("what a model lacks or cannot be is named", {
  expect_refusal(ais_model(), "`log_density` is missing")
  expect_refusal(ais_model(standard), "`start` is missing")
  expect_refusal(ais_posterior(standard), "`start` is missing")
  expect_refusal(ais_model(1, 0), "`log_density` must be a function")
  expect_refusal(ais_model(standard, 0, gradient = 1), "`gradient` must be a function")
  expect_refusal(ais_model(standard, prior = dnorm), "`prior` must be a law")
  expect_refusal(ais_model(standard, list(a = 1:2, 3)), "a name of their own")
})

test_that("a model prints what it has", {
  model <- ais_model(standard, list(z = numeric(30), w = c(0.5, 0.5), tau = 1),
    latent = "z", constraints = list(simplex = "w"), prior = law_exponential(c(tau = 1))
  )
  expect_identical(capture.output(print(model)), c(
    "<ais_model> 33 parameters",
    "  Parameters:  z[30], w[2], tau",
    "  Bounded:     tau",
    "  Latent:      z",
    "  Constraints: simplex (w)",
    "  Prior:       exponential(rate = 1), for tau",
    "  Gradient:    none",
    "  Start:       1 point"
  ))
})
