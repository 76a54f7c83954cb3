test_that("whole weights give the quantiles of the repeated sample", {
  x <- c(5, -1, 3, 8, 0)
  times <- c(1, 4, 2, 6, 3)
  probs <- 0:32 / 32
  expect_equal(weighted_quantile(x, times, probs), unname(quantile(rep(x, times), probs, type = 1)))
})

test_that("posterior quantiles and standard deviations match the closed form", {
  fit <- normal_posterior_fit(offset = -1e5)
  draws <- ais_draws(fit)
  probs <- c(0.025, 0.5, 0.9)
  found <- quantile(fit, probs)
  expect_equal(dimnames(found), list(c("a", "b"), c("2.5%", "50%", "90%")))
  estimates <- summary(fit, probs = probs)$estimates
  expect_equal(unname(as.matrix(estimates[colnames(found)])), unname(found))
  for (j in 1:2) {
    mean <- c(1, -2)[j]
    sd <- c(1, 3)[j]
    se <- vapply(qnorm(probs, mean, sd), function(q) {
      weighted_mean_se(draws[[j]] <= q, draws$.weight)
    }, 0)
    expect_lt(max(abs(pnorm(found[j, ], mean, sd) - probs) / se), 4)
    se <- weighted_mean_se((draws[[j]] - mean)^2, draws$.weight)
    expect_lt(abs(estimates$sd[j]^2 - sd^2), 4 * se)
  }
  expect_match(printed(summary(fit)), "Monte Carlo se sd 2.5% 50% 97.5% .* Log evidence: -")
})

test_that("with an f, the summaries describe f", {
  fit <- normal_posterior_fit(f = function(x) cbind(growth = exp(x[, "a"])))
  plain <- normal_posterior_fit()
  expect_equal(quantile(fit)["growth", ], exp(quantile(plain)["a", ]))
})

test_that("a posterior with no kept draws has a summary, but no quantiles", {
  fit <- normal_posterior_fit(control = ais_control(keep_draws = 0))
  expect_named(summary(fit)$estimates, c("term", "estimate", "se"))
  expect_match(printed(summary(fit)), "kept no draws")
  expect_error(quantile(fit), "keep_draws", class = "convexis_error")
})

test_that("quantile() refuses other fits and impossible probabilities", {
  expect_error(quantile(normal_tail_fit(3)), "ais_quantile", class = "convexis_error")
  expect_error(quantile(normal_posterior_fit(), 2), "`probs`", class = "convexis_error")
})
