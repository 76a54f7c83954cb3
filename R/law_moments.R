#' A law from its mean and standard deviation
#'
#' Finds the parameters of a built-in law that give it this mean and spread. Vectors give
#' independent coordinates, and their names name them. [ais_sensitivity()] then gives derivatives by
#' `mean` and `sd`.
#'
#' @param family (string) One of `"normal"`, `"lognormal"`, `"gumbel"` (of a maximum), `"weibull"`,
#'   `"gamma"`, `"uniform"`, `"logistic"`, `"laplace"`, `"beta"` (on 0 to 1), `"frechet"` (from 0)
#'   and `"pareto"`.
#' @param mean (numeric vector) The mean of the variable itself, for the lognormal law too.
#' @param sd (positive numeric vector) Its standard deviation.
#' @param cv (positive numeric vector) Its coefficient of variation, `sd / abs(mean)`, in place of
#'   `sd`.
#' @inherit law_normal return
#' @family laws
#' @examples
#' law_moments("lognormal", mean = c(steel = 300, bolt = 500), cv = 0.1)
#' wind <- law_moments("gumbel", mean = 25, sd = 4)
#' ais_expectation(function(x) cbind(mean = x[, 1], variance = (x[, 1] - 25)^2), wind,
#'   n = 1e4, seed = 1
#' )
#' @export
law_moments <- function(family, mean, sd, cv) {
  if (missing(family)) abort("`family` is missing, and has no default.")
  if (identical(family, "lnorm")) family <- "lognormal"
  family <- as_choice(family, "family", names(moment_families))
  if (missing(sd) == missing(cv)) abort("Give `sd` or `cv`", if (!missing(sd)) ", not both", ".")
  spread <- if (missing(cv)) list(sd = as_positive(sd, "sd")) else list(cv = as_positive(cv, "cv"))
  given <- recycle(c(list(mean = as_numbers(mean, "mean")), spread))
  mean <- given$mean
  sd <- given$sd %||% (given$cv * abs(mean))
  if (!all(sd > 0)) abort("With a `mean` of 0, give `sd` and not `cv`.")
  if (!family %in% c("normal", "gumbel", "uniform", "logistic", "laplace") && any(mean <= 0)) {
    refuse("mean", paste("positive for a", family, "law"), mean[mean <= 0][1])
  }
  law <- moment_families[[family]](mean, sd)
  law$moments <- list(name = family, mean = mean, sd = sd)
  law$coordinates <- attr(given, "coordinates")
  law
}

moment_families <- list(
  normal = function(mean, sd) law_normal(mean, sd),
  lognormal = function(mean, sd) {
    variance <- log1p((sd / mean)^2)
    law_lognormal(log(mean) - variance / 2, sqrt(variance))
  },
  gumbel = function(mean, sd) law_gumbel(mean + digamma(1) * sd * sqrt(6) / pi, sd * sqrt(6) / pi),
  weibull = function(mean, sd) {
    power <- power_for_cv(sd / mean, 50, "weibull")
    law_weibull(1 / power, mean / gamma(1 + power))
  },
  gamma = function(mean, sd) {
    if (any(sd / mean < 3.2e-5)) abort("A gamma law's `sd` must be over 3.2e-5 times its `mean`.")
    law_gamma((mean / sd)^2, mean / sd / sd)
  },
  uniform = function(mean, sd) law_uniform(mean - sqrt(3) * sd, mean + sqrt(3) * sd),
  logistic = function(mean, sd) law_logistic(mean, sd * sqrt(3) / pi),
  laplace = function(mean, sd) law_laplace(mean, sd / sqrt(2)),
  beta = function(mean, sd) {
    size <- mean * (1 - mean) / sd^2 - 1
    if (any(size <= 0)) {
      abort("A beta law needs a `mean` below 1, and an `sd` below sqrt(mean * (1 - mean)).")
    }
    law_beta(mean * size, (1 - mean) * size)
  },
  frechet = function(mean, sd) {
    power <- -power_for_cv(sd / mean, -0.5 + 1e-9, "frechet")
    scale <- mean / gamma(1 - power)
    law_gev(scale, scale * power, power)
  },
  pareto = function(mean, sd) {
    shape <- 1 + sqrt(1 + (mean / sd)^2)
    law_pareto(shape, mean * (shape - 1) / shape)
  }
)

# The power, from 0 towards `limit`, that gives an exponential variable this coefficient of
# variation.
power_for_cv <- function(cv, limit, family) {
  log_second_moment <- function(p) {
    # Near 0 the logs cancel, and their series takes over.
    if (abs(p) > 1e-3) return(lgamma(1 + 2 * p) - 2 * lgamma(1 + p))
    k <- 2:6
    sum(psigamma(1, k - 1) * (2^k - 2) * p^k / factorial(k))
  }
  vapply(cv, function(one) {
    excess <- function(t) log(log_second_moment(limit * exp(t))) - log(log1p(one^2))
    if (!(excess(-40) < 0 && excess(0) > 0)) {
      abort("No ", family, " law can be computed whose `sd` is ", one, " times its `mean`.")
    }
    limit * exp(stats::uniroot(excess, c(-40, 0), tol = 1e-14)$root)
  }, 0)
}
