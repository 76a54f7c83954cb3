# What every kind of law must do. Each of these has two coordinates, whose sum has a mean of 4.
kinds <- list(
  from = law_from("chisq", c(1.5, 2.5)), counts = law_from("binom", 4, c(0.25, 0.75)),
  moments = law_moments("weibull", c(2, 2), sd = 1),
  truncated = law_truncated(law_normal(c(2, 2)), 0, 4),
  closed = law_product(law_triangular(0, 5, 1), law_pareto(10, 1.8)),
  constant = law_product(law_gev(2 + digamma(1)), law_constant(2)),
  normal_copula = law_copula(law_gamma(c(1.5, 2.5)), 0.5),
  t_copula = law_copula(list(law_normal(1), law_gamma(3)), 0.5, 5),
  discrete_copula = law_copula(law_poisson(c(1, 3)), 0.5),
  transformed = law_transformed(law_normal(c(0, 0)), function(z) cbind(z[, 1]^2, 3 + z[, 2]))
)

test_that("every law serves alone, in products, and with each method that can use it", {
  for (name in names(kinds)) {
    law <- kinds[[name]]
    run <- function(law, ...) ais_expectation(rowSums, law, n = 4000, seed = 1, ...)
    fit <- run(law)
    expect_near(fit, 4)
    expect_same_fit(run(law, control = ais_control(threads = 2)), fit)
    expect_identical(dim(rlaw(3, fit$proposal)), 3:2)
    expect_near(run(law_product(law, law_normal(1))), 5)
    plain <- run(law, method = adapt_none())
    expect_near(plain, 4)
    expect_output(print(plain$proposal), "in 2 dimensions")
    expect_near(run(law_product(law, law_normal(1)), method = adapt_cross_entropy()), 5)
    if (!any(point_masses(law))) expect_near(run(law_affine(law, 1, 2)), 10)
  }
  expect_refusal(ais_expectation(rowSums, kinds$from, method = adapt_adamc()), "none that can move")
})

test_that("laws with a density serve as scenarios, components and proposals", {
  smooth <- kinds[c("from", "moments", "truncated", "closed", "normal_copula", "t_copula")]
  expect_near(ais_whatif(rowSums, smooth, n = 1e4, seed = 1), rep(4, 6))
  expect_near(ais_expectation(rowSums, law_mixture(smooth), n = 5000, seed = 1), 4)
  for (method in list(adapt_auto(), adapt_none())) {
    fit <- ais_expectation(rowSums, kinds$truncated,
      proposal = kinds$normal_copula, method = method, n = 1e4, seed = 1
    )
    expect_near(fit, 4)
  }
  held <- lapply(1:2, function(value) law_product(law_normal(), law_constant(value)))
  expect_near(ais_whatif(rowSums, held, n = 5000, seed = 1), 1:2)
  expect_refusal(ais_expectation(rowSums, held[[1]], proposal = law_normal(0:1)), "discrete")
  expect_refusal(ais_integral(rowSums, c(0, 0), 2, proposal = held[[1]]), "no density")
})

test_that("a fit of any law goes on in a new process, and on workers, to the same bits", {
  skip_without_processes()
  skip_if_not_installed("future")
  law <- law_product(kinds[c("from", "counts", "constant", "t_copula", "transformed")])
  fit <- ais_expectation(rowSums, law, n = 4000, seed = 1)
  further <- ais_continue(fit, n = 2000)
  expect_same_fit(in_new_process(fit = fit, ais_continue(fit, n = 2000)), further)
  old <- future::plan(future::multisession, workers = 2)
  withr::defer(future::plan(old))
  expect_same_fit(ais_continue(fit, n = 2000, control = list(future = TRUE)), further)
})
