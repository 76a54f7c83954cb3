differences <- function(exact, values) {
  vapply(seq_along(values), function(k) {
    step <- replace(0 * values, k, 1e-5)
    (do.call(exact, as.list(values + step)) - do.call(exact, as.list(values - step))) / 2e-5
  }, 0)
}

# `exact` takes the parameters in the order of the rows. Those in `unknown` must be NA.
expect_derivatives <- function(fit, exact, values, unknown = character(), precision = 0.1) {
  found <- if (inherits(fit, "ais")) testthat::expect_silent(ais_sensitivity(fit)) else fit
  testthat::expect_equal(found$value, values)
  testthat::expect_identical(found$parameter[is.na(found$derivative)], unknown)
  known <- !is.na(found$derivative)
  testthat::expect_identical(is.na(found$note), known)
  truth <- differences(exact, values)[known]
  errors <- (abs(found$derivative[known] - truth) - 1e-5 * abs(truth)) / found$se[known]
  testthat::expect_lt(max(errors), 4.5)
  testthat::expect_lt(max(found$se[known]) / max(abs(truth)), precision)
}

beyond <- function(law, threshold, score = identity, n = 1e4, seed = 1, ...) {
  ais_probability(score, law, threshold, n = n, seed = seed, ...)
}
above <- function(p, x) function(...) p(x, ..., lower.tail = FALSE)

test_that("each built-in family has the derivatives of its tail", {
  expect_derivatives(beyond(law_normal(1e6, 2), 1e6 + 9), above(pnorm, 1e6 + 9), c(1e6, 2))
  expect_derivatives(beyond(law_exponential(2), 9), above(pexp, 9), 2)
  expect_derivatives(beyond(law_gamma(3, 2), 9), above(pgamma, 9), c(3, 2))
  expect_derivatives(beyond(law_beta(2, 5), 0.95), above(pbeta, 0.95), c(2, 5))
  expect_derivatives(beyond(law_lognormal(0, 1), 90), above(plnorm, 90), c(0, 1))
  expect_derivatives(beyond(law_weibull(2, 3), 9), above(pweibull, 9), c(2, 3))
  expect_derivatives(beyond(law_logistic(1, 2), 30), above(plogis, 30), c(1, 2))
  expect_derivatives(beyond(law_laplace(1, 2), 30), function(m, s) exp((m - 30) / s) / 2, c(1, 2))
  expect_derivatives(beyond(law_t(4), 30), function(m, s, df) pt((m - 30) / s, df), c(0, 1, 4))
  expect_derivatives(beyond(law_poisson(3), 15), above(ppois, 14), 3)
  expect_derivatives(beyond(law_bernoulli(c(0.01, 0.2)), 2, rowSums), `*`, c(0.01, 0.2))
  extreme <- function(m, s, shape) -expm1(-exp(-log1p(shape * (4 - m) / s) / shape))
  for (shape in c(-0.2, 0.2)) {
    expect_derivatives(beyond(law_gev(0, 1, shape), 4), extreme, c(0, 1, shape))
  }
  triangle <- function(min, max, mode) (max - 4)^2 / (max - min) / (max - mode)
  expect_derivatives(beyond(law_triangular(0, 5, 1), 4), triangle, c(0, 5, 1))
})

test_that("a parameter that moves an edge, or cannot move, is NA with its reason", {
  expect_derivatives(beyond(law_pareto(3, 2), 50), function(a, s) (s / 50)^a, c(3, 2), "scale")
  cut <- function(mean, sd, lower) pnorm((mean - 9) / sd) / pnorm((mean - lower) / sd)
  expect_derivatives(beyond(law_truncated(law_normal(0, 2), 1), 9), cut, c(0, 2, 1), "lower")
  trials <- function(size, prob) pbinom(7, 10, prob, lower.tail = FALSE)
  expect_derivatives(beyond(law_from("binom", 10, 0.1), 8), trials, c(10, 0.1), "size")
  shifted <- list(
    d = function(x, at) dunif(x - at), p = function(q, at) punif(q - at), q = function(p, at) p + at
  )
  stepped <- list(
    d = function(x, at) ifelse(x < at, 0.5 / at, 0.5 / (1 - at)),
    p = function(q, at) approx(c(0, at, 1), 0:2 / 2, q)$y,
    q = function(p, at) approx(0:2 / 2, c(0, at, 1), p)$y
  )
  law <- law_product(
    law_uniform(), law_constant(2), law_gev(shape = -0.7), law_from(shifted, at = 1),
    law_from(stepped, at = 0.48), law_moments("uniform", 1, 1), law_bernoulli(1),
    law_affine(law_transformed(law_normal(), function(z) 2 * z))
  )
  found <- ais_sensitivity(ais_expectation(rowSums, law, n = 4000, seed = 1))
  expect_true(all(is.na(found$derivative)))
  expect_match(found$note[1:10], "moves an end")
  expect_match(found$note[11], "end of its range")
  expect_match(found$note[12], "transformed")
})

