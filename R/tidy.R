#' A fit as a data frame
#'
#' `as.data.frame()` uses this package's names. `tidy()` and `glance()`, from the generics or broom
#' package, use broom's.
#'
#' A posterior has two kinds of interval. The *Monte Carlo* interval says how well the run knows the
#' posterior mean, and shrinks as `n` grows. The *credible* interval says where the parameter lies:
#' its limits are the posterior's quantiles, with equal tails, as [quantile.ais()] gives them.
#' `tidy()` gives either. Its `std.error` is always the Monte Carlo error of the mean.
#'
#' @param x (ais) A fit.
#' @param row.names (character vector or `NULL`) Names for the rows.
#' @param level,conf.level (number between 0 and 1) The level of the interval.
#' @param conf.int (flag) Whether to add the limits. Giving `interval` adds them too.
#' @param interval (string) The kind of interval: `"monte_carlo"` or, for a posterior, `"credible"`.
#' @param optional,... Not used.
#' @return A data frame. That of `as.data.frame()` has a row for each estimate, and one for a
#'   posterior's log evidence, with `term`, `estimate`, `se`, `lower`, `upper`, `log_estimate` and
#'   `log_se`. The limits bound the Monte Carlo error.
#'
#'   That of `tidy()` has a row for each estimate, with `term`, `estimate`, `std.error`, and perhaps
#'   `conf.low`, `conf.high` and the kind of `interval` that they bound.
#'
#'   That of `glance()` has one row, with `kind`, `method`, `n`, `status`, `reliable`, the worst
#'   `ess`, `pareto_k` and `variance_reduction` of any estimate, `log_evidence` and
#'   `log_evidence_se`. What does not apply is `NA`.
#' @family results
#' @examples
#' fit <- ais_expectation(function(x) cbind(mean = x[, 1], square = x[, 1]^2), law_exponential(),
#'   n = 1e4, seed = 1
#' )
#' as.data.frame(fit)
#' if (requireNamespace("generics", quietly = TRUE)) {
#'   print(generics::tidy(fit, conf.int = TRUE))
#'   generics::glance(fit)
#' }
#'
#' log_density <- function(p) dbinom(7, 20, p[, "rate"], log = TRUE)
#' fit <- ais_posterior(log_density, c(rate = 0.5), lower = 0, upper = 1, n = 1e4, seed = 1)
#' if (requireNamespace("generics", quietly = TRUE)) generics::tidy(fit, interval = "credible")
#' @export
# nolint start: object_name_linter. The generics fix these names.
as.data.frame.ais <- function(x, row.names = NULL, optional = FALSE, ..., level = 0.95) {
  estimate <- c(coef(check_fit(x, "x")), log_evidence = x[["log_evidence"]])
  limits <- confint(x, seq_along(estimate), level)
  padding <- if (x$kind == "posterior") NA
  data.frame(
    term = names(estimate), estimate = estimate, se = c(x$se, x[["log_evidence_se"]]),
    lower = limits[, 1], upper = limits[, 2], log_estimate = c(x$log_estimate, padding),
    log_se = c(x$log_se, padding), row.names = row.names
  )
}

#' @rdname as.data.frame.ais
#' @exportS3Method generics::tidy
tidy.ais <- function(x, conf.int = FALSE, conf.level = 0.95, ...,
                     interval = c("monte_carlo", "credible")) {
  has_limits <- if (missing(conf.int)) !missing(interval) else as_flag(conf.int, "conf.int")
  interval <- as_choice(interval, "interval", c("monte_carlo", "credible"))
  rows <- as.data.frame(x, level = conf.level)[seq_along(x$estimate), ]
  columns <- c(term = "term", estimate = "estimate", std.error = "se")
  if (has_limits) {
    if (interval == "credible") {
      check_posterior(x, "x", " Only a posterior has credible intervals.")
      rows[c("lower", "upper")] <- as.data.frame(quantile(x, (1 + c(-1, 1) * conf.level) / 2))
    }
    rows$interval <- interval
    columns <- c(columns, conf.low = "lower", conf.high = "upper", interval = "interval")
  }
  stats::setNames(rows[columns], names(columns))
}

#' @rdname as.data.frame.ais
#' @exportS3Method generics::glance
glance.ais <- function(x, ...) {
  diagnostics <- check_fit(x, "x")$diagnostics
  worst <- function(values, pick) if (all(is.na(values))) NA_real_ else pick(values, na.rm = TRUE)
  data.frame(
    kind = x$kind, method = describe_method(x), n = x$n, status = x$status,
    reliable = diagnostics$reliable, ess = worst(diagnostics$ess, min),
    pareto_k = worst(diagnostics$pareto_k, max),
    variance_reduction = worst(diagnostics$variance_reduction, min),
    log_evidence = x[["log_evidence"]] %||% NA_real_,
    log_evidence_se = x[["log_evidence_se"]] %||% NA_real_
  )
}
# nolint end
