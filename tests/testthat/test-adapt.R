growing <- function(x) exp(x[, 1])

run_growing <- function(..., n = 2e4, seed = 1) {
  ais_expectation(growing, law_normal(), method = adapt(...), n = n, seed = seed)
}

test_that("every objective works with every optimiser that reads draws", {
  problem <- ais_example("one_family", "weibull")
  objectives <- list(
    objective_variance(), objective_chisq(), objective_kl(), objective_renyi(3), objective_amari(0),
    objective_moments(), objective_moments(function(x) cbind(x, log(x)))
  )
  optimizers <- list(
    optimizer_sgd(), optimizer_mirror(average = TRUE), optimizer_adam(), optimizer_saa(),
    optimizer_saa("last"), optimizer_ascent(iterations = 5),
    optimizer_ascent(iterations = 5, minibatch = 100)
  )
  for (objective in objectives) {
    for (optimizer in optimizers) {
      # Adam remembers about ten stages, so it needs several times that many.
      batch <- if (optimizer$name == "adam") 200 else 1000
      method <- adapt(objective, optimizer, batch = batch, warm_up = 8000 / batch)
      fit <- unwarned(ais_run(problem, method = method, n = 1.6e4, seed = 1))
      expect_near(fit, problem$truth)
      weights <- fit$trace[fit$trace$term == "log_evidence", ]
      expect_lt(tail(weights$variance, 1), weights$variance[1] / 3)
    }
  }
})

test_that("every family adapts to a rare sum, and gives its probability", {
  rayleigh <- law_expfam(
    -0.5, function(x) x^2, function(theta) -log(-2 * theta),
    function(n, theta) sqrt(rexp(n, -theta)), function(x) log(pmax(x, 0))
  )
  cases <- list(
    list(law_normal(rep(0, 4)), 12, pnorm(-6)),
    list(law_exponential(rep(1, 5)), 30, pgamma(30, 5, lower.tail = FALSE)),
    list(law_gamma(c(2, 3)), 30, pgamma(30, 5, lower.tail = FALSE)),
    list(law_product(law_gamma(4), law_exponential()), 30, pgamma(30, 5, lower.tail = FALSE)),
    list(law_bernoulli(rep(0.05, 20)), 12, pbinom(11, 20, 0.05, lower.tail = FALSE)),
    list(law_poisson(1:3), 30, ppois(29, 6, lower.tail = FALSE)),
    list(law_uniform(rep(0, 3)), 2.9, 0.1^3 / 6),
    list(rayleigh, 7, exp(-7^2 / 2))
  )
  for (case in cases) {
    for (method in list(adapt_cross_entropy(), adapt_adamc(elite = 0.1))) {
      fit <- unwarned(
        ais_probability(rowSums, case[[1]], case[[2]], method = method, n = 4e4, seed = 1)
      )
      expect_near(fit, case[[3]], precision = 0.05)
    }
  }
})

test_that("cross-entropy widens a normal law to hold both tails, and does not narrow it to one", {
  method <- adapt_cross_entropy()
  run <- function(score) ais_probability(score, law_normal(), 5, method = method, seed = 1)
  expect_near(run(abs), 2 * pnorm(-5), precision = 0.02)
  expect_equal(run(identity)$proposal$sd, 1)
})

test_that("the default steps do not depend on the size of the answer or the units of x", {
  run <- function(size, unit) {
    ais_expectation(function(x) size * (x > 2 * unit), law_normal(0, unit),
      method = adapt_adamc(), n = 1e4, seed = 1
    )
  }
  fit <- unwarned(run(1, 1))
  scaled <- unwarned(run(1e-200, 1e8))
  expect_equal(scaled$estimate * 1e200, fit$estimate)
  expect_equal(scaled$path$value / 1e8, fit$path$value)
})

