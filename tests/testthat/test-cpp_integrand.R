skip_without_compiler()

compiled_plane <- cpp_integrand("return x[0] + x[1] + data[0];", data = 0.5)

test_that("a compiled function can be called from R", {
  x <- cbind(1:3000, 2)
  expect_identical(compiled_plane(x), plane(x))
  expect_identical(compiled_plane(1:2), 3.5)
  expect_identical(compiled_plane(as.data.frame(x)), plane(x))
  expect_output(print(compiled_plane), "1 output")
  expect_refusal(compiled_plane(1), "only 1 coordinate")
})

test_that("every estimator gives the bits of the same function in R, on one thread and on two", {
  for (estimator in on_square) {
    run <- function(fn, n, ...) unwarned(estimator(fn, n = n, seed = 1, control = list(...)))
    fit <- run(compiled_plane, 5000, threads = 1)
    expect_same_fit(run(compiled_plane, 5000, threads = 2), fit)
    expect_refusal(estimator(compiled_plane, by = 2), "`by`")
  }
  # The probe of an R function takes three evaluations.
  in_r <- on_square$expectation(plane, n = 5003, seed = 1, control = list(vectorized = TRUE))
  expect_identical(coef(on_square$expectation(compiled_plane, n = 5000, seed = 1)), coef(in_r))
})

test_that("a body has its data, several outputs, helper functions and a seed", {
  fn <- cpp_integrand(
    c(
      "std::mt19937_64 engine(seed);",
      "out[0] = twice(std::accumulate(data, data + data_size, 0.0)) * abs(x[d - 1]);",
      "out[1] = engine() % 2;"
    ),
    data = list(1L, matrix(1, 2, 2)), outputs = c("size", "coin"),
    includes = "static double twice(double a) { return 2 * a; }"
  )
  expect_identical(fn(c(9, -0.5))[, "size"], c(size = 5))
  fit <- ais_expectation(fn, square_law, n = 5000, seed = 1)
  expect_near(fit, c(10, 0.5))
  expect_named(fit$estimate, c("size", "coin"))
  alone <- ais_expectation(fn, square_law, n = 5000, seed = 1, control = list(threads = 1))
  expect_same_fit(alone, fit)
})

test_that("a compile error shows the compiler's message and the line", {
  error <- error_from(cpp_integrand(c("if (x[0] > 0) return 1;", "double a = undeclared;")))
  expect_match(conditionMessage(error), "code:2:.*undeclared")
  expect_refusal(cpp_integrand("if (x[0] > 0) return 1;"), "return")
})

test_that("indices past the end are refused before they are compiled", {
  expect_refusal(cpp_integrand("return data[1];", data = 1), "start at 0")
  expect_refusal(cpp_integrand("out[2] = 1;", outputs = 2), "start at 0")
  expect_refusal(cpp_integrand("for (int k = 0; k < d; ++k) out[k] = 1;"), "`outputs` is missing")
  expect_refusal(cpp_integrand("return 1;", outputs = 2), "must set out")
  expect_refusal(cpp_integrand("return 1;", data = "a"), "numeric")
  expect_refusal(ais_expectation(compiled_plane, law_normal()), "start at 0")
})

test_that("an exception on any thread becomes an error with the point, and the fit goes on", {
  body <- "if (x[0] > data[0]) throw std::domain_error(\"too far\"); return x[0] + x[1] + 0.5;"
  for (threads in 1:2) {
    for (run in short_runs[c("default", "fixed", "mixture")]) {
      error <- error_from(run(cpp_integrand(body, data = 3), control = list(threads = threads)))
      expect_match(conditionMessage(error), "failed: too far")
      expect_gt(error$point[1], 3)
      expect_same_fit(ais_continue(error$fit, f = compiled_plane), run(compiled_plane))
    }
  }
})

test_that("the C header works from sourceCpp(), and a file outlives the process", {
  skip_without_processes()
  file <- system.file("examples", "sum_of_squares.cpp", package = "convexis")
  squares <- as_cpp_integrand("sum_of_squares_pointer", file = file)
  expect_identical(squares(rbind(1:2, 3:4)), c(5, 25))
  expect_refusal(as_cpp_integrand("other", file = file), "exports no function")
  fits <- lapply(list(squares, compiled_plane), short_runs$default)
  expect_near(fits[[1]], exp(-2))
  later <- in_new_process(lapply(fits, ais_continue, n = 3000), fits = fits)
  for (j in 1:2) expect_same_fit(later[[j]], ais_continue(fits[[j]], n = 3000))

  bare <- as_cpp_integrand(compiled_pointer(attr(squares, "definition")))
  expect_identical(bare(1:3), 14)
  expect_refusal(unserialize(serialize(bare, NULL))(1:3), "does not survive")
  expect_refusal(as_cpp_integrand(function() 1), "convexis_pointer")
})

