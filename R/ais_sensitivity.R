#' How an answer changes with the nominal law's parameters
#'
#' Gives the derivative of a probability or an expectation by each parameter of the nominal law,
#' with the others held as they are. It reweighs the draws that the fit kept, by the derivative of
#' their log density, and makes no further evaluations.
#'
#' @section Parameters:
#' They are the ones that you gave: the `mean` and `sd` of [law_moments()], those of the functions
#' in [law_from()], and the correlations of [law_copula()] in their own `type`. A gamma law has its
#' `rate`. A covariance matrix counts as standard deviations and correlations, and correlations are
#' listed for up to 100 coordinates. When a mixture's weight grows, the others shrink in proportion.
#' For [law_transformed()] they are those of the law before the transform.
#'
#' A derivative is `NA`, with the reason in `note`, where the draws cannot give it:
#'
#' * The parameter moves an end of the support at which the density does not fall to 0 at least in a
#'   straight line, or it moves a jump in the density. So it is with the ends of a uniform law, the
#'   bounds of a truncation, the scale of a Pareto law and the value of a constant.
#' * It takes only whole values, or is at the end of its range.
#' * The law has no density: it is singular, or a copula with a discrete marginal, or it is
#'   transformed and the fit is not by the default method.
#'
#' For such a parameter, compare two runs with the same `seed`.
#'
#' @section Errors:
#' A fit keeps 8,192 draws by default, so beyond that the errors do not shrink with `n` unless you
#' raise `keep_draws` in [ais_control()]. Sobol points come in replicates, of which only whole ones
#' are used. With eight or more, the error is from their scatter. With fewer it is from the scatter
#' of their parts, and for a smooth function it may be somewhat too large.
#'
#' @param fit (ais) A fit of a probability, an expectation or what-if scenarios.
#' @param x,object (ais_sensitivity) The sensitivities of a fit.
#' @param max_rows (count) The most rows to print.
#' @param type (string) Plot each `"derivative"`, or each `"elasticity"`, which has no units.
#' @param which (character or integer vector, or `NULL`) The estimates to show, for a fit with
#'   several. By default `print()` shows all, and `plot()` the first four.
#' @param ... For `plot()`, as in [plot.ais()]. Otherwise not used.
#' @return A data frame of class `ais_sensitivity`, with a row for each parameter. It has the
#'   `input` and the `parameter` by name, the parameter's `value`, the `derivative` and its standard
#'   error `se`, the `elasticity` and the `note`. The elasticity is the percentage by which the
#'   answer changes when the parameter grows by 1%. For a fit with several estimates, each has its
#'   own rows, and `term` names it. `plot()` shows the 20 largest, with their 95% intervals.
#'   `print()` leaves out correlations of 0, and a plot of elasticities every parameter of 0.
#' @concept results
#' @examples
#' inputs <- law_product(
#'   load = law_moments("gumbel", mean = 100, sd = 15),
#'   strength = law_moments("lognormal", mean = 250, sd = 25)
#' )
#' fit <- ais_probability(function(load, strength) load - strength, inputs, 0, n = 1e4, seed = 1)
#' found <- ais_sensitivity(fit)
#' found
#' plot(found, type = "elasticity")
#' @export
ais_sensitivity <- function(fit) {
  check_fit(fit)
  if (!fit$kind %in% c("probability", "expectation", "whatif")) {
    abort(
      "ais_sensitivity() needs a probability or an expectation under a nominal law, but this ",
      "fit's kind is \"", fit$kind, "\"."
    )
  }
  job <- fit$state$job
  sample <- replicated_sample(fit)
  terms <- lapply(seq_along(fit$estimate), weighted_terms, fit, sample)
  scenarios <- job$problem$fields$scenarios
  laws <- with_globals(scenarios %||% list(job$problem$fields$nominal), job)
  groups <- if (is.null(scenarios)) list(seq_along(terms)) else as.list(seq_along(terms))
  tables <- with_own_stream(Map(function(law, own) {
    base <- before_transforms(law, sample, fit)
    sensitivity_rows(base$law, terms[own], own, replace(sample, "x", list(base$x)))
  }, laws, groups))
  rows <- do.call(rbind, tables)
  if (is.null(rows)) {
    abort("The nominal law has no parameters: a custom law's are hidden in its functions.")
  }
  rows <- rows[order(rows$term), ]
  rows$term <- if (length(terms) > 1) names(coef(fit))[rows$term]
  rownames(rows) <- NULL
  warn_of_sensitivity(fit, terms)
  structure(rows, kind = fit$kind, class = c("ais_sensitivity", "data.frame"))
}

