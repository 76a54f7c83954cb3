moments <- function(x) cbind(mean = x[, 1], square = x[, 1]^2)
plain <- ais_expectation(moments, law_exponential(), method = adapt_none(), n = 3000, seed = 1)

test_that("for plain Monte Carlo the methods give the textbook answers", {
  values <- moments(plain$draws$x)
  expect_equal(coef(plain), colMeans(values))
  expect_equal(vcov(plain), cov(values) / nrow(values))
  expect_equal(c(confint(plain, "square", 0.9)), c(t.test(values[, 2], conf.level = 0.9)$conf.int))
  expect_identical(dimnames(confint(plain)), list(c("mean", "square"), c("2.5 %", "97.5 %")))
  expect_identical(confint(plain, 2), confint(plain, "square"))
  expect_equal(confint(plain, log = TRUE), log(confint(plain)))
  expect_refusal(confint(plain, "cube"), "among mean, square")
  expect_refusal(confint(plain, level = 95), "`level`")
})

test_that("the trace ends at the estimate", {
  last <- utils::tail(plain$trace, 2)
  expect_identical(last$term, c("mean", "square"))
  expect_equal(last$estimate, unname(plain$estimate))
  expect_equal(last$se, unname(plain$se))
  expect_identical(last$n, rep(plain$n, 2))
})

test_that("a posterior has an interval for its log evidence", {
  fit <- ais_posterior(function(p) -sum(p^2) / 2, c(a = 1, b = 1), n = 2000, seed = 1)
  expect_identical(rownames(confint(fit)), c("a", "b"))
  reach <- qt(0.975, fit$log_evidence_df) * fit$log_evidence_se
  expect_equal(c(confint(fit, "log_evidence")), fit$log_evidence + c(-reach, reach))
  expect_identical(dim(vcov(fit)), c(2L, 2L))
})

test_that("a probability's interval lies in [0, 1], and is not empty without hits", {
  beyond <- function(level) {
    unwarned(ais_probability(c, law_normal(), level, method = adapt_none(), n = 1000, seed = 1))
  }
  none <- beyond(10)
  expect_equal(c(confint(none)), c(0, 1 - 0.05^(1 / nrow(none$draws$x))))
  expect_identical(confint(beyond(sort(none$draws$x, TRUE)[1]))[1], 0)
  tiny <- ais_probability(identity, law_normal(), 50, n = 1e4, seed = 1)
  expect_equal(c(confint(tiny, log = TRUE)), rep(pnorm(-50, log.p = TRUE), 2), tolerance = 1e-4)
})
