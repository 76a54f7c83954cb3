# Builds compiled functions, once for each source text in a session.

built <- new.env(parent = emptyenv())

compiled_pointer <- function(definition) {
  if (!is.null(definition[["source"]])) return(build_once(definition$source, build_library))
  pointer <- definition$pointer
  if (!is.null(definition$rcpp_source)) {
    pointer <- build_once(definition$rcpp_source, build_with_rcpp)[[pointer]]
    if (is.null(pointer)) abort("`file` exports no function named `", definition$pointer, "`.")
  }
  if (!is.function(pointer)) return(pointer)
  tryCatch(pointer(), error = function(e) {
    abort(
      "The function that returns the compiled pointer failed: ", conditionMessage(e),
      "\nCode from sourceCpp() reaches another session only through as_cpp_integrand(file = )."
    )
  })
}

build_once <- function(source, build) {
  known <- match(source, built$sources)
  if (!is.na(known)) return(built$results[[known]])
  result <- build(source)
  built$sources <- c(built$sources, source)
  built$results <- c(built$results, list(result))
  result
}

# Without Rcpp's headers this takes about a second.
build_library <- function(source) {
  folder <- tempfile("convexis")
  dir.create(folder, recursive = TRUE)
  name <- basename(folder)
  file.copy(system.file("include", "convexis.h", package = "convexis"), folder)
  home <- setwd(folder)
  on.exit(setwd(home))
  writeLines(source, paste0(name, ".cpp"))
  writeLines(c("CXX_STD = CXX17", "PKG_CPPFLAGS = -I."), "Makevars")
  output <- suppressWarnings(system2(
    file.path(R.home("bin"), "R"), c("CMD", "SHLIB", paste0(name, ".cpp")),
    stdout = TRUE, stderr = TRUE
  ))
  library <- file.path(folder, paste0(name, .Platform$dynlib.ext))
  if (!file.exists(library)) abort_compilation(output[!grepl(" -c .* -o |^make", output)])
  loaded <- tryCatch(dyn.load(library), error = function(e) abort_compilation(conditionMessage(e)))
  core_entry_pointer(getNativeSymbolInfo("convexis_entry", loaded)$address)
}

build_with_rcpp <- function(source) {
  exports <- new.env()
  output <- utils::capture.output(
    failure <- attempt(Rcpp::sourceCpp(code = source, env = exports))
  )
  if (inherits(failure, "error")) abort_compilation(c(conditionMessage(failure), output))
  exports
}

abort_compilation <- function(output) {
  abort("The C++ code did not compile:\n", paste(utils::head(output, 40), collapse = "\n"))
}
