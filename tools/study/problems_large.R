# Events in many dimensions or with many regions: portfolios, paths, counts and heavy-tailed sums.
# They have the form set out in problems.R. Every truth is a convolution, a quadrature or a
# recursion on a grid.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
tail_problem <- function(fn, nominal, threshold, truth, accuracy = 0) {
  list(
    kind = "probability", fn = fn, nominal = nominal, threshold = threshold, truth = truth,
    truth_se = accuracy * truth
  )
}

# The law on 0, 1, ... of a sum of independent terms, of which term i is size[i] with chance[i].
lattice_law <- function(chance, size = rep(1, length(chance))) {
  law <- 1
  for (i in seq_along(chance)) {
    law <- c(law, numeric(size[i])) * (1 - chance[i]) + c(numeric(size[i]), law) * chance[i]
  }
  law
}
at_least <- function(law, count) sum(law[seq_along(law) > count])

# The law of the number of defaults among like obligors that share one normal factor.
sector_law <- function(count, chance, loading) {
  z <- seq(-9, 9, 0.01)
  given <- pnorm((loading * z + qnorm(chance)) / sqrt(1 - loading^2))
  drop(outer(0:count, given, dbinom, size = count) %*% dnorm(z)) * 0.01
}
sector_defaults <- function(factor, own, chance, loading) {
  rowSums(loading * factor + sqrt(1 - loading^2) * own > -qnorm(chance))
}

# Over the paths of level = keep * level + step that start at 0 and stay between the bounds, the
# probability that one leaves within `steps`. Simpson's rule on the levels.
leaving_chance <- function(steps, keep, lower, upper, density, beyond, points = 801) {
  grid <- seq(lower, upper, length.out = points)
  rule <- c(1, rep_len(c(4, 2), points - 2), 1) * (grid[2] - grid[1]) / 3
  moves <- density(outer(-keep * grid, grid, "+")) * rep(rule, each = points)
  value <- numeric(points)
  for (k in seq_len(steps - 1)) value <- beyond(keep * grid) + drop(moves %*% value)
  beyond(0) + sum(density(grid) * rule * value)
}
path_extreme <- function(x, keep = 1, size = identity) {
  level <- 0
  extreme <- -Inf
  for (j in seq_len(ncol(x))) {
    level <- keep * level + x[, j]
    extreme <- pmax(extreme, size(level))
  }
  extreme
}

# P(sum of independent terms >= level), from their distribution functions rounded to a lattice.
sum_tail <- function(tails, level, points = 4000) {
  edges <- (seq_len(points) - 0.5) * level / (points - 0.5)
  law <- c(1, numeric(points - 1))
  beyond <- 0
  for (tail in tails) {
    above <- tail(edges)
    beyond <- beyond + sum(law * rev(above))
    law <- convolve(law, rev(-diff(c(1, above))), type = "open")[seq_len(points)]
  }
  beyond
}

large_problems <- list(
  one_factor_300 = tail_problem(
    function(x) sector_defaults(x[, 301], x[, 1:300, drop = FALSE], 0.01, 0.35),
    iid_normal(301), 45, at_least(sector_law(300, 0.01, 0.35), 45)
  ),
  two_sectors = local({
    both <- outer(sector_law(60, 0.005, 0.6), sector_law(60, 0.01, 0.55))
    tail_problem(
      function(x) {
        sector_defaults(x[, 1], x[, 3:62, drop = FALSE], 0.005, 0.6) +
          sector_defaults(x[, 2], x[, 63:122, drop = FALSE], 0.01, 0.55)
      },
      iid_normal(122), 30, sum(both[row(both) + col(both) - 2 >= 30])
    )
  }),
  default_indicator = tail_problem(
    function(x) as.numeric(sector_defaults(x[, 1], x[, -1, drop = FALSE], 0.02, 0.4) >= 22),
    iid_normal(81), 0.5, at_least(sector_law(80, 0.02, 0.4), 22)
  ),
  unlike_parts = local({
    strength <- exp(0.3 * (2 + (1:30 * 0.618) %% 1))
    tail_problem(
      function(x) rowSums(x > rep(strength, each = nrow(x))),
      law_lognormal(rep(0, 30), 0.3), 6, at_least(lattice_law(1 - plnorm(strength, 0, 0.3)), 6)
    )
  }),
  third_of_50 = tail_problem(
    function(x) matrix(x[order(row(x), -x)], ncol = nrow(x))[3, ],
    law_gumbel(rep(0, 50)), 7.3, pbinom(2, 50, -expm1(-exp(-7.3)), lower.tail = FALSE)
  ),
  weighted_failures = local({
    chance <- 0.005 + 0.03 * ((1:60 * 0.414) %% 1)
    size <- 1 + 1:60 %% 4
    tail_problem(
      function(x) drop(x %*% size), law_bernoulli(chance), 22,
      at_least(lattice_law(chance, size), 22)
    )
  }),
  largest_of_80 = tail_problem(
    function(x) x[cbind(seq_len(nrow(x)), max.col(x, "first"))], iid_normal(80), 4.9,
    -expm1(80 * pnorm(4.9, log.p = TRUE))
  ),
  lognormal_sum_40 = local({
    spread <- 1.3 + 0.3 * ((1:40 * 0.732) %% 1)
    tails <- lapply(spread, function(sd) function(x) plnorm(x, 0, sd, lower.tail = FALSE))
    tail_problem(rowSums, law_lognormal(0, spread), 1500, sum_tail(tails, 1500), 5e-4)
  }),
  two_sided_walk = tail_problem(
    function(x) path_extreme(x, size = abs), iid_normal(100), 43,
    leaving_chance(100, 1, -43, 43, dnorm, function(at) pnorm(at - 43) + pnorm(-at - 43))
  ),
  autoregression = tail_problem(
    function(x) path_extreme(x, 0.9), iid_normal(120), 11.5,
    leaving_chance(120, 0.9, -20, 11.5, dnorm, function(at) pnorm(at - 11.5))
  ),
  logistic_walk = tail_problem(
    path_extreme, law_logistic(rep(-0.5, 60)), 32,
    leaving_chance(
      60, 1, -90, 32, function(x) dlogis(x, -0.5), function(at) plogis(at - 32.5)
    )
  ),
  # Wide draws favour the long chains, and the short ones are the likeliest.
  uneven_chains = local({
    sizes <- c(3, 8, 5, 12, 6, 9, 4, 7)
    levels <- sizes + 4.2 * sqrt(sizes) + 3
    members <- outer(rep(seq_along(sizes), sizes), seq_along(sizes), "==")
    tail_problem(
      function(x) apply(sweep(x %*% members, 2, levels), 1, max), law_gamma(rep(3, 54), 3), 0,
      -expm1(sum(pgamma(levels, 3 * sizes, 3, log.p = TRUE)))
    )
  }),
  # The chance of rising by 14 and then ending below 0. The grid holds the paths yet to rise.
  there_and_back = local({
    grid <- seq(-45, 14, length.out = 801)
    rule <- c(1, rep_len(c(4, 2), 799), 1) * (grid[2] - grid[1]) / 3
    law <- dnorm(grid)
    for (k in 2:39) law <- drop(dnorm(outer(grid, grid, "-")) %*% (law * rule))
    list(
      kind = "expectation", nominal = iid_normal(40), truth_se = 1e-10,
      fn = function(x) (path_extreme(x) >= 14) * (rowSums(x) < 0),
      truth = 0.5 - sum(law * rule * pnorm(-grid))
    )
  })
)
# nolint end
