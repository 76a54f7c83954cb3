# For runs whose failures are meant to matter.
despite_failures <- function(code) suppressWarnings(code, classes = "convexis_failed_runs")

# The first coordinate, in each style, with no value where the second is above 2.
fragile_styles <- list(
  point = function(p) if (p[2] > 2) stop("no convergence") else p[1],
  row = function(x) if (x[, 2] > 2) stop("no convergence") else x[, 1],
  batch = function(x) if (sum(x[, 2] > 2)) stop("no convergence") else x[, 1],
  batch_na = function(x) ifelse(x[, 2] > 2, NA, x[, 1]),
  point_null = function(p) if (p[2] <= 2) p[1]
)

# A simulator of one point, `run`, that notes the `points` that it has finished. Its first call
# after `stop_at` of them calls `action`.
new_simulator <- function(seconds = 0, stop_at = Inf, action = interrupt_now, noise = 0) {
  self <- new.env()
  self$points <- NULL
  self$run <- function(p) {
    stopifnot(is.null(dim(p)))
    if (NROW(self$points) >= stop_at) {
      stop_at <<- Inf
      action()
    }
    if (seconds > 0) Sys.sleep(seconds)
    self$points <- rbind(self$points, unname(p))
    p[[1]] + p[[2]] + if (noise > 0) stats::rnorm(1, sd = noise) else 0
  }
  self
}

interrupt_now <- function() signalCondition(structure(list(), class = c("interrupt", "condition")))

# One string for each row, to compare sets of points.
point_keys <- function(x) sprintf("%a %a", x[, 1], x[, 2])

small_run <- function(f, n = 120, ...) {
  fit <- function() ais_probability(f, law_normal(c(0, 0)), 3, n = n, seed = 1, ...)
  suppressMessages(suppressWarnings(fit(), classes = "convexis_unreliable"))
}
