# Compares ais_posterior() with bridgesampling::bridge_sampler() on the log evidence of a Poisson
# mixed model of 66 parameters. Both start from the same Stan fits, and take turns. The budget is
# the one that a pilot finds to take as long as the bridge sampler. Use a quiet machine.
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
fits <- c(as.numeric(commandArgs(trailingOnly = TRUE)), 20)[1]

# By quadrature for each patient, and importance sampling in the other seven parameters. Its own
# standard error is 0.002.
truth <- -693.7796

epil <- MASS::epil
design <- cbind(model.matrix(~ lbase * trt + lage, epil), V4 = epil$V4)
data <- list(N = nrow(epil), J = 59, K = 6, X = design, patient = epil$subject, y = epil$y)
# Debian's BH leaves Boost's headers to the system.
boost <- if (!nzchar(system.file("include", package = "BH"))) "/usr/include"
model <- rstan::stan_model("tools/bench/epil.stan", boost_lib = boost, auto_write = FALSE)

stan_fit <- function(seed) suppressWarnings(rstan::sampling(model, data, seed = seed, refresh = 0))

bridge <- function(fit, seed) {
  set.seed(seed)
  run <- timed(bridgesampling::bridge_sampler(fit, silent = TRUE))
  c(error = run$value$logml - truth, seconds = run$seconds, warned = 0)
}

ours <- function(fit, seed, n) {
  run <- timed(suppressWarnings(
    ais_posterior(fit, n = n, seed = seed, control = one_thread),
    classes = "convexis_unreliable"
  ))
  c(
    error = run$value$log_evidence - truth, seconds = run$seconds,
    warned = !run$value$diagnostics$reliable
  )
}

# Some of the time is fixed, so scaling the budget by the ratio of times converges in a few steps.
equal_budget <- function(fit) {
  allowed <- median(replicate(3, bridge(fit, 1)[["seconds"]]))
  n <- 2e4
  for (seed in 1:5) n <- max(1000, round(0.95 * n * allowed / ours(fit, seed, n)[["seconds"]]))
  signif(n, 2)
}

n <- equal_budget(stan_fit(fits + 1))
runs <- vapply(seq_len(fits), function(seed) {
  fit <- stan_fit(seed)
  gc()
  cbind(bridge = bridge(fit, seed), ours = ours(fit, seed, n))
}, matrix(0, 3, 2))
rmse <- sqrt(rowMeans(runs["error", , ]^2))
seconds <- apply(runs["seconds", , ], 1, median)

cat(hardware(), "One thread.\n")
heading(paste("The log evidence of epil, from", fits, "Stan fits of 4,000 draws"))
table_head("Method", "RMSE", "Seconds", "Runs that warned")
table_row("bridge_sampler()", figure(rmse[["bridge"]]), figure(seconds[["bridge"]]), "")
table_row(
  paste0("ais_posterior(), n = ", figure(n)), figure(rmse[["ours"]]), figure(seconds[["ours"]]),
  sum(runs["warned", "ours", ])
)
cat("\n")
table_head("Ratio", "Ours over theirs", "Target")
table_row("RMSE", at_most(rmse[["ours"]] / rmse[["bridge"]], 0.5))
table_row("Time", at_most(seconds[["ours"]] / seconds[["bridge"]], 1))
# nolint end
