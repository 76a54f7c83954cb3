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
#' A fit keeps a limited number of draws: see `keep_draws` in [ais_control()]. An average over them
#' is less precise than the fit's own estimate, which uses every draw and control variates too.
#'
#' @param fit (ais) A fit.
#' @param n (count or `NULL`) The number of draws. By default the effective sample size of the kept
#'   draws, up to 4,000. Any more than the effective size are mostly repeats.
#' @param which (string, count or `NULL`) For a curve or a system: the estimate, by name or
#'   position, whose event is to be the target.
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
#' @export
ais_draws <- function(fit) {
  log_weight <- kept_draws(check_fit(fit))$log_weight
  cbind(draws_frame(fit), .log_weight = log_weight, .weight = normalise_logs(log_weight))
}

#' @rdname ais_draws
#' @export
ais_resample <- function(fit, n = NULL, which = NULL) {
  if (!is.null(which) && !has_score(check_fit(fit))) {
    abort("`which` chooses among events, but this fit's kind is \"", fit$kind, "\".")
  }
  weight <- target_weights(check_fit(fit), which)
  n <- as_count(n %||% min(round(1 / sum(weight^2)), 4000), "n")
  draws <- draws_frame(fit)
  check_limit(n * ncol(draws), "numbers", "This sample")
  list2DF(lapply(draws, `[`, resample_rows(weight, n)))
}

# Neighbouring draws are related, as strata or Sobol points, so a regular comb needs a shuffle.
resample_rows <- function(weight, n) {
  shuffled <- sample.int(length(weight))
  total <- cumsum(weight[shuffled])
  teeth <- (seq_len(n) - stats::runif(1)) / n * total[length(total)]
  shuffled[findInterval(teeth, total, left.open = TRUE) + 1][sample.int(n)]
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
