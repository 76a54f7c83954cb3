#' Compile a function written in C++
#'
#' Compiles the body of a function of one point. Every estimator takes the result in place of an R
#' function, and runs it on several threads. R can call it too, on a matrix of points. A saved fit
#' or a worker compiles it again when it is needed. This needs make and a C++17 compiler: Rtools on
#' Windows, the command line tools on macOS, or `r-base-dev` on Debian and Ubuntu.
#'
#' The body sees `x[0]`, ..., `x[d - 1]`; the integer `d`; `data[0]`, ..., `data[data_size - 1]`;
#' and `seed`, an unsigned 64-bit number that is reproducible and differs from point to point. It
#' returns one number, or sets `out[0]`, `out[1]` and so on. The headers `<algorithm>`, `<cmath>`,
#' `<numeric>`, `<random>`, `<stdexcept>` and `<vector>` are included. An exception becomes an R
#' error. The body must not call R.
#'
#' @param code (character vector) The lines of the body.
#' @param data (numeric vector, matrix or list) Constants for the body, in column order.
#' @param outputs (count, character vector or `NULL`) The number of outputs, or their names. By
#'   default one, or as many as the body's numbered `out[k]` show.
#' @param includes (character vector) Lines to go before the function, such as helper functions.
#' @return A function of class `cpp_integrand`.
#' @seealso [as_cpp_integrand()] for code in a file or a package.
#' @examples
#' \donttest{
#' distance <- cpp_integrand("return std::hypot(x[0] - data[0], x[1] - data[1]);", data = c(1, 1))
#' distance(rbind(c(4, 5), c(1, 2)))
#' ais_probability(distance, law_normal(c(0, 0)), threshold = 7, seed = 1)
#' }
#' @export
cpp_integrand <- function(code, data = NULL, outputs = NULL, includes = character()) {
  if (!is.character(code) || length(code) == 0 || anyNA(code)) refuse("code", "C++ text", code)
  if (!is.character(includes)) refuse("includes", "C++ text", includes)
  code <- paste(code, collapse = "\n")
  bare <- gsub("//[^\n]*|/\\*.*?\\*/|\"[^\"\n]*\"", "", code)
  uses_out <- grepl("\\bout\\b", bare) && (!is.null(outputs) || grepl("\\bout *\\[", bare))
  if (is.null(outputs) && grepl("\\bout *\\[ *([0-9]+ *)?[^0-9 \\]]", bare, perl = TRUE)) {
    abort("`outputs` is missing: give the number of values that the body writes to `out`.")
  }
  definition <- compiled_definition(outputs %||% max(1, indexed_size(bare, "out")), data)
  if (!uses_out && definition$outputs > 1) {
    abort("With several `outputs` the body must set out[0], out[1] and so on.")
  }
  check_index(bare, "out", definition$outputs, "`outputs` allows")
  check_index(bare, "data", length(definition$data), "`data` has")
  definition$least_dim <- indexed_size(bare, "x")
  template <- readLines(system.file("templates", "integrand.cpp", package = "convexis"))
  source <- append(template, c(
    includes, if (uses_out) "CONVEXIS_POINT(void, out) {" else "CONVEXIS_POINT(double, ) {",
    "#line 1 \"code\"", code, "}"
  ), after = match("// The user's code goes here.", template))
  definition$source <- paste(source, collapse = "\n")
  new_compiled(definition)
}

# One more than the largest literal index of an array in the code.
indexed_size <- function(code, array) {
  pattern <- paste0("(?<![\\w.])", array, " *\\[ *[0-9]+ *\\]")
  found <- regmatches(code, gregexpr(pattern, code, perl = TRUE))
  max(0, as.numeric(gsub("[^0-9]", "", found[[1]])) + 1)
}

check_index <- function(code, array, size, subject) {
  if (indexed_size(code, array) > size) {
    abort(
      "The code uses ", array, "[", indexed_size(code, array) - 1, "], but ", subject, " only ",
      size, " value(s). Indices in C++ start at 0."
    )
  }
}

