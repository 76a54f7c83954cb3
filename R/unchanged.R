# Checks that a function gives the values that it gave before: in a fit that goes on, and on a
# worker. Call these within with_own_stream().

# Returns the evaluations spent, and aborts if `integrand` differs from `old`. `witnesses` holds
# further points, `x`, and their `values`.
check_unchanged <- function(integrand, old, witnesses = NULL) {
  found <- compare_with_probe(integrand, old)
  if (found$same && !is.null(witnesses)) {
    more <- compare_at(integrand, witnesses$x, witnesses$values, tolerance = 1e-4)
    found <- list(same = more$same, spent = found$spent + more$spent)
  }
  if (!found$same) {
    abort(
      "`", integrand$label, "` no longer gives the values that it gave for this fit, so the old ",
      "and new draws cannot be combined. Restore what it depends on, or start a new fit."
    )
  }
  found$spent
}

check_on_worker <- function(integrand) {
  found <- attempt(compare_with_probe(integrand, integrand))
  if (isTRUE(found$same)) return(invisible())
  symptom <- if (inherits(found, "error")) {
    paste0("fails on a worker: ", conditionMessage(found$parent %||% found))
  } else {
    "gives other values on a worker."
  }
  abort(
    "`", integrand$label, "` works in this session, but ", symptom, "\nA worker gets the ",
    "function, its arguments and the variables that its code names. It does not get options, ",
    "environment variables, a new working directory, connections or code from Rcpp::cppFunction().",
    " Pass in what it needs as an argument, or set it up within the function.",
    fields = list(parent = found$parent)
  )
}

compare_with_probe <- function(integrand, old) {
  probe <- old$probe
  if (is.null(probe$values) || (probe$random && integrand$style != old$style)) {
    return(list(same = TRUE, spent = 0))
  }
  at <- function(rows) {
    compare_at(
      integrand, probe$points[rows, , drop = FALSE], probe$values[rows, , drop = FALSE],
      seeded = probe$random
    )
  }
  # A solver's last digits, and a batch's random numbers, repeat only in the very same call.
  whole <- seq_len(nrow(probe$points))
  is_batch <- integrand$style %in% c("batch", "padded")
  few <- utils::head(whole, if (probe$random || isTRUE(probe$is_quick)) 1 else 2)
  at(if (is_batch && !isTRUE(probe$watched)) whole else few)
}

# A function whose values vary from call to call, as an outside simulator's may, cannot be judged.
# Nor can one that draws R's random numbers, unless `before` was `seeded` as this is.
compare_at <- function(integrand, x, before, seeded = FALSE, tolerance = 1e-9) {
  spent <- 0
  evaluate <- function() {
    spent <<- spent + nrow(x)
    matrix(as.double(evaluate_integrand(integrand, x)), nrow(x))
  }
  set.seed(1)
  unused <- stream_state()
  now <- evaluate()
  known <- is.finite(before)
  same <- agree(now[known], before[known], tolerance) ||
    (!seeded && !identical(stream_state(), unused))
  for (again in 1:3) same <- same || !agree(evaluate(), now)
  list(same = same, spent = spent)
}

# An indicator or a payoff is often 0 at all the probe's points, whatever its threshold has become.
# Then up to `most` of the fit's draws are tried too, half of them where the value was another.
witnesses_of <- function(fit, most) {
  problem <- fit$state$job$problem
  probe <- problem$first$probe
  draws <- fit$draws
  holds_values <- problem$kind != "posterior" && is.null(problem$fields$scenarios)
  if (!holds_values || is.null(draws$values) || is.null(probe$values) || probe$random) return(NULL)
  if (!is_whole(probe$values) && !any(constant_columns(probe$values))) return(NULL)
  usable <- draws$log_weight > -Inf
  failed_value <- problem$fields$failed_value
  if (!is.null(failed_value)) usable <- usable & colSums(t(draws$values) == failed_value) == 0
  usual <- colSums(t(draws$values) != probe$values[1, ], na.rm = TRUE) == 0
  rows <- unlist(lapply(list(usable & usual, usable & !usual), function(group) {
    which(group)[round(seq(1, sum(group), length.out = min(sum(group), most %/% 2)))]
  }))
  if (length(rows) < 2) return(NULL)
  list(x = draws$x[rows, , drop = FALSE], values = draws$values[rows, , drop = FALSE])
}
