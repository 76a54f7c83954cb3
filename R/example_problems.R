# The papers' examples. Each function here makes one, as ais_example() documents it.

new_example <- function(title, estimator, arguments, truth, proposal = NULL, method = NULL, ...) {
  structure(
    list(
      title = title, estimator = estimator, arguments = arguments, truth = truth,
      proposal = proposal, method = method, ...
    ),
    class = "ais_problem"
  )
}

# A function that holds its constants itself, so that a saved fit does not depend on this package's
# internals.
stand_alone <- function(fn, ...) {
  body(fn) <- do.call(substitute, list(body(fn), list(...)))
  environment(fn) <- baseenv()
  fn
}

example_asian_option <- function() {
  payoff <- function(x) {
    log_price <- log(50)
    total <- 0
    for (j in 1:64) {
      log_price <- log_price + (0.05 - 0.3^2 / 2) / 64 + 0.3 / 8 * x[, j]
      total <- total + exp(log_price)
    }
    exp(-0.05) * pmax(total / 64 - 70, 0)
  }
  new_example(
    "An Asian option (Ryu, section 3.4.3)", "ais_expectation",
    list(f = stand_alone(payoff), nominal = law_normal(rep(0, 64))), 0.180749,
    method = adapt_adamc(free = "mean"), best_variance = 0.02746
  )
}

example_three_components <- function() {
  half_normal <- law_custom(
    stand_alone(function(n) abs(stats::rnorm(n))),
    stand_alone(function(x) ifelse(x >= 0, (log(2 / pi) - x^2) / 2, -Inf))
  )
  new_example(
    "A mixture of three components (Ryu, section 3.4.4)", "ais_expectation",
    list(f = stand_alone(function(x) exp(2 * x) / sqrt(x)), nominal = half_normal), 11.763723,
    law_mixture(list(law_beta(0.5, 1), law_exponential(1), law_exponential(1 / 5))), adapt_adamc(),
    best_variance = 110.007
  )
}

example_psk <- function() {
  fails <- function(x) as.numeric(abs(atan2(x[, 2], x[, 1])) > pi / 8)
  new_example(
    "The error rate of 8-PSK (Ryu, section 3.4.5)", "ais_expectation",
    list(f = stand_alone(fails), nominal = law_normal(c(1, 0), 0.1)), 1.298018e-4,
    method = adapt_adamc(), best_variance = 2.310e-7
  )
}

example_bayes <- function() {
  log_density <- function(x) {
    product <- x[, 1] * x[, 2] * x[, 3]
    log(product) - product - 10 * ((x[, 1] - 1)^2 + (x[, 2] - 1.5)^2 + (x[, 3] - 2)^2)
  }
  centre <- c(1, 1.5, 2)
  new_example(
    "A posterior mean (Ryu, section 4.4.2)", "ais_posterior",
    list(
      log_density = stand_alone(log_density), start = centre,
      f = stand_alone(function(x) rowSums(x)), lower = 0
    ),
    4.322317, law_affine(law_laplace(), centre), adapt_adamc()
  )
}

example_order_statistics <- function() {
  sorted <- function(x) matrix(x[order(row(x), x)], nrow(x), byrow = TRUE)
  lower <- c(-1.538753, -1.001357, -0.656059, -0.375765, -0.122668)
  new_example(
    "Normal order statistics (Ryu, section 5.3.3)", "ais_whatif",
    list(f = stand_alone(sorted), nominal = law_normal(rep(0, 10))), c(lower, -rev(lower)),
    method = adapt_adamc(free = "cov"), best_variance = 0.22
  )
}

normal_library <- function(centres, variances) {
  grid <- expand.grid(variance = variances, centre = seq_len(nrow(centres)))
  Map(function(k, v) law_normal(centres[k, ], sqrt(v)), grid$centre, grid$variance)
}

he_owen_example <- function(title, f, nominal, components, truth) {
  new_example(
    title, "ais_mixture", list(f = f, nominal = nominal, components = components), truth,
    law_mixture(c(components, list(nominal)))
  )
}

