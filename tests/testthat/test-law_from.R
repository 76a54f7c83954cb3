test_that("R's own distributions keep their digits far into both tails", {
  expect_tails(law_from("norm", 3, 2), log_tail_of(pnorm, 3, 2), c(-48, -8:8, 48), 1e-5)
  expect_tails(law_from("norm", sd = 1e-100), log_tail_of(pnorm, sd = 1e-100))
  expect_tails(law_from("chisq", df = 3), log_tail_of(pchisq, 3))
  expect_tails(law_from("gamma", 1e8), log_tail_of(pgamma, 1e8))
  expect_tails(law_from("cauchy"), log_tail_of(pcauchy))
  expect_tails(law_from("f", 3, 7), log_tail_of(pf, 3, 7))
  expect_tails(law_from("weibull", 20), log_tail_of(pweibull, 20))
  expect_tails(law_from("beta", 0.3, 7), log_tail_of(pbeta, 0.3, 7), -15:10)
  x <- c(-1, 1e-9, 0.3, 5, 400)
  expect_equal(dlaw(x, law_from("chisq", 3), TRUE), dchisq(x, 3, log = TRUE), tolerance = 1e-6)
})

test_that("functions with no tail or log arguments are as accurate", {
  law <- expect_silent(law_from(lomax, shape = 2.5))
  expect_tails(law, log_tail_from(function(x) -2.5 * log1p(x), FALSE))
  expect_near(ais_probability(identity, law, 1e40, n = 5000, seed = 1), 1e-100)
  dbell <- function(x) exp(-x^2 / 2) / sqrt(2 * pi)
  pbell <- function(q) pnorm(q)
  qbell <- function(p) qnorm(p)
  expect_tails(law_from("bell"), log_tail_of(pnorm))
  expect_warning(ais_probability(identity, law_from("bell"), 45, n = 5000, seed = 1), "no hits")
})

test_that("a density may jump, have a gap, and be written for one value", {
  law <- law_from(list(
    d = function(x) if (x <= 1) 0.3 else if (x >= 2) 0.7 else 0,
    p = function(q) 0.3 * punif(q) + 0.7 * punif(q, 2, 3),
    q = function(p) if (p < 0.3) p / 0.3 else 2 + (p - 0.3) / 0.7
  ))
  expect_equal(dlaw(c(-1, 0.5, 1.5, 2.5, 4), law), c(0, 0.3, 0, 0.7, 0), tolerance = 1e-6)
  p <- c(0.01, 0.299, 0.301, 0.9)
  truth <- ifelse(p < 0.3, p / 0.3, 2 + (p - 0.3) / 0.7)
  expect_equal(core_transport(law, qnorm(p), FALSE), truth, tolerance = 1e-7)
})

test_that("a rare, remote part of a law is found", {
  law <- law_from(list(
    d = function(x) (1 - 1e-9) * dnorm(x) + 1e-9 * dnorm(x, 1000),
    p = function(q) (1 - 1e-9) * pnorm(q) + 1e-9 * pnorm(q, 1000),
    q = function(p) if (p < 1 - 1e-9) qnorm(p / (1 - 1e-9)) else 1000 - qnorm((1 - p) / 1e-9)
  ))
  expect_near(ais_probability(identity, law, 1000, n = 5000, seed = 1), 5e-10)
})

test_that("a tail that the functions cannot reach is reported", {
  # 1 - exp(-x) has no digits left near 0.
  powered <- list(
    d = function(x, a) a * exp(-x) * (1 - exp(-x))^(a - 1), p = function(q, a) (1 - exp(-q))^a,
    q = function(p, a) -log(1 - p^(1 / a))
  )
  expect_message(law_from(powered, a = 3), "lower tail only as far as")
  expect_warning(law_from(powered, a = 0.5), "lower tail only as far as")
  expect_message(law_from("geom", 1e-3), "upper tail only as far as")
})

test_that("discrete distributions keep their values and their tails", {
  counts <- law_from("nbinom", size = 2, mu = 3)
  expect_equal(dlaw(c(0:50, 0.5, -1), counts), c(dnbinom(0:50, 2, mu = 3), 0, 0))
  fit <- ais_probability(identity, counts, 200, n = 5000, seed = 1)
  expect_near(fit, pnbinom(199, 2, mu = 3, lower.tail = FALSE))
  trials <- law_from("binom", c(10, 20, 10), 0.1)
  fit <- ais_probability(rowSums, trials, 20, n = 1e4, seed = 1)
  expect_near(fit, pbinom(19, 40, 0.1, lower.tail = FALSE))
  halves <- law_from(list(
    d = function(x) dbinom(2 * x, 5, 0.3), p = function(q) pbinom(2 * q, 5, 0.3),
    q = function(p) qbinom(p, 5, 0.3) / 2
  ))
  expect_equal(dlaw(0:5 / 2, halves), dbinom(0:5, 5, 0.3))
  expect_refusal(law_mixture(list(counts, law_normal())), "discrete")
})

