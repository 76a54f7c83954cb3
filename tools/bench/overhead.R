# The package's own cost: with cheap integrands, on two threads, and in the published methods.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
sum_code <- "return std::accumulate(x, x + d, 0.0);"

bench_threads <- function() {
  heading("The default method on cheap integrands")
  run <- function(score, threads) {
    control <- ais_control(threads = threads)
    function(seed) ais_probability(score, iid_normal(5), 9, n = 1e7, seed = seed, control = control)
  }
  compiled <- cpp_integrand(sum_code)
  runs <- race(rounds = 5, list(
    # In pieces that stay in the cache, which spares R the cost of fresh memory.
    normals = function(seed) for (piece in 1:1000) rnorm(5e4),
    one = run(compiled, 1), two = run(compiled, 2), r_one = run(rowSums, 1), r_two = run(rowSums, 2)
  ))
  compare <- function(label, first, second, judge, goal) {
    ratio <- first$seconds / second$seconds
    table_row(label, milliseconds(first), milliseconds(second), judge(ratio, goal))
  }
  table_head("P(sum > 9), d = 5, n = 1e7", "First, ms", "Second, ms", "Ratio", "Target")
  compare("Compiled, against rnorm() for 5e7 normals", runs$one, runs$normals, at_most, 1)
  compare("Compiled, one thread against two", runs$one, runs$two, at_least, 1.8)
  compare("R function, one thread against two", runs$r_one, runs$r_two, at_least, 1)

  cat("\n")
  table_head("Small problem, d = 2, n = 1e5, R function", "ms", "Target")
  for (name in c("psk_error", "four_branches", "gelman_meng")) {
    problem <- core_problems[[name]]
    small <- function(seed) estimate_problem(problem, seed = seed, control = one_thread)
    table_row(name, at_most(1000 * race(list(small = small))$small$seconds, 50))
  }
}

bench_published <- function() {
  heading("The published methods in batches of 1,000, against a fixed proposal")
  table_head("Example", "Method", "ns per draw", "Fixed, ns per draw", "Ratio", "Target")
  cases <- list(asian_option = list(n = 1e5, free = "mean"), psk = list(n = 5e5, free = NULL))
  presets <- c("adapt_adamc", "adapt_cross_entropy", "adapt_oais", "adapt_wais")
  for (name in names(cases)) {
    problem <- ais_example(name)
    n <- cases[[name]]$n
    run <- function(...) {
      arguments <- list(problem, ..., n = n, control = one_thread)
      function(seed) do.call(ais_run, c(arguments, seed = seed))
    }
    entrants <- lapply(setNames(nm = presets), function(preset) {
      run(method = get(preset)(batch = 1000, free = cases[[name]]$free))
    })
    # An adapted member of the family, since the nominal law itself needs no weights.
    fixed <- run(method = adapt_none(), proposal = entrants$adapt_adamc(1)$proposal)
    cost <- vapply(race(c(entrants, fixed = fixed), rounds = 5), `[[`, 0, "seconds") * 1e9 / n
    for (preset in presets) {
      table_row(
        name, paste0(preset, "()"), figure(cost[c(preset, "fixed")]),
        at_most(cost[[preset]] / cost[["fixed"]], 2)
      )
    }
  }
}
# nolint end
