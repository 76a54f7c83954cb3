#' Posterior probabilities of several models
#'
#' Each model's probability is in proportion to its evidence times its prior probability. As for
#' [ais_bayes_factor()], every log density must keep all the constants of the likelihood and of a
#' proper prior, for the same data.
#'
#' The standard errors carry over the Monte Carlo errors of the log evidences, to first order. Fits
#' with different seeds are independent. Fits with one seed, such as a fit and its [ais_reweight()],
#' may be correlated, and for them the error is an upper bound whatever the correlation.
#'
#' @param ... (ais, or one list of them) Fits from [ais_posterior()] or [ais_reweight()]. A model
#'   takes the name of its argument or its item in the list, or else that of its variable. For
#'   `print()`, not used.
#' @param prior (numeric vector or `NULL`) The models' prior probabilities, or numbers in proportion
#'   to them: in the order of the fits, or with the models' names. By default they are equal.
#' @param x (ais_model_probabilities) The probabilities.
#' @param max_rows (number) The most models to show. If there are more, the likeliest are shown.
#' @return A data frame of class `ais_model_probabilities`, with a row for each fit in the order
#'   given. It has the `model`'s name, its `probability` and that one's `se`; their logs
#'   `log_probability` and `log_se`, which hold values too small for a double; the `prior`
#'   probability; the `log_evidence` and `log_evidence_se`; and whether the fit was `reliable`. If
#'   one was not, there is a [convexis_unreliable] warning, since every probability rests on it.
#' @family results
#' @examples
#' counts <- as.vector(discoveries)
#' evidence <- function(density, seed) {
#'   log_density <- function(mean) sum(density(mean)) + dexp(mean, 0.1, log = TRUE)
#'   ais_posterior(log_density, start = 1, lower = 0, n = 4000, seed = seed)
#' }
#' fits <- list(
#'   poisson = evidence(function(mean) dpois(counts, mean, log = TRUE), seed = 1),
#'   spread = evidence(function(mean) dnbinom(counts, 5, mu = mean, log = TRUE), seed = 2),
#'   geometric = evidence(function(mean) dgeom(counts, 1 / (1 + mean), log = TRUE), seed = 3)
#' )
#' ais_model_probabilities(fits)
#' ais_model_probabilities(fits, prior = c(poisson = 0.98, spread = 0.01, geometric = 0.01))
#' @export
ais_model_probabilities <- function(..., prior = NULL) {
  fits <- as_models(list(...), as.list(substitute(list(...)))[-1])
  field <- function(name) vapply(fits, `[[`, 0, name, USE.NAMES = FALSE)
  prior <- as_model_prior(prior, names(fits))
  log_evidence <- field("log_evidence")
  log_odds <- log_evidence - max(log_evidence[prior > 0]) + log(prior)
  log_probability <- log_odds - log_sum(log_odds)
  log_se <- log_probability_errors(log_probability, field("log_evidence_se"), field("seed"))
  result <- data.frame(
    model = names(fits), probability = exp(log_probability), se = exp(log_se),
    log_probability = log_probability, log_se = log_se, prior = prior, log_evidence = log_evidence,
    log_evidence_se = field("log_evidence_se"), reliable = unname(are_reliable(fits))
  )
  class(result) <- c("ais_model_probabilities", "data.frame")
  attr(result, "caveats") <- caveats_of(fits, names(fits))
  warn_of_models(result, fits, names(fits))
  result
}

# A list of posterior fits with distinct names. `written` holds the arguments' expressions.
as_models <- function(fits, written) {
  if (length(fits) == 1 && is_list_of_fits(fits[[1]])) {
    fits <- as.list(fits[[1]])
    written <- vector("list", length(fits))
  }
  if (length(fits) == 0) abort("There are no fits to compare: give them, or one list of them.")
  given <- names(fits) %||% character(length(fits))
  own <- unlist(Map(model_name, written, paste0("model", seq_along(fits))), use.names = FALSE)
  names(fits) <- make.unique(ifelse(is.na(given) | given == "", own, given))
  first_that <- function(holds) names(Filter(holds, fits))[1]
  numbers <- first_that(is.numeric)
  if (!is.na(numbers)) {
    abort(
      "`", numbers, "` must be a fit from ais_posterior(), but it was ",
      describe_value(fits[[numbers]]), ". Prior probabilities must be named, as `prior = `."
    )
  }
  nested <- first_that(is_list_of_fits)
  if (!is.na(nested)) {
    abort("`", nested, "` is a list. Give the fits one by one, or all in one list.")
  }
  Map(check_evidence, fits, names(fits))
}

