# Efficiency against packages that do one job each: mvtnorm on normal orthants, and
# cubature::hcubature() on smooth integrals in a few dimensions.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
orthant_case <- function(d, level) {
  sigma <- 0.5 + diag(0.5, d)
  given <- function(z) dnorm(z) * pnorm(z - level * sqrt(2))^d
  problem <- list(
    kind = "probability", fn = function(x) x[cbind(seq_len(nrow(x)), max.col(-x, "first"))],
    nominal = law_normal(rep(0, d), cov = sigma), threshold = level,
    truth = integrate(given, -10, 15, rel.tol = 1e-12, abs.tol = 0)$value
  )
  # It keeps more digits in the lower tail, which has the same probability.
  peer <- function(points) {
    function(seed) {
      set.seed(seed)
      algorithm <- mvtnorm::GenzBretz(maxpts = points, abseps = 0)
      c(mvtnorm::pmvnorm(upper = rep(-level, d), sigma = sigma, algorithm = algorithm))
    }
  }
  list(
    problem = problem,
    peers = list("pmvnorm, 25,000 points" = peer(25000), "pmvnorm, 1e5 points" = peer(1e5))
  )
}

cube_case <- function(fn, d, truth) {
  peer <- function(seed) {
    cubature::hcubature(function(x) matrix(fn(t(x)), 1), rep(0, d), rep(1, d),
      tol = least_error, maxEval = 1e5, vectorInterface = TRUE
    )$integral
  }
  list(
    problem = list(kind = "integral", fn = fn, lower = rep(0, d), upper = rep(1, d), truth = truth),
    peers = list(hcubature = peer)
  )
}

specialist_cases <- function() {
  wave <- function(d) {
    truth <- Re(((exp(2i) - 1) / 2i)^d) + 2
    cube_case(function(x) 2 + cos(2 * rowSums(x)), d, truth)
  }
  peak <- function(d) {
    truth <- (sqrt(pi) / 10 * (pnorm(6 * sqrt(2)) - pnorm(-4 * sqrt(2))))^d
    cube_case(function(x) exp(-100 * rowSums((x - 0.4)^2)), d, truth)
  }
  list(
    "Orthant above 3, d = 8" = orthant_case(8, 3), "Orthant above 0, d = 8" = orthant_case(8, 0),
    "Orthant above 2, d = 3" = orthant_case(3, 2), "Wave, d = 2" = wave(2),
    "Wave, d = 4" = wave(4), "Narrow peak, d = 2" = peak(2), "Narrow peak, d = 3" = peak(3),
    "Narrow peak, d = 4" = peak(4)
  )
}

bench_specialists <- function() {
  for (package in c("mvtnorm", "cubature")) loadNamespace(package)
  heading("Efficiency against specialists")
  table_head("Problem", "RMSE", "ms", "Peer", "Its RMSE", "Its ms", "Ratio")
  cases <- specialist_cases()
  for (name in names(cases)) {
    problem <- cases[[name]]$problem
    own <- function(seed) estimate_problem(problem, seed = seed, control = one_thread)$estimate
    runs <- sample_runs(c(own = own, cases[[name]]$peers))
    results <- do.call(rbind, lapply(runs, summarise_runs, problem))
    cost <- results$cost
    best <- 1 + which.min(cost[-1])
    cells <- function(k) c(sprintf("%.1e", results$rmse[k]), milliseconds(results[k, ]))
    table_row(name, cells(1), names(runs)[best], cells(best), figure(cost[best] / cost[1]))
  }
}
# nolint end
