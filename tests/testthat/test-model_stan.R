truth <- groups_truth(function(tau) dgamma(tau, 4, 4))
means <- c(
  mu = truth$means[1], tau = truth$means[2], b = 1, c = -3,
  "a[1,1]" = 11, "a[2,1]" = 21, "a[1,2]" = 12, "a[2,2]" = 22
)
shares <- c("w[1,1]" = 0.3, "w[1,2]" = 0.5, "w[1,3]" = 0.2)

run <- function(model, ...) unwarned(ais_posterior(model, ..., n = 8000, seed = 1))

# The model's log density, constants and Jacobians included, at a fit's draws is Stan's own lp__.
expect_seeded_by <- function(model, stanfit, rows = 1:5) {
  seen <- apply(model$start[rows, ], 1, rstan::log_prob, object = stanfit)
  testthat::expect_equal(seen, as.matrix(stanfit)[rows, "lp__"], ignore_attr = TRUE)
}

test_that("a Stan fit gives its evidence, and means in its own parameters", {
  stanfit <- groups_stan_fit()
  model <- ais_model(stanfit)
  expect_identical(model$view$kind, "separate")
  expect_seeded_by(model, stanfit)
  fit <- run(stanfit)
  expect_evidence(fit, truth$log_evidence, 0.02)
  expect_terms(fit, means)
  expect_named(coef(fit), names(stanfit)[1:12])
  expect_lte(fit$n, 8000)
  expect_output(print(fit), "drop\\s+constants")
  expect_output(print(summary(fit)), "drop\\s+constants")
  expect_output(print(model), "Stan model, with 12 parameters")
  draws <- ais_resample(fit)
  expect_true(all(draws$tau > 0, draws$b > -1, draws$b < 3, draws$c < 2))
  expect_terms(run(stanfit, f = function(p) c(total = sum(p$a[2, ]))), c(total = 43))
  tilted <- unwarned(ais_reweight(fit, function(p) log(p$a[2, 1] / 21)))
  expect_terms(tilted, c("a[2,1]" = 22))
})

test_that("the gradient and the view are Stan's own", {
  for (has_simplex in 0:1) {
    stanfit <- groups_stan_fit(stan_data(has_simplex = has_simplex))
    problem <- unwarned(ais_posterior(stanfit, n = 100, seed = 1))$state$job$problem
    w <- problem$fields$start[1:2, ] + 0.3
    expect_equal(
      working_function(problem, "gradient")(w),
      c(t(apply(w, 1, rstan::grad_log_prob, object = stanfit)))
    )
    own <- rstan::constrain_pars(stanfit, w[2, ])[c("mu", "tau", "z", "b", "c", "a", "w", "L")]
    expect_equal(to_parameters(problem$view, w)[2, ], unlist(own), ignore_attr = TRUE)
  }
})

test_that("a simplex goes through Stan's own transform, and a saved result needs no Stan", {
  stanfit <- groups_stan_fit(stan_data(has_simplex = 1))
  expect_seeded_by(ais_model(stanfit), stanfit)
  fit <- run(stanfit)
  expect_evidence(fit, truth$log_evidence, 0.03)
  expect_terms(fit, c(means, shares, "L[1,2,1]" = 0.5))
  expect_equal(coef(fit)[c("L[1,1,1]", "L[1,1,2]")], c(1, 0), ignore_attr = TRUE)
  expect_false("no_hits" %in% names(fit$diagnostics$warnings))
  expect_output(print(summary(fit)), "L[1,1,2]", fixed = TRUE)
  of_f <- run(stanfit, f = eval(quote(function(p) c(first = p$w[1, 1])), globalenv()))
  expect_terms(of_f, c(first = 0.3))

  skip_without_processes()
  file <- withr::local_tempfile()
  saveRDS(list(fit, of_f), file)
  read <- in_new_process(file = file, {
    fits <- readRDS(file)
    list(
      draws = lapply(fits, ais_draws), summary = summary(fits[[2]])$estimates,
      error = error_from(ais_continue(fits[[1]])), has_rstan = isNamespaceLoaded("rstan")
    )
  })
  expect_identical(read$draws, lapply(list(fit, of_f), ais_draws))
  expect_match(conditionMessage(read$error), "ais_continue(fit, f = stanfit)", fixed = TRUE)
  expect_false(read$has_rstan)
})

