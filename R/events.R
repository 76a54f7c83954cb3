# The events that a probability or a quantile is about. There may be one, several on the curve of
# one score, or those of a system: any of its failure modes, and then each.

is_system <- function(problem) problem$kind == "probability" && problem$first$outputs > 1

# The thresholds or the tail probabilities that were asked for. NULL for other kinds.
tail_levels <- function(problem) problem$fields[["threshold"]] %||% problem$fields[["probability"]]

is_curve <- function(problem) !is_system(problem) && length(tail_levels(problem)) > 1

count_events <- function(problem) length(tail_levels(problem)) + is_system(problem)

tail_sign <- function(problem) if (problem$fields$lower_tail) "<=" else ">="

# Gives the problem of ais_probability() its thresholds and the names of its estimates.
with_thresholds <- function(problem, threshold) {
  if (is_system(problem)) {
    modes <- complete_names(problem$first$output_names, problem$first$outputs, "mode")
    problem$fields$threshold <- thresholds_of_modes(threshold, modes)
    problem$terms <- make.unique(c("any", modes))
  } else if (length(threshold) > 1) {
    problem$terms <- level_labels(threshold, paste("score", tail_sign(problem)))
  }
  problem
}

thresholds_of_modes <- function(threshold, modes) {
  if (length(threshold) == 1 && !isTRUE(names(threshold) %in% modes)) {
    return(rep(unname(threshold), length(modes)))
  }
  if (length(threshold) != length(modes)) {
    abort(
      "`score` has ", length(modes), " columns, so `threshold` must be one unnamed number for all ",
      "of them or one for each, but it had ", length(threshold), ". For a curve, give a score of ",
      "one column, such as the largest of them."
    )
  }
  if (any(nzchar(names(threshold))) && !is_permutation(names(threshold), modes)) {
    abort(
      "The names of `threshold` must be those of the columns of `score`, ",
      toString(modes, width = 100), ", but they were ", toString(names(threshold), width = 100), "."
    )
  }
  unname(in_order(threshold, modes))
}

# The user's names, or else the values to as many digits as tell them apart.
level_labels <- function(levels, prefix, keep_prefix = FALSE) {
  for (digits in c(7, 12, 17)) {
    text <- vapply(levels, format, "", digits = digits)
    if (length(unique(text)) == length(unique(levels))) break
  }
  given <- names(levels) %||% character(length(levels))
  is_named <- !is.na(given) & nzchar(given)
  labels <- paste(prefix, ifelse(is_named, given, text))
  make.unique(if (keep_prefix) labels else ifelse(is_named, given, labels), sep = " #")
}

quantile_labels <- function(probability) {
  kinds <- c("quantile", "shortfall")
  if (length(probability) == 1) return(kinds)
  unlist(lapply(kinds, level_labels, levels = probability, keep_prefix = TRUE))
}

# A logical matrix with a row for each row of scores, and a column for each event. `levels` are the
# thresholds, or a quantile's estimates.
event_indicators <- function(problem, values, levels = problem$fields$threshold) {
  values <- as.matrix(values)
  if (!is_system(problem)) values <- values[, rep(1, length(levels)), drop = FALSE]
  beyond <- sweep(values, 2, levels, tail_sign(problem))
  beyond[is.na(beyond)] <- FALSE
  unname(if (is_system(problem)) cbind(rowSums(beyond) > 0, beyond) else beyond)
}

# The score at the edge of each tail.
event_levels <- function(fit) {
  problem <- fit$state$job$problem
  problem$fields[["threshold"]] %||% unname(fit$estimate[seq_len(count_events(problem))])
}

# The event that a fit's draws and regions describe unless the user names another: the failure of a
# system, or the furthest tail on a curve that was hit.
main_event <- function(fit) {
  problem <- fit$state$job$problem
  if (!is_curve(problem)) return(1)
  levels <- tail_levels(problem)
  if (fit$kind == "quantile") return(which.min(levels))
  is_hit <- fit$diagnostics$hits > 0
  order(!is_hit, if (problem$fields$lower_tail) levels else -levels)[1]
}

# A shortfall has the event of its quantile.
choose_event <- function(fit, which) {
  if (is.null(which)) return(main_event(fit))
  if (length(which) != 1) refuse("which", "one name or position", which)
  (select_terms(which, names(coef(fit)), "which") - 1) %% count_events(fit$state$job$problem) + 1
}

# For the first line of print().
describe_events <- function(problem) {
  levels <- tail_levels(problem)
  if (problem$kind == "quantile") {
    side <- if (problem$fields$lower_tail) "Lower" else "Upper"
    if (length(levels) > 1) return(paste(side, "tails of", length(levels), "probabilities"))
    return(paste(side, "tail of probability", format(levels)))
  }
  is_one <- all(levels == levels[1]) && !is_curve(problem)
  event <- paste0("P(score ", tail_sign(problem), " ", if (is_one) format(levels[1]) else "t", ")")
  if (is_curve(problem)) return(paste(event, "at", length(levels), "thresholds"))
  if (!is_system(problem)) return(event)
  shown <- c(vapply(utils::head(levels, 5), format, ""), if (length(levels) > 5) "...")
  paste0(
    event, " in any of ", length(levels), " failure modes and in each",
    if (!is_one) paste0(", with t = ", toString(shown))
  )
}
