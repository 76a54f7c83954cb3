# Each test replays a printed recursion on the points that the core drew.

bump <- function(x) exp(x[, 1] / 2 - (x[, 2] - 1)^2 / 4)
pair <- law_normal(c(0, 0))

test_that("mirror descent on a normal law is Ryu's section 3.4.3", {
  method <- adapt_adamc(batch = 100, step = c(cov = 0.1, mean = 0.5), lower = -2, upper = 0.4)
  run <- with_stages(ais_expectation, bump, pair, method = method, batch = 100, stages = 6)
  log_precision <- matrix(0, 2, 2)
  b <- c(0, 0)
  terms <- NULL
  for (n in 1:6) {
    x <- run$x[[n]]
    cov <- of_matrix(-log_precision, exp)
    mean <- drop(cov %*% b)
    w <- bump(x) * exp(log_normal(x, c(0, 0), diag(2)) - log_normal(x, mean, cov))
    terms <- c(terms, w)
    by_precision <- (crossprod(w * x) - sum(w^2) * (tcrossprod(mean) + cov)) / 200
    log_precision <- log_precision - 0.1 / sqrt(n) * by_precision
    b <- pmin(pmax(b - 0.5 / sqrt(n) * (sum(w^2) * mean - colSums(w^2 * x)) / 100, -2), 0.4)
  }
  expect_equal(run$fit$proposal[c("mean", "cov")], list(mean = mean, cov = cov))
  expect_equal(run$fit$estimate, mean(terms))
  expect_equal(run$fit$se, sd(terms) / sqrt(600))
  expect_equal(run$fit$trace$variance, as.vector(tapply(terms, rep(1:6, each = 100), var)))
})

test_that("both descents on mixture weights are Ryu's section 3.4.4", {
  rates <- c(2, 1, 0.2)
  square <- function(x) x[, 1]^2
  replay <- function(optimizer, update, ...) {
    run <- with_stages(ais_expectation, square, law_exponential(),
      proposal = law_mixture(lapply(rates, law_exponential)),
      method = adapt(optimizer = optimizer, batch = 100, ...), batch = 100, stages = 5
    )
    theta <- rep(1 / 3, 3)
    for (n in 1:4) {
      p <- outer(run$x[[n]][, 1], rates, dexp)
      q <- drop(p %*% theta)
      theta <- update(theta, -colMeans((square(run$x[[n]]) * p[, 2] / q)^2 * p / q) / sqrt(n))
    }
    expect_equal(run$fit$proposal$weights, theta)
  }
  replay(optimizer_mirror(0.05), function(theta, g) proportions(theta * exp(-0.05 * g)))
  replay(optimizer_sgd(0.05), lower = 0.1, function(theta, g) {
    at <- function(shift) pmax(theta - 0.05 * g - shift, 0.1)
    at(uniroot(function(shift) sum(at(shift)) - 1, c(-9, 9), tol = 1e-13)$root)
  })
})

test_that("a self-normalised affine Laplace law is Ryu's section 4.4.2, over the evidence", {
  log_density <- function(x) -rowSums((x - 1)^2) - x[, 1] * x[, 2]
  run <- with_stages(ais_posterior, log_density, c(0, 0),
    f = rowSums, proposal = law_affine(law_laplace(), c(0, 0)),
    method = adapt_adamc(batch = 200, step = 0.3), batch = 200, stages = 4
  )
  log_a <- matrix(0, 2, 2)
  b <- c(0, 0)
  all_w <- all_f <- estimate <- NULL
  for (n in 1:4) {
    x <- run$x[[n]]
    a <- of_matrix(log_a, exp)
    location <- -solve(a, b)
    y <- t(a %*% t(x) + b)
    w <- exp(log_density(x) + rowSums(abs(y))) * 4 / det(a)
    all_w <- c(all_w, w)
    all_f <- c(all_f, rowSums(x))
    centre <- if (n == 1) weighted.mean(all_f, all_w) else estimate
    estimate <- weighted.mean(all_f, all_w)
    size <- ((rowSums(x) - centre) * w / mean(all_w))^2 / 200
    outer <- crossprod(size * sign(y), x)
    log_a <- log_a - 0.3 / sqrt(n) * ((outer + t(outer)) / 2 - sum(size) * solve(a))
    b <- b - 0.3 / sqrt(n) * colSums(size * sign(y))
  }
  expect_equal(run$fit$proposal$location, location)
  expect_equal(run$fit$proposal$scale, solve(a))
  expect_equal(run$fit$estimate, estimate)
  expect_equal(run$fit$log_evidence, log(mean(all_w)))
})

