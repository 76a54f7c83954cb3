# A law is a plain list that the core reads by name. `coordinates` holds the names of its columns.
new_law <- function(family, dim, fields, coordinates = NULL) {
  check_limit(dim, "dimensions", "This law")
  law <- c(list(family = family, dim = as.double(dim)), fields)
  law$coordinates <- coordinates
  check_limit(length(levels_of(law)), "levels", "This nested law")
  structure(law, class = "law")
}

# The law itself, the laws that it is made of, those that they are made of, and so on.
levels_of <- function(law) {
  levels <- list()
  level <- list(law)
  while (length(level)) {
    check_limit(length(level), "parts", "This nested law")
    levels[[length(levels) + 1]] <- level
    level <- unlist(lapply(level, parts_of), recursive = FALSE)
  }
  levels
}

parts_of <- function(law) {
  c(law[["laws"]], law[["components"]], if (is.list(law[["base"]])) list(law[["base"]]))
}

is_singular <- function(law) {
  if (law$family == "mapped") law <- law$space$nominal
  "singular" %in% unlist(lapply(unlist(levels_of(law), recursive = FALSE), `[[`, "family"))
}

refuse_singular <- function(arg, consequence) {
  abort(
    "`", arg, "` has a singular covariance, so it has no density", consequence, ". Use a law of ",
    "as many coordinates as its rank, and compute the others inside your function."
  )
}

# Gives the class back to the laws within a list that the core wrote.
restore_laws <- function(x) {
  if (!is.list(x)) return(x)
  x[] <- lapply(x, restore_laws)
  if (is.character(x[["family"]])) class(x) <- "law"
  x
}

check_law <- function(law, arg) {
  if (!inherits(law, "law")) {
    abort(
      "`", arg, "` must be a law, such as law_normal(0, 1), but it was ", describe_value(law), "."
    )
  }
  law
}

# A list of laws of one dimension, from one law or from a list of them.
as_laws <- function(laws, arg) {
  if (inherits(laws, "law")) laws <- list(laws)
  if (!is.list(laws) || length(laws) == 0) refuse(arg, "a list of laws", laws)
  check_limit(length(laws), "components", paste0("`", arg, "`"))
  for (j in seq_along(laws)) {
    label <- paste0(arg, "[[", j, "]]")
    check_compatible(check_law(laws[[j]], label), label, laws[[1]], paste0(arg, "[[1]]"))
  }
  laws
}

check_compatible <- function(law, arg, other, other_arg) {
  if (law$dim != other$dim) {
    abort("`", arg, "` has dimension ", law$dim, ", but `", other_arg, "` has ", other$dim, ".")
  }
  if (!identical(law, other) && (is_singular(law) || is_singular(other))) {
    refuse_singular(if (is_singular(law)) arg else other_arg, " to set beside another law's")
  }
  if (!identical(discrete_coordinates(law), discrete_coordinates(other))) {
    abort("`", arg, "` and `", other_arg, "` must be discrete in the same coordinates.")
  }
  if (is_permutation(law$coordinates, other$coordinates) &&
    !identical(law$coordinates, other$coordinates)) {
    abort("`", arg, "` names its coordinates in a different order from `", other_arg, "`.")
  }
}

discrete_coordinates <- function(law) {
  switch(law$family,
    bernoulli = ,
    poisson = rep(TRUE, law$dim),
    product = unlist(lapply(law$laws, discrete_coordinates), use.names = FALSE),
    mixture = discrete_coordinates(law$components[[1]]),
    rep_len(as.logical(law[["discrete"]] %||% FALSE), law$dim)
  )
}

