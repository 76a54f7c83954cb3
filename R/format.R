# Numbers for people: as many digits as the error supports, at sizes that a double cannot hold.

# The log of a negative estimate is NaN, so its size has to come from the value. If that has
# underflowed, the size is lost.
log_size <- function(value, log_value) {
  ifelse(is.nan(log_value), ifelse(value == 0, NA, log(abs(value))), log_value)
}

# `value` over 10^exponent, which is right even if `value` has underflowed or overflowed.
mantissa <- function(value, log_value, exponent) {
  scaled <- ifelse(is.nan(log_value), -1, 1) * exp(log_size(value, log_value) - exponent * log(10))
  ifelse(rep_len(exponent == 0, length(value)), value, scaled)
}

# The power of ten to take out of a number with this log: 0 if it reads well as it is. One that
# rounds up to a power of ten at seven digits has that power.
display_exponent <- function(log_value) {
  exponent <- floor(log_value / log(10) + 3e-8)
  ifelse(is.finite(exponent) & (exponent < -3 | exponent > 6), exponent, 0)
}

with_exponent <- function(text, exponent) {
  plain <- exponent == 0 | text %in% c("NA", "NaN", "0", "Inf", "-Inf")
  paste0(text, ifelse(plain, "", sprintf("e%+03.0f", exponent)))
}

# A positive number from its log, with or without trailing `zeros`.
format_from_log <- function(log_value, digits = 2, zeros = TRUE) {
  power <- ifelse(is.finite(log_value), floor(log_value / log(10)), 0)
  leading <- signif(exp(log_value - power * log(10)), digits)
  exponent <- display_exponent(log(leading) + power * log(10))
  shown <- leading * 10^(power - exponent)
  text <- formatC(shown, digits, format = "fg", big.mark = ",", flag = if (zeros) "#" else "")
  with_exponent(sub("\\.$", "", trimws(text)), exponent)
}

# Rounds to the second digit of the error, and to at most 12 digits in all. A value whose error is
# only that of rounding is exact, and has up to 7.
format_to_error <- function(value, se, exponent = 0) {
  finest <- pmax(se, abs(value) * 1e-10)
  has_error <- is.finite(se) & se > abs(value) * 1e-12
  places <- ifelse(has_error, 1 - floor(log10(signif(finest, 2))), NA)
  text <- vapply(value, format, "", digits = 7)
  known <- is.finite(places) & is.finite(value)
  # Adding 0 turns a rounded -0 into 0.
  rounded <- round(value, places)[known] + 0
  text[known] <- sprintf("%.*f", as.integer(pmax(places[known], 0)), rounded)
  with_exponent(text, exponent)
}

# Every estimate of a fit, then any log evidence, with its error and 95% interval in units of
# 10^exponent. `missed` marks an estimate that is 0 only because nothing was hit.
scaled_estimates <- function(fit) {
  value <- c(coef(fit), log_evidence = fit[["log_evidence"]])
  log_value <- c(fit$log_estimate, signed_log(value, log(abs(value)))[-seq_along(fit$estimate)])
  log_se <- c(fit$log_se, log(fit[["log_evidence_se"]] %||% numeric()))
  exponent <- display_exponent(pmax(log_size(value, log_value), log_se, na.rm = TRUE))
  estimate <- mantissa(value, log_value, exponent)
  se <- exp(log_se - exponent * log(10))
  reach <- stats::qt(0.975, c(fit$df, fit[["log_evidence_df"]])) * se
  limits <- cbind(estimate - reach, estimate + reach)
  missed <- fit$diagnostics$hits %in% 0 & log_value %in% -Inf
  limits[missed, ] <- NA
  if (fit$kind == "probability") limits[] <- exp(confint(fit, log = TRUE) - exponent * log(10))
  list2DF(lapply(list(
    term = names(value), exponent = exponent, estimate = estimate, se = se, log_se = log_se,
    lower = limits[, 1], upper = limits[, 2], missed = missed
  ), unname))
}

# A character matrix with a row for each estimate.
format_estimates <- function(fit) {
  rows <- scaled_estimates(fit)
  rounded <- function(value) format_to_error(value, rows$se, rows$exponent)
  interval <- paste0("[", rounded(rows$lower), ", ", rounded(rows$upper), "]")
  bounded <- rows$missed & !is.na(rows$upper)
  interval[bounded] <- paste0("[0, ", format_from_log(log(rows$upper[bounded])), "]")
  interval[is.na(rows$upper) | (bounded & rows$upper == 1)] <- "unknown"
  se <- ifelse(rows$se > 1e-9, rounded(rows$se), format_from_log(rows$log_se))
  cells <- cbind(
    estimate = ifelse(rows$missed, "no hits", rounded(rows$estimate)),
    "std. error" = ifelse(rows$missed | is.na(rows$se), "unknown", se), "95% interval" = interval
  )
  cells[is.na(rows$estimate) & !is.na(rows$se), "estimate"] <- "below 0"
  rownames(cells) <- rows$term
  cells
}

# Prints the first rows of a character matrix, and the log evidence wherever it stands.
print_rows <- function(cells, max_rows) {
  shown <- seq_len(nrow(cells)) <= max_rows | rownames(cells) == "log_evidence"
  print(cells[shown, , drop = FALSE], quote = FALSE, right = TRUE, print.gap = 2)
  if (!all(shown)) writeLines(paste("... and", sum(!shown), "more: see as.data.frame()."))
}

as_row_limit <- function(max_rows) {
  as_number(max_rows, "max_rows", "a number of at least 1", function(x) x >= 1)
}

write_wrapped <- function(text) writeLines(strwrap(text, getOption("width"), exdent = 2))

format_counts <- function(n) {
  vapply(n, function(one) if (is.na(one)) "NA" else format_count(one), "")
}