test_that("laws are differentiated by the parameters that the user gave", {
  lognormal <- function(mean, sd) {
    variance <- log1p((sd / mean)^2)
    plnorm(30, log(mean) - variance / 2, sqrt(variance), lower.tail = FALSE)
  }
  expect_derivatives(beyond(law_moments("lognormal", 10, cv = 0.3), 30), lognormal, c(10, 3))
  squares <- function(a, b) pchisq(50, a + b, lower.tail = FALSE)
  expect_derivatives(beyond(law_from("chisq", c(3, 5)), 50, rowSums), squares, c(3, 5))
  expect_derivatives(beyond(law_from(lomax, shape = 2.5), 99), function(a) 100^-a, 2.5)
  positive <- function(lambda, lower) ppois(11, lambda, lower.tail = FALSE) / -expm1(-lambda)
  expect_derivatives(beyond(law_truncated(law_poisson(2), 1), 12), positive, 2:1, "lower")
  log_base <- function(x) dnorm(x, log = TRUE)
  tilted <- law_expfam(1, identity, function(theta) theta^2 / 2, rnorm, log_base)
  expect_derivatives(beyond(tilted, 5), above(pnorm, 5), 1)
  skip_if_not_installed("distributional")
  expect_derivatives(beyond(law_from(distributional::dist_gamma(3, 2)), 9), above(pgamma, 9), 3:2)
})

sum_tail <- function(m1, s1, m2, s2, rho, df = Inf) {
  pt((m1 + m2 - 14) / sqrt(s1^2 + s2^2 + 2 * rho * s1 * s2), df)
}

test_that("normal and t laws have derivatives by their correlations", {
  cov <- matrix(c(1, 1, 1, 4), 2)
  fit <- beyond(law_normal(c(a = 0, b = 1), cov = cov), 14, rowSums)
  expect_derivatives(fit, sum_tail, c(0, 1, 1, 2, 0.5))
  expect_identical(ais_sensitivity(fit)$input, c("a", "a", "b", "b", "a, b"))
  fit <- beyond(law_t(6, 0:1, shape = cov), 14, rowSums)
  expect_derivatives(fit, sum_tail, c(0, 1, 1, 2, 0.5, 6))
})

test_that("a copula has derivatives by its marginals and by correlations of each type", {
  marginals <- law_lognormal(0:1, c(1, 0.5))
  own <- list(
    copula = function(rho, s1, s2) rho, kendall = function(rho, s1, s2) sin(pi * rho / 2),
    spearman = function(rho, s1, s2) 2 * sin(pi * rho / 6),
    pearson = function(rho, s1, s2) log1p(rho * sqrt(expm1(s1^2) * expm1(s2^2))) / (s1 * s2)
  )
  for (type in names(own)) {
    fit <- beyond(law_copula(marginals, 0.4, type = type), 7, function(x) rowSums(log(x)))
    exact <- function(m1, s1, m2, s2, rho) sum_tail(m1 + 7, s1, m2, s2, own[[type]](rho, s1, s2))
    expect_derivatives(fit, exact, c(0, 1, 1, 0.5, 0.4))
  }
})

test_that("a t copula has derivatives by its degrees of freedom and its tabulated marginals", {
  both <- function(shape, rate, rate2, rho, df) {
    limits <- qt(c(pgamma(8, shape, rate), pexp(5, rate2)), df)
    integrate(function(y) {
      dt(y, df) * pt((rho * y - limits[2]) / sqrt((1 - rho^2) * (df + y^2) / (df + 1)), df + 1)
    }, limits[1], Inf, rel.tol = 1e-12)$value
  }
  law <- law_copula(list(law_gamma(2), law_exponential()), 0.5, df = 4)
  fit <- beyond(law, 0, function(x) pmin(x[, 1] - 8, x[, 2] - 5))
  expect_derivatives(fit, both, c(2, 1, 1, 0.5, 4))
})

