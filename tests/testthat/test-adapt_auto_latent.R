# The default method on hierarchical posteriors, and from a sample. Every truth is a quadrature.

# Counts with a log rate of tau z for each group, where tau is half normal.
counted_groups <- function(groups, centred) {
  y <- rep_len(c(0, 1, 0, 3, 1, 2, 6, 0, 1, 4), groups)
  own <- seq_len(groups)
  z <- seq(-8, 8, 0.05)
  given_tau <- Vectorize(function(tau) {
    each <- vapply(y[1:10], function(y) sum(dpois(y, exp(tau * z)) * dnorm(z)) * 0.05, 0)
    2 * dnorm(tau) * exp(groups / 10 * (sum(log(each)) + 19))
  })
  moment <- function(power) {
    integrate(function(tau) tau^power * given_tau(tau), 0, 4, rel.tol = 1e-10, abs.tol = 0)$value
  }
  rates <- function(p) p[, own, drop = FALSE] * if (centred) 1 else p[, groups + 1]
  list(
    start = c(numeric(groups), 1), lower = c(rep(-Inf, groups), 0), latent = own,
    truth = log(moment(0)) - 1.9 * groups, tau = moment(1) / moment(0),
    log_density = function(p) {
      tau <- p[, groups + 1]
      scale <- if (centred) tau else 1
      drop(rates(p) %*% y) - rowSums(exp(rates(p))) - sum(lfactorial(y)) + log(2) +
        dnorm(tau, log = TRUE) + rowSums(dnorm(p[, own, drop = FALSE], 0, scale, log = TRUE))
    },
    gradient = function(p) {
      tau <- p[, groups + 1]
      effects <- p[, own, drop = FALSE]
      residual <- rep(y, each = nrow(p)) - exp(rates(p))
      if (!centred) return(cbind(tau * residual - effects, rowSums(residual * effects) - tau))
      cbind(residual - effects / tau^2, rowSums(effects^2) / tau^3 - groups / tau - tau)
    }
  )
}

model_with <- function(problem, ...) {
  do.call(ais_model, problem[c("log_density", "start", "lower", ...)])
}

expect_groups <- function(fit, problem, precision = 0.02) {
  expect_posterior(fit, problem$truth, precision = precision) # nolint: object_usage_linter.
  last <- length(fit$estimate)
  testthat::expect_lt(abs(fit$estimate[[last]] - problem$tau), 5 * fit$se[[last]])
}

test_that("a mixed model is solved, centred or not, with whatever help is given", {
  for (centred in c(FALSE, TRUE)) {
    problem <- counted_groups(40, centred)
    for (help in list(NULL, "latent", "gradient", c("latent", "gradient"))) {
      expect_groups(ais_posterior(model_with(problem, help), n = 4e4, seed = 1), problem)
    }
  }
})

test_that("hundreds of groups need only a gradient, whose calls count against the budget", {
  problem <- counted_groups(300, FALSE)
  calls <- 0
  for (name in c("log_density", "gradient")) {
    problem[[name]] <- local({
      fn <- problem[[name]]
      function(p) {
        calls <<- calls + NROW(p)
        fn(p)
      }
    })
  }
  control <- ais_control(vectorized = TRUE)
  fit <- ais_posterior(model_with(problem, "gradient"), n = 1e4, seed = 1, control = control)
  expect_groups(fit, problem, 0.03)
  expect_lte(calls, fit$n)
  expect_lte(fit$n, 1e4)
})

test_that("the intervals of a mixed model's evidence cover", {
  skip_on_cran()
  problem <- counted_groups(20, TRUE)
  model <- model_with(problem, "latent", "gradient")
  fits <- lapply(1:100, function(seed) unwarned(ais_posterior(model, n = 4000, seed = seed)))
  expect_coverage(fits, problem$truth, "log_evidence")
})

test_that("units, a wild start and a rough split make no difference", {
  problem <- counted_groups(40, FALSE)
  unit <- 10^seq(-6, 6, length.out = 41)
  fit <- ais_posterior(function(p) problem$log_density(t(t(p) / unit)) - 1e5,
    problem$start * unit,
    lower = problem$lower, n = 5e4, seed = 1
  )
  expect_posterior(fit, problem$truth + sum(log(unit)) - 1e5)

  wild <- replace(problem, "start", list(c(4 * sin(1:40), 6)))
  expect_groups(ais_posterior(model_with(wild, "gradient"), n = 1e4, seed = 1), problem)
  for (latent in list(1:30, 1:41)) {
    model <- model_with(replace(problem, "latent", list(latent)), "latent", "gradient")
    expect_groups(ais_posterior(model, n = 1e4, seed = 1), problem)
  }
})

