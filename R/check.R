# Checks of arguments. Each returns the argument in the one form that the rest of the code expects.

refuse <- function(arg, expected, value) {
  abort("`", arg, "` must be ", expected, ", but it was ", describe_value(value), ".")
}

# A numeric vector with its names, from a vector, a list, or a single row or column.
as_numbers <- function(x, arg, finite = TRUE) {
  if (missing(x)) abort("`", arg, "` is missing, and has no default.")
  given <- x
  x <- flatten(x)
  if (length(x) == 0 || length(dim(x)) > 1 || !(is.numeric(x) || is.logical(x))) {
    refuse(arg, "a numeric vector", given)
  }
  check_limit(length(x), "dimensions", paste0("`", arg, "`"))
  if (anyNA(x)) abort("`", arg, "` must not hold NA or NaN.")
  if (finite && !all(is.finite(x))) abort("`", arg, "` must be finite.")
  stats::setNames(as.double(x), names(x))
}

flatten <- function(x) {
  if (is.data.frame(x)) x <- as.matrix(x)
  if (is.list(x) && !inherits(x, "law")) x <- unlist(x)
  if (!is.matrix(x) || min(dim(x)) != 1) return(x)
  stats::setNames(c(x), if (nrow(x) == 1) colnames(x) else rownames(x))
}

as_positive <- function(x, arg) {
  x <- as_numbers(x, arg)
  if (any(x <= 0)) refuse(arg, "positive", x[x <= 0][1])
  x
}

as_number <- function(x, arg, expected = "one number", holds = is.finite) {
  if (!is.numeric(x) || length(x) != 1 || is.na(x) || !holds(x)) refuse(arg, expected, x)
  as.double(x)
}

as_positive_number <- function(x, arg) {
  as_number(x, arg, "one positive number", function(x) is.finite(x) && x > 0)
}

# Whole up to rounding, so that 0.07 * 1e4 will do.
as_count <- function(x, arg, least = 1) {
  whole <- function(x) is.finite(x) && x >= least && abs(x - round(x)) < 1e-6
  round(as_number(x, arg, paste("a whole number of at least", least), whole))
}

as_flag <- function(x, arg) {
  if (length(x) != 1 || !(is.logical(x) || is.numeric(x)) || !x %in% 0:1) {
    refuse(arg, "TRUE or FALSE", x)
  }
  as.logical(x)
}

# Like match.arg(): the whole vector of choices means the first.
as_choice <- function(x, arg, choices) {
  if (identical(x, choices)) return(choices[1])
  found <- if (is.character(x) && length(x) == 1) pmatch(tolower(x), choices) else NA
  if (is.na(found)) refuse(arg, paste("one of", toString(dQuote(choices, FALSE))), x)
  choices[found]
}

as_function <- function(f, arg) {
  if (is.character(f) && length(f) == 1) f <- get0(f, globalenv(), mode = "function") %||% f
  if (!is.function(f)) refuse(arg, "a function", f)
  f
}

as_numeric_matrix <- function(x, arg) {
  given <- x
  if (is.data.frame(x) || isS4(x)) x <- as.matrix(x)
  if (is.null(dim(x)) && length(x) == 1) x <- as.matrix(x)
  if (!is.matrix(x) || !is.numeric(x) || length(x) == 0) refuse(arg, "a numeric matrix", given)
  if (!all(is.finite(x))) abort("`", arg, "` must hold only finite numbers.")
  matrix(as.double(x), nrow(x), dimnames = list(NULL, colnames(x)))
}

as_covariance <- function(x, arg) {
  check_limit(NCOL(x), "dimensions", paste0("`", arg, "`"))
  x <- as_numeric_matrix(x, arg)
  if (nrow(x) != ncol(x)) refuse(arg, "a square matrix", x)
  scale <- sqrt(abs(diag(x)))
  if (any(abs(x - t(x)) > 1e-6 * outer(scale, scale))) abort("`", arg, "` must be symmetric.")
  x / 2 + t(unname(x)) / 2
}

# Stretches scalars to the length of the others, or to `size`. The result has the attribute
# "coordinates", from the first argument of full length that has names. Other named arguments are
# put in that order.
recycle <- function(arguments, size = max(lengths(arguments))) {
  coordinates <- NULL
  for (arg in names(arguments)) {
    x <- arguments[[arg]]
    if (!length(x) %in% c(1, size)) {
      abort("`", arg, "` must have length 1 or ", size, ", but it had length ", length(x), ".")
    }
    if (length(x) == size) coordinates <- coordinates %||% names(x)
    arguments[[arg]] <- rep_len(unname(in_order(x, coordinates)), size)
  }
  structure(arguments, coordinates = coordinates)
}

in_order <- function(x, wanted) {
  if (is_permutation(names(x), wanted)) x[wanted] else x
}

is_permutation <- function(given, wanted) {
  !is.null(given) && length(given) == length(wanted) && !anyDuplicated(given) &&
    all(nzchar(given)) && setequal(given, wanted)
}
