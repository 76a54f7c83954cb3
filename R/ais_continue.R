#' Take a fit further
#'
#' Goes on from where a fit stopped, in this R process or another one. With no `n` and no tolerance
#' it finishes the run as it was first asked for, and gives the same answer, to the last bit, as if
#' the run had never stopped.
#'
#' No work is lost when a run stops early. An interrupt returns the fit so far. An error carries it
#' as `fit`, with the offending `point`; if you did not catch the error, mend the function and call
#' `ais_continue(f = )` with no `fit`, or go past the failure with
#' `ais_continue(control = list(failed_value = ))`. A checkpoint (see [ais_control()]) outlives the
#' process.
#'
#' A fit keeps your function together with the global variables that it used, and goes on with
#' those values even if the session's have changed. One that the function sets with `<<-`, such as a
#' counter, stays the session's own. A few evaluations first check that the function still gives the
#' values that it gave before. S4 classes and methods from the prompt are kept too. Those that the
#' session lacks are defined in it, and its own stay as they are.
#'
#' @param fit (ais or string) A fit, or the path of a checkpoint or saved fit. By default, the fit
#'   from the last error in this session.
#' @param n (count or `NULL`) The most further evaluations. By default what is left of the budget;
#'   if that is spent, as many again; with a new tolerance, 1e7. They are spent in the fit's own
#'   steps, of about a thirtieth of its budget. The default method fits its proposal afresh when
#'   this is at least eight times what has been spent.
#' @param ... Not used. The function keeps the arguments that it had.
#' @param rel_tol,abs_tol (positive number or `NULL`) A new tolerance. Giving `n` alone drops an old
#'   one that has been met.
#' @param f (function or `NULL`) A mended version of the function, score or log density that failed.
#'   It must have the same values wherever the old one had any. Give it also when you have mended
#'   only a helper that it calls, since the fit keeps the old helper. For a saved fit of a Stan
#'   model, a live Stan fit: see [convexis_stan].
#' @param control (ais_control, list or `NULL`) New threads, workers, time limit, checkpoint and
#'   progress; by default the old ones. A list changes only those that it names. It may also give a
#'   `failed_value` to a fit that had none. The other options stay as they were.
#' @inherit ais_expectation return
#' @family estimators
#' @examples
#' fit <- ais_probability(rowSums, law_normal(rep(0, 5)), threshold = 9, n = 1e4, seed = 1)
#' file <- tempfile(fileext = ".rds")
#' saveRDS(fit, file)
#' ais_continue(readRDS(file), n = 3e4)
#' ais_continue(fit, rel_tol = 0.002)
#' unlink(file)
#' @export
ais_continue <- function(fit, n = NULL, ..., rel_tol = NULL, abs_tol = NULL, f = NULL,
                         control = NULL) {
  if (missing(fit)) fit <- session$failed %||% abort("`fit` is missing, and no run has failed.")
  path <- if (is_string(fit)) fit
  fit <- if (is.null(path)) check_fit(fit) else read_checkpoint(path)
  if (is_reweighted(fit)) {
    abort(
      "This fit was reweighted, so it has no run of its own. Call ais_continue() on the original ",
      "fit, and ais_reweight() on the result."
    )
  }
  if (...length() > 0) {
    label <- c(...names(), "")[1]
    abort(
      "ais_continue() keeps the arguments of the fit, and has no argument `", label, "`.",
      option_hint(label, c("rel_tol", "abs_tol", "control"))
    )
  }
  saved <- list(job = fit$state$job, state = core_state(fit))
  if (!is.list(saved$job$problem) || !is.list(fit$state$core)) {
    abort("`fit` is damaged: it has no state.")
  }
  saved$job$control <- continued_control(saved$job$control, control, path)
  before <- saved$job$problem
  if (!is.null(f)) saved$job <- with_own_stream(mend_job(saved$job, f))
  saved$job <- continued_failed_value(saved$job, fit, as_control(control)$failed_value)
  if (is.null(saved$state$log)) saved$job$log_has_gap <- TRUE
  check_engine(saved$job$problem)
  if (!is.null(n)) n <- as_budget(n)
  tolerances <- as_tolerances(rel_tol, abs_tol)
  now <- with_globals(saved$job$problem, saved$job)
  witnesses <- witnesses_of(fit, min(100, fit$n / 100, n / 10))
  started <- Sys.time()
  checked <- with_own_stream(max(
    check_unchanged(now$first, before$first, witnesses), check_unchanged(now$second, before$second)
  ))
  seconds <- if (checked > 0) seconds_since(started) / checked else -1
  saved <- extend(saved, fit, n, tolerances, checked)
  live <- with_globals(saved, saved$job)
  run_job(saved$job, live$state, live$job, seconds)
}

