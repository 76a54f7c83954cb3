# Other R packages on the problems of tools/study/problems.R. Each is a function of a seed that
# calls the problem's own function on matrices, spends about `n` evaluations and returns its
# estimate.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
dimension_of <- function(problem) {
  max(problem$nominal$dim, length(problem$start), length(problem$lower))
}

# The peer's settings to try, of which the best counts; none where no peer applies.
peers_for <- function(problem, n) {
  if (problem$kind == "posterior") {
    list("AdMit, df = 1" = admit_peer(problem, n, 1), "AdMit, df = 10" = admit_peer(problem, n, 10))
  } else if (dimension_of(problem) <= 40) {
    list("vegas, last" = vegas_peer(problem, n, 1), "vegas, pooled" = vegas_peer(problem, n, 0))
  }
}

# Maps columns of uniform numbers to rows that follow the law.
quantile_map <- function(law) {
  switch(law$family,
    normal = {
      root <- chol(covariance_of(law))
      function(u) crossprod(qnorm(u), root) + rep(law$mean, each = ncol(u))
    },
    exponential = function(u) t(qexp(u, law$rate)),
    stop("No quantile map for the family ", law$family, ".")
  )
}

# With `final` = 1, vegas's default, the estimate comes from the last iteration alone.
vegas_peer <- function(problem, n, final) {
  d <- dimension_of(problem)
  on_box <- problem$kind == "integral"
  to_points <- if (on_box) t else quantile_map(problem$nominal)
  integrand <- function(u) {
    value <- problem$fn(to_points(matrix(u, d)))
    matrix(as.numeric(if (problem$kind == "probability") value >= problem$threshold else value), 1)
  }
  function(seed) {
    cubature::vegas(integrand,
      lowerLimit = if (on_box) problem$lower else rep(0, d),
      upperLimit = if (on_box) problem$upper else rep(1, d),
      relTol = 1e-15, absTol = 0, minEval = n, maxEval = n, flags = list(final = final),
      rngSeed = seed, nVec = 4096L, nBatch = 4096L
    )$integral
  }
}

# AdMit's default of 1e5 draws for each component would leave nothing for the estimate, so it gets
# a twentieth of the budget for each. The estimate always has at least half of the budget.
admit_peer <- function(problem, n, df) {
  d <- dimension_of(problem)
  function(seed) {
    spent <- 0
    kernel <- function(x, log = TRUE) {
      x <- matrix(x, ncol = d)
      spent <<- spent + nrow(x)
      value <- if (is.null(problem$lower)) problem$fn(x) else within_bounds(problem, x)
      if (log) value else exp(value)
    }
    set.seed(seed)
    mixture <- AdMit::AdMit(kernel, problem$start, control = list(Ns = n / 20, df = df))$mit
    x <- matrix(AdMit::rMit(max(n - spent, n / 2), mixture), ncol = d)
    log_weight <- kernel(x) - AdMit::dMit(x, mixture)
    max(log_weight) + log(mean(exp(log_weight - max(log_weight))))
  }
}

within_bounds <- function(problem, x) {
  inside <- colSums(t(x) <= problem$lower) == 0
  value <- rep(-Inf, nrow(x))
  if (any(inside)) value[inside] <- problem$fn(x[inside, , drop = FALSE])
  value
}
# nolint end
