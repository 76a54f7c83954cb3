# The coverage of ais_reweight()'s 95% intervals, and how well its warnings tell the wrong answers
# from the right ones. Every truth is a closed form.
# Usage: Rscript tools/study/reweighting.R [seeds] [first seed]
library(convexis)

arguments <- as.integer(commandArgs(trailingOnly = TRUE))
seeds <- c(arguments[-1], 1)[1] - 1 + seq_len(c(arguments, 100)[1])

# A change of prior, with the true mean of the first parameter and the true log evidence.
change <- function(log_ratio, mean, log_evidence) {
  list(log_ratio = log_ratio, truth = c(mean, log_evidence))
}

# The first parameter is standard normal, and becomes N(mean, sd^2).
to_normal <- function(mean, sd = 1) {
  change(function(p) dnorm(p[, 1], mean, sd, log = TRUE) - dnorm(p[, 1], log = TRUE), mean, 0)
}
above <- function(end) {
  change(function(p) log(p[, 1] > end), dnorm(end) / pnorm(-end), pnorm(-end, log.p = TRUE))
}
normal_changes <- list(
  shift_0.02 = to_normal(0.02), shift_0.3 = to_normal(0.3), shift_1 = to_normal(1),
  shift_2 = to_normal(2), shift_3 = to_normal(3), shift_5 = to_normal(5),
  narrow_3 = to_normal(0.5, 1 / 3), narrow_50 = to_normal(0.5, 1 / 50),
  wide_1.3 = to_normal(0, 1.3), wide_2 = to_normal(0, 2), wide_5 = to_normal(0, 5),
  above_1 = above(1), above_3 = above(3)
)

# The first parameter is gamma(3, 2), and becomes gamma(shape, rate).
to_gamma <- function(shape, rate) {
  change(
    function(p) dgamma(p[, 1], shape, rate, log = TRUE) - dgamma(p[, 1], 3, 2, log = TRUE),
    shape / rate, 0
  )
}
gamma_changes <- list(
  slight = to_gamma(3.05, 2), narrow = to_gamma(20, 10), lower = to_gamma(2, 3),
  to_zero = to_gamma(0.5, 2), higher = to_gamma(3, 1), far = to_gamma(3, 0.2)
)

normals <- function(p) rowSums(dnorm(p, log = TRUE))
banana <- function(p) dnorm(p[, 1], log = TRUE) + dnorm(p[, 2], p[, 1]^2 / 2, log = TRUE)
skewed <- function(p) dgamma(p[, 1], 3, 2, log = TRUE) + dbeta(p[, 2], 2, 5, log = TRUE)
spread <- function(p) dnorm(p[, 1], log = TRUE) + rowSums(dlogis(p[, -1], log = TRUE))
setting <- function(changes, ..., n = 1e4) {
  list(changes = changes, fit = function(seed) ais_posterior(..., n = n, seed = seed))
}
settings <- list(
  normal = setting(normal_changes, normals, 0),
  banana = setting(normal_changes, banana, c(0, 0)),
  skewed = setting(gamma_changes, skewed, c(1, 0.5), lower = 0, upper = c(Inf, 1)),
  eight = setting(normal_changes, spread, numeric(8)),
  part_kept = setting(normal_changes, banana, c(0, 0),
    n = 4e4, control = ais_control(keep_draws = 4000)
  ),
  independent = setting(normal_changes, banana, c(0, 0),
    control = ais_control(points = "independent")
  ),
  stagewise = setting(normal_changes, normals, c(1, 1),
    method = adapt_wais(), proposal = law_t(5, c(1, 1))
  )
)

# For the mean and the log evidence: the error in standard errors, and in half-widths.
judge <- function(change, fit) {
  new <- suppressWarnings(tryCatch(ais_reweight(fit, change$log_ratio), error = function(e) NULL))
  if (is.null(new)) return(c(warned = TRUE, z = c(Inf, Inf), reach = c(Inf, Inf)))
  rows <- as.data.frame(new)[c(1, length(new$estimate) + 1), ]
  error <- abs(rows$estimate - change$truth)
  c(
    warned = !new$diagnostics$reliable, z = error / rows$se,
    reach = error / (rows$upper - rows$estimate)
  )
}

# An answer is wrong beyond 5 standard errors. Coverage and z are those of the silent runs,
# and `cover_warned` is the share of the others in which both intervals held.
tally <- function(runs) {
  silent <- runs[runs[, "warned"] == 0, , drop = FALSE]
  is_wrong <- pmax(runs[, "z1"], runs[, "z2"]) > 5
  round(c(
    runs = nrow(runs), cover_mean = mean(silent[, "reach1"] <= 1),
    cover_evidence = mean(silent[, "reach2"] <= 1), rms_z = sqrt(mean(silent[, c("z1", "z2")]^2)),
    silent_wrong = sum(is_wrong & !runs[, "warned"]),
    warned_wrong = sum(is_wrong & runs[, "warned"]),
    warned_right = sum(!is_wrong & runs[, "warned"]),
    cover_warned = mean(pmax(runs[, "reach1"], runs[, "reach2"])[runs[, "warned"] == 1] <= 1)
  ), 3)
}

options(width = 120)
everything <- lapply(names(settings), function(name) {
  fits <- lapply(seeds, function(seed) suppressWarnings(settings[[name]]$fit(seed)))
  runs <- lapply(settings[[name]]$changes, function(change) {
    t(vapply(fits, judge, numeric(5), change = change))
  })
  cat("\n", name, "\n", sep = "")
  print(t(vapply(runs, tally, numeric(8))))
  do.call(rbind, runs)
})
cat("\nall\n")
print(tally(do.call(rbind, everything)))
