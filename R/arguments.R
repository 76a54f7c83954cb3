# The arguments that every estimator shares.

# The names of a call's arguments as they were written, with "" for those that have none.
written_names <- function(call, frame) {
  given <- as.list(match.call(function(...) NULL, call, envir = frame))[-1]
  names(given) %||% character(length(given))
}

leading_names <- function(estimator) {
  formal <- names(formals(estimator))
  formal[seq_len(match("...", formal) - 1)]
}

# R would match `t = 2`, meant for the user's function, to `threshold`, and shift the rest along.
# Returns the estimator's arguments that the call names. Those that are `optional` may be absent.
check_abbreviations <- function(estimator, labels, optional = NULL) {
  formal <- names(formals(estimator))
  open <- setdiff(leading_names(estimator), labels)
  for (label in setdiff(labels[nzchar(labels)], formal)) {
    taken <- open[startsWith(open, label)]
    if (length(taken) && sum(!nzchar(labels)) >= length(setdiff(open, optional))) {
      abort(
        "R takes `", label, " =` as short for `", taken[1], "`. To pass it to your function, ",
        "write `", taken[1], " =` in full."
      )
    }
  }
  absent <- setdiff(open, open[pmatch(setdiff(labels, formal), open)])
  absent <- setdiff(absent[seq_along(absent) > sum(!nzchar(labels))], optional)
  if (length(absent)) abort("`", absent[1], "` is missing, and has no default.")
  intersect(labels, formal)
}

# Gathers an estimator's options from its frame. Call it first, from the estimator itself.
gather_options <- function(optional = NULL) {
  frame <- parent.frame()
  estimator <- sys.function(sys.parent())
  labels <- written_names(sys.call(sys.parent()), parent.frame(2))
  named <- check_abbreviations(estimator, labels, optional)
  shadowed <- find_shadowed(estimator, frame, labels)
  with_shadow_hint(shadowed = shadowed, {
    tolerances <- as_tolerances(frame$rel_tol, frame$abs_tol)
    control <- as_control(frame$control)
    list(
      n = as_budget(frame$n %||% if (length(tolerances)) 1e7 else 1e5),
      rel_tol = tolerances$rel_tol, abs_tol = tolerances$abs_tol,
      proposal = if (!is.null(frame$proposal)) check_law(frame$proposal, "proposal"),
      method = as_method(frame$method %||% adapt_auto()),
      seed = as_seed(frame$seed), control = control,
      known = setdiff(names(formals(estimator)), "..."), named = named, shadowed = shadowed
    )
  })
}

as_budget <- function(n, least = 30) {
  n <- as_count(n, "n", least)
  check_limit(n, "evaluations", "This budget, `n`,")
  n
}

as_tolerances <- function(rel_tol, abs_tol) {
  given <- Filter(Negate(is.null), list(rel_tol = rel_tol, abs_tol = abs_tol))
  Map(as_positive_number, given, names(given))
}

# The extra arguments that `fn` takes. One that no function takes is most likely a misspelt option.
arguments_for <- function(functions, dots, known, named, coordinates) {
  functions <- Filter(Negate(is.null), functions)
  labels <- names(dots) %||% character(length(dots))
  accepted <- lapply(functions, function(fn) names(further_formals(fn, labels)))
  open <- vapply(functions, takes_anything, NA)
  further <- further_formals(functions[[1]], labels)
  if (all(nzchar(labels))) check_shadowed(further[!names(further) %in% coordinates], known, named)
  for (label in setdiff(labels[nzchar(labels)], unlist(accepted))) {
    abbreviation <- any(startsWith(as.character(unlist(accepted)), label))
    hint <- option_hint(label, known)
    if (!abbreviation && (!any(open) || nzchar(hint))) {
      abort("`", label, "` is neither an option nor an argument of your function.", hint)
    }
  }
  if (!all(nzchar(labels)) && length(accepted[[1]]) == 0 && !open[1]) {
    abort("Options must be named, as in `n = 1e4`. Your function takes no further argument.")
  }
  # Those without a name, or with a shortened one, go to the main function and to its gradient.
  is_main <- seq_along(functions) == 1 | (names(functions) == "gradient" & lengths(accepted) > 0)
  Map(function(own, takes_all, takes_rest) {
    dots[takes_all | labels %in% own | (takes_rest & !labels %in% unlist(accepted))]
  }, accepted, open, is_main)
}

# The points go to the first argument that is not given by name.
further_formals <- function(fn, labels) {
  if (inherits(fn, "cpp_integrand")) return(list())
  formal <- as.list(formals(args(fn) %||% function(...) NULL))
  formal[names(formal) != c(setdiff(names(formal), labels), names(formal))[1]]
}

required_names <- function(formal) {
  setdiff(names(formal)[vapply(formal, is.name, NA) & !nzchar(as.character(formal))], "...")
}

takes_anything <- function(fn) {
  !inherits(fn, "cpp_integrand") && "..." %in% names(formals(args(fn) %||% function(...) NULL))
}

option_hint <- function(label, known) {
  candidates <- c(known, control_options())
  distance <- utils::adist(tolower(label), candidates)[1, ]
  best <- candidates[which.min(distance)]
  if (min(distance) > min(2, (nchar(best) - 1) %/% 3)) return("")
  if (best %in% known) return(paste0(" Did you mean `", best, "`?"))
  paste0(" Did you mean `control = ais_control(", best, " = )`?")
}