test_that("a result goes on with a live fit of the same model and data, and no other", {
  stanfit <- groups_stan_fit()
  fit <- run(stanfit)
  expected <- unwarned(ais_continue(fit, n = 2000))
  saved <- unserialize(serialize(fit, NULL))
  assign("key", "gone", engine_of(saved$state$job$problem)$handle)
  expect_refusal(ais_continue(saved), "not saved with a fit")
  live <- groups_stan_fit(chains = 0)
  expect_same_fit(unwarned(ais_continue(saved, n = 2000, f = live)), expected)
  other <- groups_stan_fit(stan_data(y = group_means + 1), chains = 0)
  expect_refusal(ais_continue(saved, f = other), "no longer gives the values")
})

test_that("a `~` statement drops its constant, and a rejected point has no density", {
  dropped <- run(groups_stan_fit(stan_data(drops_constant = 1)))
  expect_evidence(dropped, truth$log_evidence + log(5 * sqrt(2 * pi)), 0.02)
  cut <- run(groups_stan_fit(stan_data(most_b = 2)))
  expect_evidence(cut, truth$log_evidence + pbeta(0.75, 3, 3, log.p = TRUE), 0.03)
})

test_that("only a `~` or an unnormalised density in the code itself is taken to drop constants", {
  expect_true(drops_constants("model { y ~ normal(0, 1); }"))
  expect_true(drops_constants("target += normal_lupdf(y | 0, 1);"))
  expect_true(drops_constants("print(\"//\"); y ~ normal(0, 1);"))
  expect_false(drops_constants("// y ~ x\n/* a\n ~ */ target += -y; print(\"~\");"))
})

test_that("latent parameters go by Stan's names, and what Stan has already is refused", {
  stanfit <- groups_stan_fit()
  expect_identical(ais_model(stanfit, latent = c("z", "mu"))$latent, c(1, 3:6))
  # Stan lays an array of vectors out by rows.
  expect_identical(ais_model(stanfit, latent = "a[1,2]")$latent, 10)
  with_simplex <- groups_stan_fit(stan_data(has_simplex = 1))
  expect_identical(ais_model(with_simplex, latent = "w")$latent, c(13, 14))
  expect_refusal(ais_model(stanfit, latent = "theta"), "the parameters are mu, tau, z")
  expect_refusal(ais_posterior(stanfit, lower = 0), "`lower` cannot be given")
  expect_refusal(ais_model(stanfit, prior = law_normal()), "`prior` cannot be given")
  expect_refusal(ais_posterior(stanfit, rel_tl = 1), "Did you mean `rel_tol`")
})

test_that("a fit that left parameters out has its chain run again, and is left as it was", {
  whole <- groups_stan_fit()
  part <- groups_stan_fit(pars = "z", include = FALSE)
  before <- part@.MISC$stan_fit_instance$param_fnames_oi()
  expect_message(model <- ais_model(part), "run again")
  expect_identical(model$start, ais_model(whole)$start[1:200, ])
  expect_identical(part@.MISC$stan_fit_instance$param_fnames_oi(), before)
  file <- withr::local_tempfile(fileext = ".csv")
  logged <- groups_stan_fit(chains = 1, pars = "mu", diagnostic_file = file)
  expect_silent(from_file <- ais_model(logged))
  expect_equal(from_file$start, model$start, tolerance = 1e-5)
})

