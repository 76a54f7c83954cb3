#' A law from R's distribution functions
#'
#' Makes a law of any distribution that has `d`, `p` and `q` functions: R's own, those of packages
#' such as actuar and evd, or yours. It may be continuous or discrete. It also takes a distribution
#' from the distributional package, or a fit from fitdistrplus.
#'
#' The distribution is tabulated once, so a run never calls your functions, and treats the law as it
#' does a built-in one. The table comes from integrating or summing `d`. So the tails are accurate
#' even if `p` and `q` have no `lower.tail` or `log.p`: `q` only says where to look, and `p` is a
#' check.
#'
#' @section Accuracy:
#' Tail probabilities have about seven correct digits, down to 1e-300, or to 1e-500 if the law is
#' continuous and `d` has a `log` argument. A rarer event has no hits. Between two modes, the error
#' in a probability is about 1e-9 however small it is.
#'
#' If a tail cannot be followed to 1e-100, a message says how far it can, and if not to 1e-12, a
#' warning. That happens when `d` loses its digits, when it is no power law close to a bound other
#' than 0, and when a discrete law has over 20,000 values. The most it may have is about a million.
#' For more, or for a law with both point masses and a density, give its quantile function to
#' [law_transformed()].
#'
#' @param x (string, list of functions, distribution or fitdist) The name that follows `d`, `p` and
#'   `q`, such as `"chisq"` or `"actuar::burr"`; the functions as `list(d = , p = , q = )`; a
#'   vector of distributions, one for each coordinate; or a result of `fitdist()` or
#'   `fitdistcens()`.
#' @param ... (numeric vectors, or anything) The parameters. A vector gives one independent
#'   coordinate for each element, and its names name the coordinates. To pass a vector whole, wrap
#'   it in [I()]. Anything else, such as a matrix or a string, is passed as it is.
#' @inherit law_normal return
#' @family laws
#' @examples
#' squares <- law_from("chisq", df = c(a = 3, b = 5))
#' ais_probability(rowSums, squares, threshold = 60, n = 1e4, seed = 1)
#' pchisq(60, 8, lower.tail = FALSE)
#'
#' dlomax <- function(x, shape) shape * (1 + x)^(-shape - 1)
#' plomax <- function(q, shape) 1 - (1 + q)^-shape
#' qlomax <- function(p, shape) (1 - p)^(-1 / shape) - 1
#' ais_probability(identity, law_from("lomax", shape = 2.5), threshold = 1e12, n = 1e4, seed = 1)
#' @export
law_from <- function(x, ...) {
  if (missing(x)) abort("`x` is missing, and has no default.")
  is_object <- inherits(x, c("distribution", "fitdist", "fitdistcens"))
  if (is_object && ...length() > 0) abort("`x` holds its own parameters, so give no others.")
  if (inherits(x, "distribution")) return(law_of_distribution(x))
  if (is_object) return(law_of_fitdist(x, parent.frame()))
  functions <- distribution_functions(x, parent.frame())
  law_of_functions(functions, if (is.character(x)) x else "distribution", list(...))
}

distribution_functions <- function(x, env) {
  wanted <- c(d = "d", p = "p", q = "q")
  if (is.list(x) && all(wanted %in% names(x))) return(Map(as_function, x[wanted], wanted))
  if (!is_string(x)) {
    refuse("x", "a name such as \"chisq\", a list of `d`, `p` and `q`, or a distribution", x)
  }
  name <- sub(".*::", "", x)
  if (name != x) {
    package <- sub(":::?[^:]*$", "", x)
    if (!nzchar(package) || !requireNamespace(package, quietly = TRUE)) {
      abort("The package \"", package, "\" is not installed.")
    }
    env <- asNamespace(package)
  }
  lapply(wanted, function(letter) {
    label <- paste0(letter, name)
    get0(label, env, mode = "function", inherits = name == x) %||% abort(
      "There is no function `", label, "`. ", suggest_distribution(name) %||%
        "Define it, attach its package, or name that too, as in \"actuar::burr\"."
    )
  })
}

