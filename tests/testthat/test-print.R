test_that("numbers are rounded to the second digit of their error", {
  expect_equal(
    format_to_error(c(0.1807491, 123456.7, -0.00001, 2.5, NA), c(1.23e-4, 2345, 0.0996, 0, 1)),
    c("0.18075", "123500", "0.00", "2.5", "NA")
  )
  expect_equal(format_to_error(1.2345, 0.01, -500), "1.234e-500")
  expect_equal(
    format_from_log(c(log(c(0, 0.0123, 2345, 9.99e-6, 9.99e6)), -500 * log(10), NA)),
    c("0", "0.012", "2,300", "1.0e-05", "1.0e+07", "1.0e-500", "NA")
  )
})

test_that("a probability below the smallest double prints from its log", {
  fit <- normal_tail_fit(48, n = 1e5)
  expect_identical(fit$estimate, 0)
  shown <- format_estimates(fit)
  expect_match(shown, "e-503")
  leading <- as.numeric(sub("e.*", "", shown[1:2]))
  expect_lt(abs(leading[1] - exp(pnorm(-48, log.p = TRUE) + 503 * log(10))), 4 * leading[2])
  expect_match(printed(fit), "would need [0-9.]+e\\+500 times")
})

test_that("the printed interval is confint()'s, whatever the sign and size", {
  f <- function(x) cbind(-1e-8 * x[, 1]^2, 1e12 * x[, 1]^2, x[, 1])
  fit <- ais_expectation(f, law_normal(), method = adapt_none(), n = 1000, seed = 1)
  text <- gsub("[][]", "", format_estimates(fit)[, "95% interval"])
  limits <- t(vapply(strsplit(text, ","), as.numeric, c(0, 0)))
  # Half a unit in the second digit is at most a twentieth.
  expect_lte(max(abs(limits - confint(fit)) / fit$se), 0.05)
  expect_match(printed(fit), "by plain Monte Carlo")
  expect_false(grepl("would need", printed(fit)))
})

test_that("the gain, the status and the verdict are in words", {
  fit <- normal_tail_fit(3)
  gain <- as.numeric(sub(".*would need ([0-9]+) times.*", "\\1", printed(fit)))
  expect_equal(gain, signif(fit$estimate * (1 - fit$estimate) / fit$n / fit$se^2, 2))
  expect_match(printed(fit), "P\\(score >= 3\\).*budget is spent.*no reason to doubt")
  expect_match(printed(normal_tail_fit(3, rel_tol = 0.2)), "the tolerance was met")
  expect_match(printed(normal_tail_fit(3, rel_tol = 1e-6)), "the tolerance was not met")
  capture.output(expect_invisible(print(fit)))
})

test_that("no hits are never shown as a certain 0", {
  expect_warning(fit <- normal_tail_fit(9, centre = 0), class = "convexis_unreliable")
  expect_equal(unname(format_estimates(fit)[1, 1:2]), c("no hits", "unknown"))
  expect_match(printed(fit), "\\[0, (0\\.0*[1-9]|[1-9]).*UNRELIABLE")
  blind <- suppressWarnings(
    ais_expectation(function(x) x > 9, law_normal(), method = adapt_none(), n = 1000, seed = 1)
  )
  expect_match(printed(blind), "no hits unknown unknown")
})

test_that("a negative estimate that has underflowed is not shown as 0", {
  fit <- ais_expectation(function(x) -(x > 48), law_normal(),
    proposal = law_normal(48), method = adapt_none(), seed = 1
  )
  expect_equal(format_estimates(fit)[1, "estimate"], "below 0")
})

test_that("an unfinished run prints and summarises", {
  fit <- unfinished_fit()
  expect_match(printed(fit), "NA unknown unknown.*time limit.*ais_continue")
  expect_match(printed(summary(fit)), "Diagnostics")
})

test_that("many terms are abbreviated, but never the log evidence", {
  fit <- hundred_tails_fit()
  expect_match(printed(fit), "f10 [^f]* and 90 more")
  expect_match(printed(fit, max_rows = Inf), "f100 ")
  expect_match(printed(normal_posterior_fit(), max_rows = 1), "log_evidence .* and 1 more")
  expect_error(print(fit, max_rows = 0), "max_rows", class = "convexis_error")
})

test_that("a tail of over a half is explained, with the level that a value at risk needs", {
  tails <- function(p, ...) ais_quantile(identity, law_normal(), p, ..., n = 5000, seed = 1)
  expect_no_warning(fit <- tails(c(0.1, 0.995)))
  expect_match(printed(fit), "exceeds 99.5% of the time.*write `probability = 0.005`")
  expect_match(printed(summary(fit)), "write `probability = 0.005`")
  expect_match(printed(tails(0.9, lower_tail = TRUE)), "falls below 90% of the time")
  expect_no_match(printed(tails(0.5)), "value at risk")
})

test_that("an exact estimate has no string of zeros, and no hits give no interval", {
  fit <- suppressWarnings(
    ais_probability(rowSums, law_bernoulli(rep(0.1, 5)), c(1, 3, 5, 6), n = 1e4, seed = 1)
  )
  cells <- format_estimates(fit)
  expect_identical(unname(cells[3, c(1, 3)]), c("1e-05", "[1e-05, 1e-05]"))
  expect_identical(unname(cells[4, ]), c("no hits", "unknown", "unknown"))
})
