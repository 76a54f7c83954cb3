# The probe sees only a few ordinary points, at which x + max(x - 3, 0) looks vectorised. So a run
# also recomputes a point of a batch by itself, each time that its evaluations have tripled.

spot_checks <- function(evaluations) ceiling(log1p(evaluations / 50) / log(3))

# The most evaluations that the checks add to a run of `n`.
spot_check_cost <- function(problem, n) {
  cost <- function(integrand) {
    if (isTRUE(integrand$probe$watched)) spot_checks(n) * (1 + (integrand$style == "padded")) else 0
  }
  max(cost(problem$first), cost(problem$second))
}

# `seen` counts the evaluations that other processes made earlier in the run.
with_spot_checks <- function(integrand, evaluate, seen) {
  if (!isTRUE(integrand$probe$watched)) return(evaluate)
  done <- spot_checks(seen)
  function(x, excusable) {
    seen <<- seen + nrow(x)
    if (spot_checks(seen) == done || nrow(x) == 1) return(evaluate(x, excusable))
    stream <- stream_state()
    values <- evaluate(x, excusable)
    if (identical(stream, stream_state()) && spot_check(integrand, evaluate, x, values)) {
      done <<- spot_checks(seen)
    }
    values
  }
}

# Returns FALSE if the batch shows nothing new: a constant is right however its rows were mixed.
spot_check <- function(integrand, evaluate, x, values) {
  values <- matrix(values, nrow(x))
  news <- which(values != rep(integrand$probe$values[1, ], each = nrow(x)))
  if (length(news) == 0) return(FALSE)
  # A middling value is neither the one that max() spread to the others, nor lost in cancellation.
  if (any(values[news] != 0)) news <- news[values[news] != 0]
  cell <- news[order(abs(values[news]))[ceiling(length(news) / 2)]]
  place <- arrayInd(cell, dim(values))
  alone <- evaluate(x[place[1], , drop = FALSE])[place[2]]
  if (!agree(as.double(alone), values[cell], 1e-6)) {
    abort("`", integrand$label, "` ", mixing_message, fields = list(spoilt = TRUE))
  }
  TRUE
}
