# The laws, fits and checkpoints that tools/make_fixture.R saves. Every truth is a closed form.
# Users' functions are defined at the top level, so that a saved fit carries nothing else with it.

small <- ais_control(keep_draws = 20)

# `truth` holds the estimates, and then a posterior's log evidence. `holds` names the kinds of law
# and space that the fit is there to cover, and that it must therefore contain.
case <- function(fit, truth, holds = character(), ...) {
  list(fit = fit, truth = truth, holds = holds, ...)
}

fit_of <- function(estimator, ..., n = 2000) estimator(..., n = n, seed = 1, control = small)

growth <- function(x) exp(x[, 1] / 2 + x[, 2])
growth_law <- law_normal(c(a = 0, b = 0), sd = 0.5)
growth_mean <- exp(0.5^2 * (1 / 4 + 1) / 2)
total <- function(x) rowSums(x)
first <- function(x) x[, 1]

custom_gamma <- law_custom(function(n) rgamma(n, 3), function(x) dgamma(x[, 1], 3, log = TRUE))
custom_pair <- law_custom(
  function(n) cbind(rgamma(n, 3), rnorm(n)),
  function(x) dgamma(x[, 1], 3, log = TRUE) + dnorm(x[, 2], log = TRUE)
)
custom_points <- law_custom(
  function(n) rbinom(n, 10, 0.3) / 2, function(x) dbinom(2 * x[, 1], 10, 0.3, log = TRUE)
)
custom_count <- law_custom(
  function(n) rbinom(n, 10, 0.3), function(x) dbinom(x[, 1], 10, 0.3, log = TRUE)
)
normal_family <- law_expfam(0,
  statistic = function(x) x[, 1], log_partition = function(theta) theta^2 / 2,
  sampler = function(n, theta) rnorm(n, theta), log_base = function(x) dnorm(x[, 1], log = TRUE)
)
correlation <- matrix(c(1, 0.5, 0.5, 2), 2)

univariate_laws <- list(
  exponential = law_exponential(2), gamma = law_gamma(3, 2), beta = law_beta(2, 3),
  lognormal = law_lognormal(0, 0.5), weibull = law_weibull(2, 3), logistic = law_logistic(1, 2),
  laplace = law_laplace(1, 2), gumbel = law_gumbel(1, 2), uniform = law_uniform(1, 3),
  t = law_t(7, 1, 2), normal = law_normal(1, 2), bernoulli = law_bernoulli(0.3),
  poisson = law_poisson(4), triangular = law_triangular(0, 5, 1), pareto = law_pareto(9, 8),
  gev = law_gev(0, 1, -1), constant = law_constant(2), moments = law_moments("weibull", 2, 1),
  tabulated = law_from("chisq", 3), tabulated_count = law_from("binom", 10, 0.3),
  truncated = law_truncated(law_exponential(), 1)
)
univariate_means <- c(
  0.5, 1.5, 0.4, exp(0.125), 3 * gamma(1.5), 1, 1, 1 - 2 * digamma(1), 2, 1, 1, 0.3, 4,
  2, 9, 0, 2, 2, 3, 3, 2
)

# Each has a mean of 1 in both coordinates.
joint_laws <- list(
  correlated = law_normal(c(1, 1), cov = correlation),
  multivariate_t = law_t(7, c(1, 1), shape = correlation),
  mixture = law_mixture(list(law_normal(c(-2, 4)), law_normal(c(2, 0))), c(1, 3)),
  affine = law_affine(law_laplace(), c(1, 1), correlation),
  normal_copula = law_copula(list(law_exponential(), law_gamma(2, 2)), 0.5, type = "pearson"),
  t_copula = law_copula(law_exponential(c(1, 1)), 0.5, df = 4)
)
squared <- function(z) z^2

every_law <- function() {
  c(univariate_laws, joint_laws, list(
    product = law_product(univariate_laws), custom = custom_gamma, custom_count = custom_count,
    expfam = normal_family
  ))
}

