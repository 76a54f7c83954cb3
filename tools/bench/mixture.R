# He and Owen's method and its solver, against the same work in base R.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
covariance_of <- function(law) if (is.null(law$cov)) diag(law$sd^2, law$dim) else law$cov

# A problem from ais_example() in the form that baseline.R takes.
as_baseline <- function(problem) {
  plain <- function(law) list(mean = law$mean, cov = covariance_of(law))
  given <- problem$arguments
  list(fn = given$f, nominal = plain(given$nominal), components = lapply(given$components, plain))
}

bench_mixture <- function() {
  heading("He and Owen's examples, whole")
  table_head("Example", "Base R, ms", "convexis, ms", "Base R, se", "Our se", "Ratio", "Target")
  finals <- c(singular = 5e5, rare_event = 1e5)
  for (name in names(finals)) {
    problem <- ais_example(name)
    example <- as_baseline(problem)
    runs <- race(list(
      base = function(seed) two_stage(example, pilot = 1e4, final = finals[[name]]),
      own = function(seed) {
        ais_run(problem, pilot = 1e4, n = 1e4 + finals[[name]], seed = seed, control = one_thread)
      }
    ))
    table_row(
      name, milliseconds(runs$base), milliseconds(runs$own),
      sprintf("%.1e", c(runs$base$value$se, runs$own$value$se)),
      at_least(runs$base$seconds / runs$own$seconds, 25)
    )
  }
}

uniform_pilot <- function(example) {
  size <- length(example$components) + 1
  draw_mixture(example, rep(1 / size, size), 1e4)
}

bench_solver <- function() {
  heading("The solver on 10,000 points, with control variates, to a gap of 1e-6")
  table_head("Components", "Base R, ms", "convexis, ms", "Newton steps", "Gap", "Ratio", "Target")
  solve_own <- function(data) mixture_weights(data$y, data$z, data$x, tol = 1e-6)
  cells <- function(run) {
    c(milliseconds(run), max(run$value$iterations$iteration), sprintf("%.1e", run$value$gap))
  }

  example <- as_baseline(ais_example("singular"))
  data <- uniform_pilot(example)
  runs <- race(list(
    base = function(seed) solve_barrier(data), own = function(seed) solve_own(data)
  ))
  reached <- mean_square(data, runs$base$value$alpha, runs$base$value$beta)
  stopifnot(abs(runs$own$value$objective / reached - 1) < 1e-4)
  table_row(
    ncol(data$z), milliseconds(runs$base), cells(runs$own),
    at_least(runs$base$seconds / runs$own$seconds, 25)
  )

  example$components <- lapply(seq_len(499), function(j) {
    list(mean = 1 + rnorm(5) * (j > 10), cov = diag(2^-(j %% 10), 5))
  })
  data <- uniform_pilot(example)
  runs <- race(list(own = function(seed) solve_own(data)), rounds = 3)
  table_row(ncol(data$z), "not run", cells(runs$own), "", "")
}
# nolint end