# Gives the saved job and state their new budget and tolerance. `checked` evaluations are spent.
extend <- function(saved, fit, n, tolerances, checked) {
  if (is.null(n) && length(tolerances) == 0 && is_unfinished(fit)) return(saved)
  job <- saved$job
  if (length(tolerances) || fit$status == "converged") {
    job$settings[c("rel_tol", "abs_tol")] <- list(tolerances$rel_tol, tolerances$abs_tol)
  }
  more <- as_budget(n %||% if (length(tolerances)) 1e7 else max(fit$n, 100))
  job$settings$n <- as_budget(fit$n + more)
  job$signature <- NULL
  saved$state$used <- saved$state$used + max(2, checked) + spot_check_cost(job$problem, more)
  list(job = job, state = saved$state)
}

continued_control <- function(old, new, path) {
  if (!is.null(old$checkpoint) && !is.null(path)) old$checkpoint <- path
  if (!dir.exists(dirname(old$checkpoint %||% "."))) old["checkpoint"] <- list(NULL)
  old$progress <- old$progress && interactive()
  given <- names(old)[pmatch(names(new), names(old), nomatch = 0)]
  fixed <- c("points", "vectorized", "keep_draws", "block_size", "failed_value", "surrogate")
  changed <- setdiff(given, fixed)
  replace(old, changed, as_control(new)[changed])
}

# The mended function may be written in another style than the old one. It stands for a posterior's
# `f`, the control variates or a gradient, if it has their values and not the main function's.
mend_job <- function(job, fn) {
  if (is_stan_fit(fn) || is_tmb_object(fn)) return(mend_engine(job, fn))
  fn <- as_function(fn, "f")
  probe_as <- function(old) {
    dots <- if (inherits(fn, "cpp_integrand")) list() else old$dots
    new <- probe_integrand(
      fn, old$label, dots, old$probe$points, job$control$vectorized, old$layout,
      isTRUE(old$is_gradient),
      # A quick probe may have kept one point, which cannot show whether rows mix.
      plan = list(is_quick = isTRUE(old$probe$is_quick), by_point = isTRUE(old$probe$is_quick))
    )
    new$probe$seconds <- NULL
    new$probe$failed <- old$probe$failed
    new
  }
  matches <- function(old) {
    !is.null(old) && isTRUE(attempt({
      values <- probe_as(old)$probe$values
      rows <- seq_len(min(nrow(values), nrow(old$probe$values)))
      agree(values[rows, , drop = FALSE], old$probe$values[rows, , drop = FALSE])
    }))
  }
  problem <- job$problem
  other <- Find(function(role) matches(problem[[role]]), c("second", "gradient"))
  role <- if (is.null(other) || matches(problem$first)) "first" else other
  old <- problem[[role]]
  new <- probe_as(old)
  if (new$outputs != old$outputs) {
    abort("`f` must have ", old$outputs, " output(s) as before, but it had ", new$outputs, ".")
  }
  job$problem[[role]] <- new
  needs <- find_globals(fn)
  job$globals[names(needs$globals)] <- needs$globals
  job$updated <- union(job$updated, needs$updated)
  job$packages <- union(job$packages, needs$packages)
  job
}