test_that("mixtures and affine laws have derivatives by their own and their parts' parameters", {
  mixed <- function(m1, s1, w1, rate, w2) {
    weight <- w1 - (w2 - 0.75)
    weight * pnorm((m1 - 7) / s1) + (1 - weight) * exp(-7 * rate)
  }
  law <- law_mixture(list(law_normal(0, 2), law_exponential(1.5)), c(1, 3))
  expect_derivatives(beyond(law, 7), mixed, c(0, 2, 0.25, 1.5, 0.75))
  expect_derivatives(beyond(law_copula(law, 1), 7), mixed, c(0, 2, 0.25, 1.5, 0.75))
  stretched <- function(location, scale, rate) exp((location - 20) * rate / scale)
  law <- law_affine(law_exponential(), 0, 2)
  expect_derivatives(beyond(law, 20), stretched, c(0, 2, 1), "location")
  total <- function(l1, l2, a, b, c, k1, r1, k2, r2) l1 + l2 + (a + b) * k1 / r1 + c * k2 / r2
  law <- law_affine(law_gamma(c(5, 6)), 1:2, matrix(c(1, 0.5, 0, 2), 2))
  fit <- ais_expectation(rowSums, law, n = 1e4, seed = 1)
  expect_derivatives(fit, total, c(1, 2, 1, 0.5, 2, 5, 1, 6, 1))
})

test_that("a transformed law has derivatives by the law before the transform", {
  ratio <- law_transformed(law_lognormal(c(a = 1, b = 0)), function(a, b) log(a / b))
  law <- law_product(c = law_normal(0, 2), ratio = ratio)
  fit <- beyond(law, 12, rowSums)
  exact <- function(m, s, m1, s1, m2, s2) pnorm((m + m1 - m2 - 12) / sqrt(s^2 + s1^2 + s2^2))
  expect_derivatives(fit, exact, c(0, 2, 1, 1, 0, 1))
  expect_identical(unique(ais_sensitivity(fit)$input), c("c", "a", "b"))
  plain <- ais_sensitivity(beyond(law, 2, rowSums, method = adapt_none()))
  expect_identical(is.na(plain$derivative), c(FALSE, FALSE, TRUE))
})

test_that("a saved fit has its sensitivities in a process that lacks the user's helpers", {
  skip_without_processes()
  fit <- in_new_process(evalq(envir = globalenv(), {
    power <- function(x, shape) (1 + x)^-shape
    down <- function(x, shape) shape * power(x, shape + 1)
    pown <- function(q, shape) 1 - power(q, shape)
    qown <- function(p, shape) (1 - p)^(-1 / shape) - 1
    ais_probability(identity, law_from("own", 2.5), 99, n = 5000, seed = 1)
  }))
  expect_derivatives(fit, function(a) 100^-a, 2.5)
})

test_that("each output, threshold, member and scenario has its own rows", {
  of_term <- function(fit, k) {
    found <- ais_sensitivity(fit)
    expect_identical(unique(found$term), names(fit$estimate))
    found[found$term == names(fit$estimate)[k], ]
  }
  moments <- function(x) cbind(centred = x[, 1] - 1, square = x[, 1]^2)
  fit <- ais_expectation(moments, law_normal(1, 2), n = 1e4, seed = 1)
  expect_derivatives(of_term(fit, 1), function(mean, sd) mean, 1:2)
  expect_derivatives(of_term(fit, 2), function(mean, sd) mean^2 + sd^2, 1:2)
  fit <- beyond(law_normal(), c(-2, 1, 5))
  for (k in 1:3) expect_derivatives(of_term(fit, k), above(pnorm, c(-2, 1, 5)[k]), 0:1)
  fit <- beyond(law_exponential(1:2), 5)
  expect_derivatives(of_term(fit, 1), function(a, b) 1 - pexp(5, a) * pexp(5, b), 1:2)
  expect_derivatives(of_term(fit, 3), function(a, b) exp(-5 * b), 1:2)
  fit <- ais_whatif(function(x) x^2, list(law_normal(1), law_exponential(2)), n = 1e4, seed = 1)
  expect_derivatives(of_term(fit, 1), function(mean, sd) mean^2 + sd^2, c(1, 1))
  expect_derivatives(of_term(fit, 2), function(rate) 2 / rate^2, 2)
})

