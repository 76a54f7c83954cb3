# The problems on which the default method is tuned and timed. Each is a list of:
#
# kind       the estimator that answers it, without the prefix ais_
# fn         a function of a matrix with a point in each row
# nominal, threshold, probability, start, lower, upper
#            those of the estimator's arguments that it needs
# gradient, latent
#            for a posterior, what ais_model() is to be given
# truth      the exact answer; for a posterior, the log evidence
# truth_se   the error of a truth that was itself computed numerically
# mean       all the estimates, where they are known: a posterior's means, or a quantile and its
#            shortfall

library(convexis)

estimate_problem <- function(problem, ...) {
  arguments <- c("nominal", "threshold", "probability", "start", "lower", "upper")
  given <- problem[intersect(names(problem), arguments)]
  given <- c(list(problem$fn), given)
  extras <- problem[intersect(names(problem), c("gradient", "latent"))]
  if (length(extras)) given <- list(do.call(ais_model, c(given, extras)))
  do.call(paste0("ais_", problem$kind), c(given, list(...)))
}

# Errors are relative, except that of a log evidence, which is so already.
error_unit <- function(problem) if (problem$kind == "posterior") 1 else abs(problem$truth)

iid_normal <- function(d) law_normal(rep(0, d))

asian_payoff <- function(x, rate = 0.05, strike = 70) {
  steps <- ncol(x)
  log_price <- rep(log(50), nrow(x))
  total <- 0
  for (j in seq_len(steps)) {
    log_price <- log_price + (rate - 0.3^2 / 2) / steps + 0.3 * x[, j] / sqrt(steps)
    total <- total + exp(log_price)
  }
  exp(-rate) * pmax(total / steps - strike, 0)
}

corner_depth <- -qnorm((16^-(1:8) * 1e-3)^(1 / 3))
in_corner <- function(x) {
  orthant <- 1 + (x[, 1] < 0) + 2 * (x[, 2] < 0) + 4 * (x[, 3] < 0)
  as.numeric(pmin(abs(x[, 1]), abs(x[, 2]), abs(x[, 3])) > corner_depth[orthant])
}

far_gaussian <- function(d, offset = 0) {
  list(
    kind = "posterior", start = rep(0, d), truth = offset, mean = rep(5, d),
    fn = function(x) -rowSums((x - 5)^2) / 2 - d * log(2 * pi) / 2 + offset
  )
}

# y ~ N(design b, s2), b | s2 ~ N(0, s2 diag(spread^2)), s2 ~ inverse gamma(2, 1)
conjugate_regression <- function(design, y, spread) {
  p <- ncol(design)
  m <- length(y)
  stacked <- qr(rbind(design, diag(1 / spread, p)), tol = 0)
  response <- c(y, rep(0, p))
  shape <- 2 + m / 2
  rate <- 1 + sum(qr.resid(stacked, response)^2) / 2
  list(
    kind = "posterior", start = c(rep(0, p), 1), lower = c(rep(-Inf, p), 0),
    truth = lgamma(shape) - shape * log(rate) - m * log(2 * pi) / 2 -
      sum(log(spread)) - sum(log(abs(diag(qr.R(stacked))))),
    mean = unname(c(qr.coef(stacked, response), rate / (shape - 1))),
    fn = function(x) {
      b <- t(x[, 1:p, drop = FALSE])
      s2 <- x[, p + 1]
      squares <- colSums((y - design %*% b)^2) + colSums((b / spread)^2)
      -(m + p) * log(2 * pi * s2) / 2 - sum(log(spread)) - (squares / 2 + 1) / s2 - 3 * log(s2)
    }
  )
}

pima_logistic <- function() {
  pima <- rbind(MASS::Pima.tr, MASS::Pima.te)
  design <- cbind(1, scale(pima[c("npreg", "glu", "bmi", "ped")]))
  signed <- design * ifelse(pima$type == "Yes", 1, -1)
  list(
    kind = "posterior", start = rep(0, 5), truth = -257.23259, truth_se = 5e-6,
    mean = c(-0.980476, 0.580302, 1.148383, 0.589797, 0.476219),
    fn = function(x) {
      colSums(plogis(tcrossprod(signed, x), log.p = TRUE)) + rowSums(dnorm(x, 0, 10, log = TRUE))
    }
  )
}