example_singular <- function() {
  centres <- rbind(1, -1, c(-1, 1, 1, 1, 1), c(1, -1, -1, -1, -1), c(-1, -1, 1, 1, 1))
  he_owen_example(
    "A singular integrand (He and Owen)", stand_alone(function(x) rowSums((x - 1)^2)^-1.2),
    law_normal(0, cov = 0.5^abs(outer(1:5, 1:5, "-"))), normal_library(centres, 2^-(1:10)),
    0.1738669667
  )
}

example_rare_event <- function() {
  probabilities <- 1e-3 * 16^-(1:8)
  depth <- -stats::qnorm(probabilities^(1 / 3))
  in_corner <- function(x) {
    orthant <- 1 + (x[, 1] < 0) + 2 * (x[, 2] < 0) + 4 * (x[, 3] < 0)
    as.numeric(pmin(abs(x[, 1]), abs(x[, 2]), abs(x[, 3])) > depth[orthant])
  }
  centres <- unname(rbind(0, depth * as.matrix(expand.grid(rep(list(c(1, -1)), 3)))))
  variances <- c(1 / c(50, 40, 30, 20, 10, 2), 2, 10, 20, 30, 40, 50)
  he_owen_example(
    "A rare event in eight corners (He and Owen)", stand_alone(in_corner, depth = depth),
    law_normal(rep(0, 3)), normal_library(centres, variances), sum(probabilities)
  )
}

example_far_gaussian <- function(dim = 4, log_evidence = 0) {
  dim <- as_count(dim, "dim")
  check_limit(dim, "dimensions", "This example")
  constant <- as_number(log_evidence, "log_evidence") - dim * log(2 * pi) / 2
  log_density <- stand_alone(function(x) constant - rowSums((x - 5)^2) / 2, constant = constant)
  new_example(
    "A normal target far from the start (Delyon and Portier, section 5)", "ais_posterior",
    list(log_density = log_density, start = rep(0, dim)), rep(5, dim),
    law_t(3, 0, shape = diag(5 / 3, dim)), adapt_wais(free = "location")
  )
}

example_normal_target <- function(log_evidence = 0) {
  constant <- as_number(log_evidence, "log_evidence") - log(2 * pi) / 2
  log_density <- stand_alone(function(x) constant - (x - 1)^2 / 2, constant = constant)
  new_example(
    "A normal target and proposal (after Akyildiz and Miguez)", "ais_posterior",
    list(log_density = log_density, start = 0, f = stand_alone(function(x) cos(x))),
    cos(1) * exp(-1 / 2), law_normal(0), adapt_oais(free = "mean", sup = 1)
  )
}

example_one_family <- function(family = c("normal", "weibull", "logistic", "exponential", "t")) {
  family <- as_choice(family, "family", c("normal", "weibull", "logistic", "exponential", "t"))
  case <- switch(family,
    normal = list(
      function(x) stats::dnorm(x, 6.32, 1, log = TRUE), law_normal(6.32, 1), law_normal(13.92, 3),
      6.32
    ),
    weibull = list(
      function(x) stats::dweibull(x, 3, 2, log = TRUE), law_weibull(3, 2), law_weibull(1, 6),
      2 * gamma(4 / 3)
    ),
    logistic = list(
      function(x) stats::dlogis(x, 6.32, 1, log = TRUE), law_logistic(6.32, 1),
      law_logistic(13.92, 3), 6.32
    ),
    exponential = list(
      function(x) stats::dexp(x, 4, log = TRUE), law_exponential(4), law_exponential(0.25), 1 / 4
    ),
    t = list(
      function(x) stats::dt(x - 6.32, 5, log = TRUE), law_t(5, 6.32, 1), law_t(5, 13.92, 3), 6.32
    )
  )
  new_example(
    paste0("A target in the proposal's own family, ", family, " (after Goeswein and Brunet)"),
    "ais_posterior", list(log_density = stand_alone(case[[1]]), start = 1), case[[4]], case[[3]],
    adapt(objective_kl(), optimizer_sgd()),
    target = case[[2]]
  )
}

example_cubic <- function() {
  new_example(
    "A cubic over an interval (after Goeswein and Brunet)", "ais_integral",
    list(f = stand_alone(function(x) 2 * x^3 - 3 * x^2 + x), lower = -1, upper = 3), 16,
    law_normal(0, 2), adapt(objective_renyi(2), optimizer_sgd())
  )
}