test_that("what-if mirror descent is Ryu's section 5.3, with weighted variances", {
  both <- function(x) cbind(x[, 1]^2, x[, 1] + 1)
  gamma <- c(1, 3)
  run <- with_stages(ais_whatif, both, law_normal(),
    term_weights = gamma, batch = 100, stages = 5,
    method = adapt_adamc(batch = 100, free = "cov", step = 0.02, dual_step = 0.2)
  )
  precision <- 1
  dual <- c(0.5, 0.5)
  for (n in 1:5) {
    x <- run$x[[n]]
    sd <- 1 / sqrt(precision)
    w <- both(x) * c(dnorm(x) / dnorm(x, 0, sd))
    precision <- precision * exp(-0.02 / sqrt(n) * mean(w^2 %*% (dual * gamma) * (x^2 - sd^2)) / 2)
    dual <- proportions(dual * exp(0.2 / sqrt(n) * gamma * apply(w, 2, var)))
  }
  expect_equal(run$fit$proposal$sd, sd)
  expect_equal(unname(run$fit$dual), dual)
})

test_that("the cross-entropy method is the weighted mean of all stages, or of the last", {
  signed <- function(x) bump(x) * sign(x[, 1])
  for (over in c("all", "last")) {
    method <- adapt_cross_entropy(batch = 100, free = "mean", over = over, min_ess = 0, warm_up = 0)
    run <- with_stages(ais_expectation, signed, pair, method = method, batch = 100, stages = 4)
    mean <- c(0, 0)
    x <- w <- NULL
    for (n in 1:3) {
      if (over == "last") x <- w <- NULL
      w <- c(w, bump(run$x[[n]]) * exp(sum(mean^2) / 2 - run$x[[n]] %*% mean))
      x <- rbind(x, run$x[[n]])
      mean <- colSums(w * x) / sum(w)
    }
    expect_equal(run$fit$proposal$mean, mean)
  }
})

test_that("weighted AIS is Delyon and Portier's (7), (12) and (13), with the final evidence", {
  log_density <- function(x) dnorm(x[, 1], 2, log = TRUE) - 50
  run <- with_stages(ais_posterior, log_density, 0,
    proposal = law_t(3, shape = 2), method = adapt_wais(batch = 400, free = "location"),
    batch = 400, stages = 5
  )
  x <- sapply(run$x, c)
  w <- x
  location <- 0
  for (t in 1:5) {
    w[, t] <- exp(log_density(run$x[[t]])) * sqrt(2) / dt((x[, t] - location) / sqrt(2), 3)
    location <- weighted.mean(x[, 1:t], w[, 1:t])
  }
  evidence <- weighted.mean(colMeans(w), colSums(w)^2 / colSums(w^2))
  rated <- t(t(w) / colMeans((w / evidence - 1)^2))
  expect_equal(unname(run$fit$estimate), weighted.mean(x, rated))
})

