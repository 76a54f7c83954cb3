#' Summarise a fit
#'
#' `summary()` adds the diagnostics to what [print.ais()] shows. For a posterior it also gives each
#' parameter's standard deviation and quantiles, which `quantile()` returns alone.
#'
#' A posterior's `se` is the Monte Carlo error of its mean, and falls as `n` grows. Its `sd` is the
#' spread of the posterior itself. Standard deviations and quantiles come from the kept draws (see
#' `keep_draws` in [ais_control()]), so they are less precise than the means. A quantile is the
#' least draw at which the weights add up to its probability. If the fit had an `f`, all of these
#' describe `f`.
#'
#' @param object,x (ais) A fit; for `quantile()`, one from [ais_posterior()].
#' @param probs (numeric vector) The probabilities of the quantiles.
#' @param max_rows (number) The most estimates to show.
#' @param ... Not used.
#' @return `summary()` returns a list of class `summary.ais`. Its data frame `estimates` has `term`,
#'   `estimate`, `se`, and then the 95% limits `lower` and `upper` or, for a posterior, `sd` and the
#'   quantiles. Its data frame `diagnostics` has the values that [ais] describes, and `fit` is the
#'   fit. `quantile()` returns a matrix with a row for each parameter.
#' @family results
#' @examples
#' log_density <- function(p) dbinom(7, 20, p[, "rate"], log = TRUE)
#' fit <- ais_posterior(log_density, c(rate = 0.5), lower = 0, upper = 1, n = 1e4, seed = 1)
#' summary(fit)
#' quantile(fit, c(0.05, 0.95))
#' qbeta(c(0.05, 0.95), 8, 14)
#' @export
summary.ais <- function(object, probs = c(0.025, 0.5, 0.975), ...) {
  probs <- as_probabilities(probs)
  estimates <- as.data.frame(check_fit(object, "object"))
  estimates <- estimates[seq_along(object$estimate), c("term", "estimate", "se", "lower", "upper")]
  if (object$kind == "posterior") {
    estimates <- estimates[c("term", "estimate", "se")]
    if (has_target_draws(object)) {
      spread <- posterior_spread(object, probs)
      estimates <- data.frame(estimates, spread, row.names = NULL, check.names = FALSE)
    }
  }
  diagnostics <- data.frame(
    term = entry_labels(object$state$job$problem),
    object$diagnostics[c("ess", "pareto_k", "max_weight", "hits", "variance_reduction")],
    row.names = NULL
  )
  structure(
    list(estimates = estimates, diagnostics = diagnostics, fit = object),
    class = "summary.ais"
  )
}

#' @rdname summary.ais
#' @importFrom stats quantile
#' @export
quantile.ais <- function(x, probs = c(0.025, 0.25, 0.5, 0.75, 0.975), ...) {
  check_posterior(x, "x", " For a tail quantile of a score, use ais_quantile().")
  posterior_spread(x, as_probabilities(probs))[, -1, drop = FALSE]
}

#' @rdname summary.ais
#' @export
print.summary.ais <- function(x, max_rows = 20, ...) {
  max_rows <- as_row_limit(max_rows)
  fit <- x$fit
  write_wrapped(describe_question(fit))
  cells <- format_estimates(fit)
  if (fit$kind == "posterior") {
    print_posterior(cells, x$estimates, max_rows)
  } else {
    print_rows(cells, max_rows)
  }
  writeLines(c("", "Diagnostics"))
  print_rows(format_diagnostics(x$diagnostics), max_rows)
  disagreement <- fit$diagnostics$disagreement
  if (is.finite(disagreement)) {
    write_wrapped(sprintf("Parts of the run differ by up to %.1f standard errors.", disagreement))
  }
  write_wrapped(c("", describe_outcome(fit)))
  invisible(x)
}

print_posterior <- function(cells, estimates, max_rows) {
  evidence <- cells[nrow(cells), ]
  cells <- cells[-nrow(cells), 1:2, drop = FALSE]
  colnames(cells) <- c("mean", "Monte Carlo se")
  spread <- estimates[-(1:3)]
  if (length(spread)) {
    exponent <- display_exponent(log(pmax(abs(estimates$estimate), spread$sd)))
    # Three digits of the standard deviation are about as many as the kept draws can give.
    cells <- do.call(cbind, c(list(cells), lapply(spread, function(value) {
      format_to_error(value / 10^exponent, spread$sd / 10^(exponent + 1), exponent)
    })))
  }
  print_rows(cells, max_rows)
  write_wrapped(c(
    if (length(spread) == 0) "The fit kept no draws, so it has no sd or quantiles.",
    sprintf("Log evidence: %s (std. error %s)", evidence[1], evidence[2])
  ))
}

format_diagnostics <- function(diagnostics) {
  cells <- cbind(
    "effective draws" = format_counts(round(diagnostics$ess)),
    hits = format_counts(diagnostics$hits),
    "Pareto k" = sprintf("%.2f", diagnostics$pareto_k),
    "largest share" = format_from_log(log(diagnostics$max_weight))
  )
  rownames(cells) <- diagnostics$term
  cells
}

# A matrix with a row for each term: its standard deviation, then its quantiles.
posterior_spread <- function(fit, probs) {
  draws <- kept_draws(fit)
  weight <- target_weights(fit)
  values <- (draws$values %||% draws$x)[weight > 0, , drop = FALSE]
  weight <- weight[weight > 0]
  spread <- t(apply(values, 2, function(value) {
    c(sqrt(sum(weight * (value - sum(weight * value))^2)), weighted_quantile(value, weight, probs))
  }))
  dimnames(spread) <- list(names(coef(fit)), c("sd", paste0(signif(100 * probs, 7), "%")))
  spread
}

weighted_quantile <- function(x, weight, probs) {
  sorted <- order(x)
  total <- cumsum(weight[sorted])
  x[sorted][findInterval(probs * total[length(total)], total, left.open = TRUE) + 1]
}

as_probabilities <- function(probs) {
  probs <- unname(as_numbers(probs, "probs"))
  outside <- probs < 0 | probs > 1
  if (any(outside)) refuse("probs", "between 0 and 1", probs[outside][1])
  probs
}

check_posterior <- function(fit, arg, hint = NULL) {
  if (check_fit(fit, arg)$kind != "posterior") {
    abort("`", arg, "` must be from ais_posterior(), but its kind was \"", fit$kind, "\".", hint)
  }
  fit
}