#' Draw from a law, or evaluate its density
#'
#' @param n (count) The number of draws.
#' @param law (law) A law from one of the `law_*()` functions, or the `proposal` of a fit.
#' @param x (numeric matrix or data frame) Points, one in each row. A vector is one point, or, for
#'   a law of one dimension, many.
#' @param log (flag) Whether to return the log of the density.
#' @return `rlaw()` returns a matrix with one draw in each row, and follows [set.seed()].
#'   `dlaw()` returns one density for each point; for a discrete law, a probability.
#' @family laws
#' @examples
#' law <- law_normal(c(a = 0, b = 5), sd = 2)
#' x <- rlaw(3, law)
#' x
#' dlaw(x, law, log = TRUE)
#' @export
rlaw <- function(n, law) {
  check_law(law, "law")
  n <- as_count(n, "n", least = 0)
  check_limit(n * law$dim, "numbers", "This sample")
  seed <- draw_seed()
  with_own_stream(draw_from(law, n, seed))
}

draw_from <- function(law, n, seed) {
  x <- if (n == 0) matrix(0, 0, law$dim) else from_core(core_draw(law, n, seed))
  colnames(x) <- law$coordinates
  x
}

#' @rdname rlaw
#' @export
dlaw <- function(x, law, log = FALSE) {
  check_law(law, "law")
  if (is_singular(law)) refuse_singular("law", "")
  log <- as_flag(log, "log")
  x <- as_points(x, law$dim, law$coordinates)
  finite <- rowSums(!is.finite(x)) == 0
  density <- ifelse(rowSums(is.na(x)) > 0, NA_real_, -Inf)
  if (any(finite)) density[finite] <- from_core(core_log_density(law, x[finite, , drop = FALSE]))
  if (log) unname(density) else exp(unname(density))
}

as_points <- function(x, dim, coordinates = NULL) {
  given <- x
  if (is.data.frame(x)) x <- as.matrix(x) else if (is.list(x)) x <- unlist(x)
  if (!is.numeric(x) && !is.logical(x)) refuse("x", "numeric", given)
  if (!is.matrix(x)) x <- if (identical(dim, 1)) matrix(x) else t(x)
  if (!is.null(dim) && ncol(x) != dim) {
    refuse("x", paste("a matrix with", dim, "columns, or one point"), given)
  }
  if (is_permutation(colnames(x), coordinates)) x <- x[, coordinates, drop = FALSE]
  storage.mode(x) <- "double"
  x
}

#' @export
format.law <- function(x, ...) {
  parts <- if (x$family %in% c("product", "mixture", "mapped")) parts_of(x)
  labels <- switch(x$family,
    mixture = sprintf("%.3f ", x$weights / sum(x$weights)),
    mapped = "in standardised coordinates, "
  )
  shown <- vapply(utils::head(parts, 10), law_title, "")
  c(
    law_title(x), if (length(parts)) paste0("  ", utils::head(labels, 10), shown),
    if (length(parts) > 10) paste("  and", length(parts) - 10, "more")
  )
}

law_title <- function(law) {
  title <- switch(law$family,
    product = "product",
    mixture = paste("mixture of", length(law$components)),
    mapped = "fitted proposal",
    singular = paste(law$base$family, "of rank", law$base$dim),
    paste0(law$family, format_parameters(law))
  )
  paste0(title, if (law$dim > 1) paste(" in", law$dim, "dimensions"))
}

format_parameters <- function(law) {
  shown <- Filter(is.numeric, law[setdiff(names(law), c("dim", "axes", "spread", "discrete"))])
  values <- vapply(shown, function(value) {
    if (is.matrix(value)) return(paste0("<", nrow(value), " x ", ncol(value), ">"))
    if (all(value == value[1])) return(format(value[1], digits = 4))
    paste0("c(", toString(signif(utils::head(value, 4), 4)), if (length(value) > 4) ", ...", ")")
  }, "")
  if (length(values)) paste0("(", toString(paste(names(values), "=", values)), ")")
}

#' @export
print.law <- function(x, ...) {
  lines <- format(x)
  writeLines(c(paste("<law>", lines[1]), lines[-1]))
  invisible(x)
}
