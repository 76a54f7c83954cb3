# The papers' experiments: what each printed, the exact value, and what this package gives.
# Usage: Rscript tools/study/papers.R [ryu] [delyon] [akyildiz] [goeswein]
# The package must be installed. All four take about five minutes.
#
# It prints the table in vignettes/methods.Rmd, and fails if a row is out of its bounds.

library(convexis)
options(width = 200)

results <- NULL
report <- function(quantity, paper, exact, ours, holds = NA) {
  shown <- function(x) if (is.numeric(x)) toString(signif(x, 5)) else x
  results <<- rbind(results, data.frame(
    quantity = quantity, paper = shown(paper), exact = shown(exact), ours = shown(ours),
    holds = holds
  ))
}

lean <- ais_control(threads = 1, keep_draws = 0)
quietly <- function(...) suppressWarnings(ais_run(...), classes = "convexis_unreliable")

report_estimate <- function(label, paper, problem, fit, term = 1) {
  z <- (fit$estimate - problem$truth) / fit$se
  ours <- sprintf("%.6g (se %.2g)", fit$estimate[term], fit$se[term])
  exact <- format(problem$truth[term], digits = 7)
  report(label, paper, exact, ours, all(abs(z) < 4) && fit$diagnostics$reliable)
}

# The largest over the terms of the mean variance per draw in the last fifth of the stages.
late_variance <- function(fit) {
  late <- fit$trace[fit$trace$stage > 0.8 * max(fit$trace$stage), ]
  late <- late[late$term != "log_evidence", ]
  max(tapply(late$variance, late$term, mean))
}

ryu_case <- function(label, name, paper, method = NULL) {
  problem <- ais_example(name)
  fit <- quietly(problem, method = method, n = 1e6, seed = 1)
  report_estimate(paste0(label, ": estimate"), paper, problem, fit)
  variance <- late_variance(fit)
  report(
    paste0(label, ": variance per draw"), "", problem$best_variance, variance,
    abs(variance / problem$best_variance - 1) < 0.15
  )
  fit
}

ryu <- function() {
  ryu_case("Asian option, AdaMC", "asian_option", "0.1807")
  ryu_case("Asian option, cross-entropy", "asian_option", "0.1807", adapt_cross_entropy())
  ryu_case("8-PSK", "psk", "1.2866e-4")
  mixture <- ryu_case("Three components", "three_components", "11.7874")
  report(
    "Three components: weights", c(0.01, 0.53, 0.46), c(0.0094, 0.5426, 0.448),
    round(mixture$proposal$weights, 4)
  )
  ryu_case("Order statistics", "order_statistics", "-1.539")

  bayes <- ais_example("bayes")
  fit <- quietly(bayes, n = 1e6, seed = 1)
  fixed <- quietly(bayes, method = adapt_none(), n = 1e6, seed = 1)
  report_estimate("Bayes: estimate", "other data", bayes, fit)
  gain <- (fixed$se / fit$se)^2
  report("Bayes: fixed variance over adapted", "above 1", "", signif(gain, 3), gain > 1)
}

# The reference values are from a plain R simulation of 100 runs, and so have errors of their own.
# Without weights the squared errors are very skewed, and 100 runs often understate their spread.
delyon_portier <- function() {
  log_mse <- function(dim, combine, stages = 50, log_evidence = 0) {
    runs <- if (combine == "equal") 300 else 100
    problem <- ais_example("far_gaussian", dim, log_evidence)
    method <- adapt_wais(batch = 1e5 / stages, free = "location", combine = combine)
    squares <- vapply(seq_len(runs), function(seed) {
      fit <- quietly(problem, method = method, seed = seed, control = lean)
      sum((fit$estimate - 5)^2)
    }, 0)
    c(value = log(mean(squares)), se = sd(squares) / mean(squares) / sqrt(runs), runs = runs)
  }
  row <- function(label, reference, found) {
    ours <- sprintf("%.1f (se %.1f)", found[["value"]], found[["se"]])
    error <- found[["se"]] * sqrt(1 + found[["runs"]] / 100)
    holds <- abs(found[["value"]] - reference) < 3 * error + 0.05
    report(paste("Far normal, log MSE:", label), "a plot", format(reference), ours, holds)
  }
  dims <- c(2, 4, 8, 16)
  reference <- list(equal = c(-9.1, -5.6, -3.6, -3.4), weighted = c(-10.6, -9.7, -8.6, -7.4))
  for (i in seq_along(dims)) {
    for (combine in names(reference)) {
      found <- log_mse(dims[i], combine)
      row(paste0("d = ", dims[i], ", ", combine), reference[[combine]][i], found)
    }
  }
  row("d = 8, weighted, log density - 1e5", -8.6, log_mse(8, "weighted", log_evidence = -1e5))
  for (dim in dims) {
    found <- vapply(c(5, 20, 50), function(stages) log_mse(dim, "weighted", stages), numeric(3))
    # The paper finds that more, smaller stages do no worse.
    holds <- found[1, 3] < min(found[1, 1:2] + 3 * sqrt(found[2, 1:2]^2 + found[2, 3]^2))
    label <- paste0("Far normal, log MSE: d = ", dim, ", in 5, 20, 50 stages")
    report(label, "falling", "", round(found[1, ], 1), holds)
  }
}

