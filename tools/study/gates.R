# What the calibration study demands of the default method. test-gates.R shows that each demand can
# fail.
#
# `runs` has a row for each run: its `problem`, `error` and `se`; whether it was `covered`, `warned`
# and `far` off; and its `evaluations`. A run that warns has claimed nothing, so coverage is counted
# among the others, and warnings have limits of their own.

# The shares that the method is held to. A smaller budget finds less, and has more to warn of.
allowed_shares <- function(n) {
  if (n >= 1e5) return(list(covered = 0.94, silent = 0.002, warned = 0.04, warned_each = 0.3))
  if (n >= 1e4) return(list(covered = 0.93, silent = 0.01, warned = 0.15, warned_each = 0.9))
  list(covered = 0.9, silent = 0.03, warned = 0.35, warned_each = 1)
}

summarise_runs <- function(runs) {
  trusted <- !runs$warned
  data.frame(
    runs = nrow(runs), rmse = sqrt(mean(runs$error^2)), se = stats::median(runs$se),
    trusted = sum(trusted), covered = sum(runs$covered & trusted), warned = sum(runs$warned),
    needless = sum(runs$warned & runs$covered), silent = sum(runs$far & trusted),
    most = max(runs$evaluations)
  )
}

# The names of the demands that the runs fail. A method that just meets a share fails that demand by
# chance once in 200 studies. `goals` holds the RMSE of those problems that have a goal.
failed_gates <- function(runs, n, goals = numeric()) {
  allowed <- allowed_shares(n)
  each <- do.call(rbind, lapply(split(runs, runs$problem), summarise_runs))
  all <- summarise_runs(runs)
  chance <- 0.005
  chance_each <- chance / nrow(each)
  at_least <- function(count, of, share, chance) count >= stats::qbinom(chance, of, share)
  at_most <- function(count, of, share, chance) count <= stats::qbinom(1 - chance, of, share)
  # How far an RMSE of this many runs can be from the true one.
  ratio <- function(chance) sqrt(stats::qchisq(chance, each$runs) / each$runs)
  unless <- function(holds, what) {
    if (!isTRUE(all(holds))) paste0(what, ": ", toString(rownames(each)[!holds %in% TRUE]))
  }
  goal <- goals[rownames(each)]
  c(
    unless(is.na(goal) | each$rmse <= goal * ratio(1 - chance_each), "RMSE over its goal"),
    unless(
      at_least(each$covered, each$trusted, allowed$covered - 0.04, chance_each), "low coverage"
    ),
    unless(each$se * ratio(chance_each) <= 1.4 * each$rmse + 1e-8, "inflated standard errors"),
    unless(at_most(each$warned, each$runs, allowed$warned_each, chance_each), "too many warnings"),
    unless(each$most <= n, "over budget"),
    if (!at_least(all$covered, all$trusted, allowed$covered, chance)) "low pooled coverage",
    if (!at_most(all$silent, all$runs, allowed$silent, chance)) "too many far off with no warning",
    if (!at_most(all$warned, all$runs, allowed$warned, chance)) "too many warnings in all"
  )
}
