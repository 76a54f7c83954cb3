# The probe sees only a few ordinary points, at which x + max(x - 3, 0) looks vectorised. So a run
# also recomputes a point of a batch by itself, each time that its evaluations have tripled.

spot_checks <- function(evaluations, first = 50) ceiling(log1p(evaluations / first) / log(3))

# After a quick probe they begin later, so that a budget of 200 pays for one.
first_check <- function(integrand) if (isTRUE(integrand$probe$is_quick)) 102 else 50

checks_due <- function(integrand, evaluations) spot_checks(evaluations, first_check(integrand))

# The most evaluations after which no more checks are due than after these.
next_check <- function(integrand, evaluations) {
  most <- round(first_check(integrand) * (3^checks_due(integrand, evaluations) - 1))
  most - (checks_due(integrand, most) > checks_due(integrand, evaluations))
}

# The most evaluations that the checks add to a run of `n`. After a quick probe that includes the
# check of a worker, which is kept in reserve without workers too, so that they change no bit.
spot_check_cost <- function(problem, n) {
  cost <- function(integrand) {
    probe <- integrand$probe
    rows <- 1 + identical(integrand$style, "padded")
    if (isTRUE(probe$watched)) return(checks_due(integrand, n) * rows)
    if (!isTRUE(probe$is_quick)) 0 else if (integrand$style == "batch") nrow(probe$points) else 1
  }
  max(cost(problem$first), cost(problem$second))
}

# `seen` counts the evaluations that other processes made earlier in the run.
with_spot_checks <- function(integrand, evaluate, seen) {
  if (!isTRUE(integrand$probe$watched)) return(evaluate)
  due <- next_check(integrand, seen)
  function(x, excusable, each = NULL) {
    rows <- dim(x)[1]
    seen <<- seen + rows
    if (seen <= due || rows == 1) return(evaluate(x, excusable, each))
    stream <- stream_state()
    values <- evaluate(x, excusable)
    if (identical(stream, stream_state()) && spot_check(integrand, evaluate, x, values)) {
      due <<- next_check(integrand, seen)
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
  sizes <- abs(values[news])
  middle <- ceiling(length(news) / 2)
  cell <- news[match(sort.int(sizes, partial = middle)[middle], sizes)]
  place <- arrayInd(cell, dim(values))
  alone <- evaluate(x[place[1], , drop = FALSE])[place[2]]
  is_excused <- isTRUE(integrand$is_tolerant) && is.na(alone)
  if (!is_excused && !agree(as.double(alone), values[cell], 1e-6)) {
    abort("`", integrand$label, "` ", mixing_message, fields = list(spoilt = TRUE))
  }
  TRUE
}