law_cases <- function() {
  c(lapply(joint_laws, function(law) case(fit_of(ais_expectation, total, law), 2)), list(
    product = case(
      fit_of(ais_expectation, total, law_product(univariate_laws)), sum(univariate_means)
    ),
    tilted = case(
      fit_of(ais_probability, total, law_exponential(rep(1, 4)), 20),
      pgamma(20, 4, lower.tail = FALSE), "tilted"
    ),
    discrete = case(
      fit_of(ais_probability, total, law_poisson(c(1, 2)), 12), ppois(11, 3, lower.tail = FALSE)
    ),
    custom = case(
      fit_of(ais_probability, first, custom_pair, 12), pgamma(12, 3, lower.tail = FALSE),
      c("custom", "unmapped")
    ),
    custom_discrete = case(
      fit_of(ais_expectation, first, custom_points), 1.5, c("custom", "native")
    ),
    custom_tabulated = case(
      fit_of(ais_expectation, total, law_product(custom_gamma, custom_count)), 6, "standard"
    ),
    partly_standard = case(
      fit_of(ais_expectation, total, law_product(custom_pair, law_poisson(1))), 4, "unmapped"
    ),
    discrete_copula = case(
      fit_of(ais_expectation, total, law_copula(law_poisson(1:2), 0.5)), 3, "copula"
    ),
    transformed = case(
      fit_of(ais_expectation, total, law_transformed(law_normal(0:1), squared)), 3, "transformed"
    ),
    singular = case(
      fit_of(ais_expectation, total, law_normal(c(1, 1), cov = matrix(1, 2, 2))), 2, "singular"
    ),
    expfam = case(fit_of(ais_probability, first, normal_family, 3), pnorm(-3), "expfam")
  ))
}

banana <- function(x) -(x[, 1]^2 + (x[, 2] - x[, 1]^2 / 2)^2) / 2
two_modes <- function(x) log(dnorm(x[, 1], -4) + dnorm(x[, 1], 6))
bounded <- function(p) dgamma(p$rate, 3, 2, log = TRUE) + dbeta(p$share, 2, 3, log = TRUE)
by_parts <- function(p) -sum((p$beta - 1:2)^2) / 2 - p$shift^2 / 2
square <- function(x) x[, 1]^2
bell <- function(x) exp(-rowSums(x^2))
two_moments <- function(x) cbind(mean = x[, 1], square = x[, 1]^2)
one_point <- function(x, by) if (x[1] > 0) by * x[1] else 0
noisy <- function(x) x[, 1] + rnorm(nrow(x), 1)

