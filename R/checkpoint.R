# A checkpoint is a fit in an RDS file.

checkpoint_path <- function(path) {
  if (is.null(path)) return(NULL)
  folder <- dirname(path)
  if (!dir.exists(folder) || file.access(folder, 2) != 0 || dir.exists(path)) {
    abort("The checkpoint \"", path, "\" must be a file in a writable folder.")
  }
  # The user's function may change the working directory.
  file.path(normalizePath(folder), basename(path))
}

# The rename is atomic, so the file always holds a whole fit. Compression adds a checksum. A full
# disk is no reason to lose the run as well.
write_checkpoint <- function(fit, path) {
  partial <- paste0(path, ".", Sys.getpid(), ".part")
  on.exit(unlink(partial))
  failure <- attempt({
    write_whole(serialize(fit, NULL), partial)
    if (!file.rename(partial, path)) stop("it could not be renamed")
  })
  if (inherits(failure, "error")) {
    reason <- conditionMessage(failure)
    warning(
      "The checkpoint \"", path, "\" was not written: ", reason, ".",
      if (file.exists(path)) " The one before it is kept.",
      call. = FALSE
    )
  }
  NULL
}

# Closing a compressed file does not report a write that failed, so the file is read back.
write_whole <- function(bytes, path) {
  file <- gzfile(path, "wb", compression = 1)
  tryCatch(writeBin(bytes, file), finally = close(file))
  if (!identical(tryCatch(read_whole(path), error = identity, warning = identity), bytes)) {
    stop("the disk is full, or the file is over its size limit")
  }
}

read_checkpoint <- function(path) {
  if (!file.exists(path)) abort("There is no checkpoint at \"", path, "\".")
  fit <- tryCatch(unserialize(read_whole(path)), error = identity, warning = identity)
  if (!inherits(fit, "ais")) {
    abort(
      "The checkpoint \"", path, "\" is damaged, or is not a saved fit",
      if (inherits(fit, "condition")) paste0(" (", conditionMessage(fit), ")"), "."
    )
  }
  check_fit(fit, path)
}

# readRDS() stops short of the checksum at the end of the file. gzfile() skips it too, in silence,
# if damage hides where the stream ends. The length that the file states shows such damage.
read_whole <- function(path) {
  stated <- gzip_length(path)
  file <- gzfile(path, "rb")
  on.exit(close(file))
  # A run in another process may have replaced the file meanwhile.
  stated <- c(stated, gzip_length(path))
  pieces <- list()
  while (length(piece <- readBin(file, "raw", 2^22))) pieces[[length(pieces) + 1]] <- piece
  bytes <- unlist(pieces)
  if (length(stated) > 0 && !(length(bytes) %% 2^32) %in% stated) stop("its end is lost or changed")
  bytes
}

# The length of a gzip file's contents, modulo 2^32, by its last four bytes. NULL for other files.
gzip_length <- function(path) {
  file <- file(path, "rb", raw = TRUE)
  on.exit(close(file))
  if (!identical(readBin(file, "raw", 2), as.raw(c(0x1f, 0x8b)))) return(NULL)
  seek(file, -4, origin = "end")
  sum(as.double(readBin(file, "raw", 4)) * 256^(0:3))
}

# The state to resume from when a call is repeated after its process died. An unfinished run of
# anything else is not overwritten.
resumable_state <- function(job) {
  path <- checkpoint_path(job$control$checkpoint)
  if (is.null(path) || !isTRUE(file.size(path) > 0)) return(NULL)
  saved <- read_checkpoint(path)
  if (!is_unfinished(saved)) return(NULL)
  # A run that stopped at a failure may be repeated with a `failed_value`.
  value <- saved$state$job$problem$fields$failed_value
  is_same_rule <- is.null(value) || identical(value, job$problem$fields$failed_value)
  if (!identical(saved$state$job$signature, job$signature) || !is_same_rule) {
    abort(
      "The checkpoint \"", path, "\" holds an unfinished run with another seed, function, data ",
      "or setting. Finish it with ais_continue(), remove it, or choose another file."
    )
  }
  core_state(saved)
}

is_unfinished <- function(fit) fit$status %in% c("interrupted", "time")

# A hash of all that decides the answer, which is the same in every process.
job_signature <- function(job) {
  portable <- function(x) {
    if (inherits(x, "cpp_integrand")) x <- attr(x, "definition")
    if (is.function(x) || is.language(x)) return(deparse(x, control = "digits17"))
    if (is.list(x)) lapply(unclass(x), portable) else if (is.atomic(x)) c(unclass(x))
  }
  asked <- job[c("problem", "method", "settings")]
  # It follows from the rest, and release 1.0.0 had none.
  asked$problem$fields$log_floor <- NULL
  asked$problem$fields$failed_value <- asked$problem$first$is_tolerant <- NULL
  found <- find_variables(asked)
  cli::hash_obj_md5(portable(list(asked, found$values[!names(found$values) %in% found$updated])))
}

core_state <- function(fit) {
  draws <- fit$draws
  draws$parameters <- NULL
  c(fit$state$core, list(draws = draws))
}
