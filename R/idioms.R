# Signs in a function's code that it was written for one point. On a batch such code may go wrong
# only at points that the probe never sees, as `if (any(x < 0)) return(-Inf)` does.

reducers <- c("max", "min", "any", "all", "&&", "||", "isTRUE", "isFALSE")

# The function and the helpers that it calls. R's own, such as splinefun()'s, are sound.
own_functions <- function(fn) {
  is_own <- function(x) {
    is_user_function(x) && !environmentName(topenv(environment(x))) %in% c("base", "stats")
  }
  Filter(is_own, c(fn, find_variables(fn)$values))
}

has_scalar_idiom <- function(own) {
  any(vapply(own, function(fn) any(reducers %in% read_code(fn)$names) || picks_by_number(fn), NA))
}

# As in function(x) x[1], which on a batch is the first point's coordinate.
picks_by_number <- function(fn) {
  point <- names(formals(fn))[1]
  any(vapply(calls_to(read_code(fn)$calls, c("[", "[[")), function(call) {
    length(call) == 3 && is.numeric(call[[3]]) && is.name(call[[2]]) &&
      identical(as.character(call[[2]]), point)
  }, NA))
}

# Random numbers hide a mixing of rows from the probe and from spot checks. So a function that draws
# them is not trusted with a batch if it calls for a summary, and nor is one that draws a single
# number, which the whole batch would share.
may_share_across_rows <- function(own, random) {
  calls <- unlist(lapply(own, function(fn) read_code(fn)$calls), FALSE, FALSE)
  summaries <- c(reducers, "mean", "sum", "prod", "sd", "var", "median", "cumsum", "scale")
  draws <- calls_to(calls, c(generators, "sample", "sample.int"))
  if (!random && length(draws) == 0) return(FALSE)
  length(calls_to(calls, summaries)) > 0 || any(vapply(draws, draws_one, NA))
}

generators <- paste0("r", c(
  "beta", "binom", "cauchy", "chisq", "exp", "f", "gamma", "geom", "hyper", "lnorm", "logis",
  "nbinom", "norm", "pois", "t", "unif", "weibull"
))

draws_one <- function(call) {
  count <- if (called_name(call) %in% generators) {
    call[["n"]] %||% if (length(call) > 1) call[[2]]
  } else {
    call[["size"]] %||% if (length(call) > 2) call[[3]]
  }
  identical(count, 1) || identical(count, 1L)
}

# A data frame loses its own attributes when its columns are chosen, as subset() always does.
keep_attributes <- function(part, whole, names) {
  if (is.data.frame(part)) for (name in names) attr(part, name) <- attr(whole, name)
  part
}
