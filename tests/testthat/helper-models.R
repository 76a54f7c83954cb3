# Compiled models, each made once for all the tests, and without optimisation.

compiled_models <- new.env()

compile_once <- function(name, code) {
  if (is.null(compiled_models[[name]])) {
    makevars <- withr::local_tempfile()
    writeLines(paste0(c("CXX", "CXX11", "CXX14", "CXX17"), "FLAGS = -O0 -g0 -w"), makevars)
    # rstan sets these for its compiler, and does not put them back.
    flags <- c("PKG_CPPFLAGS", "PKG_CXXFLAGS", "PKG_LIBS", "USE_CXX14", "USE_CXX17")
    withr::local_envvar(c(Sys.getenv(flags, NA, names = TRUE), R_MAKEVARS_USER = makevars))
    compiled_models[[name]] <- code
  }
  compiled_models[[name]]
}

group_means <- c(-0.8, 1.9, 0.4, 2.6)

stan_data <- function(...) {
  usual <- list(J = 4, y = group_means, has_simplex = 0, drops_constant = 0, most_b = 3)
  utils::modifyList(usual, list(...))
}

groups_stan_model <- function() {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("rstan")
  file <- testthat::test_path("models", "groups.stan")
  compile_once("stan", compile_stan(file)) # nolint: object_usage_linter. It is in helper-stan.R.
}

groups_stan_fit <- function(data = stan_data(), chains = 2, ...) {
  model <- groups_stan_model()
  suppressWarnings(suppressMessages(rstan::sampling(model,
    data = data, chains = chains, iter = 400, seed = 1, refresh = 0, ...
  )))
}

groups_tmb_object <- function(has_prior = 1, random = "u", ...) {
  testthat::skip_on_cran()
  testthat::skip_if_not_installed("TMB")
  compile_once("tmb", {
    file <- file.path(tempdir(), "groups_tmb.cpp")
    file.copy(testthat::test_path("models", "groups_tmb.cpp"), file)
    callr::r(function(file) TMB::compile(file, flags = "-O0 -g0 -w"), list(file))
    dyn.load(TMB::dynlib(tools::file_path_sans_ext(file)))
  })
  TMB::MakeADFun(
    list(y = group_means, has_prior = has_prior), list(mu = 0, u = numeric(4), log_tau = 0),
    random = random, DLL = "groups_tmb", silent = TRUE, ...
  )
}

# By quadrature in tau, with the normal part exact: the log evidence of the group means, and the
# posterior means of mu and of `g(tau)`.
groups_truth <- function(tau_density, g = identity) {
  y <- group_means
  at <- function(tau) {
    cov <- diag(1 + tau^2, length(y)) + 25
    weight <- exp(-sum(y * solve(cov, y)) / 2) / sqrt(det(2 * pi * cov)) * tau_density(tau)
    weight * c(1, 25 * sum(solve(cov, y)), g(tau))
  }
  totals <- vapply(1:3, function(k) {
    stats::integrate(function(tau) vapply(tau, at, numeric(3))[k, ], 0, 30,
      rel.tol = 1e-10, abs.tol = 0
    )$value
  }, 0)
  list(log_evidence = log(totals[1]), means = totals[-1] / totals[1])
}
