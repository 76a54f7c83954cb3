# The log of the quantile of Clayton's second coordinate given its first.
clayton_step <- function(log_w, log_u, theta) {
  plogis(theta * log_u - log(expm1(-theta / (1 + theta) * log_w)), log.p = TRUE) / theta
}

test_that("an Archimedean copula has its exact lower tail", {
  clayton <- law_transformed(law_normal(c(0, 0)), function(z) {
    logs <- pnorm(z, log.p = TRUE)
    exp(cbind(u = logs[, 1], v = clayton_step(logs[, 2], logs[, 1], 2)))
  })
  fit <- ais_probability(function(u, v) pmax(u, v), clayton, 1e-7,
    lower_tail = TRUE, n = 1e4, seed = 1
  )
  expect_near(fit, (2e14 - 1)^-0.5)
  expect_lte(max(ais_resample(fit)[c("u", "v")]), 1e-7)
  expect_identical(colnames(ais_regions(fit)$point), c("u", "v"))
})

test_that("a vine of Clayton pairs is the three-dimensional Clayton copula", {
  vine <- law_transformed(law_normal(rep(0, 3)), function(z) {
    logs <- pnorm(z, log.p = TRUE)
    given_first <- clayton_step(logs[, 3], logs[, 2], 2 / 3)
    exp(cbind(logs[, 1], clayton_step(cbind(logs[, 2], given_first), logs[, 1], 2)))
  })
  highest <- function(x) pmax(x[, 1], x[, 2], x[, 3])
  fit <- ais_probability(highest, vine, 1e-5, lower_tail = TRUE, n = 1e4, seed = 1)
  expect_near(fit, (3e10 - 2)^-0.5)
})

test_that("the transform may change the dimension, and take one point or named coordinates", {
  sums <- law_transformed(law_normal(c(0, 0)), function(z) cumsum(c(z, 1)))
  expect_near(ais_probability(function(x) x[, 3], sums, 7, n = 5000, seed = 1), pnorm(-6 / sqrt(2)))
  ratio <- law_transformed(law_lognormal(c(a = 0, b = 0)), function(a, b) a / b)
  expect_near(ais_expectation(log, ratio, n = 5000, seed = 1), 0)
  expect_output(print(ratio), "transformed.lognormal")
})

test_that("a transform that fails, is random, or runs out of digits says so", {
  z <- law_normal()
  expect_refusal(law_transformed(z, log), "NaN")
  expect_refusal(law_transformed(z, function(z) stop("broken")), "broken")
  expect_refusal(law_transformed(z, function(z) z + rnorm(length(z))), "random")
  expect_message(law_transformed(z, function(z) qexp(pnorm(z))), "9 standard deviations")
  holed <- suppressMessages(law_transformed(z, function(z) ifelse(z > 4.5, NaN, z)))
  expect_refusal(ais_probability(identity, holed, 4, n = 5000, seed = 1), "`fn` returned NaN")
})

test_that("what needs a density is refused", {
  law <- law_transformed(law_normal(), function(z) 2 * z)
  expect_refusal(dlaw(1, law), "transformed law, so it has no density")
  expect_refusal(law_mixture(list(law, law_normal())), "no density")
  expect_refusal(ais_expectation(identity, law, proposal = law_normal()), "no density")
  expect_refusal(ais_integral(identity, 0, 1, proposal = law), "no density")
})
