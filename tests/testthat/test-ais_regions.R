two_members <- function(x) pmax(x[, "load"] - 4, -x[, "strength"] - 4.3)
structure_law <- law_normal(c(load = 0, strength = 0))
series <- ais_probability(two_members, structure_law, 0, n = 2e4, seed = 1)
series_shares <- proportions(pnorm(-c(4, 4.3)))

test_that("each failure region comes with its share and its design point, the largest first", {
  regions <- ais_regions(series)
  expect_s3_class(regions, "data.frame")
  expect_near(list(estimate = regions$share, se = regions$se), series_shares, 0.02)
  expect_equal(regions$point, cbind(load = c(4, 0), strength = c(0, -4.3)), tolerance = 0.01)
  expect_match(printed(series), "found 2 regions")
  expect_match(printed(regions), "2 regions.*load.*strength")
})

test_that("the errors of the shares are true", {
  skip_on_cran()
  fits <- lapply(1:40, function(seed) {
    regions <- ais_regions(ais_probability(two_members, structure_law, 0, n = 5000, seed = seed))
    list(estimate = regions$share, se = regions$se)
  })
  expect_calibrated(fits, series_shares[1])
})

test_that("modes are given in the user's coordinates, with their masses", {
  density <- function(x) log(0.8 * dnorm(x, 100, 2) + 0.2 * dnorm(x, 130, 0.5))
  fit <- ais_posterior(density, c(level = 95), n = 2e4, seed = 1)
  regions <- ais_regions(fit)
  expect_near(list(estimate = regions$share, se = regions$se + 1e-7), c(0.8, 0.2), 0.02)
  expect_equal(c(regions$point), c(100, 130), tolerance = 1e-3)
  expect_match(printed(fit), "found 2 modes")
})

test_that("the peaks of a signed integrand share its absolute value", {
  f <- function(x) 3 * dnorm(x[, 1], 2, 0.1) - dnorm(x[, 1], 8, 0.1)
  regions <- ais_regions(ais_integral(f, 0, 10, n = 2e4, seed = 1))
  expect_near(list(estimate = regions$share, se = regions$se + 1e-7), c(0.75, 0.25), 0.02)
})

test_that("a curved or skewed target is one region, and print() is silent about it", {
  curved <- function(x) -(x[, 1]^2 + 9 * (x[, 2] - x[, 1]^2)^2) / 2
  # The edge of this event is so nearly a sphere that searches stop at many places on it.
  sums <- lapply(1:10, function(seed) {
    ais_probability(rowSums, law_exponential(rep(1, 3)), 20, n = 2e4, seed = seed)
  })
  for (fit in c(list(ais_posterior(curved, c(1, 1), n = 2e4, seed = 1)), sums)) {
    expect_identical(ais_regions(fit)$share, 1)
    expect_false(grepl("ais_regions", printed(fit)))
  }
})

test_that("a fit that is saved and continued keeps its regions, with smaller errors", {
  further <- ais_regions(ais_continue(unserialize(serialize(series, NULL)), n = 6e4))
  expect_near(list(estimate = further$share, se = further$se), series_shares, 0.02)
  expect_lt(further$se[1], ais_regions(series)$se[1])
})

test_that("a fit with no regions says why", {
  plain <- ais_expectation(identity, law_normal(), method = adapt_none(), n = 1000, seed = 1)
  expect_refusal(ais_regions(plain), "only the default method")
  none <- unwarned(ais_probability(sin, law_normal(), 2, n = 1000, seed = 1))
  expect_refusal(ais_regions(none), "no draw was a hit")
  expect_refusal(ais_regions(1), "`fit` must be a fit")
})

test_that("regions plot, in any coordinates and after rows are taken out", {
  regions <- ais_regions(series)
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  expect_identical(plot(regions), regions)
  expect_silent(plot(regions, which = "load"))
  expect_silent(plot(regions[2, ]))
  expect_refusal(plot(regions, which = "weight"), "`which`")
  skip_if_not_installed("ggplot2")
  drawn <- ggplot2::ggplot_build(ggplot2::autoplot(regions))$data
  expect_equal(drawn[[length(drawn)]]$y, regions$point[[2, 2]])
})

test_that("a system's tables and plots name its modes", {
  modes <- function(a, b, c) cbind(yield = a, sag = b - 0.6)
  fit <- ais_probability(modes, law_normal(c(a = 0, b = 0, c = 0)), 3, n = 1e4, seed = 1)
  regions <- ais_regions(fit)
  expect_identical(names(as.data.frame(regions))[1], "mode")
  expect_match(printed(regions), "Design points mode a b c 1 yield.*factors mode a b c 1 yield")
  expect_identical(region_shares_figure(regions, NULL)$y$names, c("sag", "yield"))
  expect_match(region_points_figure(regions, NULL)$note, "The points show 2 of 3", all = FALSE)
  expect_identical(attr(subset(regions, mode == "sag"), "draws"), attr(regions, "draws"))
  expect_identical(scenarios_figure(fit, NULL, 9)$x$scale, "log")
})