is_list_of_fits <- function(x) {
  is.list(x) && (!is.object(x) || inherits(x, c("list", "by", "AsIs")))
}

as_model_prior <- function(prior, models) {
  if (is.null(prior)) return(rep(1 / length(models), length(models)))
  if (inherits(prior, "ais")) {
    abort("`prior` is for the models' prior probabilities. Give that fit another name.")
  }
  flat <- flatten(prior)
  if (!is.numeric(flat) || length(dim(flat)) > 1) refuse("prior", "a numeric vector", prior)
  labels <- names(flat)
  prior <- as.double(flat)
  if (length(prior) != length(models)) {
    abort(
      "`prior` must have one value for each of the ", length(models), " models, but it had ",
      length(prior), "."
    )
  }
  if (!all(is.finite(prior) & prior >= 0) || all(prior == 0)) {
    abort("`prior` must be finite and not negative, with a value above 0 for some model.")
  }
  if (any(nzchar(labels))) {
    if (!is_permutation(labels, models)) {
      abort(
        "The names of `prior` must be those of the models (", toString(models, width = 200),
        "), but they were ", toString(dQuote(labels, FALSE), width = 200), "."
      )
    }
    prior <- prior[match(models, labels)]
  }
  proportions(prior / max(prior))
}

# The logs of the probabilities' errors. An error e in log evidence j moves probability k by
# p[k] (1 - p[k]) e if j is k, and by -p[k] p[j] e otherwise. Sizes add within a seed, and their
# squares across seeds.
log_probability_errors <- function(log_probability, se, seed) {
  group <- match(seed, seed)
  vapply(seq_along(se), function(k) {
    log_slope <- replace(log_probability, k, log_sum(log_probability[-k]))
    unit <- max(log_slope)
    if (unit == -Inf) return(-Inf)
    log_probability[k] + unit + log(sum(rowsum(exp(log_slope - unit) * se, group)^2)) / 2
  }, 0)
}

log_sum <- function(x) {
  top <- max(x, -Inf)
  if (is.finite(top)) top + log(sum(exp(x - top))) else top
}

#' @rdname ais_model_probabilities
#' @export
print.ais_model_probabilities <- function(x, max_rows = 20, ...) {
  needed <- c(
    "model", "log_probability", "log_se", "prior", "log_evidence", "log_evidence_se", "reliable"
  )
  if (nrow(x) == 0 || !all(needed %in% names(x)) || anyNA(x$model)) return(NextMethod())
  max_rows <- as_row_limit(max_rows)
  rows <- if (nrow(x) > max_rows) x[order(-x$log_probability), ] else x
  cells <- cbind(
    format_probabilities(rows$log_probability, rows$log_se),
    prior = format_from_log(log(rows$prior), 3, zeros = FALSE),
    "log evidence" = format_to_error(rows$log_evidence, pmax(rows$log_evidence_se, 1e-5))
  )
  rownames(cells) <- rows$model
  write_wrapped("Posterior probabilities of the models")
  print_rows(cells, max_rows)
  write_wrapped(attr(x, "caveats"))
  if (!all(x$reliable)) {
    write_wrapped(paste0(
      "This result may be UNRELIABLE: print ", toString(x$model[!x$reliable], width = 200),
      " to see why."
    ))
  }
  invisible(x)
}

# To the second digit of the error, but no further than the sixth of the probability.
format_probabilities <- function(log_probability, log_se) {
  exponent <- display_exponent(log_probability)
  value <- exp(log_probability - exponent * log(10))
  se <- exp(log_se - exponent * log(10))
  finest <- 1e-5 * pmin(value, 1)
  cbind(
    probability = format_to_error(value, pmax(se, finest), exponent),
    "std. error" = ifelse(se < finest, format_from_log(log_se), format_to_error(se, se, exponent))
  )
}
