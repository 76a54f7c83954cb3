pareto <- law_custom(
  function(n) runif(n)^(-1 / 5),
  function(x) if (x >= 1) log(5) - 6 * log(x) else -Inf
)

test_that("a custom law draws and weighs with the user's functions", {
  expect_equal(dlaw(c(0, 2), pareto), c(0, 5 / 2^6))
  x <- withr::with_seed(1, rlaw(5000, pareto))
  expect_gt(ks.test(x, function(q) 1 - q^-5)$p.value, 1e-5)
  expect_identical(withr::with_seed(1, rlaw(5000, pareto)), x)
})

test_that("a custom law serves as nominal law, proposal, factor and component", {
  expect_near(ais_probability(function(x) x, pareto, 20, n = 1e4, seed = 1), 20^-5)
  wide <- law_custom(function(n) rnorm(n, 0, 3), function(x) dnorm(x, 0, 3, log = TRUE))
  square <- function(x) rowSums(x^2)
  for (method in list(adapt_auto(), adapt_none())) {
    fit <- ais_expectation(square, law_normal(), proposal = wide, method = method, seed = 1)
    expect_near(fit, 1)
  }
  expect_near(ais_expectation(square, law_product(wide, law_normal()), n = 1e4, seed = 1), 10)
  expect_near(ais_mixture(square, wide, list(wide, law_normal(4)), n = 1e4, seed = 1), 9)
})

test_that("a sampler may return a data frame, integers, or points on a simplex", {
  framed <- law_custom(
    function(n) data.frame(a = rexp(n), b = rnorm(n)),
    function(p) dexp(p$a, log = TRUE) + dnorm(p$b, log = TRUE)
  )
  expect_near(ais_expectation(function(p) p["a"] + p["b"]^2, framed, n = 5000, seed = 1), 2)
  counts <- law_custom(function(n) rbinom(n, 9, 0.5), function(x) dbinom(x, 9, 0.5, log = TRUE))
  expect_near(ais_expectation(function(x) x, counts, n = 5000, seed = 1), 4.5)
  simplex <- law_custom(
    function(n) proportions(matrix(rexp(3 * n), n), 1),
    function(p) if (all(p > 0)) log(2) else -Inf
  )
  expect_near(ais_expectation(function(x) x[, 1], simplex, n = 5000, seed = 1), 1 / 3)
})

test_that("a faulty sampler or density is named", {
  log_normal <- function(x) dnorm(x, log = TRUE)
  expect_refusal(law_custom(function(n) rnorm(1), log_normal), "200 rows")
  expect_refusal(law_custom(function(n) stop("no draws"), log_normal), "sampler.*no draws")
  expect_refusal(law_custom(function(n) rep(NaN, n), log_normal), "NaN")
  expect_refusal(law_custom(function(n) -rexp(n), function(x) dexp(x, log = TRUE)), "finite")
  expect_refusal(law_custom(rnorm, function(x) cbind(x, x)), "one number")
})

test_that("a sampler that sets its own seed is refused", {
  seeded <- function(n, ...) withr::with_seed(1, rnorm(n))
  expect_refusal(law_custom(seeded, function(x) dnorm(x, log = TRUE)), "same draws")
  expect_refusal(law_expfam(0, identity, function(theta) theta^2 / 2, seeded), "same draws")
})

test_that("a density without its log or its constant raises a warning", {
  pair <- function(n) cbind(rnorm(n), rnorm(n))
  expect_warning(law_custom(rnorm, dnorm), "more than 1")
  expect_warning(law_custom(pair, function(p) -sum(p^2) / 2), "more than 1")
  expect_warning(law_custom(runif, function(x) 0 * x + 1), "more than 1")
  expect_warning(law_custom(function(n) rpois(n, 3), function(k) dpois(k, 3)), "more than 1")
  kernel <- function(x) 2 * log(x) + 3 * log(1 - x)
  expect_warning(law_custom(function(n) rbeta(n, 3, 4), kernel), "less than 1")
  expect_silent(law_custom(function(n) rbeta(n, 3, 4), function(x) kernel(x) + log(60)))
  circle <- function(n) 0.01 * sin(outer(runif(n, 0, 2 * pi), c(0, pi / 2), "+"))
  along <- function(p) if (abs(sum(p^2) - 1e-4) < 1e-15) -log(0.02 * pi) else -Inf
  expect_silent(law_custom(circle, along))
  expect_silent(law_custom(rcauchy, function(x) dcauchy(x, log = TRUE)))
  expect_silent(law_custom(function(n) rpois(n, 3), function(k) dpois(k, 3, log = TRUE)))
})

test_that("one custom coordinate is standardised, and costs a small run nothing", {
  expect_tails(pareto, log_tail_from(function(x) -5 * log(x), FALSE), -5:30)
  gamma <- law_custom(function(n) rgamma(n, 3), function(x) dgamma(x, 3, log = TRUE))
  expect_tails(gamma, log_tail_of(pgamma, 3))
  counts <- law_custom(function(n) rpois(n, 3), function(k) dpois(k, 3, log = TRUE))
  run <- function(...) ais_probability(rowSums, law_product(...), 30, n = 2000, seed = 1)
  fit <- run(law_exponential(rep(1, 5)), gamma)
  expect_near(fit, pgamma(30, 8, lower.tail = FALSE))
  expect_lt(fit$se, 1.5 * run(law_exponential(rep(1, 5)), law_gamma(3))$se)
  expect_near(run(law_poisson(5), counts), ppois(29, 8, lower.tail = FALSE))
})

test_that("a density that is not quite the sampler's is not tabulated", {
  expect_null(law_custom(rnorm, function(x) dnorm(x, log = TRUE) + 0.01)[["table"]])
  expect_null(law_custom(rnorm, function(x) dnorm(x, 0.6, log = TRUE))[["table"]])
})

test_that("the factors beside a custom law of several coordinates stay standardised", {
  pair <- law_custom(
    function(n) cbind(rnorm(n), rnorm(n)), function(x) rowSums(dnorm(x, log = TRUE))
  )
  law <- law_product(law_poisson(2), pair, law_transformed(law_normal(), function(z) 2 * z))
  fit <- ais_probability(rowSums, law, 18, n = 1e4, seed = 1)
  expect_near(fit, sum(dpois(0:60, 2) * pnorm((0:60 - 18) / sqrt(6))))
  expect_gt(ais_continue(fit, n = 2000)$n, fit$n)
})
