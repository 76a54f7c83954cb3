# A model's parameters, as a plain list:
#
#   count     how many numbers they are
#   names     their names, as in beta[1] and L[1,2], or NULL
#   aliases   the names that unlist() and law_product() give them, as in beta1
#   layout    NULL, or a list of the parts, holding each number's position

new_parameters <- function(count, names = NULL, layout = layout_of_names(names)) {
  if (!is.null(layout)) names <- layout_names(layout)
  if (!is.null(names)) names <- complete_names(names, count, "x")
  aliases <- if (is.null(layout)) names else names(unlist(layout))[order(unlist(layout))]
  list(count = as.double(count), names = names, aliases = aliases, layout = layout)
}

parameter_labels <- function(parameters) complete_names(parameters$names, parameters$count, "x")

parameters_of_start <- function(start) {
  points <- as_starts(start)
  layout <- layout_of(start)
  if (is.null(layout)) return(new_parameters(ncol(points), colnames(points)))
  if (!all(nzchar(names(layout))) || anyDuplicated(names(layout))) {
    abort("The parts of a list `start` must each have a name of their own.")
  }
  new_parameters(ncol(points), layout = layout)
}

# law_product(beta = law_normal(c(0, 0))) calls its coordinates beta1 and beta2.
parameters_of_law <- function(law) {
  names <- law$coordinates
  if (is.null(names) || law$family != "product") return(new_parameters(law$dim, names))
  sizes <- vapply(law$laws, `[[`, 0, "dim")
  for (own in split(seq_along(names), rep(seq_along(sizes), sizes))) {
    stem <- sub("1$", "", names[own[1]])
    if (length(own) > 1 && stem != "x" && identical(names[own], paste0(stem, seq_along(own)))) {
      names[own] <- element_names(stem, length(own))
    }
  }
  new_parameters(law$dim, names)
}

# In column order, as posterior and Stan write them.
element_names <- function(stem, shape) {
  index <- arrayInd(seq_len(prod(shape)), shape)
  sprintf("%s[%s]", stem, do.call(paste, c(asplit(index, 2), sep = ",")))
}

layout_names <- function(layout) {
  own_names <- function(part, stem) {
    if (is.list(part)) {
      inner <- paste0(stem, ".", complete_names(names(part), length(part), ""))
      return(unlist(Map(own_names, part, inner), use.names = FALSE))
    }
    is_scalar <- length(part) == 1 && is.null(dim(part))
    if (is_scalar) stem else element_names(stem, dim(part) %||% length(part))
  }
  unlist(Map(own_names, layout, names(layout)), use.names = FALSE)[order(unlist(layout))]
}

stem_of <- function(names) sub("\\[[0-9]+(,[0-9]+)*\\]$", "", names)

# The layout that names such as beta[1] imply. NULL if there are none, or a part is incomplete.
layout_of_names <- function(names) {
  stems <- stem_of(names)
  if (all(stems == names) || !all(nzchar(stems)) || anyDuplicated(names)) return(NULL)
  layout <- lapply(split(seq_along(names), factor(stems, unique(stems))), part_positions, names)
  if (all(lengths(layout) > 0) && !anyNA(unlist(layout))) layout
}

# The positions of one part's elements, in its shape.
part_positions <- function(own, names) {
  stem <- stem_of(names[own[1]])
  if (stem %in% names[own]) return(if (length(own) == 1) own)
  index <- strsplit(substring(names[own], nchar(stem) + 2, nchar(names[own]) - 1), ",")
  if (length(unique(lengths(index))) > 1) return(NULL)
  shape <- apply(matrix(as.double(unlist(index)), ncol = length(own)), 1, max)
  if (prod(shape) != length(own)) return(NULL)
  positions <- own[match(element_names(stem, shape), names[own])]
  if (length(shape) > 1 || length(own) == 1) array(positions, shape) else positions
}

# The positions of what `chosen` lists: positions, names, parts, or a flag for each parameter.
select_parameters <- function(chosen, parameters, arg) {
  if (is.factor(chosen)) chosen <- as.character(chosen)
  if (is.list(chosen) || (is.character(chosen) && length(chosen) != 1)) {
    return(unlist(lapply(chosen, select_parameters, parameters, arg), use.names = FALSE))
  }
  if (is.character(chosen)) return(named_positions(chosen, parameters, arg))
  as_positions(chosen, parameters$count, arg)
}

as_positions <- function(chosen, count, arg) {
  if (is.logical(chosen) && length(chosen) == count && !anyNA(chosen)) return(which(unname(chosen)))
  if (!is.numeric(chosen)) refuse(arg, "positions or names of parameters", chosen)
  if (length(chosen) && all(-chosen %in% seq_len(count))) return(seq_len(count)[chosen])
  outside <- !chosen %in% seq_len(count)
  if (any(outside)) refuse(arg, paste("positions from 1 to", count), as.double(chosen[outside][1]))
  as.integer(chosen)
}

named_positions <- function(name, parameters, arg) {
  labels <- parameter_labels(parameters)
  found <- list(
    unlist(parameters$layout[names(parameters$layout) %in% name], use.names = FALSE),
    which(labels == name), which(stem_of(labels) == name), which(parameters$aliases == name)
  )
  Find(length, found) %||% abort(
    "`", arg, "` names `", name, "`, but the parameters are ",
    toString(unique(stem_of(labels)), width = 200), "."
  )
}

# A bound for each parameter. With names, it is for those parameters or parts alone.
bound_for <- function(bound, parameters, otherwise, arg) {
  if (is.list(bound) && !is.data.frame(bound) && is_named(bound)) {
    pieces <- lapply(bound, function(one) as_numbers(c(one), arg, finite = FALSE))
  } else {
    pieces <- as_numbers(bound, arg, finite = FALSE)
    if (!is_named(pieces) || is.null(parameters$names)) {
      return(recycle(stats::setNames(list(unname(pieces)), arg), parameters$count)[[1]])
    }
  }
  if (anyDuplicated(names(pieces))) {
    abort("`", arg, "` names `", names(pieces)[anyDuplicated(names(pieces))], "` twice.")
  }
  positions <- lapply(names(pieces), named_positions, parameters, arg)
  bounds <- rep(otherwise, parameters$count)
  # An element's own bound holds over that of its part.
  for (k in order(-lengths(positions))) {
    own <- stats::setNames(list(pieces[[k]]), paste0(arg, "$", names(pieces)[k]))
    bounds[positions[[k]]] <- recycle(own, length(positions[[k]]))[[1]]
  }
  bounds
}

is_named <- function(x) !is.null(names(x)) && all(nzchar(names(x)))

# Points in rows, with a column for each parameter in its order. Names decide where both have them,
# so a sample may hold other columns too.
align_start <- function(start, parameters) {
  points <- as_starts(start)
  given <- parameters_of_start(start)
  if (!is.null(given$names) && !is.null(parameters$names)) {
    columns <- match_parameters(parameters$names, parameters$aliases, given)
    if (anyNA(columns)) abort("`start` has no `", parameters$names[is.na(columns)][1], "`.")
    points <- points[, columns, drop = FALSE]
  }
  if (ncol(points) != parameters$count) {
    abort("`start` has length ", ncol(points), ", but the model has ", parameters$count, ".")
  }
  unname(points)
}

# Where each of these names, or failing that its alias, stands among the `parameters`.
match_parameters <- function(names, aliases, parameters) {
  found <- match(names, parameters$names)
  ifelse(is.na(found), match(aliases, parameters$aliases), found)
}
