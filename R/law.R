# A law is a plain list that the core reads by name. `coordinates` holds the names of its columns.
new_law <- function(family, dim, fields, coordinates = NULL) {
  check_limit(dim, "dimensions", "This law")
  law <- c(list(family = family, dim = as.double(dim)), fields)
  law$coordinates <- coordinates
  structure(law, class = "law")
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
  size <- if (x$dim > 1) paste(" in", x$dim, "dimensions") else ""
  nested <- function(title, laws, labels = "") {
    first <- vapply(utils::head(laws, 10), function(law) format(law)[1], "")
    c(
      paste0(title, size), paste0("  ", utils::head(labels, 10), first),
      if (length(laws) > 10) paste("  and", length(laws) - 10, "more")
    )
  }
  switch(x$family,
    product = nested("product", x$laws),
    mixture = nested(
      paste("mixture of", length(x$components)), x$components,
      sprintf("%.3f ", x$weights / sum(x$weights))
    ),
    mapped = nested("fitted proposal", list(x$base), "in standardised coordinates, "),
    paste0(x$family, format_parameters(x), size)
  )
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
