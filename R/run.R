# From a problem and its options to a fit. A job is the plain list that a fit keeps in order to go
# on: the problem, the method, the core's settings, the control options, and what find_globals()
# found.

# `depth` counts the calls of this package that are running the user's code, `failed` is the fit
# that the last error carried, and `readings` belong to read_code().
session <- new.env(parent = emptyenv())
session$depth <- 0

# `problem` is first evaluated here, so that a fault in an argument gets its hint.
run_estimator <- function(problem, options) {
  problem <- with_shadow_hint(problem, options$shadowed)
  problem <- with_failed_value(problem, options$control$failed_value)
  # A time would keep two fits with one seed from being identical.
  seconds <- max(problem$first$probe$seconds, problem$second$probe$seconds, -Inf)
  problem$first$probe$seconds <- NULL
  if (!is.null(problem$second)) problem$second$probe$seconds <- NULL
  method <- options$method
  # A checkpoint is matched by its method's fields, so the default adds none.
  if (method$name == "auto" && isFALSE(options$control$surrogate)) method$surrogate <- FALSE
  proposal <- options$proposal
  support <- list(spent = 0, missed = FALSE)
  if (method$name != "auto" && !has_no_volume(problem)) {
    proposal <- proposal %||% default_proposal(problem$fields)
    support <- with_own_stream(check_support(problem, proposal, options$seed))
  }
  spent <- max(0, problem$first$probe$spent, problem$second$probe$spent) + support$spent +
    spot_check_cost(problem, options$n) + sum(problem$spent)
  control <- options$control
  job <- list(
    problem = problem, method = method, control = control,
    settings = list(
      seed = options$seed, n = options$n, spent = spent, rel_tol = options$rel_tol,
      abs_tol = options$abs_tol, proposal = proposal, points = control$points,
      block_size = control$block_size %||% timed_block_size(problem, control),
      keep_draws = draws_to_keep(problem, control$keep_draws)
    ),
    alarms = if (support$missed) "support"
  )
  job$support <- support$rows
  job <- c(job, find_globals(list(problem, method, proposal)))
  if (!is.null(control$checkpoint)) job$signature <- job_signature(job)
  run_job(job, resumable_state(job), seconds_per_point = seconds)
}

# A function that is called point by point gains little from large blocks, and may be slow enough
# for one of them to overrun a time limit by far.
timed_block_size <- function(problem, control) {
  if (control$time_limit < Inf && problem$first$style %in% c("point", "row")) 16
}

draws_to_keep <- function(problem, asked) {
  events <- count_events(problem)
  values <- if (events > 1) problem$first$outputs else length(problem$terms)
  columns <- problem$fields$dim + max(values, problem$view$count) + 1
  if (!is.null(asked)) {
    check_limit(asked * columns, "numbers", "Keeping that many draws (`keep_draws`)")
    return(asked)
  }
  # Two whole units of even points, or more for several events, which share them.
  usual <- if (problem$kind == "posterior") 1e5 else 8192 * min(max(events, 1), 10)
  # ais_reweight() needs one whole unit of Sobol points, which has up to 4,096.
  max(min(usual, floor(1e7 / columns)), if (problem$kind == "posterior") 4096)
}

