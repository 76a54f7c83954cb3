# Fits of the mean of a lognormal variable, in each saved format. test-release.R has more kinds.
truth <- exp(0.5^2 * (1 / 4 + 1) / 2)

fixture <- function(version) readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))

test_that("fits saved in every format so far can be read and continued", {
  for (version in seq_len(format_version)) {
    fits <- fixture(version)
    expect_named(fits, c("default", "interrupted", "mixture", "published"))
    for (fit in fits) {
      expect_identical(fit$format_version, version)
      expect_output(print(fit), "[0-9]")
      expect_output(print(summary(fit)), "[0-9]")
      further <- ais_continue(fit, n = 4000)
      expect_gt(further$n, fit$n + 3500)
      expect_near(further, truth, precision = 0.01)
    }
    expect_near(ais_continue(fits$interrupted), truth, precision = 0.01)
  }
})

test_that("a fit from a newer version is refused, in memory or in a file", {
  fit <- fixture(1)$default
  fit$format_version <- format_version + 1L
  file <- withr::local_tempfile()
  saveRDS(fit, file)
  expect_refusal(ais_continue(fit), "newer convexis")
  expect_refusal(ais_continue(file), "newer convexis")
  expect_refusal(ais_draws(fit), "newer convexis")
})
