# Reading the user's code: a function, or an expression or formula that it evaluates.

# What the code says, whatever its environment: its `calls`; the `names` that it may take from
# outside; those that it has `updated`; and its `strings`, which name variables if it `fetches` any
# and methods if it `dispatches`. A run asks several times, so the last few readings are kept.
read_code <- function(x) {
  code <- if (is.function(x)) list(formals(x), body(x)) else x
  for (known in session$readings) if (identical(known$code, code)) return(known)
  calls <- calls_in(x)
  called <- vapply(calls, called_name, "")
  reading <- list(
    code = code, calls = calls, names = c(names_used(x), replacement_functions(calls)),
    updated = names_updated(calls), strings = strings_in(calls),
    fetches = any(called %in% c("get", "get0", "mget", "exists")),
    dispatches = any(called == "UseMethod")
  )
  session$readings <- c(list(reading), utils::head(session$readings, 7))
  reading
}

# Every call within the code. A loop, since generated formulas nest too deeply for recursion.
calls_in <- function(x) {
  calls <- list()
  level <- if (is.function(x)) c(as.list(formals(x)), list(body(x))) else list(x)
  while (length(level <- level[vapply(level, is.language, NA) & !vapply(level, is.name, NA)])) {
    calls <- c(calls, Filter(is.call, level))
    level <- unlist(lapply(level, function(part) as.list(unclass(part))), FALSE, FALSE)
  }
  calls
}

called_name <- function(call) {
  head <- call[[1]]
  if (is.call(head) && identical(head[[1]], quote(`::`))) head <- head[[3]]
  if (is.name(head)) as.character(head) else ""
}

calls_to <- function(calls, names) calls[vapply(calls, called_name, "") %in% names]

# The names that the code may take from outside itself. Too many is safe, and too few is not.
names_used <- function(x) {
  own <- if (is.function(x)) names(formals(x))
  used <- if (is.function(x)) setdiff(unlist(lapply(formals(x), all.names)), own)
  code <- if (is.function(x)) body(x) else x
  is_block <- is.call(code) && called_name(code) == "{"
  for (statement in if (is_block) as.list(code)[-1] else list(code)) {
    target <- assigned_name(statement)
    names <- all.names(if (is.null(target)) statement else statement[[3]])
    used <- c(used, names[!names %in% own])
    own <- c(own, target)
  }
  used <- unique(as.character(used))
  used[nzchar(used) & !startsWith(used, "..")]
}

# The variable that a statement is sure to set, or NULL.
assigned_name <- function(statement) {
  sets <- is.call(statement) && called_name(statement) %in% c("<-", "=") && is.name(statement[[2]])
  if (sets) as.character(statement[[2]])
}

# The variables that the calls set with `<<-`, such as a counter or a log.
names_updated <- function(calls) {
  unlist(lapply(calls_to(calls, "<<-"), function(call) {
    tryCatch(codetools::getAssignedVar(call), error = function(e) NULL)
  }))
}

# What `second(x)[1] <- 0` calls without naming it: `[<-` and `second<-`.
replacement_functions <- function(calls) {
  unlist(lapply(calls_to(calls, c("<-", "=", "<<-")), function(call) {
    steps <- tryCatch(codetools::flattenAssignment(call[[2]]), error = function(e) NULL)
    vapply(steps[[2]], called_name, "")
  }))
}

strings_in <- function(calls) {
  parts <- unlist(lapply(calls, function(call) as.list(unclass(call))), FALSE, FALSE)
  strings <- unique(as.character(unlist(parts[vapply(parts, is.character, NA)])))
  strings[!is.na(strings) & nzchar(strings) & nchar(strings, "bytes") < 200]
}