# R's own distributions, with their English names in lower case and with letters only.
english_names <- list(
  beta = NULL, binom = "binomial", cauchy = c("lorentz", "lorentzian"),
  chisq = c("chisquare", "chisquared"), exp = "exponential",
  f = c("fisher", "snedecor", "fishersnedecor"), gamma = "erlang", geom = "geometric",
  hyper = c("hypergeometric", "hypergeom"), lnorm = c("lognormal", "lognorm"), logis = "logistic",
  nbinom = c("negativebinomial", "negbinomial", "negbinom", "negbin"),
  norm = c("normal", "gaussian", "gauss"), pois = "poisson", signrank = "signedrank",
  t = c("student", "students", "studentt", "studentst"), unif = "uniform", weibull = NULL,
  wilcox = c("wilcoxon", "mannwhitney")
)

suggest_distribution <- function(name) {
  key <- gsub("[^a-z]|distribution", "", sub("^chi.?2$", "chisq", tolower(name)))
  for (own in names(english_names)) {
    if (own != name && key %in% c(own, english_names[[own]], paste0(c("d", "p", "q", "r"), own))) {
      return(paste0("Did you mean \"", own, "\", which is R's name for it?"))
    }
  }
  if (key %in% c("bernoulli", "gev", "gumbel", "laplace", "pareto", "triangular")) {
    paste0("Did you mean law_", key, "()? Otherwise define it, or attach its package.")
  }
}

law_of_functions <- function(functions, name, arguments) {
  arguments <- name_parameters(arguments, functions$d, name)
  varies <- vapply(arguments, function(x) is.numeric(x) && !is.matrix(x) && !is.object(x), NA)
  whole <- lapply(arguments[!varies], function(x) {
    if (inherits(x, "AsIs")) structure(x, class = setdiff(oldClass(x), "AsIs")) else x
  })
  numbers <- Map(as_numbers, arguments[varies], names(arguments)[varies], FALSE)
  numbers <- recycle(numbers, max(1, lengths(numbers)))
  rows <- lapply(seq_len(max(1, lengths(numbers))), function(j) lapply(numbers, `[[`, j))
  sources <- lapply(unique(rows), function(parameters) {
    c(functions, list(name = name, parameters = parameters, whole = whole))
  })
  tables <- lapply(sources, table_from_functions)
  label <- paste0(name, format_values(numbers))
  report_limits(tables, paste("The law", label))
  tabulated_law(tables, sources, match_identical(rows), label, attr(numbers, "coordinates"))
}

# The position of each item among the distinct ones. match() would compare lists as text.
match_identical <- function(items) {
  first <- which(!duplicated(items))
  index <- match(seq_along(items), first)
  for (j in which(is.na(index))) {
    index[j] <- Position(function(k) identical(items[[k]], items[[j]]), first)
  }
  index
}

# Gives the parameters their full names, as a call of `d` would.
name_parameters <- function(arguments, d, name) {
  places <- stats::setNames(as.list(seq_along(arguments)), names(arguments))
  call <- tryCatch(match.call(args(d), as.call(c(list(d, 0), places))), error = function(e) {
    abort(
      "The parameters do not fit the density of \"", name, "\", whose own are ",
      toString(paste0("`", setdiff(names(formals(args(d)))[-1], "log"), "`")), "."
    )
  })
  places <- Filter(function(place) place > 0, as.list(call)[-1])
  reserved <- intersect(names(places), c("log", "log.p", "lower.tail"))
  if (length(reserved)) abort("`", reserved[1], "` is not a parameter of a distribution.")
  if (!all(nzchar(names(places) %||% character(length(places))))) {
    abort("The parameters of \"", name, "\" must be named.")
  }
  lapply(places, function(place) arguments[[place]])
}