question_cases <- function() {
  level <- qnorm(0.999)
  list(
    warped = case(
      fit_of(ais_posterior, banana, c(0, 0), n = 4000), c(0, 0.5, log(2 * pi)), "warped"
    ),
    two_modes = case(fit_of(ais_posterior, two_modes, rbind(-4, 6)), c(1, log(2))),
    bounded_posterior = case(
      fit_of(ais_posterior, bounded, c(rate = 1, share = 0.5), lower = 0, upper = c(Inf, 1)),
      c(1.5, 0.4, 0), "unconstrained"
    ),
    list_start = case(
      fit_of(ais_posterior, by_parts, list(beta = c(0, 0), shift = 1)),
      c(1, 2, 0, 1.5 * log(2 * pi))
    ),
    posterior_f = case(fit_of(ais_posterior, banana, c(0, 0), f = square), c(1, log(2 * pi))),
    box = case(fit_of(ais_integral, square, 0, 3), 9),
    half_open = case(fit_of(ais_integral, bell, c(0, -Inf), Inf), pi / 2),
    lower_tail = case(
      fit_of(ais_probability, first, law_normal(), -5, lower_tail = TRUE), pnorm(-5), "standard"
    ),
    quantile = case(
      fit_of(ais_quantile, first, law_normal(), 0.001), c(level, dnorm(level) / 0.001)
    ),
    system = case(
      fit_of(ais_probability, identity, law_normal(c(0, 0)), c(2, 3)),
      c(1 - prod(pnorm(2:3)), pnorm(-(2:3)))
    ),
    curve = case(fit_of(ais_probability, first, law_normal(), c(3, -1, 2)), pnorm(-c(3, -1, 2))),
    levels = case(
      fit_of(ais_quantile, first, law_normal(), c(0.1, 0.001)),
      c(qnorm(0.9), level, dnorm(qnorm(0.9)) / 0.1, dnorm(level) / 0.001)
    ),
    count = case(
      fit_of(ais_probability, function(x) rowSums(x > 2.2), law_normal(rep(0, 10)), 3, n = 4000),
      pbinom(2, 10, pnorm(-2.2), lower.tail = FALSE), c("ramps", "tilted")
    ),
    parallel = case(
      fit_of(
        ais_probability, function(x) pmin(x[, 1] + x[, 2], x[, 3] + x[, 4]),
        law_exponential(rep(1, 4)), 8,
        n = 3e4
      ),
      pgamma(8, 2, lower.tail = FALSE)^2, "cornered"
    ),
    corner = case(
      fit_of(ais_probability, function(x) pmin(x[, 1], x[, 2]), law_normal(c(0, 0)), 2, n = 3e4),
      pnorm(-2)^2, "wedge"
    ),
    curved = case(
      fit_of(ais_probability, function(x) x[, 1] - x[, 2]^2 / 10, law_normal(c(0, 0)), 3, n = 3e4),
      integrate(function(v) dnorm(v) * pnorm(-3 - v^2 / 10), -9, 9, rel.tol = 1e-10)$value, "dome"
    ),
    lattice = case(
      fit_of(ais_integral, function(x) exp(x[, 1] + x[, 2]), c(0, 0), c(1, 1), n = 3e4),
      expm1(1)^2, "logistic_product"
    ),
    indicator = case(
      fit_of(ais_probability, function(x) (x[, 1] > 3) + 0, law_normal(c(0, 0)), 1, n = 1000),
      pnorm(-3), "confined"
    ),
    whatif = case(
      fit_of(ais_whatif, square, list(low = law_normal(), high = law_normal(1))), c(1, 2)
    ),
    outputs = case(fit_of(ais_expectation, two_moments, law_exponential()), c(1, 2)),
    one_point = case(fit_of(ais_expectation, one_point, law_normal(), by = 2), 2 * dnorm(0)),
    noisy = case(fit_of(ais_expectation, noisy, law_normal()), 1)
  )
}

tilt <- function(x, by) by * x[, 1]

# A reweighted fit needs whole replicates of the draws. Tilting it `again` undoes the first tilt.
reweighted_cases <- function() {
  fit <- ais_posterior(banana, c(0, 0), n = 4000, seed = 1)
  list(reweighted = case(
    ais_reweight(fit, tilt, by = 0.3), c(0.3, (1 + 0.3^2) / 2, log(2 * pi) + 0.3^2 / 2),
    again = list(log_ratio = tilt, by = -0.3, truth = c(0, 0.5, log(2 * pi)))
  ))
}

constrained <- function(w, cuts, corr) {
  sum(c(2, 4, 1) * log(w)) - sum(cuts) + log1p(corr[2, 1])
}
successes <- function(p) dbinom(7, 20, p[, 1], log = TRUE)
grouped <- function(z, mu) sum(dnorm(z, mu, log = TRUE))
grouped_slope <- function(z, mu) list(z = mu - z, mu = sum(z - mu))
spread_groups <- function(z, s) sum(dnorm(z, 0, exp(s), log = TRUE)) + dnorm(s, 0, 0.5, log = TRUE)
first_share <- function(p) p$w[1]

