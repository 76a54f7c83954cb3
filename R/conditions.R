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