test_that("the gradients of the divergences, and Adam, are as documented", {
  log_density <- function(x) dnorm(x[, 1], 1, log = TRUE)
  replay <- function(objective, optimizer, change) {
    method <- adapt(objective, optimizer, batch = 100, free = "mean", self_normalise = FALSE)
    run <- with_stages(ais_posterior, log_density, 0, method = method, batch = 100, stages = 4)
    mean <- 0
    for (t in 1:3) {
      x <- run$x[[t]][, 1]
      mean <- mean + change(dnorm(x, 1) / dnorm(x, mean), x - mean, t)
    }
    expect_equal(run$fit$proposal$mean, mean)
  }
  sgd <- optimizer_sgd(function(t) 0.3 / t)
  replay(objective_kl(), sgd, function(w, score, t) 0.3 / t * mean(w * score))
  replay(objective_chisq(), sgd, function(w, score, t) 0.3 / t * mean(w^2 * score))
  replay(objective_renyi(3), sgd, function(w, score, t) 0.3 / t * weighted.mean(score, w^3))
  replay(objective_amari(0.5), sgd, function(w, score, t) 0.3 / t * mean(sqrt(w) * score) / 0.5)
  first <- second <- 0
  replay(objective_kl(), optimizer_adam(0.1), function(w, score, t) {
    first <<- 0.9 * first + 0.1 * mean(w * score)
    second <<- 0.999 * second + 0.001 * mean(w * score)^2
    0.1 * first / (1 - 0.9^t) / (sqrt(second / (1 - 0.999^t)) + 1e-8)
  })
})

test_that("averaged OAIS learns at the iterate, and estimates from the mean of the iterates", {
  log_density <- function(x) dnorm(x[, 1], 1, log = TRUE)
  method <- adapt_oais("averaged", batch = 100, free = "mean", step = 0.1, normalised = TRUE)
  run <- with_stages(ais_posterior, log_density, 0,
    f = function(x) cos(x), method = method, batch = 100, stages = 6
  )
  theta <- 0
  for (t in 1:3) {
    x <- run$x[[2 * t - 1]]
    g <- mean((theta[t] - x) * (dnorm(x, 1) / dnorm(x, theta[t]))^2)
    theta[t + 1] <- theta[t] - 0.1 / sqrt(t) * g
  }
  x <- run$x[[6]]
  w <- dnorm(x, 1) / dnorm(x, mean(theta))
  expect_equal(run$fit$estimate, mean(w * cos(x)))
  expect_equal(run$fit$rho, mean(w^2) / mean(w)^2)
  expect_equal(run$fit$mse_bound, max(abs(cos(x)))^2 * run$fit$rho / 100)
})

test_that("a search on one sample ends where optim() does", {
  log_density <- function(x) dweibull(x[, 1], 2, 3, log = TRUE)
  optimizers <- list(
    optimizer_saa(), optimizer_ascent(tol = 1e-6), optimizer_ascent(2, tol = 1e-6, iterations = 500)
  )
  for (optimizer in optimizers) {
    run <- with_stages(ais_posterior, log_density, 1,
      proposal = law_weibull(1.5, 4), method = adapt(objective_chisq(), optimizer, batch = 400),
      batch = 400, stages = 2
    )
    x <- run$x[[1]]
    risk <- function(p) sum(exp(2 * log_density(x)) / dweibull(x, p[1], p[2]) / dweibull(x, 1.5, 4))
    best <- optim(c(2, 3), risk, control = list(reltol = 1e-14))$par
    expect_equal(c(run$fit$proposal$shape, run$fit$proposal$scale), best, tolerance = 1e-4)
  }
})

test_that("bad settings of an optimiser are refused", {
  expect_refusal(optimizer_sgd(-1), "`step` must be one positive number")
  expect_refusal(optimizer_mirror(c(1, 2)), "named after a different parameter")
  expect_refusal(optimizer_adam(beta1 = 1), "`beta1`")
  expect_refusal(optimizer_exact(), "needs `gradient`")
  run <- function(optimizer, ...) {
    ais_expectation(bump, pair, method = adapt(optimizer = optimizer, ...), n = 5000, seed = 1)
  }
  expect_refusal(run(optimizer_sgd(1e6)), "out of their range")
  expect_refusal(run(optimizer_sgd(c(mean = 1))), "no size for \"cov\"")
  expect_refusal(run(optimizer_sgd(function(t) NA)), "step size must be")
  expect_refusal(run(optimizer_exact(function(theta) 1), free = "mean"), "must return 2 finite")
})
