#' Compare methods on one problem
#'
#' Runs each method several times on the same budget, and measures its real error, how often its
#' interval holds the truth, and its time.
#'
#' Plain Monte Carlo is added as the method `plain` wherever it exists: for a nominal law or a
#' finite box, but not for a posterior or a tail quantile. The problem's `proposal`, if it has one,
#' is the start for every method except that one and [adapt_auto()].
#'
#' Efficiency is 1 over the product of mean squared error and time (Hammersley and Handscomb, 1964),
#' so a method that is twice as efficient reaches a given error in half the time. A method that
#' never had a hit has no efficiency, because its runs say nothing about its variance. With `r`
#' replicates, an error is itself known only to about `1 / sqrt(2 * r)` of its size.
#'
#' @param problem (ais_problem or function) A problem from [ais_example()], or an estimator such as
#'   [ais_probability()].
#' @param ... (any) The estimator's arguments. Named ones replace an `ais_problem`'s own.
#' @param methods (list or `NULL`) The methods, best with names. Each is a method such as
#'   [adapt_auto()], or a list of the estimator's arguments, such as `proposal` and `method`.
#'   By default the problem's own method, if it has one, as `given`, and the default method.
#' @param replicates (count of at least 2) The runs of each method.
#' @param n (count or `NULL`) The budget of each run. By default the problem's own, or 10,000.
#' @param truth (numeric vector or `NULL`) The exact answer: one number, or one for each estimate.
#'   By default the problem's own. Without it the error is the standard deviation of the runs, which
#'   misses any bias, and there is no coverage.
#' @param which (string, count or `NULL`) The estimate to compare, by name or position. By default
#'   the first. For a posterior it may be `"log_evidence"`.
#' @param seed (whole number or `NULL`) Fixes the seeds of all the runs.
#' @return A list of class `ais_comparison`, which prints and [plots][plot.ais_comparison]:
#' \describe{
#'   \item{`table`}{A data frame with a row for each `method`: the mean `estimate`; its root mean
#'     squared `error`; `se`, the root mean square of the errors that it claimed; the `coverage` of
#'     its 95% intervals; the share of runs that were `unreliable`; the median `seconds`; whether
#'     every run `missed`; and `efficiency`, relative to the first method that has one.}
#'   \item{`runs`}{A data frame with a row for each run: `method`, `seed`, `estimate`, `se`,
#'     `lower`, `upper`, `reliable`, `missed` (it had no hits) and `seconds`.}
#'   \item{`term`, `truth`, `n`, `title`}{What was compared.}
#' }
#' @family methods
#' @references
#' Hammersley, J. M. and Handscomb, D. C. (1964). *Monte Carlo Methods*. Methuen.
#' @examples
#' comparison <- ais_compare(ais_probability, identity, law_normal(), threshold = 3,
#'   methods = list(
#'     shifted = list(proposal = law_normal(3), method = adapt_none()),
#'     default = adapt_auto()
#'   ),
#'   truth = pnorm(-3), replicates = 10, n = 5000, seed = 1
#' )
#' comparison
#' plot(comparison)
#' @export
ais_compare <- function(problem, ..., methods = NULL, replicates = 20, n = NULL, truth = NULL,
                        which = NULL, seed = NULL) {
  problem <- as_compared_problem(problem, list(...))
  problem$arguments$n <- as_budget(n %||% problem$arguments[["n"]] %||% 1e4)
  if (!is.null(truth)) truth <- as_numbers(truth, "truth")
  replicates <- as_count(replicates, "replicates", least = 2)
  seeds <- replicate_seeds(as_seed(seed), replicates)
  entrants <- as_entrants(methods, problem)
  runs <- NULL
  # The methods take turns, so that a busy spell on the machine slows them all alike.
  for (seed in seeds) {
    for (name in names(entrants)) {
      run <- timed_run(problem, entrants[[name]], name, seed)
      row <- compared_row(run$fit, which)
      truth <- truth_of_term(truth, problem, run$fit, row$term)
      runs <- rbind(runs, data.frame(method = name, seed = seed, row[-1], seconds = run$seconds))
    }
  }
  structure(
    list(
      table = tabulate_runs(runs, truth), runs = runs, term = row$term, truth = truth,
      n = problem$arguments$n, title = problem[["title"]]
    ),
    class = "ais_comparison"
  )
}

# Neighbouring seeds would make two comparisons share most of their runs.
replicate_seeds <- function(seed, count) {
  floor(2^50 * with_own_stream(draw_from(law_uniform(), count, seed))[, 1])
}

# An ais_problem with the user's arguments in it.
as_compared_problem <- function(problem, dots) {
  if (!inherits(problem, "ais_problem")) {
    problem <- structure(list(estimator = estimator_name(problem)), class = "ais_problem")
  }
  arguments <- as.list(problem$arguments)
  arguments[intersect(names(arguments), names(dots))] <- NULL
  call <- as.call(c(quote(estimator), arguments, dots))
  arguments <- as.list(match.call(get(problem$estimator), call))[-1]
  for (name in intersect(c("proposal", "method"), names(arguments))) {
    problem[[name]] <- arguments[[name]]
    arguments[[name]] <- NULL
  }
  problem$arguments <- arguments
  problem
}