test_that("a package in plain C can use the header through LinkingTo", {
  skip_without_processes()
  source <- withr::local_tempdir()
  library <- withr::local_tempdir()
  file.copy(test_path("fixtures", "linked"), source, recursive = TRUE)
  callr::rcmd("INSTALL", c("-l", library, file.path(source, "linked")), fail_on_status = TRUE)
  withr::local_libpaths(library, "prefix")
  fit <- in_new_process({
    cube <- as_cpp_integrand(getExportedValue("linked", "cube_pointer"))
    ais_expectation(cube, law_exponential(), n = 5000, seed = 1)
  })
  expect_near(fit, 6)
  later <- in_new_process(fit = fit, {
    continued <- ais_continue(fit, n = 5000)
    cube <- as_cpp_integrand(getExportedValue("linked", "cube_pointer"))
    list(fit = continued, error = error_from(ais_expectation(cube, square_law)))
  })
  expect_near(later$fit, 6)
  expect_match(conditionMessage(later$error), "expected one coordinate")
})

# Writes a file that exports pointer(), to a function whose value is the C++ expression `value`.
write_cpp_file <- function(file, value, includes = character()) {
  writeLines(c(
    "// [[Rcpp::depends(convexis)]]", "#include <Rcpp.h>", "#include <convexis.h>", includes,
    "static int fill(const convexis_batch* b) {",
    paste0("  for (ptrdiff_t i = 0; i < b->n; ++i) b->out[i] = ", value, ";"),
    "  return 0;", "}", "// [[Rcpp::export]]", "SEXP pointer() { return convexis_pointer(fill); }"
  ), file)
}

test_that("a file's own headers are found, and travel with the function", {
  skip_without_processes()
  root <- withr::local_tempdir()
  lapply(file.path(root, c("my model/parts", "common")), dir.create, recursive = TRUE)
  write <- function(path, ...) writeLines(c(...), file.path(root, path), useBytes = TRUE)
  write("my model/load.h", "// caf\xe9", "#include \"parts/rate.h\"", "double load();")
  write("my model/load.cpp", "#include \"load.h\"", "double load() { return rate + base; }")
  write("my model/parts/rate.h", " # include \"../../common/base.h\"", "const double rate = 2;")
  write("common/base.h", "#pragma once", "const double base = 40;")
  file <- file.path(root, "my model", "limit state.cpp")
  write_cpp_file(file, "load()", "#include \"load.h\"")
  libraries <- length(getLoadedDLLs())
  fn <- as_cpp_integrand("pointer", file = file)
  expect_identical(fn(0), 42)
  expect_length(getLoadedDLLs(), libraries)

  write("common/base.h", "const double base = 50;")
  expect_identical(as_cpp_integrand("pointer", file = file)(0), 52)
  unlink(file.path(root, c("my model", "common")), recursive = TRUE)
  expect_identical(in_new_process(fn(0), fn = fn), 42)
})

test_that("an error in a file comes with the compiler's message", {
  file <- file.path(withr::local_tempdir(), "model.cpp")
  write_cpp_file(file, "undeclared")
  expect_refusal(as_cpp_integrand("pointer", file = file), "\nmodel.cpp:5:[^\n]*undeclared")
  expect_refusal(as_cpp_integrand("pointer", file = dirname(file)), "path of a C\\+\\+ file")
})

test_that("a missing compiler or make is named as the cause", {
  makevars <- withr::local_tempfile(lines = c("CXX = no-compiler", "CXX17 = no-compiler"))
  file <- withr::local_tempfile(fileext = ".cpp")
  write_cpp_file(file, "7")
  for (broken in list(c(R_MAKEVARS_USER = makevars), c(MAKE = "no-make"))) {
    withr::with_envvar(broken, {
      expect_refusal(cpp_integrand("return 7;"), "C\\+\\+17 compiler.*(Install|Run)")
      expect_refusal(as_cpp_integrand("pointer", file = file), "C\\+\\+17 compiler")
    })
  }
})

test_that("compiled functions take no room in R's table of libraries", {
  libraries <- length(getLoadedDLLs())
  functions <- lapply(1:3, function(k) cpp_integrand(sprintf("return %d * x[0];", k)))
  gc()
  expect_length(getLoadedDLLs(), libraries)
  expect_identical(vapply(functions, function(fn) fn(2), 0), c(2, 4, 6))
})