core_problems <- list(
  asian_option = list(
    kind = "expectation", fn = asian_payoff, nominal = iid_normal(64),
    truth = 0.180749, truth_se = 1.2e-5
  ),
  psk_error = list(
    kind = "expectation", nominal = law_normal(c(1, 0), 0.1),
    fn = function(x) as.numeric(abs(atan2(x[, 2], x[, 1])) > pi / 8), truth = 1.29801815e-4
  ),
  eight_corners = list(
    kind = "expectation", fn = in_corner, nominal = iid_normal(3), truth = 6.666666665e-5
  ),
  singular_point = list(
    kind = "expectation", fn = function(x) rowSums((x - 1)^2)^-1.2, truth = 0.1738669667,
    nominal = law_normal(rep(0, 5), cov = 0.5^abs(outer(1:5, 1:5, "-")))
  ),
  blind_tail = list(
    kind = "expectation", fn = function(x) as.numeric(x[, 1] + x[, 2] > 8 * sqrt(2)),
    nominal = iid_normal(2), truth = pnorm(-8)
  ),
  half_space_100 = list(
    kind = "probability", fn = function(x) rowSums(x) / 10, threshold = 5,
    nominal = iid_normal(100), truth = pnorm(-5)
  ),
  four_branches = list(
    kind = "probability", threshold = 0, nominal = iid_normal(2), truth = 2.2227950662e-3,
    fn = function(x) {
      along <- (x[, 1] + x[, 2]) / sqrt(2)
      across <- x[, 1] - x[, 2]
      pmax(abs(along) - 3 - 0.1 * across^2, abs(across) - 7 / sqrt(2))
    }
  ),
  exponential_sum = list(
    kind = "probability", fn = rowSums, threshold = 40,
    nominal = law_exponential(rep(1, 10)), truth = pgamma(40, 10, lower.tail = FALSE)
  ),
  signed_cubic = list(
    kind = "integral", fn = function(x) x[, 1]^3 - 2 * x[, 1]^2 - x[, 1],
    lower = -2, upper = 3, truth = 65 / 4 - 70 / 3 - 5 / 2
  ),
  narrow_peak_8 = list(
    kind = "integral", fn = function(x) exp(-100 * rowSums((x - 0.4)^2)),
    lower = rep(0, 8), upper = rep(1, 8),
    truth = (sqrt(pi) / 10 * (pnorm(6 * sqrt(2)) - pnorm(-4 * sqrt(2))))^8
  ),
  diagonal_peaks_4 = list(
    kind = "integral", lower = rep(0, 4), upper = rep(1, 4),
    fn = function(x) exp(-100 * rowSums((x - 1 / 3)^2)) + exp(-100 * rowSums((x - 2 / 3)^2)),
    truth = 2 * (sqrt(pi) / 10 * (pnorm(20 * sqrt(2) / 3) - pnorm(-10 * sqrt(2) / 3)))^4
  ),
  far_gaussian_16 = far_gaussian(16),
  tiny_likelihood = far_gaussian(4, offset = -1e5),
  gelman_meng = list(
    kind = "posterior", start = c(0, 0.1), truth = 6.609555342, mean = rep(1.4585701655, 2),
    fn = function(x) -(x[, 1]^2 * x[, 2]^2 + rowSums(x^2) - 6 * rowSums(x)) / 2
  ),
  banana_10 = list(
    kind = "posterior", start = rep(0, 10), truth = 5 * log(2 * pi) + log(10), mean = rep(0, 10),
    fn = function(x) {
      x[, 2] <- x[, 2] + 0.03 * (x[, 1]^2 - 100)
      x[, 1] <- x[, 1] / 10
      -rowSums(x^2) / 2
    }
  ),
  pima_logistic = pima_logistic(),
  longley_regression = conjugate_regression(
    cbind(1, as.matrix(datasets::longley[1:6])), datasets::longley$Employed, c(1e4, rep(10, 6))
  )
)

# The root mean squared errors of release 1.0.0, in error_unit(), at n = 1e5 with the warm-up
# included. No change may give them up.
goals <- c(
  asian_option = 3.1e-4, psk_error = 4.9e-4, eight_corners = 2.7e-3, singular_point = 5e-4,
  blind_tail = 4.3e-4, half_space_100 = 5.5e-4, four_branches = 1.2e-3, exponential_sum = 3.1e-3,
  signed_cubic = 1e-5, narrow_peak_8 = 1.5e-4, diagonal_peaks_4 = 2.3e-4, far_gaussian_16 = 1e-6,
  tiny_likelihood = 1e-6, gelman_meng = 1.8e-4, banana_10 = 1.2e-4, pima_logistic = 4e-5,
  longley_regression = 8.7e-5
)