model_cases <- function() {
  with_constraints <- ais_model(constrained, list(w = rep(1 / 3, 3), cuts = 1:2, corr = diag(2)),
    lower = c(cuts = 0), constraints = list(simplex = "w", ordered = "cuts", correlation = "corr")
  )
  evidence <- sum(lgamma(c(3, 5, 2))) - lgamma(10)
  hierarchical <- ais_model(grouped, list(z = c(0, 0), mu = 0),
    gradient = grouped_slope, latent = "z", prior = law_normal(c(mu = 2))
  )
  list(
    constraints = case(
      fit_of(ais_posterior, with_constraints, n = 4000),
      c(0.3, 0.5, 0.2, 0.5, 1.5, 1, 1 / 3, 1 / 3, 1, evidence), "constraints"
    ),
    constraints_f = case(
      fit_of(ais_posterior, with_constraints, f = first_share, n = 4000), c(0.3, evidence)
    ),
    prior = case(
      fit_of(ais_posterior, ais_model(successes, prior = law_beta(2, 3))),
      c(9 / 25, lchoose(20, 7) + lbeta(9, 16) - lbeta(2, 3))
    ),
    gradient = case(fit_of(ais_posterior, hierarchical), c(2, 2, 2, 0)),
    latent = case(
      fit_of(ais_posterior, ais_model(spread_groups, list(z = rep(0, 12), s = 0), latent = "z"),
        n = 3e4
      ),
      rep(0, 14), "latent"
    )
  )
}

# A later session has no compiled Stan model, so these are only read, and need no truth.
stan_cases <- function() {
  stanreg <- rstanarm::stan_glm(mpg ~ wt, data = mtcars, chains = 1, refresh = 0, seed = 1)
  read_only <- function(source, holds, ...) {
    fit <- fit_of(ais_posterior, source, ...)
    handle <- fit$state$job$problem$first$dots$engine$handle
    handle$key <- "gone"
    case(fit, NULL, holds, compiled = FALSE)
  }
  list(
    stan_separate = read_only(stanreg$stanfit, "separate"),
    stan_reported = read_only(stanreg, "stan"), stan_f = read_only(stanreg, "stan", f = first)
  )
}

method_cases <- function() {
  of_growth <- function(...) {
    case(fit_of(ais_expectation, growth, growth_law, ...), growth_mean)
  }
  published <- list(
    adamc = adapt_adamc(batch = 200), cross_entropy = adapt_cross_entropy(batch = 200),
    oais = adapt_oais(batch = 200), wais = adapt_wais(batch = 200),
    adam = adapt(objective_kl(), optimizer_adam(), batch = 200),
    sample_average = adapt(objective_variance(), optimizer_saa(), batch = 200)
  )
  wide <- law_t(5, c(0, 0))
  c(lapply(published, function(method) of_growth(method = method)), list(
    plain = of_growth(method = adapt_none()),
    fixed = of_growth(method = adapt_none(), proposal = wide),
    given_proposal = of_growth(proposal = wide),
    tolerance = of_growth(rel_tol = 0.01),
    he_owen = case(
      fit_of(ais_mixture, growth, growth_law, wide, controls = first, control_means = 0),
      growth_mean
    )
  ))
}

compiled_cases <- function() {
  body <- cpp_integrand("return data[0] * x[0] * x[0];", data = 3)
  file <- system.file("examples", "sum_of_squares.cpp", package = "convexis")
  squares <- as_cpp_integrand("sum_of_squares_pointer", file = file)
  list(
    compiled = case(fit_of(ais_expectation, body, law_normal()), 3, compiled = TRUE),
    compiled_file = case(
      fit_of(ais_expectation, squares, law_normal(rep(0, 3))), 3,
      compiled = TRUE
    )
  )
}