#' Use a function compiled against the C header
#'
#' The header `convexis.h` declares one batched, plain C signature, and `convexis_pointer()`, which
#' hands such a function to R. Use it from [Rcpp::sourceCpp()] with
#' `// [[Rcpp::depends(convexis)]]`, or from a package with `LinkingTo: convexis`.
#'
#' A bare pointer does not survive [saveRDS()] or a move to a worker. A package's function that
#' returns the pointer does, and so does a `file`, whose text is kept and compiled again. The
#' headers that it includes by a relative path are kept with it, and so is a source file of the same
#' name as one of those headers.
#'
#' @param pointer (function, string or external pointer) A function of no arguments that returns
#'   the result of `convexis_pointer()`; with `file`, that function's name; or the pointer itself.
#' @param outputs (count or character vector) The number of outputs, or their names.
#' @inheritParams cpp_integrand
#' @param file (string or `NULL`) A C++ file for [Rcpp::sourceCpp()].
#' @inherit cpp_integrand return
#' @examples
#' \donttest{
#' file <- system.file("examples", "sum_of_squares.cpp", package = "convexis")
#' squares <- as_cpp_integrand("sum_of_squares_pointer", file = file)
#' ais_expectation(squares, law_normal(rep(0, 3)), seed = 1)
#' }
#' @export
as_cpp_integrand <- function(pointer, outputs = 1, data = NULL, file = NULL) {
  definition <- compiled_definition(outputs, data)
  if (!is.null(file)) {
    is_file <- is_string(file) && utils::file_test("-f", file)
    if (!is_file) refuse("file", "the path of a C++ file", file)
    if (!is_string(pointer)) refuse("pointer", "the name of a function in `file`", pointer)
    definition$rcpp_source <- structure(read_source(file), name = basename(file))
    definition$companions <- read_companions(file)
  } else if (!is.function(pointer) && typeof(pointer) != "externalptr") {
    refuse("pointer", "a pointer from convexis_pointer(), or a function that returns one", pointer)
  }
  definition$pointer <- pointer
  new_compiled(definition)
}

compiled_definition <- function(outputs, data) {
  labels <- if (is.character(outputs)) outputs
  outputs <- as_count(if (is.character(outputs)) length(outputs) else outputs, "outputs")
  # A gradient has an output for each dimension. Any other function is held to its limit when used.
  if (outputs > limits$dimensions) check_limit(outputs, "outputs", "This function")
  values <- unlist(data, use.names = FALSE) %||% numeric()
  if (!is.numeric(values) && !is.logical(values)) refuse("data", "numeric", data)
  list(outputs = outputs, output_names = labels, data = as.double(values), least_dim = 1)
}

# The function's own body is one call, so that a saved one runs the installed package's code.
new_compiled <- function(definition) {
  fn <- function(x) call_compiled(sys.function(), x)
  environment(fn) <- topenv()
  fn <- structure(fn, definition = definition, class = c("cpp_integrand", "function"))
  call_compiled(fn, matrix(0, 0, max(1, definition$least_dim)))
  fn
}

call_compiled <- function(fn, x) {
  x <- as_points(x, NULL)
  described <- describe_compiled(fn, ncol(x))
  values <- core_evaluate(bind_compiled(fn), x)
  if (is.list(values)) stop(failure_condition(values, colnames(x)))
  colnames(values) <- described$output_names
  if (ncol(values) == 1) values[, 1] else values
}

describe_compiled <- function(fn, dim) {
  definition <- attr(fn, "definition")
  if (definition$least_dim > dim) {
    abort(
      "The code uses x[", definition$least_dim - 1, "], but a point has only ", dim,
      " coordinate(s). Indices in C++ start at 0."
    )
  }
  list(style = "compiled", outputs = definition$outputs, output_names = definition$output_names)
}

bind_compiled <- function(fn) {
  definition <- attr(fn, "definition")
  c(list(callable = compiled_pointer(definition)), definition[c("outputs", "data")])
}

#' @export
print.cpp_integrand <- function(x, ...) {
  writeLines(paste("<compiled function>", attr(x, "definition")$outputs, "output(s)"))
  invisible(x)
}
