# Signals a convexis_error. The message is pasted from `...`; `fields` join the condition.
abort <- function(..., fields = list()) {
  stop(structure(
    c(list(message = paste0(...), call = NULL), fields),
    class = c("convexis_error", "error", "condition")
  ))
}

# Evaluates a call into the core, whose exceptions become convexis_errors.
from_core <- function(call) {
  withCallingHandlers(call, "C++Error" = function(e) abort(conditionMessage(e)))
}

# The condition for a failure that the core or a worker returned as list(message, point).
failure_condition <- function(failure, coordinates) {
  point <- failure$point
  if (!is.null(point)) names(point) <- coordinates
  tryCatch(abort_at(failure$message, point), error = identity)
}

abort_at <- function(message, point, parent = NULL, advice = NULL) {
  where <- if (!is.null(point)) paste0("\nThe point was ", describe_point(point), ".")
  abort(message, where, advice, fields = list(point = point, parent = parent))
}

describe_point <- function(point) {
  shown <- vapply(utils::head(point, 8), format, "", digits = 7)
  if (!is.null(names(shown))) shown <- paste(names(shown), "=", shown)
  paste0("(", toString(shown), if (length(point) > 8) ", ...", ")")
}

# What a value is, for the second half of "expected X, but it was Y".
describe_value <- function(x) {
  if (is.null(x)) return("NULL")
  if (is.function(x)) return("a function")
  if (inherits(x, "law")) return("a law")
  if (inherits(x, "try-error")) return(paste0("an error (", trimws(x[1]), ")"))
  if (!is.null(dim(x))) return(describe_table(x))
  if (is.atomic(x) && length(x) == 1 && !is.object(x)) return(deparse(unname(x)))
  paste0("of class ", class(x)[1], " and length ", length(x))
}

describe_table <- function(x) {
  type <- if (is.array(x) && !is.numeric(x)) typeof(x)
  paste(c("a", paste(dim(x), collapse = " x "), type, class(x)[1]), collapse = " ")
}

format_count <- function(n) format(n, big.mark = ",", scientific = n >= 1e10, trim = TRUE)

`%||%` <- function(x, fallback) if (is.null(x)) fallback else x