test_that("the errors are true under each way of combining stages", {
  skip_on_cran()
  for (combine in list("equal", "last", "weighted", function(t) t^2, c(0, 1, 5))) {
    fits <- lapply(1:60, function(seed) {
      unwarned(ais_expectation(function(x) pmax(x, 0), law_normal(),
        method = adapt_adamc(batch = 400, free = "mean", combine = combine), n = 3000, seed = seed
      ))
    })
    expect_calibrated(fits, dnorm(0))
  }
})

test_that("a self-normalised expectation and a plain posterior have true errors", {
  run <- function(estimator, ...) {
    lapply(1:60, function(seed) unwarned(estimator(..., n = 3000, seed = seed)))
  }
  method <- adapt_adamc(batch = 500, self_normalise = TRUE)
  lifted <- function(x) x^2 + 1e6
  expect_calibrated(run(ais_expectation, lifted, law_normal(), method = method), 1e6 + 1)
  method <- adapt_adamc(batch = 500, self_normalise = FALSE, free = "mean")
  expect_calibrated(run(ais_posterior, function(x) dnorm(x, 2, log = TRUE), 1, method = method), 2)
})

test_that("stages have the sizes asked for, and the kept draws give the estimate", {
  fit <- run_growing(batch = c(100, 300, 1000), combine = function(t) t, free = "mean", n = 4500)
  sizes <- diff(c(fit$state$job$settings$spent, fit$trace$n))
  expect_equal(sizes[1:5], c(100, 300, 1000, 1000, 1000))
  expect_equal(fit$n, 4500)
  total <- sum(exp(fit$draws$log_weight) * fit$draws$values)
  expect_equal(total / sum(sizes * seq_along(sizes)), fit$estimate)
})

test_that("one draw a stage will do, and the path and history stay short", {
  fit <- run_growing(batch = 1, free = "mean", n = 5000)
  expect_near(fit, exp(0.5))
  expect_equal(fit$proposal$mean, 1, tolerance = 0.2)
  expect_named(fit$path, c("stage", "parameter", "value"))
  expect_lte(nrow(fit$path), 301)
  expect_length(fit$history, 12)
  expect_equal(fit$history[[12]], list(stage = max(fit$trace$stage), proposal = fit$proposal))
})

test_that("floors hold, and a proposal with no hits stays where it is", {
  library <- law_mixture(list(law_normal(1), law_normal(-3)))
  for (optimizer in list(optimizer_mirror(), optimizer_saa())) {
    fit <- ais_expectation(growing, law_normal(),
      proposal = library, method = adapt(optimizer = optimizer, lower = c(0, 0.2)),
      n = 3e4, seed = 1
    )
    expect_gte(fit$proposal$weights[2], 0.2)
    expect_lt(fit$proposal$weights[2], 0.21)
  }
  expect_warning(
    fit <- ais_probability(identity, law_normal(), 9, method = adapt_adamc(), n = 5000, seed = 1),
    "no hits"
  )
  expect_equal(unique(fit$path$value), c(0, 1))
})

test_that("a tolerance is met, even from the last stage alone", {
  for (combine in c("equal", "last")) {
    fit <- ais_expectation(function(x) pmax(x, 0), law_normal(),
      method = adapt_adamc(free = "mean", combine = combine), rel_tol = 0.005, seed = 1
    )
    expect_equal(fit$status, "converged")
    expect_near(fit, dnorm(0), precision = 0.005 / 1.96)
  }
})

test_that("a run that fails goes on to the same bits, with any optimiser and on any threads", {
  methods <- list(
    adapt_adamc(batch = 500), adapt_cross_entropy(batch = 500), adapt_wais(batch = 50),
    adapt_oais("averaged", batch = 500), adapt(objective_renyi(), optimizer_adam(), batch = 500),
    adapt(objective_chisq(), optimizer_saa(), batch = 500, self_normalise = TRUE),
    adapt(objective_kl(), optimizer_ascent(minibatch = 50, iterations = 3), batch = 500)
  )
  nominal <- law_product(law_normal(), law_gamma(2))
  for (method in methods) {
    run <- function(fn, threads) {
      control <- ais_control(threads = threads)
      ais_expectation(fn, nominal, method = method, n = 8000, seed = 1, control = control)
    }
    whole <- unwarned(run(plane, 1))
    for (after in c(1300, 6300)) {
      stopped <- error_from(run(plane_until(after, function() stop("broken")), 2))$fit
      resumed <- unwarned(ais_continue(unserialize(serialize(stopped, NULL)), f = plane))
      expect_same_fit(resumed, whole)
      expect_identical(resumed[c("path", "history")], whole[c("path", "history")])
    }
  }
})