test_that("a scale with no bound has both of its modes found", {
  y <- 3 * sin(1:20)
  log_density <- function(p) {
    z <- p[, 1:20, drop = FALSE]
    colSums(dnorm(y, t(z * p[, 21]), log = TRUE)) + rowSums(dnorm(p, log = TRUE))
  }
  marginal <- Vectorize(function(tau) dnorm(tau) * prod(dnorm(y, 0, sqrt(1 + tau^2))))
  fit <- ais_posterior(ais_model(log_density, rep(1, 21), latent = 1:20), n = 3e4, seed = 1)
  expect_posterior(fit, log(2 * quadrature(marginal, 0, 10)), numeric(21))
})

test_that("a budget that is too small, or an improper posterior, warns and names the remedy", {
  problem <- counted_groups(60, FALSE)
  expect_warning(
    ais_posterior(problem$log_density, problem$start, lower = problem$lower, n = 3000, seed = 1),
    "`latent` and a `gradient`",
    class = "convexis_unreliable"
  )
  for (centred in c(FALSE, TRUE)) {
    improper <- counted_groups(10, centred)
    proper <- improper$log_density
    improper$log_density <- function(p) proper(p) - 2 * log(p[, 11])
    expect_alarm(ais_posterior(model_with(improper, "latent"), n = 3e4, seed = 1))
  }
})

test_that("a hierarchical fit is the same on two threads, and can be saved, continued and reused", {
  problem <- counted_groups(40, TRUE)
  model <- model_with(problem, "latent", "gradient")
  # About one run in ten warns of a heavy draw on this short budget.
  on_threads <- function(threads) {
    unwarned(ais_posterior(model, n = 1e4, seed = 1, control = ais_control(threads = threads)))
  }
  fit <- on_threads(1)
  expect_identical(on_threads(2)$estimate, fit$estimate)
  longer <- ais_continue(unserialize(serialize(fit, NULL)), n = 3e4)
  expect_groups(longer, problem)
  expect_lt(longer$log_evidence_se, fit$log_evidence_se)

  # The proposal is a law of all the parameters, with a density.
  again <- unwarned(
    ais_posterior(model, proposal = fit$proposal, method = adapt_none(), n = 3000, seed = 1)
  )
  expect_lt(abs(again$log_evidence - problem$truth), 5 * again$log_evidence_se)
  plain <- ais_posterior(model, n = 1e4, seed = 1, control = ais_control(points = "independent"))
  expect_groups(plain, problem)
})

test_that("a sample as the start does as well as the best normal or t law fitted to it", {
  withr::local_seed(1)
  d <- 40
  root <- chol(diag(d) + 1)
  draw <- function(n, df, root) {
    matrix(rnorm(n * d), n) %*% root / if (df < Inf) sqrt(rchisq(n, df) / df) else 1
  }
  log_t <- function(x, df, root) {
    squares <- colSums(backsolve(root, t(x), transpose = TRUE)^2)
    -sum(log(diag(root))) + if (df == Inf) {
      -(squares + d * log(2 * pi)) / 2
    } else {
      lgamma((df + d) / 2) - lgamma(df / 2) - d / 2 * log(df * pi) -
        (df + d) / 2 * log1p(squares / df)
    }
  }
  for (df in c(8, Inf)) {
    sample <- draw(2000, df, root)
    fitted <- chol(cov(sample) * (1 - 2 / df))
    x <- draw(5000, df, fitted)
    weights <- exp(log_t(t(t(x) + colMeans(sample)), df, root) - log_t(x, df, fitted))
    fit <- ais_posterior(function(x) log_t(x, df, root), sample, n = 5000, seed = 1)
    expect_posterior(fit, 0)
    # An error from 32 replicates is off by over a third once in 100 times.
    expect_lt(fit$log_evidence_se, 4 / 3 * sd(weights) / sqrt(5000))
  }
})

test_that("a bend or a funnel along no single parameter is not taken for a hierarchy", {
  skip_on_cran()
  bend <- function(y) {
    y[, 2] <- 2 * y[, 2] - y[, 1]^2
    rowSums(dnorm(y, log = TRUE)) + log(2)
  }
  funnel <- function(y) {
    dnorm(y[, 1], log = TRUE) + rowSums(dnorm(y[, -1, drop = FALSE], 0, exp(y[, 1] / 2), TRUE))
  }
  for (seed in 1:6) {
    turn <- withr::with_seed(seed, qr.Q(qr(matrix(rnorm(13^2), 13))))
    for (shape in list(bend, funnel)) {
      fit <- ais_posterior(function(x) shape(x %*% turn), rep(0.2, 13), seed = 1)
      expect_posterior(fit, 0, precision = 1e-3)
    }
  }
})
