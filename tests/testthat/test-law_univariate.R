# The two laws that R lacks, in the form of its own functions.
dlaplace <- function(x, location, scale, log) -abs(x - location) / scale - log(2 * scale)
plaplace <- function(q, location, scale, lower.tail = TRUE, log.p = FALSE) { # nolint: object_name.
  z <- (q - location) / scale * if (lower.tail) 1 else -1
  p <- ifelse(z < 0, z - log(2), log1p(-exp(-abs(z)) / 2))
  if (log.p) p else exp(p)
}
dgumbel <- function(x, location, scale, log) {
  z <- (x - location) / scale
  -z - exp(-z) - log(scale)
}
pgumbel <- function(q, location, scale, lower.tail = TRUE, log.p = FALSE) { # nolint: object_name.
  pexp(exp(-(q - location) / scale), lower.tail = !lower.tail, log.p = log.p)
}

# A law, the suffix of R's functions for it, and points far out in its lower and upper tails.
case <- function(make, suffix, tails, ...) {
  list(
    law = make(...), tails = tails,
    log_density = function(x) match.fun(paste0("d", suffix))(x, ..., log = TRUE),
    cdf = function(q, lower = TRUE, log = FALSE) {
      match.fun(paste0("p", suffix))(q, ..., lower.tail = lower, log.p = log)
    }
  )
}
continuous <- list(
  case(law_normal, "norm", c(-100, 110), 3, 2),
  case(law_normal, "norm", c(-1e-199, 1e-199), 0, 1e-200),
  case(law_normal, "norm", c(-1e201, 1e201), 0, 1e200),
  case(law_exponential, "exp", c(1e-40, 400), 3),
  case(law_gamma, "gamma", c(1e-30, 300), 2.5, 2),
  case(law_gamma, "gamma", c(1e-250, 100), 0.02, 1),
  case(law_gamma, "gamma", c(1e-10, 100), 7.3, 1),
  case(law_gamma, "gamma", 1e8 + c(-1e5, 1e5), 1e8, 1),
  case(law_beta, "beta", c(1e-30, 1 - 1e-8), 2, 5),
  case(law_beta, "beta", c(1e-200, 1 - 1e-9), 0.05, 0.5),
  case(law_beta, "beta", c(0.99, 1 - 1e-9), 1e4, 3),
  case(law_lognormal, "lnorm", c(1e-30, 1e30), 1, 3),
  case(law_weibull, "weibull", c(1e-100, 1e12), 0.2, 3),
  case(law_weibull, "weibull", c(0.1, 2.2), 50, 2),
  case(law_logistic, "logis", c(-2000, 2000), -1, 2),
  case(law_laplace, "laplace", c(-2000, 2000), 1, 2),
  case(law_gumbel, "gumbel", c(-10, 1000), 1, 2),
  case(law_uniform, "unif", c(1e-50, 5 - 1e-9), 0, 5),
  case(law_t, "t", c(-1e40, 1e60), 0.3),
  case(law_t, "t", c(-1e10, 1e6), 5),
  case(law_t, "t", c(-12, 20), 1e6)
)

test_that("densities are R's, in the body, in the tails and outside the support", {
  withr::local_seed(1)
  for (one in continuous) {
    x <- c(rlaw(20, one$law), one$tails, -1, 7)
    expect_equal(dlaw(x, one$law, log = TRUE), one$log_density(x), tolerance = 1e-7)
  }
  counts <- c(-1, 0:3, 50, 1e4, 1e6)
  for (lambda in c(0, 1e-8, 3, 1e6)) {
    expect_equal(dlaw(counts, law_poisson(lambda), log = TRUE), dpois(counts, lambda, log = TRUE))
  }
  for (prob in c(0, 1e-300, 0.3, 1)) {
    expect_equal(dlaw(counts, law_bernoulli(prob), log = TRUE), dbinom(counts, 1, prob, log = TRUE))
  }
  expect_identical(dlaw(c(0.5, NA, Inf), law_poisson(2)), c(0, NA, 0))
})

test_that("draws follow R's distribution functions", {
  withr::local_seed(2)
  for (one in continuous) {
    uniform <- one$cdf(rlaw(2e4, one$law)[, 1])
    counts <- tabulate(ceiling(40 * uniform), 40)
    expect_gt(chisq.test(counts)$p.value, 1e-5, label = format(one$law))
  }
})

