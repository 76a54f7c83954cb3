#' The draws of a fit, weighted or resampled
#'
#' `ais_draws()` returns the draws that a fit kept, as they came from the proposal, with their
#' importance weights. `ais_resample()` returns equally weighted draws from the fit's target.
#'
#' The target of a posterior fit is the posterior. For a probability or a tail quantile it is the
#' nominal law given the event, so its draws show how the event comes about. For a system that is
#' the failure of any mode, and for a curve the furthest tail that was hit. For an expectation or an
#' integral it is the density proportional to `abs(f)` times the nominal density; several outputs
#' count equally.
#'
#' Resampling is systematic, on a shuffled order. Each draw is expected to appear exactly `n` times
#' its weight, and its count is within 1 of that. The rows come in random order, and follow
#' [set.seed()].
#'
#' With `replace = FALSE` no draw appears twice, which suits the starts of Markov chains. Each is
#' still chosen with probability `n` times its weight, so the rows follow the target as long as that
#' is at most 1. For a larger `n` the heaviest draws are taken once each, and lighter ones fill
#' their other places. The rows then lean towards the proposal, and there is a warning if over 5% of
#' the weight has moved.
#'
#' A fit keeps a limited number of draws: see `keep_draws` in [ais_control()]. An average over them
#' is less precise than the fit's own estimate, which uses every draw and control variates too.
#'
#' @param fit (ais) A fit.
#' @param n (count or `NULL`) The number of draws. By default the effective sample size of the kept
#'   draws, up to 4,000. Any more than the effective size are mostly repeats. Without
#'   replacement, by default the most that follow the target, up to 4,000.
#' @param which (string, count or `NULL`) For a curve or a system: the estimate, by name or
#'   position, whose event is to be the target.
#' @param replace (flag) Whether a draw may appear more than once.
#' @return A data frame with a column for each coordinate, then one for each output of `f` or for
#'   the score. `ais_draws()` adds `.log_weight`, the log of the nominal or unnormalised posterior
#'   density over the proposal's, and `.weight`, the same weights scaled to sum to 1. For scenarios
#'   with their own laws, the nominal law is their equal mixture, and each scenario's column is `f`
#'   times its density over that mixture's.
#' @family results
#' @references
#' Kitagawa, G. (1996). Monte Carlo filter and smoother for non-Gaussian nonlinear state space
#' models. *Journal of Computational and Graphical Statistics* 5(1), 1-25.
#' @examples
#' claims <- law_exponential(c(fire = 1, flood = 0.5))
#' fit <- ais_probability(rowSums, claims, threshold = 30, n = 1e4, seed = 1)
#' head(ais_draws(fit))
#'
#' # When the total reaches 30, it is nearly all flood.
#' colMeans(ais_resample(fit, 1000))
#'
#' # Four different points, say to start four chains
#' ais_resample(fit, 4, replace = FALSE)
#' @export
ais_draws <- function(fit) {
  log_weight <- kept_draws(check_fit(fit))$log_weight
  cbind(draws_frame(fit), .log_weight = log_weight, .weight = normalise_logs(log_weight))
}

#' @rdname ais_draws
#' @export
ais_resample <- function(fit, n = NULL, which = NULL, replace = TRUE) {
  if (!is.null(which) && !has_score(check_fit(fit))) {
    abort("`which` chooses among events, but this fit's kind is \"", fit$kind, "\".")
  }
  weight <- target_weights(check_fit(fit), which)
  replace <- as_flag(replace, "replace")
  enough <- if (replace) round(1 / sum(weight^2)) else floor(1 / max(weight) + 1e-6)
  n <- as_count(n %||% min(enough, 4000), "n")
  draws <- draws_frame(fit)
  check_limit(n * ncol(draws), "numbers", "This sample")
  list2DF(lapply(draws, `[`, if (replace) resample_rows(weight, n) else distinct_rows(weight, n)))
}

# Neighbouring draws are related, as strata or Sobol points, so a regular comb needs a shuffle.
resample_rows <- function(weight, n) {
  shuffled <- sample.int(length(weight))
  total <- cumsum(weight[shuffled])
  teeth <- (seq_len(n) - stats::runif(1)) / n * total[length(total)]
  shuffled[findInterval(teeth, total, left.open = TRUE) + 1][sample.int(n)]
}

