# Builds compiled functions, once for each source text in a session.

built <- new.env(parent = emptyenv())

compiled_pointer <- function(definition) {
  if (!is.null(definition[["source"]])) return(build_once(definition$source, build_body))
  if (!is.null(definition$rcpp_source)) {
    return(build_once(definition[c("rcpp_source", "companions", "pointer")], build_file))
  }
  if (is.function(definition$pointer)) call_for_pointer(definition$pointer) else definition$pointer
}

call_for_pointer <- function(fn) {
  tryCatch(fn(), error = function(e) {
    abort(
      "The function that returns the compiled pointer failed: ", conditionMessage(e),
      "\nCode from sourceCpp() reaches another session only through as_cpp_integrand(file = )."
    )
  })
}

# R has room for a few hundred libraries. So the one that holds the function is pinned in memory,
# and R's own entry for it is given back.
build_once <- function(code, build) {
  key <- cli::hash_obj_md5(code)
  if (is.null(built[[key]])) {
    made <- build(code)
    if (core_pin(made$pointer)) lapply(made$libraries, dyn.unload)
    built[[key]] <- made$pointer
  }
  built[[key]]
}

# Without Rcpp's headers this takes about a second.
build_body <- function(source) {
  compiled <- compile_library(source)
  if (!file.exists(compiled$library)) abort_compilation(compiled$output)
  loaded <- tryCatch(dyn.load(compiled$library), error = function(e) {
    abort_compilation(conditionMessage(e))
  })
  entry <- getNativeSymbolInfo("convexis_entry", loaded)$address
  list(pointer = core_entry_pointer(entry), libraries = compiled$library)
}

# Returns the path that the library has if it was built, and the compiler's output.
compile_library <- function(source) {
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
  list(library = file.path(folder, paste0(name, .Platform$dynlib.ext)), output = output)
}

build_file <- function(code) {
  file <- write_sources(code$rcpp_source, code$companions)
  exports <- new.env()
  output <- utils::capture.output(
    result <- with_compiler_output(attempt(Rcpp::sourceCpp(file, env = exports)))
  )
  if (inherits(result, "error")) {
    output <- gsub(paste0(dirname(file), "/"), "", output, fixed = TRUE, useBytes = TRUE)
    abort_compilation(c(output, conditionMessage(result)))
  }
  if (!is.function(exports[[code$pointer]])) {
    abort("`file` exports no function named `", code$pointer, "`.")
  }
  loaded <- vapply(getLoadedDLLs(), `[[`, "", "path")
  list(
    pointer = call_for_pointer(exports[[code$pointer]]),
    libraries = loaded[basename(dirname(loaded)) == basename(result$buildDirectory)]
  )
}

# sourceCpp() collects only the standard output of its commands. make hands these variables to a
# shell, which then sends the compiler's and the linker's messages there too.
with_compiler_output <- function(code) {
  flags <- Sys.getenv(c("PKG_CXXFLAGS", "PKG_LIBS"))
  with_environment_variables(stats::setNames(paste(flags, "2>&1"), names(flags)), code)
}

abort_compilation <- function(output) {
  check_toolchain()
  abort("The C++ code did not compile:\n", compiler_message(output))
}

# Leaves out make's own lines, and the commands that it ran.
compiler_message <- function(output) {
  is_noise <- grepl(" -c .* -o | -shared |^make.*(\\*\\*\\*|directory ')", output, useBytes = TRUE)
  paste(utils::head(output[!is_noise & nzchar(output)], 40), collapse = "\n")
}

check_toolchain <- function() {
  trial <- compile_library(c("#include <optional>", "std::optional<int> convexis_trial;"))
  if (file.exists(trial$library)) return(invisible())
  remedy <- switch(Sys.info()[["sysname"]],
    Windows = "Install the Rtools that matches your version of R, and restart R.",
    Darwin = "Run `xcode-select --install` in a terminal, and restart R.",
    "Install make and g++: on Debian or Ubuntu, `apt install r-base-dev`."
  )
  abort(
    "Compiled functions need make and a C++17 compiler, and R found none that works. ", remedy,
    " An R function needs neither.\nA trial of the compiler gave:\n", compiler_message(trial$output)
  )
}