test_that("vectors give named coordinates, unless they are wrapped in I()", {
  law <- law_from("chisq", df = c(a = 3, b = 5, c = 3))
  expect_identical(colnames(rlaw(1, law)), c("a", "b", "c"))
  expect_equal(dlaw(1:3, law), prod(dchisq(1:3, c(3, 5, 3))), tolerance = 1e-6)
  expect_output(print(law), "chisq(df = c(3, 5, 3)) in 3 dimensions", fixed = TRUE)
  between <- list(
    d = function(x, ends) dunif(x, ends[1], ends[2]),
    p = function(q, ends) punif(q, ends[1], ends[2]),
    q = function(p, ends) qunif(p, ends[1], ends[2])
  )
  expect_equal(dlaw(c(2, 7), law_from(between, ends = I(c(1, 5)))), c(0.25, 0), tolerance = 1e-6)
})

test_that("actuar's and evd's distributions work by name", {
  skip_if_not_installed("actuar")
  skip_if_not_installed("evd")
  burr <- law_from("actuar::burr", shape1 = 2, shape2 = 3)
  expect_tails(burr, log_tail_from(function(x) -2 * log1p(x^3), FALSE))
  expect_tails(law_from("actuar::invgauss", 1, 2), log_tail_of(actuar::pinvgauss, 1, 2))
  expect_equal(dlaw(0:9, law_from("actuar::ztpois", 2)), actuar::dztpois(0:9, 2))
  for (shape in c(-0.1, 0.3)) {
    log_p <- function(x) -(1 + shape * x)^(-1 / shape)
    expect_tails(law_from("evd::gev", shape = shape), log_tail_from(log_p, TRUE), -15:15)
  }
})

test_that("distributional's objects are laws", {
  skip_if_not_installed("distributional")
  both <- c(load = distributional::dist_gamma(2, 3), count = distributional::dist_poisson(4))
  law <- law_from(both)
  expect_identical(law$coordinates, c("load", "count"))
  expect_equal(dlaw(c(0.7, 2), law), dgamma(0.7, 2, 3) * dpois(2, 4), tolerance = 1e-6)
  expect_tails(law_from(distributional::dist_normal(1, 2)), log_tail_of(pnorm, 1, 2))
  joint <- distributional::dist_multivariate_normal(list(1:2), list(pair_matrix(0.5)))
  expect_equal(dlaw(0:1, law_from(joint)), dlaw(0:1, law_normal(1:2, cov = pair_matrix(0.5))))
  expect_refusal(law_from(distributional::dist_sample(list(1:9))), "no density")
  expect_refusal(law_from(both, 2), "own parameters")
})

test_that("a fit from fitdistrplus is a law, with its fixed parameters", {
  skip_if_not_installed("fitdistrplus")
  fit <- fitdistrplus::fitdist(qgamma(ppoints(50), 2), "gamma", fix.arg = list(rate = 1.5))
  expect_tails(law_from(fit), log_tail_of(pgamma, fit$estimate[["shape"]], 1.5))
})

test_that("functions that make no law are refused, with the cause", {
  expect_refusal(law_from("nothing"), "no function `dnothing`")
  expect_refusal(law_from(""), "a name such as")
  expect_refusal(law_from("absentpackage::norm"), "not installed")
  expect_refusal(law_from(dnorm), "a name such as")
  expect_refusal(law_from("gamma"), "\"shape\" is missing")
  expect_refusal(law_from("gamma", form = 2), "`shape`, `rate`")
  expect_refusal(law_from("norm", sd = -1), "Check the parameters")
  expect_refusal(law_from("norm", NA_real_), "NA")
  expect_refusal(law_from("norm", 1:2, 1:3), "length")
  expect_refusal(law_from("norm", log = TRUE), "not a parameter")
  expect_refusal(law_from(list(d = function(x) exp(-x^2 / 2), p = pnorm, q = qnorm)), "2.50663")
  expect_refusal(law_from(list(d = dnorm, p = plogis, q = qnorm)), "disagree")
  expect_refusal(law_from(list(d = function(x) stop("{no}"), p = pnorm, q = qnorm)), "\\{no\\}")
})

test_that("a run calls none of the functions, on any threads, and costs what a built-in law does", {
  calls <- 0
  counted <- function(x) {
    calls <<- calls + 1
    dgamma(x, 3)
  }
  law <- law_from(list(d = counted, p = function(q) pgamma(q, 3), q = function(p) qgamma(p, 3)))
  run <- function(law, threads) {
    ais_probability(rowSums, law_product(law, law_exponential(c(1, 1))), 25,
      n = 4000, seed = 1, control = ais_control(threads = threads)
    )
  }
  calls <- 0
  fit <- run(law, 1)
  expect_identical(calls, 0)
  expect_near(fit, pgamma(25, 5, lower.tail = FALSE))
  expect_same_fit(run(law, 2), fit)
  expect_lt(fit$se, 1.5 * run(law_gamma(3), 1)$se)
})

test_that("an English name is answered with R's own", {
  own <- c(
    lognormal = "lnorm", "Log-Normal" = "lnorm", Gaussian = "norm", "Student's t" = "t",
    "negative binomial" = "nbinom", chi2 = "chisq", Weibull = "weibull", dpois = "pois"
  )
  for (name in names(own)) expect_error(law_from(name), paste0("mean \"", own[[name]], "\""))
  expect_error(law_from("Gumbel"), "law_gumbel()", fixed = TRUE)
  expect_error(law_from("unheard"), "Define it")
})