# The comb hits a draw at most once if its weight is less than the gap between two teeth. Heavier
# draws are taken for certain, which narrows the gap for the rest.
distinct_rows <- function(weight, n) {
  rows <- order(weight, decreasing = TRUE)[seq_len(sum(weight > 0))]
  if (n > length(rows)) {
    abort(
      "`n` is ", format_count(n), ", but only ", format_count(length(rows)), " kept draws have ",
      "any weight. Ask for fewer, or set `replace = TRUE`."
    )
  }
  moved <- sum(pmax(weight - 1 / n, 0))
  if (moved > 0.05) {
    warning(
      "Without replacement, ", format_count(n), " draws lean towards the proposal: ",
      round(100 * moved), "% of the weight has moved to lighter draws. Up to ",
      format_count(floor(1 / max(weight) + 1e-6)), " follow the target.",
      call. = FALSE
    )
  }
  weight <- weight[rows]
  chance <- (n:1) * (weight / rev(cumsum(rev(weight))))[seq_len(n)]
  is_certain <- seq_along(rows) < match(TRUE, chance < 1 - 1e-9, n + 1)
  left <- n - sum(is_certain)
  others <- if (left > 0) rows[!is_certain][resample_rows(proportions(weight[!is_certain]), left)]
  c(rows[is_certain], others)[sample.int(n)]
}

# list(x, log_weight, values), with named columns.
kept_draws <- function(fit) {
  draws <- fit$draws
  if (length(draws$log_weight) == 0) {
    abort(
      "This fit kept no draws. ",
      if (has_no_volume(fit$state$job$problem)) {
        "Its limits are equal, so it made none."
      } else if (fit$state$job$settings$keep_draws == 0) {
        "Run it again with `control = ais_control(keep_draws = )` above 0."
      } else {
        "It stopped too early: call ais_continue() on it."
      }
    )
  }
  problem <- fit$state$job$problem
  x <- seen_draws(fit)
  values <- if (length(draws$values) && !estimates_view(problem)) as.matrix(draws$values)
  if (!is.null(values)) {
    colnames(values) <- if (is_system(problem)) {
      problem$terms[-1]
    } else if (has_score(fit)) {
      "score"
    } else {
      problem$terms %||% "f"
    }
  }
  list(x = x, log_weight = as.vector(draws$log_weight), values = values)
}

has_score <- function(fit) fit$kind %in% c("probability", "quantile")

draws_frame <- function(fit) {
  draws <- kept_draws(fit)
  columns <- cbind(draws$x, draws$values)
  stats::setNames(as.data.frame(columns), make.unique(colnames(columns)))
}

# The log of each kept draw's weight under the target, up to a constant.
target_log_weights <- function(fit, which = NULL) {
  draws <- kept_draws(fit)
  if (fit$kind == "posterior") return(draws$log_weight)
  if (has_score(fit)) {
    problem <- fit$state$job$problem
    event <- choose_event(fit, which)
    hit <- if (is_system(problem)) {
      event_indicators(problem, draws$values)[, event]
    } else {
      event_indicators(problem, draws$values, event_levels(fit)[event])[, 1]
    }
    return(ifelse(hit, draws$log_weight, -Inf))
  }
  log_terms <- draws$log_weight + log(abs(draws$values))
  log(rowSums(matrix(apply(log_terms, 2, normalise_logs), nrow(log_terms))))
}

has_target_draws <- function(fit) {
  length(fit$draws$log_weight) > 0 && any(target_log_weights(fit) > -Inf)
}

target_weights <- function(fit, which = NULL) {
  weight <- normalise_logs(target_log_weights(fit, which))
  if (!any(weight > 0)) {
    abort("None of the ", format_count(length(weight)), " kept draws is a hit, so none has weight.")
  }
  weight
}

# Weights that sum to 1, or are all 0.
normalise_logs <- function(log_weight) {
  log_weight[is.na(log_weight)] <- -Inf
  if (all(log_weight == -Inf)) return(numeric(length(log_weight)))
  proportions(exp(log_weight - max(log_weight)))
}