failure_cases <- function() {
  fragile <- function(x) ifelse(x[, 2] > 3, NA, x[, 1])
  environment(fragile) <- globalenv()
  control <- ais_control(keep_draws = 20, failed_value = Inf)
  fit <- ais_probability(fragile, law_normal(c(0, 0)), 3, n = 2000, seed = 1, control = control)
  # A surrogate in the user's coordinates, which is saved with the fit.
  screened <- fit_of(ais_probability, rowSums, law_gamma(c(2, 3)), 15, n = 200)
  list(
    failed_value = case(fit, 1 - pnorm(3)^2),
    screened = case(screened, pgamma(15, 5, lower.tail = FALSE))
  )
}

# Stops as an interrupt does, once it has been given as many points as the option says.
fuse <- function(x) {
  left <- getOption("fixture.points_left", Inf) - NROW(x)
  options(fixture.points_left = if (left >= 0 && left < Inf) left)
  if (left < 0) signalCondition(structure(list(), class = c("interrupt", "condition")))
}

# Runs a call until `points` have been evaluated, and keeps the bytes of its checkpoint. The call is
# kept too, with the functions that it uses, since repeating it must resume the run.
checkpoint_case <- function(call, truth, points, in_warm_up) {
  path <- "checkpoint.rds"
  home <- setwd(tempdir())
  on.exit(setwd(home))
  on.exit(unlink(path), add = TRUE, after = FALSE)
  call[c("n", "seed")] <- list(3000, 1)
  call$control <- bquote(ais_control(keep_draws = 20, checkpoint = .(path)))
  options(fixture.points_left = points)
  fit <- eval(call, globalenv())
  stopifnot(fit$status == "interrupted", all(fit$trace$warm_up) == in_warm_up)
  case(fit, truth, checkpoint = readBin(path, "raw", file.size(path)), call = call)
}

checkpoint_cases <- function() {
  # Evaluated at the top level, where `fuse` and the other functions are found by name.
  fused <- function(body) str2lang(paste0("function(x) {fuse(x); ", body, "(x)}"))
  posterior <- bquote(ais_posterior(.(fused("banana")), c(1, 1)))
  tail <- bquote(ais_probability(.(fused("total")), law_normal(c(0, 0)), 6))
  quantile <- bquote(ais_quantile(.(fused("first")), law_exponential(), 0.001))
  mixture <- bquote(ais_mixture(.(fused("growth")), growth_law, law_t(5, c(0, 0))))
  stagewise <- bquote(
    ais_expectation(.(fused("growth")), growth_law, method = adapt_wais(batch = 200))
  )
  by_point <- quote(ais_probability(function(p) {
    fuse(p[1])
    p[[1]] + p[[2]]
  }, law_normal(c(0, 0)), 6))
  evidence <- c(0, 0.5, log(2 * pi))
  shortfall <- log(1000) + 0:1
  list(
    posterior_in_search = checkpoint_case(posterior, evidence, 40, TRUE),
    posterior_in_warm_up = checkpoint_case(posterior, evidence, 600, TRUE),
    posterior_after_warm_up = checkpoint_case(posterior, evidence, 2500, FALSE),
    tail_in_warm_up = checkpoint_case(tail, pnorm(-6 / sqrt(2)), 500, TRUE),
    tail_after_warm_up = checkpoint_case(tail, pnorm(-6 / sqrt(2)), 2500, FALSE),
    tail_within_a_block = checkpoint_case(by_point, pnorm(-6 / sqrt(2)), 2500, FALSE),
    quantile_in_warm_up = checkpoint_case(quantile, shortfall, 500, TRUE),
    quantile_after_warm_up = checkpoint_case(quantile, shortfall, 2500, FALSE),
    he_owen_in_pilot = checkpoint_case(mixture, growth_mean, 400, TRUE),
    he_owen_after_pilot = checkpoint_case(mixture, growth_mean, 2000, FALSE),
    stagewise_midway = checkpoint_case(stagewise, growth_mean, 1500, FALSE)
  )
}