test_that("lower tails, near certainties and the other methods are served", {
  fit <- beyond(law_normal(), -5, lower_tail = TRUE)
  expect_derivatives(fit, function(...) pnorm(-5, ...), 0:1)
  expect_derivatives(beyond(law_normal(), -5), function(...) -pnorm(-5, ...), 0:1)
  expect_equal(ais_sensitivity(beyond(law_normal(), 40))$elasticity[2], 1601, tolerance = 0.01)
  for (method in list(adapt_none(), adapt_cross_entropy(), adapt_wais(), adapt_adamc())) {
    fit <- beyond(law_normal(), 1.5, method = method)
    expect_derivatives(fit, above(pnorm, 1.5), 0:1, precision = 0.2)
  }
  fit <- ais_mixture(function(x) x > 4, law_normal(), law_normal(4), n = 2e4, seed = 1)
  expect_derivatives(fit, above(pnorm, 4), 0:1)
})

test_that("the errors are true with whole replicates, and not too small with few", {
  skip_on_cran()
  z_scores <- function(...) {
    vapply(1:40, function(seed) {
      found <- ais_sensitivity(beyond(law_normal(0, 1:3), 15, rowSums, seed = seed, ...))
      (found$derivative[2] - dnorm(15 / sqrt(14)) * 15 / 14^1.5) / found$se[2]
    }, 0)
  }
  for (z in list(z_scores(n = 5000), z_scores(n = 2e4))) {
    expect_calibrated(lapply(z, function(one) list(estimate = one, se = 1)), 0)
  }
  z <- z_scores(n = 2e4, control = ais_control(keep_draws = 1300))
  expect_lt(sum(z^2), qchisq(1 - 1e-5, 40))
  expect_gt(sum(z^2), qchisq(1e-5, 40) / 2)
})

test_that("it calls no function, and says why when it cannot answer", {
  calls <- 0
  fit <- beyond(law_normal(), 4, function(x) x + 0 * (calls <<- calls + 1))
  calls <- 0
  ais_sensitivity(fit)
  expect_identical(calls, 0)
  few <- function(n, ...) beyond(law_normal(), 2, control = ais_control(keep_draws = n), ...)
  expect_refusal(ais_sensitivity(few(0)), "kept no draws")
  expect_refusal(ais_sensitivity(few(20)), "keep_draws")
  expect_warning(ais_sensitivity(few(300, method = adapt_none())), "effective draws")
  missed <- unwarned(ais_sensitivity(unwarned(beyond(law_normal(), 9, method = adapt_none()))))
  expect_match(missed$note, "hit")
  expect_refusal(ais_sensitivity(ais_integral(identity, 0, 1, n = 1000, seed = 1)), "integral")
  custom <- law_custom(rnorm, function(x) dnorm(x, log = TRUE))
  expect_refusal(ais_sensitivity(beyond(custom, 3)), "no parameters")
  expect_refusal(ais_sensitivity(1), "a fit")
})

test_that("sensitivities print with their notes, and plot", {
  withr::local_pdf(NULL)
  found <- ais_sensitivity(beyond(law_product(load = law_pareto(3, 2)), c(20, 50)))
  expect_match(printed(found), "load shape 3 .* NA \\[1\\].*\\[1\\] It moves an end")
  expect_output(print(found[c("input", "se")]), "load")
  figure <- sensitivity_figure(found, "elasticity", 2)
  expect_equal(figure$layers[[1]]$data$xend, 3 * log(2 / 50), tolerance = 0.01)
  expect_silent(plot(found))
  expect_refusal(plot(found[2, ]), "no derivative")
  skip_if_not_installed("ggplot2")
  expect_silent(print(ggplot2::autoplot(found, "elasticity")))
})

test_that("chosen rows keep their heading, and correlations of 0 stay out of the way", {
  cor <- diag(3)
  cor[1, 2] <- cor[2, 1] <- 0.5
  inputs <- law_copula(law_normal(c(a = 1, b = 1, c = 1)), cor)
  modes <- function(a, b, c) cbind(first = a + b, second = b + c)
  found <- ais_sensitivity(ais_probability(modes, inputs, 6, n = 1e4, seed = 1))
  expect_match(printed(found), "each probability")
  text <- printed(found, which = "any")
  expect_identical(printed(subset(found, term == "any")), text)
  expect_match(text, "the probability.*a, b cor.*Not shown: 2 row")
  expect_no_match(text, "first|a, c")
  expect_match(printed(subset(found, value == 0)), "a, c cor")
  expect_error(print(found, which = "third"), "`which` must be among")
  expect_false("a, c: cor" %in% sensitivity_figure(found, "elasticity", "any")$y$names)
  expect_true("a, c: cor" %in% sensitivity_figure(found, "derivative", "any")$y$names)
})