test_that("every family goes on to the same bits", {
  spread <- matrix(c(2, 1, 1, 2), 2)
  proposals <- list(
    law_normal(0, cov = spread), law_t(4, shape = spread), law_t(4, c(0, 0)),
    law_uniform(c(-9, -9), 9), law_affine(law_logistic(), 0, spread),
    law_mixture(list(normal_pair, law_laplace(c(1, 1))))
  )
  for (proposal in proposals) {
    run <- function(fn) {
      ais_whatif(fn, list(normal_pair, law_normal(c(1, 0))),
        proposal = proposal, method = adapt_adamc(batch = 500, warm_up = 1), n = 4000, seed = 1
      )
    }
    stopped <- error_from(run(plane_until(1800, function() stop("broken"))))$fit
    expect_same_fit(unwarned(ais_continue(stopped, f = plane)), unwarned(run(plane)))
  }
})

test_that("a failure inside the optimiser loses no evaluation", {
  fails_at <- 3
  step <- function(t) if (t == fails_at) stop("no step") else 0.05
  stopped <- error_from(run_growing(optimizer = optimizer_adam(step), n = 6000))
  expect_match(conditionMessage(stopped), "no step")
  fails_at <- 0
  whole <- run_growing(optimizer = optimizer_adam(step), n = 6000)
  expect_same_fit(ais_continue(stopped$fit), whole)
})

test_that("what cannot work is refused with the reason", {
  expect_refusal(adapt(optimizer_sgd()), "`objective` must be an objective")
  expect_refusal(adapt_adamc(btch = 10), "Did you mean `batch`")
  expect_refusal(adapt_adamc(optimizer = optimizer_sgd()), "use adapt()")
  expect_refusal(adapt(batch = 0.5), "`batch`")
  expect_refusal(adapt(combine = c(1, 0)), "last must be positive")
  expect_refusal(adapt_oais("exact"), "needs `gradient`")
  expect_refusal(objective_renyi(0), "only the support")
  expect_refusal(run_growing(free = "rate"), "can move only \"cov\", \"mean\", \"sd\"")
  expect_refusal(run_growing(lower = list(rate = 1)), "what is free is")
  expect_refusal(run_growing(lower = 1, upper = 0), "must not be above")
  expect_refusal(run_growing(combine = function(t) -1), "`combine` must return")
  expect_refusal(run_growing(objective_moments(function(x) 1)), "`moments` must take")
  run <- function(proposal, ..., fn = growing, control = list()) {
    ais_expectation(fn, law_normal(), proposal = proposal, method = adapt(...), control = control)
  }
  expect_refusal(run(NULL, control = list(points = "sobol")), "needs independent points")
  expect_refusal(run(NULL, objective_amari(0), fn = function(x) x > 0), "positive order")
  expect_refusal(run(law_custom(rnorm, function(x) dnorm(x, log = TRUE))), "none that can move")
  expect_refusal(run(law_affine(law_gamma(2))), "needs a base with")
  expect_refusal(run(law_affine(law_laplace(), 0, -1)), "symmetric and positive definite")
  expect_refusal(run(law_t(2, shape = 1), objective_moments(), optimizer_saa()), "above 2")
  expect_refusal(run(law_mixture(list(law_normal(), law_t(3))), lower = 0.5), "sum below 1")
  expect_refusal(ais_integral(sin, 0, 1, method = adapt(self_normalise = TRUE)), "no density")
})