akyildiz_miguez <- function(runs = 200, sizes = c(100, 1000, 10000)) {
  gradient <- function(theta) 2 * (theta - 1) * exp((theta - 1)^2)
  for (variant in c("exact", "stochastic", "averaged")) {
    for (log_evidence in c(0, -1e5)) {
      problem <- ais_example("normal_target", log_evidence)
      found <- vapply(sizes, function(size) {
        method <- adapt_oais(variant,
          batch = c(rep(100, 30), size), free = "mean", sup = 1,
          gradient = if (variant == "exact") gradient
        )
        each <- vapply(seq_len(runs), function(seed) {
          fit <- quietly(problem, method = method, n = 3006 + size, seed = seed)
          c(fit$estimate - problem$truth, fit$mse_bound, fit$bias_bound)
        }, numeric(3))
        c(mean(each[1, ]^2), mean(each[2, ]), abs(mean(each[1, ])), mean(each[3, ]))
      }, numeric(4))
      label <- paste0("OAIS, ", variant, if (log_evidence != 0) ", log density - 1e5")
      slope <- coef(lm(log(found[1, ]) / 2 ~ log(sizes)))[[2]]
      error <- sqrt(1 / (2 * runs) / sum(scale(log(sizes), scale = FALSE)^2))
      report(
        paste0(label, ": power of N in the RMSE"), -0.5, -0.5, round(slope, 2),
        abs(slope + 0.5) < 4 * error
      )
      # The mean of the errors is the bias only up to its own standard error.
      bias_holds <- all(found[3, ] < found[4, ] + 4 * sqrt(found[1, ] / runs))
      share <- max(found[1, ] / found[2, ])
      report(
        paste0(label, ": MSE over its bound"), "at most 1", "", round(share, 2),
        share < 1 && bias_holds
      )
    }
  }
}

goeswein_brunet <- function() {
  objectives <- list(objective_kl(), objective_renyi(2), objective_amari(0.5))
  for (family in c("normal", "weibull", "logistic", "exponential", "t")) {
    problem <- ais_example("one_family", family)
    names <- setdiff(names(problem$target), c("family", "dim", "df"))
    wanted <- unlist(problem$target[names])
    errors <- vapply(objectives, function(objective) {
      fit <- quietly(problem, method = adapt(objective, optimizer_sgd()), seed = 1)
      max(abs(unlist(fit$proposal[names]) / wanted - 1))
    }, 0)
    report(
      paste0("One family, ", family, ": parameter error by KL, Renyi, Amari"), "a plot", 0,
      toString(sprintf("%.0e", errors)), all(errors < 0.01)
    )
  }
}

experiments <- list(
  ryu = ryu, delyon_portier = delyon_portier, akyildiz_miguez = akyildiz_miguez,
  goeswein_brunet = goeswein_brunet
)
chosen <- commandArgs(TRUE)
if (length(chosen)) experiments <- experiments[match.arg(chosen, names(experiments), TRUE)]
for (experiment in experiments) experiment()

writeLines(c(
  "| Quantity | Paper | Exact or reference | convexis |", "|---|---|---|---|",
  with(results, sprintf(
    "| %s | %s | %s | %s%s |", quantity, paper, exact, ours, ifelse(holds %in% FALSE, " FAILS", "")
  ))
))
quit(status = as.integer(any(results$holds %in% FALSE)))
