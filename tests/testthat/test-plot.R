# The rows of the layers with this label, or of this geom.
figure_rows <- function(figure, key) {
  layers <- Filter(function(layer) key %in% c(layer$label, layer$geom), figure$layers)
  do.call(rbind, lapply(layers, `[[`, "data"))
}

two_tails_fit <- function() {
  ais_mixture(function(x) abs(x) > 3, law_normal(), lapply(c(-3, 0, 3), law_normal),
    n = 1e4, pilot = 1000, seed = 1
  )
}

pilot_solution <- function() {
  points <- seq(-4, 6, length.out = 200)
  densities <- sapply(c(left = -1, near = 2, right = 4), dnorm, x = points)
  mixture_weights((points > 3) * dnorm(points), densities)
}

test_that("the band ends at the fit's interval, and the warm-up is marked", {
  fit <- two_tails_fit()
  figure <- estimate_figure(fit, NULL, 9)
  band <- tail(figure_rows(figure, "95% interval"), 1)
  expect_equal(c(band$y, band$yend), as.vector(confint(fit)))
  expect_equal(figure_rows(figure, "Warm-up")$xend, max(fit$trace$n[fit$trace$warm_up]))
})

test_that("a probability below the smallest double keeps its place on both axes", {
  fit <- normal_tail_fit(48, n = 1e5)
  log_truth <- pnorm(-48, log.p = TRUE)
  figure <- estimate_figure(fit, NULL, 9)
  expect_match(figure$y$title, "1e-503")
  band <- tail(figure_rows(figure, "band"), 1)
  # The band is about four standard errors wide.
  expect_lt(abs(exp(log_truth + 503 * log(10)) - (band$y + band$yend) / 2), band$yend - band$y)
  plain <- figure_rows(variance_figure(fit, NULL, 9), "Plain Monte Carlo")$y
  expect_lt(abs(plain * log(10) - log_truth), 4 * exp(fit$log_se - fit$log_estimate))
  expect_equal(axis_labels(new_axis("", "log"), c(-500, 0, log10(20))), c("1e-500", "1", "20"))
})

test_that("the tail of the weights is their survival function", {
  # With this proposal the weights over their mean are uniform on (0, 2).
  fit <- ais_expectation(function(x) exp(-x), law_exponential(), method = adapt_none(), seed = 1)
  curve <- figure_rows(weights_figure(fit, NULL, 9), "At least this large")
  # Kolmogorov's bound at a level of 1e-4, and four errors of the mean that scales the weights.
  expect_lt(max(abs(10^curve$y - (1 - 10^curve$x / 2))), (2.23 + 4 / sqrt(3)) / sqrt(5000))
})

test_that("marginal histograms are the target's, and the proposal's curve is its density", {
  fit <- normal_posterior_fit()
  draws <- ais_draws(fit)
  bars <- figure_rows(marginals_figure(fit, "b", 9), "box")
  bin_se <- function(from, to) weighted_mean_se(draws$b > from & draws$b < to, draws$.weight)
  se <- mapply(bin_se, bars$x, bars$xend)
  truth <- pnorm(bars$xend, -2, 3) - pnorm(bars$x, -2, 3)
  expect_lt(max(abs(bars$yend * (bars$xend - bars$x) - truth) / se), 4.5)

  curve <- figure_rows(proposal_figure(fit, "a", 9), "Proposal")
  width <- diff(curve$x)[1]
  share <- pnorm(curve$x + width / 2, 0, 2) - pnorm(curve$x - width / 2, 0, 2)
  expect_lt(max(abs(curve$y * width - share) / sqrt(share / 20000)), 4.5)
})

test_that("the default method's proposal is shown moving to the event, stage by stage", {
  fit <- ais_probability(rowSums, law_normal(c(a = 0, b = 0)), 6, n = 2e4, seed = 1)
  figure <- proposal_figure(fit, NULL, 9)
  target <- figure_rows(figure, "Target")
  expect_gte(min(target$x + target$y), 6)
  proposed <- figure_rows(figure, "Proposal")
  hits <- tapply(proposed$x + proposed$y >= 6, proposed$panel, mean)[figure$panels]
  expect_gt(hits[length(hits)], hits[1])
  expect_equal(sum(figure_rows(mixture_figure(fit), "box")$yend), 1)
})