# The rows for the estimates at these `positions`, which share a law.
sensitivity_rows <- function(law, terms, positions, sample) {
  share <- Reduce(`+`, lapply(terms, `[[`, "share"))
  used <- which(sample$log_weight > -Inf & (share > 0 | sample$has_one_law))
  x <- sample$x[used, , drop = FALSE]
  parameters <- law_scores(law, x, share[used] + 1e-300)
  if (length(parameters) == 0) return(NULL)
  check_limit(8 * length(parameters) * length(terms), "numbers", "This table")
  found <- lapply(parameters, function(parameter) {
    tryCatch(convexis_error = conditionMessage, {
      score <- spread_score(parameter$score(), used, length(share))
      is_lost <- !is.finite(score)
      if (sum(share[is_lost]) > 1e-9) abort("The density has no derivative at some draws.")
      vapply(terms, estimate_derivative, numeric(3), replace(score, is_lost, 0), sample)
    })
  })
  each <- function(values) rep(values, each = length(terms))
  numbers <- vapply(found, function(one) {
    if (is.character(one)) matrix(NA_real_, 3, length(terms)) else one
  }, matrix(0, 3, length(terms)))
  note <- each(vapply(found, function(one) if (is.character(one)) one else NA_character_, ""))
  note[is.na(note) & is.na(numbers[1, , ])] <- "The kept draws are all hits, or none is."
  value <- each(vapply(parameters, `[[`, 0, "value"))
  data.frame(
    term = positions,
    input = each(vapply(parameters, function(one) input_label(colnames(x), one$columns), "")),
    parameter = each(vapply(parameters, `[[`, "", "name")), value = value,
    derivative = c(numbers[1, , ]), se = c(numbers[2, , ]), elasticity = value * c(numbers[3, , ]),
    note = note
  )
}

input_label <- function(labels, columns) {
  if (length(columns) <= 2) return(toString(labels[columns]))
  paste(labels[range(columns)], collapse = " to ")
}

least_effective_draws <- 30

warn_of_sensitivity <- function(fit, terms) {
  ess <- min(Inf, vapply(terms, `[[`, 0, "ess"), na.rm = TRUE)
  few <- if (ess < least_effective_draws) {
    c(few_draws = paste(
      "The derivatives rest on only", format(ess, digits = 2), "effective draws. Raise",
      "`keep_draws` in ais_control(), or `n`."
    ))
  }
  severity <- if (is.null(few)) severity_of(fit) else "severe"
  warn_unreliable(fit, c(fit$diagnostics$warnings, few), severity)
}

is_sensitivity_table <- function(x) {
  nrow(x) > 0 &&
    all(c("input", "parameter", "value", "derivative", "se", "elasticity", "note") %in% names(x))
}

#' @rdname ais_sensitivity
#' @export
print.ais_sensitivity <- function(x, max_rows = 30, ..., which = NULL) {
  if (!is_sensitivity_table(x)) return(NextMethod())
  max_rows <- as_row_limit(max_rows)
  term <- x[["term"]] %||% character(nrow(x))
  terms <- unique(term)[choose_shown(which, unique(term), Inf)]
  rows <- x[term %in% terms, ]
  kind <- attr(x, "kind") %||% "estimate"
  write_wrapped(paste(
    "Derivatives of", if (length(terms) > 1) "each" else "the",
    if (kind == "whatif") "expectation" else kind, "by the nominal law's parameters"
  ))
  is_idle <- rows$parameter == "cor" & rows$value %in% 0
  if (all(is_idle)) is_idle[] <- FALSE
  print_derivatives(rows[!is_idle, ], max_rows)
  if (any(is_idle)) {
    write_wrapped(paste(
      "Not shown:", sum(is_idle), "row(s) for correlations of 0. See as.data.frame()."
    ))
  }
  invisible(x)
}

#' @export
`[.ais_sensitivity` <- function(x, ...) keep_attributes(NextMethod(), x, "kind")

print_derivatives <- function(x, max_rows) {
  exponent <- display_exponent(log(pmax(abs(x$derivative), x$se)))
  rounded <- function(value) format_to_error(value / 10^exponent, x$se / 10^exponent, exponent)
  notes <- unique(stats::na.omit(utils::head(x$note, max_rows)))
  is_known <- is.na(x$note)
  cells <- cbind(
    term = x[["term"]], input = x$input, parameter = x$parameter,
    value = ifelse(is.na(x$value), "", vapply(x$value, format, "", digits = 4)),
    derivative = ifelse(is_known, rounded(x$derivative), paste0("NA [", match(x$note, notes), "]")),
    "std. error" = ifelse(is_known, rounded(x$se), ""),
    elasticity = ifelse(is.finite(x$elasticity), vapply(x$elasticity, format, "", digits = 3), "")
  )
  rownames(cells) <- character(nrow(cells))
  print_rows(cells, max_rows)
  write_wrapped(sprintf("[%d] %s", seq_along(notes), notes))
}

#' @rdname ais_sensitivity
#' @export
plot.ais_sensitivity <- function(x, type = c("derivative", "elasticity"), which = NULL, ...) {
  draw_figures(list(sensitivity_figure(x, type, which)), ...)
  invisible(x)
}

#' @rdname ais_sensitivity
#' @exportS3Method ggplot2::autoplot
autoplot.ais_sensitivity <- function(object, # nolint: object_name.
                                     type = c("derivative", "elasticity"), which = NULL, ...) {
  figure_to_ggplot(sensitivity_figure(object, type, which))
}
