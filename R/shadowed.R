# An argument that is meant for the user's function, but has the name of one of the estimator's.

# Those of the estimator's arguments that the call names and the user's function could take too.
find_shadowed <- function(estimator, frame, labels) {
  leading <- leading_names(estimator)
  further <- lapply(mget(leading, frame), function(value) {
    if (inherits(value, "ais_model")) value <- value$log_density
    if (is.function(value)) names(further_formals(value, character()))
  })
  # Naming a leading one, such as `f` or `lower`, after all of those have been given by position
  # moves them along, and the function with them if it is the first.
  is_late <- cumsum(!nzchar(labels)) >= length(leading)
  moved <- c(intersect(labels[is_late], further[[1]]), intersect(labels, unlist(further[-1])))
  for (label in intersect(moved, leading)) refuse_shadowed(label)
  named <- intersect(labels, names(formals(estimator)))
  if ("..." %in% further[[1]]) setdiff(named, leading) else intersect(named, further[[1]])
}

# Evaluates `code`. An error about one of the `shadowed` arguments also says where that went.
with_shadow_hint <- function(code, shadowed) {
  withCallingHandlers(code, convexis_error = function(e) {
    message <- conditionMessage(e)
    label <- Find(function(label) grepl(paste0("`", label, "`"), message, fixed = TRUE), shadowed)
    if (is.null(label) || isTRUE(e[["shadowed"]])) return()
    abort(
      message, "\n`", label, "` is one of the estimator's own arguments, so it does not reach ",
      "your function. Give your function's argument another name, or fix its value in a wrapper.",
      fields = list(shadowed = TRUE)
    )
  })
}

refuse_shadowed <- function(label) {
  abort(
    "Your function's argument `", label, "` has the name of one of the estimator's own, so it ",
    "cannot be passed on. Rename it, or fix its value in a wrapper function.",
    fields = list(shadowed = TRUE)
  )
}

check_shadowed <- function(formal, known, named) {
  for (label in intersect(required_names(formal), known)) refuse_shadowed(label)
  for (label in intersect(names(formal), named)) {
    warning(
      "`", label, "` goes to the estimator, and your function's own `", label, "` keeps its ",
      "default. Rename that one, or fix its value in a wrapper function.",
      call. = FALSE
    )
  }
}
