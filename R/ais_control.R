#' How and where a run is carried out
#'
#' With one seed, `threads` and `future` never change a result: it is the same to the last bit on
#' any number of threads, or of workers that are like this machine.
#'
#' @section Slow functions:
#' A function that takes a millisecond or more for a point gets one point at a time, or a few if a
#' call costs more than its points do. Each value is kept as it comes, so an interrupt, an error, a
#' time limit or a checkpoint loses only the calls that are under way, and [ais_continue()] repeats
#' no others. With `future = TRUE` each worker takes new points as soon as it is free: one, or as
#' many as repay the cost of a task. If `n` is at most 1,000, every batch is shared among them. An
#' interrupt loses the whole task of a worker that cannot reach this process's [tempdir()]. One
#' that can stays for up to five seconds to take further points, and what it prints is shown then.
#'
#' A vectorised function gets whole blocks if its values or its speed may depend on the batch:
#' * with `vectorized = TRUE`, unless its body is just `apply(x, 1, ...)`;
#' * if it needs two rows or more, or runs a parallel loop of its own, such as `mclapply()`;
#' * if `n` is over 1,000, and it draws random numbers or multiplies matrices.
#'
#' A block is then what a worker takes and what a stop can lose, so give it a small `block_size`.
#' Set `vectorized = TRUE` for any other function whose last digits depend on the batch.
#'
#' @section Processors:
#' The inner loops come in several levels, and the package picks the best that the processor runs.
#'
#' | Platform | Levels |
#' |---|---|
#' | x86-64 under Linux or macOS | `baseline`, `avx2`, `avx512` |
#' | x86-64 under Windows, with Rtools | `baseline`, `avx2` |
#' | 64-bit ARM, Apple silicon included | `baseline`, `neon` |
#' | All others | `baseline` |
#'
#' On Windows, `avx2` needs an assembler from binutils 2.38 or later, which the installation looks
#' for. With an older one you get `baseline`.
#'
#' Levels round differently, and an adaptive method can turn a difference in the last bit into other
#' draws. So on another processor a seed gives an equally good answer, but not the same digits. To
#' get the same bits from x86-64 machines that share one build of R, of the package and of the
#' system's libraries, set the environment variable `CONVEXIS_KERNELS` to a level that they all run,
#' before the package loads. No setting does that across architectures, systems or compilers: ARM
#' fuses multiplications with additions at either level, and maths libraries differ. A saved fit
#' continues on any machine.
#'
#' @param threads (count) Threads for the package's own work and for a compiled function. An R
#'   function always runs on the main thread.
#' @param future (flag) Whether to evaluate the function on the current [future::plan()].
#' @param points (string) `"sobol"` for randomised Sobol points, `"independent"`, or `"auto"`: Sobol
#'   points or lattices for [adapt_auto()], and independent ones for every other method.
#' @param vectorized (flag or `NULL`) Whether the function takes a matrix of points. By default a
#'   probe finds out, at the cost of about ten evaluations, or four if `n` is below 500.
#' @param keep_draws (count or `NULL`) The most weighted draws to keep in the fit, for
#'   [ais_draws()], posterior quantiles and plots. By default 100,000 for a posterior and 8,192
#'   otherwise, or that for each of up to ten events of a curve or a system. Fewer are kept if they
#'   would take more than 80 MB, but at least 4,096 for a posterior.
#' @param time_limit (positive number or `difftime`) Seconds after which the run stops, once the
#'   calls that are under way have returned, with the status `"time"`.
#' @param checkpoint (string or `NULL`) A file to which the fit so far is written, atomically. If
#'   the process dies or runs out of time, pass the file to [ais_continue()], or repeat the call
#'   with the same `seed`. A write that fails, as on a full disk, warns and keeps the last good
#'   file.
#' @param progress (flag) Whether a run of more than two seconds shows a progress bar.
#' @param checkpoint_every (non-negative number or `difftime`) The least seconds between
#'   checkpoints. The gap grows if writing would take more than a fifth of the time.
#' @param block_size (count or `NULL`) The most points in one call of the function; by default up to
#'   4,096, or 16 for a function of one point under a time limit. A slow function needs it only if
#'   it gets whole blocks: see below.
#' @param failed_value (numeric vector or `NULL`) The value that the function takes where it raises
#'   an error or returns `NA`: see [convexis_failed_runs]. By default a failure stops the run.
#' @param surrogate (flag) Whether the default method may fit a surrogate of the function on a small
#'   budget: see [adapt_auto()].
#' @param ... Not used: it catches a misspelt option.
#' @return A list of class `ais_control`, for an estimator's `control` argument, which also takes
#'   a plain list of these arguments.
#' @examples
#' ais_expectation(function(x) exp(x), law_normal(), control = ais_control(threads = 1), seed = 1)
#' @export
ais_control <- function(threads = 2, future = FALSE, points = c("auto", "sobol", "independent"),
                        vectorized = NULL, keep_draws = NULL, time_limit = Inf, checkpoint = NULL,
                        progress = interactive(), checkpoint_every = 1, block_size = NULL,
                        ..., failed_value = NULL, surrogate = TRUE) {
  if (...length() > 0) {
    label <- c(...names(), "")[1]
    abort("`control` has no option `", label, "`.", option_hint(label, control_options()))
  }
  threads <- as_count(threads, "threads")
  check_limit(threads, "threads", "This run")
  if (!is.null(checkpoint) && !is_string(checkpoint)) refuse("checkpoint", "a path", checkpoint)
  structure(
    list(
      threads = threads,
      future = as_flag(future, "future"),
      points = as_choice(points, "points", c("auto", "sobol", "independent")),
      vectorized = if (!is.null(vectorized)) as_flag(vectorized, "vectorized"),
      keep_draws = if (!is.null(keep_draws)) as_count(keep_draws, "keep_draws", least = 0),
      time_limit = as_seconds(time_limit %||% Inf, "time_limit", function(x) x > 0),
      checkpoint = checkpoint,
      progress = as_flag(progress, "progress"),
      checkpoint_every = as_seconds(checkpoint_every, "checkpoint_every", function(x) x >= 0),
      block_size = if (!is.null(block_size)) min(as_count(block_size, "block_size"), 65536),
      failed_value = as_failed_value(failed_value),
      surrogate = as_flag(surrogate, "surrogate")
    ),
    class = "ais_control"
  )
}

control_options <- function() setdiff(names(formals(ais_control)), "...")

is_string <- function(x) is.character(x) && length(x) == 1 && !is.na(x) && nzchar(x)

as_seconds <- function(x, arg, holds) {
  if (inherits(x, "difftime")) x <- as.double(x, units = "secs")
  as_number(x, arg, "a positive number of seconds", holds)
}

as_control <- function(control) {
  if (inherits(control, "ais_control")) return(control)
  if (!is.null(control) && !is.list(control)) refuse("control", "from ais_control()", control)
  do.call(ais_control, as.list(control))
}