test_that("counts have the right mean and variance", {
  withr::local_seed(3)
  n <- 2e4
  lambda <- c(0.01, 3, 400, 1e7)
  x <- rlaw(n, law_poisson(lambda))
  expect_identical(x, round(x))
  expect_lt(max(abs(colMeans(x) - lambda) / sqrt(lambda / n)), 4.5)
  expect_lt(max(abs(apply(x, 2, var) - lambda) / sqrt((lambda + 2 * lambda^2) / n)), 4.5)
  prob <- c(0, 0.01, 0.5, 1)
  gap <- abs(colMeans(rlaw(n, law_bernoulli(prob))) - prob)
  expect_true(all(gap <= 4.5 * sqrt(prob * (1 - prob) / n)))
})

test_that("the default method reaches far into both tails of every law", {
  for (one in continuous) {
    for (lower in c(TRUE, FALSE)) {
      level <- one$tails[2 - lower]
      fit <- ais_probability(function(x) x, one$law, level, lower_tail = lower, n = 1e4, seed = 1)
      ratio <- exp(c(fit$log_estimate, fit$log_se) - one$cdf(level, lower, log = TRUE))
      expect_near(list(estimate = ratio[1], se = ratio[2]), 1)
    }
  }
  fit <- ais_probability(function(x) x, law_poisson(3), 40, n = 1e4, seed = 1)
  expect_near(fit, ppois(39, 3, lower.tail = FALSE))
  fit <- ais_probability(rowSums, law_bernoulli(rep(0.01, 8)), 6, n = 2e4, seed = 1)
  expect_near(fit, pbinom(5, 8, 0.01, lower.tail = FALSE))
})

test_that("a law with much of its mass within rounding of an edge is weighed without bias", {
  weighed <- function(fn, nominal, proposal) {
    ais_mixture(fn, nominal, proposal, weights = "uniform", control_variates = FALSE, seed = 1)
  }
  expect_near(weighed(identity, law_beta(0.01, 0.01), law_beta(0.02, 0.05)), 0.5)
  above <- weighed(function(x) x > 1e-50, law_gamma(0.001), law_gamma(0.01))
  expect_near(above, pgamma(1e-50, 0.001, lower.tail = FALSE))
})

test_that("vector parameters are independent coordinates, with scalars recycled", {
  law <- law_gamma(c(small = 1, large = 30), scale = 2)
  x <- withr::with_seed(4, rlaw(1e4, law))
  expect_identical(colnames(x), c("small", "large"))
  expect_lt(abs(cor(x)[1, 2]), 4.5 / sqrt(1e4))
  expect_equal(dlaw(x, law), dgamma(x[, 1], 1, scale = 2) * dgamma(x[, 2], 30, scale = 2))
  expect_identical(law_beta(c(a = 1, b = 2), c(b = 4, a = 3))$shape2, c(3, 4))
})

test_that("impossible parameters are refused by name", {
  expect_refusal(law_exponential(0), "`rate` must be positive")
  expect_refusal(law_gamma(1, rate = 2, scale = 2), "not both")
  expect_refusal(law_gamma(), "`shape` is missing")
  expect_refusal(law_gamma(1e15), "`shape`")
  expect_refusal(law_t(1e15), "`df`")
  expect_refusal(law_beta(1, NA), "`shape2`")
  expect_refusal(law_weibull(1:3, 1:2), "`scale` must have length 1 or 3")
  expect_refusal(law_uniform(1, 1), "below")
  expect_refusal(law_uniform(0, Inf), "finite")
  expect_refusal(law_bernoulli(1.5), "between 0 and 1")
  expect_refusal(law_poisson("3"), "numeric")
})

