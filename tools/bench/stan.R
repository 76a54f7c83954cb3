# Compares ais_posterior() with bridgesampling::bridge_sampler() on the log evidence of a Poisson
# mixed model of 66 parameters. Both start from the same Stan fits, and take turns. Each of our
# runs gets the budget that should take 90% of the time that the bridge sampler has just taken.
#
# Usage: Rscript tools/bench/stan.R [fits]
#
# It needs the packages rstan, bridgesampling and MASS.

# nolint start: object_usage_linter. It cannot see names from other sourced files.
library(convexis)
script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
setwd(file.path(dirname(script), "..", ".."))
source("tools/markdown.R")
source("tools/bench/timing.R")
source("tests/testthat/helper-stan.R")
fits <- c(as.numeric(commandArgs(trailingOnly = TRUE)), 20)[1]

# By quadrature for each patient, and importance sampling in the other seven parameters. Its own
# standard error is 0.002.
truth <- -693.7796

epil <- MASS::epil
design <- cbind(model.matrix(~ lbase * trt + lage, epil), V4 = epil$V4)
data <- list(N = nrow(epil), J = 59, K = 6, X = design, patient = epil$subject, y = epil$y)
model <- compile_stan("tools/bench/epil.stan")

stan_fit <- function(seed) suppressWarnings(rstan::sampling(model, data, seed = seed, refresh = 0))

# Both run on one thread, so the processor's time is the fair measure on a busy machine.
with_seconds <- function(code) {
  gc()
  used <- system.time(force(code), gcFirst = FALSE)
  list(value = code, seconds = used[["user.self"]] + used[["sys.self"]])
}

bridge <- function(fit, seed) {
  set.seed(seed)
  run <- with_seconds(bridgesampling::bridge_sampler(fit, silent = TRUE))
  c(error = run$value$logml - truth, seconds = run$seconds, n = NA, warned = NA)
}

ours <- function(fit, seed, n) {
  run <- with_seconds(suppressWarnings(
    ais_posterior(fit, n = n, seed = seed, control = one_thread),
    classes = "convexis_unreliable"
  ))
  c(
    error = run$value$log_evidence - truth, seconds = run$seconds, n = n,
    warned = !run$value$diagnostics$reliable
  )
}

# A first fit loads the packages, and shows our pace. That includes all fixed costs.
pilot <- stan_fit(fits + 1)
invisible(list(bridge(pilot, 1), ours(pilot, 1, 1e4)))
last <- ours(pilot, 2, 2e4)
runs <- NULL
for (seed in seq_len(fits)) {
  fit <- stan_fit(seed)
  theirs <- bridge(fit, seed)
  last <- ours(fit, seed, round(0.9 * theirs[["seconds"]] * last[["n"]] / last[["seconds"]]))
  runs <- c(runs, list(cbind(bridge = theirs, ours = last)))
}
runs <- simplify2array(runs)
rmse <- sqrt(rowMeans(runs["error", , ]^2))
seconds <- rowMeans(runs["seconds", , ])
n <- median(runs["n", "ours", ])

cat(hardware(), "One thread.\n")
heading(paste("The log evidence of epil, from", fits, "Stan fits of 4,000 draws"))
table_head("Method", "RMSE", "Seconds", "Runs that warned")
table_row("bridge_sampler()", figure(rmse[["bridge"]]), figure(seconds[["bridge"]]), "")
table_row(
  paste0("ais_posterior(), median n = ", figure(n)), figure(rmse[["ours"]]),
  figure(seconds[["ours"]]), sum(runs["warned", "ours", ])
)
cat("\n")
table_head("Ratio", "Ours over theirs", "Target")
table_row("RMSE", at_most(rmse[["ours"]] / rmse[["bridge"]], 0.5))
table_row("Time", at_most(seconds[["ours"]] / seconds[["bridge"]], 1))
# nolint end