# `live` is the job with its functions made ready to call in this session. `seconds_per_point` is
# a first guess at their speed, and is negative if there is none.
run_job <- function(job, state, live = job, seconds_per_point = -1) {
  if (has_no_volume(job$problem)) return(new_fit(job, zero_result(job)))
  control <- job$control
  path <- checkpoint_path(control$checkpoint)
  progress <- if (control$progress && session$depth == 0) progress_bar(job$settings)
  problem <- with_divisions(live$problem, job$settings$n, control)
  remote <- if (control$future) future_workers(job, with_divisions_of(job$problem, problem))
  callbacks <- list(
    progress = progress$update, remote = remote[c("start", "next_blocks")], rows = remote$rows,
    checkpoint = if (!is.null(path)) function(result) write_checkpoint(new_fit(job, result), path),
    checkpoint_seconds = control$checkpoint_every
  )
  settings <- c(live$settings, control[c("threads", "time_limit")])
  settings$seconds_per_point <- seconds_per_point
  settings$logged_rows <- rows_to_log(problem, job$settings$n)
  integrands <- job$problem[c("first", "second", "gradient")]
  settings$padded <- "padded" %in% unlist(lapply(integrands, `[[`, "style"))
  run <- NULL
  on.exit({
    if (!is.null(run)) core_release(run)
    if (!is.null(progress)) progress$close()
    if (!is.null(remote)) remote$close()
  })
  with_own_stream({
    # Workers make the spot checks, if there are any workers.
    problem <- bind_problem(problem, seen = if (control$future) Inf else 0)
    run <- from_core(core_start(problem, settings, live$method, state, callbacks))
    stopped <- catch_stop(core_execute(run), job$problem)
    if (!is.null(remote)) {
      core_shelve(run, remote$rows$collect(wait = !inherits(stopped, "interrupt")))
    }
    suspendInterrupts({
      fit <- with_seen_draws(new_fit(job, core_result(run)))
      if (!is.null(path)) write_checkpoint(fit, path)
    })
  })
  conclude(fit, stopped)
}

# Returns NULL, or the error or interrupt that stopped `code`. A warning from the user's function is
# passed on once, not once a block; the core itself judges any NaN.
catch_stop <- function(code, problem) {
  seen <- gettext("NaNs produced", domain = "R")
  failure <- tryCatch(
    withCallingHandlers(code, warning = function(w) {
      if (conditionMessage(w) %in% seen) tryInvokeRestart("muffleWarning")
      seen <<- utils::head(c(seen, conditionMessage(w)), 50)
    }),
    error = identity, interrupt = identity
  )
  if (is.null(failure) || inherits(failure, "condition")) return(failure)
  if (is.null(problem$view) || is.null(failure$point)) {
    return(failure_condition(failure, problem$coordinates))
  }
  failure$message <- paste0(failure$message, edge_hint(problem$view, t(failure$point)))
  failure$point <- as_seen(problem, t(failure$point))[1, ]
  failure_condition(failure, names(failure$point))
}

conclude <- function(fit, stopped) {
  if (isTRUE(stopped[["spoilt"]])) stop(stopped)
  if (inherits(stopped, "error")) {
    session$failed <- fit
    is_worth_keeping <- fit$n > min(100, fit$state$job$settings$n / 10)
    abort(
      conditionMessage(stopped),
      if (is_worth_keeping) "\nThe work so far is kept: see ?ais_continue.",
      fields = list(fit = fit, point = stopped$point, parent = stopped$parent)
    )
  }
  if (inherits(stopped, "interrupt")) {
    # An inner estimator's partial answer must not pass for a value of the outer one's function.
    if (session$depth > 0) signalCondition(stopped)
    message("Interrupted. ais_continue() takes this fit on from where it stopped.")
  }
  # The warning is about to become an error.
  will_warn <- !fit$diagnostics$reliable || isTRUE(fit[["failures"]]$exceeds_error)
  if (getOption("warn") >= 2 && will_warn) session$failed <- fit
  warn_unreliable(fit)
  warn_failed_runs(fit)
  fit
}

# A run with a tolerance is not expected to reach its budget, so its bar shows a count alone.
progress_bar <- function(settings) {
  total <- if (is.null(c(settings$rel_tol, settings$abs_tol))) settings$n else NA
  frame <- new.env()
  id <- cli::cli_progress_bar(
    "Sampling",
    total = total, .auto_close = FALSE, .envir = frame, current = FALSE
  )
  list(
    update = function(done) {
      cli::cli_progress_update(id = id, set = min(done, settings$n - 1), .envir = frame)
      NULL
    },
    close = function() cli::cli_progress_done(id = id, .envir = frame)
  )
}