estimator_name <- function(estimator) {
  kinds <- c("expectation", "probability", "quantile", "integral", "posterior", "whatif", "mixture")
  for (name in paste0("ais_", kinds)) {
    if (identical(estimator, name) || identical(estimator, get(name))) return(name)
  }
  refuse("problem", "from ais_example(), or an estimator such as ais_expectation", estimator)
}

# A named list that holds, for each method, its arguments for ais_run().
as_entrants <- function(methods, problem) {
  if (inherits(methods, "ais_method") || is.function(methods)) methods <- list(methods)
  methods <- methods %||% default_methods(problem)
  if (!is.list(methods) || length(methods) == 0) refuse("methods", "a list of methods", methods)
  entrants <- lapply(methods, as_entrant)
  labels <- names(methods) %||% character(length(methods))
  for (i in which(!nzchar(labels))) labels[i] <- entrants[[i]]$method$label %||% paste("method", i)
  names(entrants) <- make.unique(labels)
  if ("plain" %in% labels || !has_plain_estimator(problem)) return(entrants)
  c(list(plain = list(method = adapt_none(), proposal = NULL)), entrants)
}

default_methods <- function(problem) {
  if (problem$estimator == "ais_quantile") return(list(default = list()))
  own <- if (problem$estimator == "ais_mixture") list() else problem[["method"]]
  if (is.null(own) && !is.null(problem[["proposal"]])) own <- adapt_none()
  c(if (!is.null(own)) list(given = own), list(default = adapt_auto()))
}

as_entrant <- function(method) {
  if (!is.list(method) || is.object(method)) return(list(method = as_method(method)))
  if (length(method) && !all(nzchar(names(method) %||% ""))) {
    abort("A list of arguments in `methods` must name them all.")
  }
  if (!is.null(method[["method"]])) method$method <- as_method(method$method)
  method
}

has_plain_estimator <- function(problem) {
  arguments <- problem$arguments
  if (problem$estimator == "ais_integral") {
    return(all(is.finite(unlist(arguments[c("lower", "upper")]))))
  }
  inherits(arguments[["nominal"]], "law") && problem$estimator != "ais_quantile"
}

timed_run <- function(problem, entrant, name, seed) {
  started <- Sys.time()
  fit <- withCallingHandlers(
    do.call(ais_run, c(list(problem), entrant, seed = seed), quote = TRUE),
    convexis_unreliable = function(w) invokeRestart("muffleWarning"),
    convexis_error = function(e) {
      abort("The method `", name, "` failed. ", conditionMessage(e), fields = list(parent = e))
    }
  )
  # An estimator turns an interrupt into a result, which must not count as a run.
  if (fit$status == "interrupted") abort("The comparison was interrupted.")
  list(fit = fit, seconds = as.double(Sys.time() - started, units = "secs"))
}

compared_row <- function(fit, which) {
  rows <- as.data.frame(fit)
  if (length(which) > 1) refuse("which", "one name or position", which)
  i <- choose_shown(which, rows$term, 1)
  if (isTRUE(abs(rows$log_estimate[i]) > 700 && is.finite(rows$log_estimate[i]))) {
    abort("The estimates are beyond the range of a double, so their errors cannot be compared.")
  }
  data.frame(
    rows[i, c("term", "estimate", "se", "lower", "upper")],
    reliable = fit$diagnostics$reliable, missed = scaled_estimates(fit)$missed[i], row.names = NULL
  )
}

truth_of_term <- function(truth, problem, fit, term) {
  labels <- entry_labels(fit$state$job$problem)
  position <- match(term, labels)
  # A problem's own truth is that of the estimates, so it says nothing of the log evidence.
  if (is.null(truth)) return(if (position <= length(problem$truth)) problem$truth[[position]])
  if (length(truth) == 1) return(unname(truth))
  if (term %in% names(truth)) return(truth[[term]])
  if (!length(truth) %in% c(length(fit$estimate), length(labels)) || position > length(truth)) {
    refuse("truth", paste("one number, or one for each of", toString(labels, width = 60)), truth)
  }
  truth[[position]]
}

tabulate_runs <- function(runs, truth) {
  rows <- lapply(split(runs, factor(runs$method, unique(runs$method))), function(own) {
    count <- nrow(own)
    error <- root_mean_square(own$estimate - (truth %||% mean(own$estimate)))
    data.frame(
      method = own$method[1], estimate = mean(own$estimate),
      error = if (is.null(truth)) error * sqrt(count / (count - 1)) else error,
      se = root_mean_square(own$se),
      coverage = if (is.null(truth)) NA_real_ else mean(own$lower <= truth & truth <= own$upper),
      unreliable = mean(!own$reliable), seconds = stats::median(own$seconds),
      missed = all(own$missed)
    )
  })
  table <- do.call(rbind, unname(rows))
  log_cost <- ifelse(table$missed, NA_real_, 2 * log(table$error) + log(table$seconds))
  table$efficiency <- exp(log_cost[is.finite(log_cost)][1] - log_cost)
  table
}

# Scaled first, since the square of 1e-200 is 0.
root_mean_square <- function(x) {
  size <- max(abs(x))
  if (isTRUE(size == 0)) 0 else size * sqrt(mean((x / size)^2))
}