test_that("every law gives R's own probabilities over a grid of its parameters", {
  shapes <- c(0.002, 0.1, 1, 5, 1e4, 1e9)
  scales <- c(1e-50, 1, 1e50)
  over <- function(make, suffix, ...) {
    grid <- expand.grid(...)
    rows <- split(grid, seq_len(nrow(grid)))
    lapply(rows, function(row) list(make = make, suffix = suffix, with = row))
  }
  cases <- c(
    over(law_beta, "beta", shape1 = shapes, shape2 = shapes),
    over(law_gamma, "gamma", shape = shapes, rate = scales),
    over(law_weibull, "weibull", shape = shapes, scale = scales),
    over(law_t, "t", df = shapes),
    over(function(df) law_t(df, shape = matrix(1)), "t", df = shapes),
    over(law_lognormal, "lnorm", meanlog = log(scales), sdlog = c(1e-6, 1, 300)),
    over(law_exponential, "exp", rate = scales),
    over(law_normal, "norm", mean = 0, sd = scales),
    over(law_logistic, "logis", location = 0, scale = scales),
    over(law_uniform, "unif", min = 0, max = scales),
    over(law_poisson, "pois", lambda = c(1e-6, 1, 1e6))
  )
  for (case in cases) {
    own <- function(prefix, x, ...) {
      suppressWarnings(do.call(paste0(prefix, case$suffix), c(list(x, ...), case$with)))
    }
    law <- do.call(case$make, case$with)
    # A level that doubles can tell from the ends of the range.
    level <- min(max(own("q", 0.99), 1e-200), if (case$suffix == "beta") 1 - 1e-12 else 1e200)
    if (case$suffix == "pois") level <- level + 0.5
    truth <- own("p", level, lower.tail = FALSE)
    fit <- unwarned(ais_probability(identity, law, level, n = 3000, seed = 1))
    expect_lt(abs(fit$estimate - truth), 5 * fit$se + 1e-6 * truth, label = format(law))
    expect_lt(fit$se, 0.05 * truth, label = format(law))
    hits <- sum(withr::with_seed(1, rlaw(4000, law)) >= level)
    expect_gt(binom.test(hits, 4000, truth)$p.value, 1e-6, label = format(law))
  }
})

test_that("`mean` and `sd` for a lognormal law still work, with a warning", {
  expect_warning(law <- law_lognormal(mean = 5, sd = 0.5), "`mean =` as short for `meanlog`")
  expect_identical(law, law_lognormal(5, 0.5))
  expect_warning((function(...) law_lognormal(...))(1, sd = 2), "`sdlog`")
  expect_silent(law_lognormal(meanlog = 5, sdl = 0.5))
})

test_that("the Pareto and extreme value laws agree with actuar and evd", {
  skip_if_not_installed("actuar")
  skip_if_not_installed("evd")
  x <- c(-9, -1, 0.5, 2.5, 7, 1e5)
  expect_equal(dlaw(x, law_pareto(3, 2)), actuar::dpareto1(x, 3, 2))
  expect_tails(law_pareto(3, 2), log_tail_of(actuar::ppareto1, 3, 2), -5:30)
  u <- -5:5
  for (shape in c(-0.4, 0, 1e-6, 0.3)) {
    law <- law_gev(1, 2, shape)
    expect_equal(dlaw(x, law), evd::dgev(x, 1, 2, shape))
    expect_equal(core_transport(law, u, FALSE), evd::qgev(pnorm(u), 1, 2, shape))
  }
  expect_tails(law_gev(1, 0.5, 0.5), log_tail_from(function(x) -x^-2, TRUE))
})

test_that("the triangular law is the sum of two uniform ones, and may lean fully to one side", {
  expect_equal(dlaw(c(-1, 0.5, 1, 1.8), law_triangular(0, 2)), c(0, 0.5, 1, 0.2))
  expect_tails(law_triangular(0, 1, 0), log_tail_of(pbeta, 1, 2), -30:6)
  expect_tails(law_triangular(0, 1, 1), log_tail_of(pbeta, 2, 1), -30:6)
  fit <- ais_expectation(function(x) cbind(x, x^2), law_triangular(1, 7, 2), n = 5000, seed = 1)
  expect_near(fit, c(10 / 3, 100 / 9 + 31 / 18))
  expect_refusal(law_triangular(0, 1, 2), "`mode`")
  expect_refusal(law_triangular(1, 0), "below")
})

test_that("a constant keeps its value, and does not make a law discrete for the methods", {
  law <- law_product(a = law_normal(), b = law_constant(2.5))
  expect_identical(rlaw(2, law)[, "b"], c(2.5, 2.5))
  expect_equal(dlaw(rbind(c(0, 2.5), c(0, 2)), law), c(dnorm(0), 0))
  fit <- ais_probability(rowSums, law, 7.5, n = 5000, seed = 1)
  expect_near(fit, pnorm(-5))
  expect_false(fit$state$job$problem$fields$discrete)
})
