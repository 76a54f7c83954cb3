truth <- groups_truth(function(tau) dlnorm(tau, 0, 0.3), log)
means <- c(mu = truth$means[1], log_tau = truth$means[2])

run <- function(model, ...) unwarned(ais_posterior(model, ..., n = 8000, seed = 1))

# The mean of log_tau is too near 0 for a relative error, so errors are taken as they are.
errors_of <- function(fit) {
  list(estimate = coef(fit)[names(means)] - means, se = fit$se[names(means)])
}

state_of <- function(object) Filter(is.atomic, as.list(object$env, all.names = TRUE, sorted = TRUE))

test_that("a TMB object gives the evidence of its joint density, and is left as it was", {
  object <- groups_tmb_object()
  nlminb(object$par, object$fn, object$gr)
  before <- state_of(object)
  fit <- run(object)
  expect_identical(state_of(object), before)
  expect_evidence(fit, truth$log_evidence, 0.01)
  expect_near(errors_of(fit), 0, 0.02)
  expect_named(coef(fit), c("mu", "u[1]", "u[2]", "u[3]", "u[4]", "log_tau"))
  expect_output(print(fit), "proper\\s+prior")
  fields <- fit$state$job$problem$fields
  expect_identical(fields$latent, c(2, 3, 4, 5))
  expect_equal(c(fields$start), unname(before$last.par.best))
})

test_that("its gradient is that of its density", {
  problem <- unwarned(ais_posterior(groups_tmb_object(), n = 100, seed = 1))$state$job$problem
  slope <- working_function(problem, "gradient")(t(c(1, group_means, 0)))
  gaps <- group_means - 1
  expect_equal(slope, c(sum(gaps) - 1 / 25, -gaps, sum(gaps^2) - 4))
})

test_that("a prior for the fixed parameters stands in for the template's", {
  object <- groups_tmb_object(has_prior = 0)
  by_name <- law_product(log_tau = law_normal(0, 0.3), mu = law_normal(0, 5))
  for (prior in list(by_name, law_normal(c(0, 0), c(5, 0.3)))) {
    fit <- run(ais_model(object, prior = prior))
    expect_evidence(fit, truth$log_evidence, 0.01)
    expect_near(errors_of(fit), 0, 0.02)
  }
  expect_refusal(ais_model(object, prior = law_normal(c(mu = 0))), "no `log_tau`")
  expect_refusal(ais_model(object, gradient = identity), "has its own")
})

test_that("a start and bounds may follow `par`, and mapped parameters keep their names", {
  object <- groups_tmb_object(random = NULL)
  expect_equal(c(ais_model(object, start = object$par + 1:6)$start), 1:6)
  expect_null(ais_model(object)$latent)
  model <- ais_model(groups_tmb_object(), c(mu = 2, log_tau = 1), lower = c(-9, -3))
  expect_equal(c(model$start), c(2, 0, 0, 0, 0, 1))
  expect_identical(model$box$lower, c(-9, rep(-Inf, 4), -3))
  mapped <- groups_tmb_object(map = list(u = factor(c(NA, 2, 1, 2)), log_tau = factor(NA)))
  expect_identical(ais_model(mapped)$parameters$names, c("mu", "u[3]", "u[2]"))
  normalised <- TMB::normalize(groups_tmb_object(), "has_prior")
  expect_refusal(ais_posterior(normalised), "normalize")
})

test_that("a saved fit of a TMB object goes on in another process", {
  skip_without_processes()
  fit <- run(groups_tmb_object())
  further <- in_new_process(fit = fit, unwarned(ais_continue(fit, n = 2000)))
  expect_same_fit(further, unwarned(ais_continue(fit, n = 2000)))
})
