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

# Why a law has no density, and what to do about that. NULL if it has one.
density_gap <- function(law) {
  if (law$family == "mapped") law <- law$space$nominal
  parts <- unlist(levels_of(law), recursive = FALSE)
  families <- unlist(lapply(parts, `[[`, "family"))
  if ("singular" %in% families) {
    c(
      "has a singular covariance",
      "Use a law of as many coordinates as its rank, and compute the others inside your function."
    )
  } else if ("transformed" %in% families) {
    c("is a transformed law", "Use the law before the transform, and transform in your function.")
  } else if (!all(unlist(lapply(parts, `[[`, "has_density")) == 1)) {
    c(
      "is a copula with a discrete marginal",
      "Use a continuous marginal, and round or threshold it inside your function."
    )
  }
}

# The core weighs such a law against itself alone.
lacks_density <- function(law) !is.null(density_gap(law))

# Whether a law lies in fewer dimensions than it has coordinates, for all that is known.
is_singular <- function(law) {
  lacks_density(law) || any(point_masses(law) & !discrete_coordinates(law))
}

refuse_singular <- function(arg, consequence, law = NULL) {
  gap <- if (!is.null(law)) density_gap(law)
  gap <- gap %||% "has a singular covariance, a constant or a transform"
  abort("`", arg, "` ", paste(
    c(paste0(gap[1], ", so it has no density", consequence, "."), gap[-1]),
    collapse = " "
  ))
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
  if (!identical(law, other) && (lacks_density(law) || lacks_density(other))) {
    consequence <- " to set beside another law's"
    if (lacks_density(law)) refuse_singular(arg, consequence, law)
    refuse_singular(other_arg, consequence, other)
  }
  if (!identical(point_masses(law), point_masses(other))) {
    abort("`", arg, "` and `", other_arg, "` must be discrete in the same coordinates.")
  }
  if (is_permutation(law$coordinates, other$coordinates) &&
    !identical(law$coordinates, other$coordinates)) {
    abort("`", arg, "` names its coordinates in a different order from `", other_arg, "`.")
  }
}

# Which coordinates are discrete, and vary. A constant makes no steps for a method to beware of.
discrete_coordinates <- function(law) point_masses(law, constant = FALSE)

point_masses <- function(law, constant = TRUE) {
  switch(law$family,
    bernoulli = ,
    poisson = rep(TRUE, law$dim),
    constant = rep(constant, law$dim),
    product = unlist(lapply(law$laws, point_masses, constant), use.names = FALSE),
    tabulated = vapply(law$tables, is_atomic_table, NA)[law$index],
    copula = vapply(law$laws, point_masses, NA, constant)[law$index],
    mixture = point_masses(law$components[[1]]),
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
  if (lacks_density(law)) refuse_singular("law", "", law)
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
  if (x$family == "copula") parts <- x$laws[x$index]
  first <- utils::head(parts, 10)
  labels <- switch(x$family,
    mixture = sprintf("%.3f ", x$weights / sum(x$weights)),
    mapped = "in standardised coordinates, ",
    part_labels(first, x$coordinates)
  )
  c(
    law_title(x),
    if (length(parts)) paste0("  ", utils::head(labels, 10), vapply(first, law_title, "")),
    if (length(parts) > 10) paste("  and", length(parts) - 10, "more"),
    if (x$family == "copula") format_correlations(x)
  )
}

# The names of the coordinates that each of these laws holds, when they stand side by side.
part_labels <- function(parts, coordinates) {
  if (is.null(coordinates)) return(NULL)
  sizes <- vapply(parts, `[[`, 0, "dim")
  owned <- split(coordinates[seq_len(sum(sizes))], rep(seq_along(sizes), sizes))
  format(sprintf("%s: ", vapply(owned, list_names, "")))
}

list_names <- function(names) {
  toString(if (length(names) > 6) c(names[1:3], "...", names[length(names)]) else names)
}

# A copula's correlations as they were stated, the strongest first.
format_correlations <- function(law) {
  cor <- law$given$cor
  if (NROW(cor) < 2) return(NULL)
  title <- switch(law$given$type,
    copula = "  Correlations of the copula:",
    pearson = "  Pearson correlations:",
    spearman = "  Spearman correlations:",
    kendall = "  Kendall correlations:"
  )
  pairs <- which(upper.tri(cor), arr.ind = TRUE)
  values <- cor[pairs]
  if (length(values) > 1 && all(values == values[1])) {
    return(paste(title, signif(values[1], 4), "for every pair"))
  }
  shown <- utils::head(order(-abs(values)), min(10, max(1, sum(values != 0))))
  rest <- values[-shown]
  labels <- complete_names(law$coordinates, law$dim, "x")
  c(
    title,
    paste0(
      "    ", labels[pairs[shown, 1]], ", ", labels[pairs[shown, 2]], ": ", signif(values[shown], 4)
    ),
    if (any(rest != 0)) paste("    and", sum(rest != 0), "more that are not 0"),
    if (length(rest) && all(rest == 0)) "    every other pair: 0"
  )
}

law_title <- function(law) {
  paste0(law_name(law), if (law$dim > 1) paste(" in", law$dim, "dimensions"))
}

law_name <- function(law) {
  stated <- law[["moments"]]
  if (!is.null(stated)) return(paste0(stated$name, format_values(stated[c("mean", "sd")])))
  switch(law$family,
    product = "product",
    mixture = paste("mixture of", length(law$components)),
    mapped = "fitted proposal",
    singular = paste(law$base$family, "of rank", law$base$dim),
    tabulated = law[["label"]] %||% "tabulated",
    copula = if (is.null(law[["margin"]])) "normal copula" else t_copula_name(law),
    transformed = paste0("transformed(", law_title(law$base), ")"),
    paste0(law$family, format_parameters(law))
  )
}

t_copula_name <- function(law) {
  paste0("t copula", format_values(list(df = law$base[["df"]] %||% law$base$base$df)))
}

format_parameters <- function(law) {
  hidden <- c("dim", "axes", "spread", "discrete")
  format_values(Filter(is.numeric, law[setdiff(names(law), hidden)]))
}

format_values <- function(shown) {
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
  if (!is.null(x$coordinates) && !x$family %in% c("product", "copula")) {
    writeLines(paste0("  Coordinate", if (x$dim > 1) "s", ": ", list_names(x$coordinates)))
  }
  invisible(x)
}
