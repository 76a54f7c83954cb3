compare_tails <- function(threshold, ..., replicates = 3) {
  ais_compare(ais_probability, identity, law_normal(), threshold,
    proposal = law_normal(threshold), methods = list(shifted = adapt_none()),
    replicates = replicates, n = 1000, seed = 1, ...
  )
}

test_that("errors and coverage match the exact variances of two samplers", {
  p <- pnorm(-1)
  table <- compare_tails(1, truth = p, replicates = 60)$table
  expect_equal(table$method, c("plain", "shifted"))
  variance <- c(p, exp(1) * pnorm(-2)) - p^2
  chi_squared <- 60 * table$error^2 / (variance / 1000)
  expect_true(all(chi_squared > qchisq(1e-4, 60) & chi_squared < qchisq(1 - 1e-4, 60)))
  expect_gte(min(table$coverage), qbinom(1e-4, 60, 0.95) / 60)
  cost <- table$error^2 * table$seconds
  expect_equal(table$efficiency, cost[1] / cost)
})

test_that("a wrong truth shows as bias, and no truth leaves the scatter", {
  wrong <- compare_tails(1, truth = 0.5)
  expect_equal(wrong$table$coverage, c(0, 0))
  unknown <- compare_tails(1)
  expect_equal(unknown$runs$estimate, wrong$runs$estimate)
  scatter <- tapply(unknown$runs$estimate, unknown$runs$method, sd)
  expect_equal(unknown$table$error, as.vector(scatter))
  expect_false(grepl("coverage", printed(unknown)))
  expect_error(plot(unknown, "coverage"), "`truth`", class = "convexis_error")
})

test_that("a method with no hits has no efficiency, and tiny errors do not underflow", {
  expect_silent(comparison <- compare_tails(30, truth = pnorm(-30)))
  expect_equal(comparison$table$unreliable[1], 1)
  expect_equal(comparison$table$efficiency, c(NA, 1))
  expect_equal(comparison$table$error[1] / pnorm(-30), 1)
  expect_match(printed(comparison), "plain no hits.*relative to shifted")
  expect_error(compare_tails(48), "range of a double", class = "convexis_error")
})

test_that("a run can be repeated from its seed, and R's stream is left alone", {
  withr::local_seed(1)
  before <- .Random.seed
  run <- compare_tails(1)$runs[4, ]
  expect_identical(.Random.seed, before)
  again <- ais_probability(identity, law_normal(), 1,
    proposal = law_normal(1), method = adapt_none(), n = 1000, seed = run$seed
  )
  expect_identical(run$estimate, again$estimate)
})

test_that("a posterior compares a mean or its log evidence, and a mixture gets a plain rival", {
  arguments <- list(ais_posterior, function(x) dnorm(x, 2, log = TRUE) + 5, c(a = 0),
    methods = list(wide = list(proposal = law_normal(0, 3), method = adapt_none)),
    replicates = 2, n = 1000, truth = c(2, 5), seed = 1
  )
  evidence <- do.call(ais_compare, c(arguments, which = "log_evidence"))
  expect_equal(list(evidence$table$method, evidence$truth), list("wide", 5))
  expect_lt(evidence$table$error, 4 * evidence$table$se)
  expect_equal(do.call(ais_compare, arguments)$truth, 2)
  problem <- ais_example("normal_target")
  expect_equal(ais_compare(problem, replicates = 2, n = 1000, seed = 1)$truth, problem$truth)
  expect_null(ais_compare(problem, replicates = 2, n = 1000, which = 2, seed = 1)$truth)
  mixture <- ais_compare(ais_mixture, function(x) x > 1, law_normal(), list(law_normal(2)),
    methods = list(uniform = list(weights = "uniform")), stratified = FALSE, replicates = 2,
    n = 1000, seed = 1
  )
  expect_equal(mixture$table$method, c("plain", "uniform"))
})

test_that("an example brings its own method and truth, and plain Monte Carlo stays plain", {
    problem <- ais_example("asian_option")
  comparison <- ais_compare(problem, replicates = 2, n = 5000, seed = 1)
  expect_equal(comparison$table$method, c("plain", "given", "default"))
  expect_equal(comparison$truth, problem$truth)
  runs <- comparison$runs
    given <- suppressWarnings(ais_run(problem, n = 5000, seed = runs$seed[2]))
  expect_identical(runs$estimate[2], given$estimate)

  plain <- suppressWarnings(ais_expectation(problem$arguments$f, problem$arguments$nominal,
    method = adapt_none(), n = 5000, seed = runs$seed[1]
  ))
  expect_identical(runs$estimate[1], plain$estimate)
})

test_that("comparisons plot in both systems", {
  withr::local_pdf(NULL)
  comparison <- compare_tails(5, truth = pnorm(-5))
  expect_silent(plot(comparison))
  expect_silent(plot(compare_tails(1)))
  skip_if_not_installed("ggplot2", "3.4.0")
  for (type in c("coverage", "estimates")) {
    expect_silent(ggplot2::ggplotGrob(ggplot2::autoplot(comparison, type)))
  }
})

test_that("bad input names its cause", {
  expect_error(ais_compare(3), "`problem`", class = "convexis_error")
  expect_error(ais_compare(mean), "or an estimator", class = "convexis_error")
  expect_error(compare_tails(1, replicates = 1), "`replicates`", class = "convexis_error")
  expect_error(compare_tails(1, truth = 1:3), "`truth`", class = "convexis_error")
  expect_error(
    ais_compare(ais_expectation, identity, law_normal(), methods = list(odd = list(proposal = 1))),
    "`odd` failed.*`proposal`",
    class = "convexis_error"
  )
})