test_that("the path has a line for each chosen parameter", {
  fit <- suppressWarnings(ais_run("psk", n = 5000, seed = 1))
  name <- fit$path$parameter[2]
  figure <- path_figure(fit, name, 9)
  expect_equal(figure_rows(figure, "line")$y, fit$path$value[fit$path$parameter == name])
  expect_setequal(figure_rows(path_figure(fit, NULL, 9), "line")$group, fit$path$parameter)
})

test_that("a hundred terms give a few panels, or one row each", {
  fit <- hundred_tails_fit()
  figure <- estimate_figure(fit, NULL, 4)
  expect_equal(figure$panels, paste0("f", 1:4))
  expect_match(figure$note, "4 of 100")
  expect_equal(variance_figure(fit, c("f70", "f2"), 4)$panels, c("f70", "f2"))
  figure <- scenarios_figure(fit, NULL, 4)
  rows <- figure_rows(figure, "segment")
  expect_equal(10^cbind(rows$x, rows$xend), unname(confint(fit)))
  expect_equal(figure$y$names[rows$y], names(fit$estimate))
  expect_lte(length(axis_ticks(figure$y, c(0, 101))), 25)
})

test_that("mixture weights and the solver's gaps are drawn as they are", {
  fit <- two_tails_fit()
  expect_equal(figure_rows(mixture_figure(fit), "box")$yend, unname(fit$weights))
  solution <- pilot_solution()
  gaps <- figure_rows(convergence_figure(solution), "Duality gap")
  expect_equal(10^gaps$y, solution$iterations$gap)
})

plot_cases <- local({
  cases <- function(x, ...) lapply(c(...), function(type) list(x, type = type))
  c(
    cases(two_tails_fit(), "estimate", "variance", "weights", "mixture", "proposal", "scenarios"),
    cases(normal_posterior_fit(-1e5, n = 2000), "estimate", "marginals", "proposal"),
    cases(suppressWarnings(normal_tail_fit(9, centre = 0)), "estimate", "variance"),
    cases(pilot_solution(), "convergence", "mixture")
  )
})

test_that("base plots are silent, and leave par() and the random stream as they were", {
  withr::local_pdf(NULL)
  withr::local_seed(1)
  cases <- c(plot_cases, list(list(hundred_tails_fit(), main = "Tails")))
  par(mfrow = c(1, 2), cex = 0.7, mar = c(3, 3, 1, 1))
  settings <- c("mfrow", "cex", "mar", "oma", "mgp", "las", "tcl", "xpd")
  before <- list(par(settings), .Random.seed)
  for (case in cases) {
    expect_silent(do.call(plot, case))
    expect_equal(list(par(settings), .Random.seed), before)
  }
})

test_that("ggplots render silently, from the same data", {
  skip_if_not_installed("ggplot2", "3.4.0")
  withr::local_pdf(NULL)
  for (case in plot_cases) expect_silent(ggplot2::ggplotGrob(do.call(ggplot2::autoplot, case)))
  fit <- normal_tail_fit(2)
  band <- tail(ggplot2::layer_data(ggplot2::autoplot(fit)), 1)
  expect_equal(c(band$ymin, band$ymax), as.vector(confint(fit)))
})

test_that("a plot that cannot be made says why", {
  fit <- normal_tail_fit(3)
  expect_error(plot(fit, "pie"), "`type` must be one of", class = "convexis_error")
  expect_error(plot(fit, which = "z"), "`which` must be among", class = "convexis_error")
  expect_error(plot(fit, "path"), "no parameter path", class = "convexis_error")
  expect_error(plot(fit, "mixture"), "not a mixture", class = "convexis_error")
  expect_error(plot(unfinished_fit()), "no trace", class = "convexis_error")
})
