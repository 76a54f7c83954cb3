# The published methods' cost per draw, with batches of 1,000, against a fixed proposal.
# Usage: Rscript tools/bench/methods.R [threads]    (with the package installed)

library(convexis)
threads <- as.integer(c(commandArgs(TRUE), 1)[1])

compiled <- list(
  asian_option = cpp_integrand("
    double log_price = std::log(50.0), total = 0;
    for (int j = 0; j < d; ++j) {
      log_price += (0.05 - 0.3 * 0.3 / 2) / 64 + 0.3 / 8 * x[j];
      total += std::exp(log_price);
    }
    return std::exp(-0.05) * std::fmax(total / 64 - 70, 0);"),
  psk = cpp_integrand("return std::fabs(std::atan2(x[1], x[0])) > std::atan(1.0) / 2;")
)
cases <- list(
  asian_option = list(n = 1e5, free = "mean"), psk = list(n = 1e6, free = c("mean", "cov"))
)

# Nanoseconds per draw for each method: medians of runs that take turns.
time_methods <- function(name, f) {
  n <- cases[[name]]$n
  free <- cases[[name]]$free
  run <- function(...) {
    suppressWarnings(
      ais_run(name, f = f, n = n, seed = 1, control = ais_control(threads = threads), ...)
    )
  }
  runs <- list(
    fixed = list(method = adapt_none(), proposal = run()$proposal),
    adamc = list(method = adapt_adamc(free = free)),
    cross_entropy = list(method = adapt_cross_entropy(free = free)),
    oais = list(method = adapt_oais(free = free)),
    wais = list(method = adapt_wais(free = free, batch = 1000))
  )
  seconds <- replicate(7, vapply(runs, function(arguments) {
    system.time(do.call(run, arguments), gcFirst = FALSE)[["elapsed"]]
  }, 0))
  apply(seconds, 1, median) / n * 1e9
}

for (name in names(cases)) {
  integrands <- list(R = ais_example(name)$arguments$f, compiled = compiled[[name]])
  for (language in names(integrands)) {
    cost <- time_methods(name, integrands[[language]])
    cat(sprintf(
      "%-12s %-8s fixed %5.0f ns a draw;  %s\n", name, language, cost[1],
      toString(sprintf("%s x%.2f", names(cost)[-1], cost[-1] / cost[1]))
    ))
  }
}
