# The papers' results at a reduced size. tools/study/papers.R has them in full.

test_that("Ryu's examples reach the least variance of their families, with no alarm", {
  for (name in c("asian_option", "three_components", "psk", "order_statistics")) {
    problem <- ais_example(name)
    fit <- ais_run(problem, n = 2e5, seed = 1)
    expect_near(fit, problem$truth)
    expect_best_variance(fit, problem$best_variance)
    expect_true(fit$diagnostics$reliable)
  }
  asian <- ais_example("asian_option")
  fit <- ais_run(asian, method = adapt_cross_entropy(), seed = 1)
  expect_best_variance(fit, asian$best_variance)
})

test_that("the proposal for 8-PSK keeps both regions of errors", {
  expect_calibrated(lapply(1:60, function(seed) unwarned(ais_run("psk", seed = seed))), 1.298018e-4)
})

test_that("affine Laplace proposals beat the fixed one on Ryu's posterior", {
  fit <- ais_run("bayes", seed = 1)
  expect_near(fit, 4.322317)
  expect_lt(fit$se, ais_run("bayes", method = adapt_none(), seed = 1)$se / 3)
})

test_that("weighted AIS forgets the stages that missed the target, normalised or not", {
  problem <- ais_example("far_gaussian", dim = 8)
  squares <- function(combine) {
    method <- adapt_wais(free = "location", combine = combine)
    vapply(1:8, function(seed) {
      sum((unwarned(ais_run(problem, method = method, seed = seed))$estimate - 5)^2)
    }, 0)
  }
  # The sum of 64 squared normal errors has a relative error of sqrt(2 / 64).
  expect_lt(abs(log(mean(squares("weighted"))) + 8.6), 4.5 * sqrt(2 / 64))
  expect_gt(log(mean(squares("equal"))), -8.6 + 4.5 * sqrt(2 / 64))
  fit <- ais_run(problem, seed = 1)
  tiny <- ais_run(ais_example("far_gaussian", dim = 8, log_evidence = -1e5), seed = 1)
  expect_equal(tiny$estimate, fit$estimate)
  expect_evidence(tiny, -1e5)
})

test_that("OAIS keeps its bounds, with a log density near -1e5", {
  problem <- ais_example("normal_target", log_evidence = -1e5)
  gradient <- function(theta) 2 * (theta - 1) * exp((theta - 1)^2)
  for (size in c(200, 3200)) {
    for (variant in c("exact", "stochastic", "averaged")) {
      method <- adapt_oais(variant,
        batch = c(rep(100, 20), size), free = "mean", sup = 1, step = 0.1,
        gradient = if (variant == "exact") gradient
      )
      fits <- lapply(1:25, function(seed) {
        unwarned(ais_run(problem, method = method, n = 2000 + size, seed = seed))
      })
      expect_calibrated(fits, problem$truth)
      each <- sapply(fits, function(fit) unlist(fit[c("estimate", "rho", "mse_bound")]))
      expect_lt(mean((each["estimate", ] - problem$truth)^2), mean(each["mse_bound", ]))
      exact <- vapply(fits, function(fit) exp((fit$proposal$mean - 1)^2), 0)
      expect_lte(abs(mean(each["rho", ] - exact)), 4.5 * sd(each["rho", ] - exact) / 5)
    }
  }
})

test_that("exact gradient descent keeps the rate of Akyildiz and Miguez's Lemma 3", {
  # The second derivative of rho is at most 6e between the start and the optimum.
  step <- 1 / (6 * exp(1))
  gradient <- function(theta) 2 * (theta - 1) * exp((theta - 1)^2)
  method <- adapt_oais(gradient = gradient, step = step, batch = 100, free = "mean")
  path <- ais_run("normal_target", method = method, n = 3000, seed = 1)$path[-1, ]
  expect_true(all(exp((path$value - 1)^2) - 1 <= 1 / (2 * step * (path$stage - 1))))
})

test_that("the five families converge to their targets by three divergences", {
  for (family in c("normal", "weibull", "logistic", "exponential", "t")) {
    problem <- ais_example("one_family", family)
    for (objective in list(objective_kl(), objective_renyi(2), objective_amari(0.5))) {
      fit <- ais_run(problem, method = adapt(objective), n = 5e4, seed = 1)
      parameters <- setdiff(names(problem$target), c("family", "dim"))
      expect_equal(fit$proposal[parameters], problem$target[parameters], tolerance = 0.01)
    }
  }
})

test_that("the other examples have their true values, by their own method and by another", {
  for (name in c("singular", "rare_event", "cubic")) {
    problem <- ais_example(name)
    expect_near(ais_run(problem, n = 2e4, seed = 1), problem$truth)
    fit <- unwarned(ais_run(problem, method = adapt_adamc(), n = 2e4, seed = 1))
    expect_near(fit, problem$truth)
  }
  expect_output(print(ais_example("psk")), "8-PSK.*ais_expectation.*AdaMC")
  expect_refusal(ais_example("nothing"), "`name` must be one of")
  expect_refusal(ais_example("psk", dim = 3), "no settings")
  expect_refusal(ais_run("psk", 1e4), "must be named")
})
