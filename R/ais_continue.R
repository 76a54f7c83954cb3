#' Take a fit further
#'
#' Goes on from where a fit stopped, in this R process or another one. With no `n` and no tolerance
#' it finishes the run as it was first asked for, and gives the same answer, to the last bit, as if
#' the run had never stopped.
#'
#' No work is lost when a run stops early. An interrupt returns the fit so far. An error carries it
#' as `fit`, with the offending `point`. A checkpoint (see [ais_control()]) outlives the process.
#'
#' A fit keeps your function together with the global variables that it used, and goes on with
#' those values even if the session's have changed. It first checks that the function still gives
#' the values that it gave before.
#'
#' @param fit (ais or string) A fit, or the path of a checkpoint or saved fit.
#' @param n (count or `NULL`) The most further evaluations. By default what is left of the budget;
#'   if that is spent, as many again; with a new tolerance, 1e7. The default method fits its
#'   proposal afresh when this is at least eight times what has been spent.
#' @param ... Not used. The function keeps the arguments that it had.
#' @param rel_tol,abs_tol (positive number or `NULL`) A new tolerance. Giving `n` alone drops an old
#'   one that has been met.
#' @param f (function or `NULL`) A mended version of the function, score or log density that failed.
#'   It must have the same values wherever the old one had any.
#' @param control (ais_control, list or `NULL`) New threads, workers, time limit, checkpoint and
#'   progress; by default the old ones. The other options stay as they were.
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
  path <- if (is_string(fit)) fit
  fit <- if (is.null(path)) check_fit(fit) else read_checkpoint(path)
  if (...length() > 0) {
    label <- c(...names(), "")[1]
    abort(
      "ais_continue() keeps the arguments of the fit, and has no argument `", label, "`.",
      option_hint(label, c("rel_tol", "abs_tol", "control"))
    )
  }
  job <- fit$state$job
  if (!is.list(job$problem) || !is.list(fit$state$core)) abort("`fit` is damaged: it has no state.")
  job$settings <- extend_settings(fit, n, as_tolerances(rel_tol, abs_tol))
  job$control <- continued_control(job$control, control, path)
  if (!is.null(f)) {
    job$problem$first$fn <- as_function(f, "f")
    job$globals <- utils::modifyList(job$globals, find_globals(f))
  }
  live <- with_globals(list(job = job, state = core_state(fit)), job$globals)
  with_own_stream(check_unchanged(live$job$problem$first))
  run_job(job, live$state, live$job)
}

extend_settings <- function(fit, n, tolerances) {
  settings <- fit$state$job$settings
  if (length(tolerances) || fit$status == "converged") {
    settings[c("rel_tol", "abs_tol")] <- list(tolerances$rel_tol, tolerances$abs_tol)
  }
  if (is.null(n) && length(tolerances) == 0 && fit$status %in% c("interrupted", "time")) {
    return(settings)
  }
  more <- as_budget(n %||% if (length(tolerances)) 1e7 else fit$n, least = 1)
  # The check that the function is unchanged is paid for here.
  settings$n <- as_budget(fit$n + more) - 2
  settings
}

continued_control <- function(old, new, path) {
  control <- as_control(unclass(old))
  if (!is.null(control$checkpoint) && !is.null(path)) control$checkpoint <- path
  if (!dir.exists(dirname(control$checkpoint %||% "."))) control["checkpoint"] <- list(NULL)
  control$progress <- control$progress && interactive()
  if (is.null(new)) return(control)
  fixed <- c("points", "vectorized", "keep_draws", "block_size")
  replace(as_control(new), fixed, control[fixed])
}

check_unchanged <- function(integrand) {
  probe <- integrand$probe
  if (is.null(probe) || probe$random) return(invisible())
  now <- matrix(evaluate_integrand(integrand, probe$points[1:2, , drop = FALSE]), 2)
  before <- probe$values[1:2, , drop = FALSE]
  if (!agree(now[is.finite(before)], before[is.finite(before)])) {
    abort(
      "`", integrand$label, "` no longer gives the values that it gave for this fit, so the old ",
      "and new draws cannot be combined. Restore what it depends on, or start a new fit."
    )
  }
}
