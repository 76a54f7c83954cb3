# Files that pass between this process and a worker that can reach its temporary folder.
#
# A future returns nothing until its task ends, and on a socket each one waits about 40 ms for an
# acknowledgement, however small it is. So a task reports each value through a file, and looks there
# for word to stop. It may also stay for a while, to post its outcome and take further orders. Each
# file is named after the task's `report`.

# A task waits this many seconds for an order. It stays for no longer than the other, since what it
# prints is shown only when it ends.
seconds_to_wait <- 0.5
seconds_to_stay <- 5

stop_file <- function(report) paste0(report, ".stop")
order_file <- function(report) paste0(report, ".order")
outcome_file <- function(report) paste0(report, ".outcome")

can_report <- function(task) !is.null(task$report) && dir.exists(dirname(task$report))

# Whether it was written. It appears whole or not at all.
post <- function(value, path) {
  partial <- paste0(path, ".part")
  isTRUE(attempt({
    saveRDS(value, partial, compress = FALSE)
    # Renaming over a file would make ext4 write this one to disk first, which takes milliseconds.
    unlink(path)
    file.rename(partial, path)
  }))
}

# NULL if there is none. The file is moved first, so that a newer one is not removed unread.
take_post <- function(path) {
  taken <- paste0(path, ".read")
  if (!file.exists(path) || !suppressWarnings(file.rename(path, taken))) return(NULL)
  on.exit(unlink(taken))
  tryCatch(readRDS(taken), error = function(e) NULL)
}

# On a worker. A failure that stops the task is left to the task's own result, which has the error.
write_report <- function(results, task) {
  if (!can_report(task)) return()
  if (file.exists(stop_file(task$report))) {
    unlink(stop_file(task$report))
    abort("The run has stopped.")
  }
  last <- results[[length(results)]]
  has_failed <- anyNA(last$raw[last$state == 2, ]) || anyNA(last$raw[last$state == 1, 1])
  if (has_failed && !isTRUE(task$problem$first$is_tolerant)) return()
  post(lapply(results, `[`, c("stage", "block", "hash", "first", "raw", "state")), task$report)
}

# On a worker. Returns the last outcome, or `is_idle` if that has been posted. Only a future can
# pass on a condition, so any ends the stay.
serve_task <- function(task) {
  started <- Sys.time()
  may_stay <- isTRUE(task$may_stay)
  leave <- function(condition) may_stay <<- FALSE
  repeat {
    outcome <- withCallingHandlers(run_task(task), warning = leave, message = leave)
    stays <- may_stay && is.null(outcome$failure) && outcome$can_report &&
      seconds_since(started) < seconds_to_stay
    if (!stays || !post(outcome, outcome_file(task$report))) return(outcome)
    order <- await_order(task$report)
    if (is.null(order)) return(list(is_idle = TRUE))
    task[names(order)] <- order
  }
}

await_order <- function(report) {
  since <- Sys.time()
  while (seconds_since(since) < seconds_to_wait && !file.exists(stop_file(report))) {
    order <- take_post(order_file(report))
    if (!is.null(order)) return(order)
    Sys.sleep(0.001)
  }
  NULL
}
