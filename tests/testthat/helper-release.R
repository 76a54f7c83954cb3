# What a program can rely on. tools/make_fixture.R saves these for a release, and test-release.R
# compares them with today's.

arguments_of <- function(fn) vapply(formals(fn), deparse1, "")

exported_arguments <- function() {
  exports <- sort(getNamespaceExports("convexis"))
  lapply(mget(exports, asNamespace("convexis")), arguments_of)
}

registered_methods <- function() {
  methods <- getNamespaceInfo("convexis", "S3methods")
  names <- paste(methods[, 1], methods[, 2], sep = ".")
  lapply(mget(names, asNamespace("convexis")), arguments_of)
}

# The fields of the C header's struct in their order, and the rest of its declarations.
header_declarations <- function() {
  lines <- readLines(system.file("include", "convexis.h", package = "convexis"))
  text <- gsub("\\s+", " ", gsub("/\\*.*?\\*/", "", paste(lines, collapse = " "), perl = TRUE))
  found <- function(pattern) regmatches(text, gregexpr(pattern, text, perl = TRUE))[[1]]
  list(
    fields = trimws(strsplit(found("(?<=struct convexis_batch \\{)[^}]*(?=; \\})"), ";")[[1]]),
    others = found("typedef int [^;]*|SEXP convexis_pointer\\([^)]*\\)")
  )
}

# The mode of each field of a result, named by its path. Laws, methods and `state` are opaque.
fields_of <- function(x, path = "") {
  own <- stats::setNames(if (is.object(x)) class(x)[1] else mode(x), paste0(path, "."))
  if (!is.list(x) || inherits(x, c("law", "ais_method")) || path == "$state") return(own)
  x <- Filter(Negate(is.null), unclass(x))
  labels <- if (is.null(names(x))) rep("[[1]]", min(length(x), 1)) else names(x)
  c(own, unlist(unname(Map(fields_of, x[seq_along(labels)], paste0(path, "$", labels)))))
}

# A call for each form that a result can take.
result_makers <- local({
  first <- function(x) x[, 1]
  run <- function(estimator, ...) estimator(..., n = 1000, seed = 1)
  posterior <- function(...) run(ais_posterior, function(x) -x[, 1]^2 / 2, c(a = 1), ...)
  tail <- function(...) run(ais_probability, first, law_normal(), 2, ...)
  list(
    expectation = function() run(ais_expectation, first, law_exponential()),
    probability = tail,
    quantile = function() run(ais_quantile, first, law_normal(), 0.01),
    integral = function() run(ais_integral, first, 0, 1),
    posterior = posterior,
    whatif = function() run(ais_whatif, first, list(law_normal(1), law_normal(2))),
    mixture = function() run(ais_mixture, first, law_normal(1), law_normal(2)),
    plain = function() tail(method = adapt_none()),
    published = function() tail(method = adapt_adamc(batch = 100)),
    failures = function() {
      fragile <- function(x) ifelse(x[, 1] > 3, NA, x[, 1])
      control <- list(failed_value = Inf)
      suppressWarnings(run(ais_probability, fragile, law_normal(), 2, control = control))
    },
    evaluations = function() ais_evaluations(tail()),
    summary = function() summary(posterior()),
    table = function() as.data.frame(posterior()),
    draws = function() ais_draws(tail()),
    resample = function() ais_resample(posterior()),
    bayes_factor = function() ais_bayes_factor(posterior(), posterior()),
    reweighted = function() ais_reweight(posterior(), function(x) x[, 1] / 10),
    model_probabilities = function() ais_model_probabilities(posterior(), posterior()),
    weights = function() mixture_weights(1:4, cbind(c(1, 1, 2, 2), c(2, 2, 1, 1))),
    example = function() ais_example("psk"),
    comparison = function() ais_compare(ais_example("psk"), replicates = 2, n = 1000),
    control = ais_control
  )
})