test_that("a fit from disk, one with no draws and a variational one each say what to do", {
  stanfit <- groups_stan_fit()
  saved <- unserialize(serialize(stanfit, NULL))
  expect_refusal(ais_posterior(saved), "read from disk.*chains = 0")
  empty <- groups_stan_fit(chains = 0)
  expect_refusal(ais_posterior(empty), "no draws.*mu, tau, z")
  expect_same_fit(run(empty, start = saved), run(stanfit))
  expect_identical(ais_model(empty, as.matrix(stanfit))$start, ais_model(stanfit)$start)
  point <- list(tau = 1, mu = 2, z = numeric(4), b = 1, c = 1, a = matrix(1, 2, 2))
  expect_equal(c(ais_model(empty, point)$start), c(2, numeric(11)))
  expect_refusal(ais_model(empty, replace(point, "tau", -1)), "within the Stan model's bounds")

  capture.output(rough <- suppressWarnings(
    rstan::vb(groups_stan_model(), stan_data(), seed = 1, refresh = 0, output_samples = 100)
  ))
  expect_message(model <- ais_model(rough), "variational")
  expect_identical(nrow(model$start), 1L)
})

test_that("forked workers give the same bits, and others say why they cannot", {
  skip_if_not_installed("future")
  stanfit <- groups_stan_fit()
  before <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(before))
  expect_refusal(run(stanfit, control = ais_control(future = TRUE)), "multicore")
  skip_if_not(future::supportsMulticore())
  future::plan(future::multicore, workers = 2)
  expect_same_fit(run(stanfit, control = ais_control(future = TRUE)), run(stanfit))
})

test_that("a brms fit is read in the names that it reports", {
  stanfit <- groups_stan_fit()
  stanfit@sim$fnames_oi[1] <- "b_Intercept"
  priors <- data.frame(
    prior = "", class = "b", coef = c("", "x"), resp = "", dpar = "", nlpar = ""
  )
  wrapped <- structure(list(fit = stanfit, prior = priors), class = "brmsfit")
  fit <- run(wrapped)
  expect_evidence(fit, truth$log_evidence, 0.02)
  expect_terms(fit, c(b_Intercept = means[["mu"]], means[-1]))
  expect_identical(setdiff(stanfit@sim$fnames_oi, names(coef(fit))), c("y_new", "lp__"))
  expect_true(has_flat_prior(wrapped))
  wrapped$prior$prior[1] <- "normal(0, 1)"
  expect_false(has_flat_prior(wrapped))
})

test_that("an rstanarm regression has the evidence and the means of quadrature", {
  skip_on_cran()
  skip_if_not_installed("rstanarm")
  cars <- data.frame(y = mtcars$mpg, x = mtcars$wt - mean(mtcars$wt))
  stanreg <- suppressWarnings(rstanarm::stan_glm(y ~ x,
    data = cars, chains = 1, iter = 600, refresh = 0, seed = 1,
    prior = rstanarm::normal(0, 10), prior_intercept = rstanarm::normal(0, 30),
    prior_aux = rstanarm::exponential(0.2)
  ))
  design <- cbind(1, cars$x)
  shared <- design %*% (c(900, 100) * t(design))
  sigma <- seq(1, 10, 0.02)
  at <- vapply(sigma, function(s) {
    cov <- shared + diag(s^2, 32)
    scaled <- solve(cov, cars$y)
    log_density <- -(sum(cars$y * scaled) + determinant(2 * pi * cov)$modulus) / 2
    c(0.02 * exp(log_density) * dexp(s, 0.2), c(900, 100) * crossprod(design, scaled), s)
  }, numeric(4))
  fit <- suppressMessages(run(stanreg))
  expect_evidence(fit, log(sum(at[1, ])), 0.01)
  expect_named(coef(fit), colnames(as.matrix(stanreg)))
  expect_near(fit, drop(at[-1, ] %*% proportions(at[1, ])))
})

test_that("what rstanarm rewrites after sampling is reported as it reports it", {
  skip_on_cran()
  skip_if_not_installed("rstanarm")
  stanreg <- suppressWarnings(rstanarm::stan_glmer(mpg ~ wt + qsec + (wt | cyl),
    data = mtcars, QR = TRUE, chains = 1, iter = 100, refresh = 0, seed = 1, adapt_delta = 0.8
  ))
  model <- suppressMessages(ais_model(stanreg))
  expect_setequal(stem_of(model$working$names[model$latent]), c("gamma", "z_beta", "z_b"))
  expect_equal(to_parameters(model$view, model$start), as.matrix(stanreg), ignore_attr = TRUE)
  expect_identical(model$view$names, colnames(as.matrix(stanreg)))
})
