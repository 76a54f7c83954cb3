# Problems with several modes or regions that the default method was not developed on. They show
# what to expect of a new problem only for as long as no change is made for their sake. They have
# the form set out in problems.R, and need problems_more.R and problems_regions.R.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
# The integral of a smooth function of two coordinates over a square, by the midpoint rule.
square_integral <- function(fn, from, to, points = 1200) {
  step <- (to - from) / points
  middles <- from + step * (seq_len(points) - 0.5)
  sum(fn(cbind(rep(middles, points), rep(middles, each = points)))) * step^2
}

# A sinusoid of unknown frequency, seen at nearly even times, so that it has aliases. Given the
# frequency, the two amplitudes are those of a normal linear model.
aliased_frequency <- function() {
  times <- 1:12 + 0.03 * drop(scattered(12, 1))
  y <- 2 * sin(1.3 * times + 0.4) + 0.5 * drop(scattered(1, 12))
  marginal <- Vectorize(function(frequency) {
    design <- cbind(cos(frequency * times), sin(frequency * times))
    root <- chol(0.25 * diag(12) + 4 * tcrossprod(design))
    z <- backsolve(root, y, transpose = TRUE)
    exp(sum(dnorm(z, log = TRUE)) - sum(log(diag(root))))
  })
  list(
    kind = "posterior", start = c(3, 0, 0), lower = c(0, -Inf, -Inf), upper = c(12, Inf, Inf),
    truth = log(mean(marginal(12 * (1:6000 - 0.5) / 6000))),
    fn = function(p) {
      angles <- outer(p[, 1], times)
      gaps <- p[, 2] * cos(angles) + p[, 3] * sin(angles) - rep(y, each = nrow(p))
      rowSums(dnorm(gaps, 0, 0.5, log = TRUE)) - log(12) +
        rowSums(dnorm(p[, 2:3, drop = FALSE], 0, 2, log = TRUE))
    }
  )
}

# Each coordinate has two wells of unequal depth, away from the origin: 16 modes.
double_wells <- function(centres = c(3, -1, 6, 2), slopes = c(0.2, -0.3, 0.1, 0.4)) {
  well <- function(z, slope) -3 * (z^2 - 2)^2 + slope * z
  each <- vapply(slopes, function(slope) quadrature(function(z) exp(well(z, slope)), -4, 4), 0)
  list(
    kind = "posterior", start = centres + 1, truth = sum(log(each)),
    fn = function(x) colSums(well(t(x) - centres, slopes))
  )
}

two_bananas <- function() {
  banana <- function(z, bend) {
    z[, 2] <- z[, 2] - bend * (z[, 1]^2 - 1)
    rowSums(dnorm(z, log = TRUE))
  }
  list(
    kind = "posterior", start = rep(1, 5), truth = 0,
    fn = function(x) {
      apart <- x - rep(c(9, 4, -8, 7, 5), each = nrow(x))
      log_row_sums(cbind(log(0.6) + banana(x, 0.7), log(0.4) + banana(apart, -0.5)))
    }
  )
}

himmelblau <- function(x) exp(-(x[, 1]^2 + x[, 2] - 11)^2 - (x[, 1] + x[, 2]^2 - 7)^2)

# Calls and puts far out of the money, on the end of a path of 12 steps.
far_strangle <- function(sd = 0.25, low = 0.35, high = 2.8) {
  side <- function(strike, sign) {
    d <- sign * (log(1 / strike) / sd + c(1, -1) * sd / 2)
    sign * (pnorm(d[1]) - strike * pnorm(d[2]))
  }
  list(
    kind = "expectation", nominal = iid_normal(12), truth = side(high, 1) + 5 * side(low, -1),
    fn = function(x) {
      price <- exp(sd * rowSums(x) / sqrt(12) - sd^2 / 2)
      pmax(price - high, 0) + 5 * pmax(low - price, 0)
    }
  )
}

# A system fails by time 0.01 if all parts of any one of three cut sets do.
cut_sets <- function(rates = c(1, 2, 0.5, 3, 6, 7, 5), sets = list(1:2, 3:4, 5:7)) {
  each <- vapply(sets, function(set) prod(pexp(0.01, rates[set])), 0)
  tail_problem(function(x) {
    lives <- lapply(sets, function(set) row_max(x[, set, drop = FALSE]))
    -do.call(pmin, lives)
  }, law_exponential(rates), -0.01, 1 - prod(1 - each))
}

cold_problems <- list(
  aliased_frequency = aliased_frequency(),
  double_wells_4 = double_wells(),
  two_bananas_5 = two_bananas(),
  himmelblau_box = list(
    kind = "integral", fn = himmelblau, lower = c(-10, -10), upper = 10,
    truth = square_integral(himmelblau, -6, 6)
  ),
  far_strangle_12 = far_strangle(),
  cut_sets_7 = cut_sets(),
  second_largest_6 = tail_problem(
    function(x) row_max(replace(x, cbind(seq_len(nrow(x)), max.col(x, "first")), -Inf)),
    iid_normal(6), 3, pbinom(1, 6, pnorm(-3), lower.tail = FALSE)
  ),
  two_balls_3 = tail_problem(
    function(x) pmax(1 - colSums((t(x) - c(4, 2, 0))^2), 2.25 - colSums((t(x) - c(-3, 0, 4))^2)),
    iid_normal(3), 0, pchisq(1, 3, ncp = 20) + pchisq(2.25, 3, ncp = 25)
  ),
  drift_or_contrast_24 = tail_problem(
    function(x) {
      contrast <- drop(x %*% rep(c(1, -1), 12)) / sqrt(24)
      pmax(abs(rowSums(x)) / sqrt(24) - 4.3, 300 * (exp(contrast - 4.1) - 1))
    },
    iid_normal(24), 0, 1 - (1 - 2 * pnorm(-4.3)) * pnorm(4.1)
  )
)
# nolint end
