# Saves what a release promises to keep: its interface, a law of every family, and fits and
# checkpoints of every kind. tests/testthat/test-release.R holds each later version to these files.
# Run it once for each release, with that release installed, and never rewrite an older file.
# Usage: Rscript tools/make_fixture.R
library(convexis)
source("tools/fixture_cases.R")
source("tests/testthat/helper-release.R")

file <- sprintf("tests/testthat/fixtures/release-%s.rds", packageVersion("convexis"))
if (file.exists(file)) stop(file, " exists, and a released fixture is never rewritten.")

# A law with a few of its draws, and its log density at them.
pin_law <- function(law) {
  x <- rlaw(4, law)
  list(law = law, x = x, log_density = dlaw(x, law, log = TRUE))
}

# A run that stopped early has no proposal, and one for a discrete law has no density.
pin_case <- function(case) {
  fit <- case$fit
  if (!all(case$holds %in% strings_within(fit))) stop("A fit lacks ", toString(case$holds), ".")
  c(case[names(case) != "holds"], list(
    table = as.data.frame(fit), plots = plot_types(fit),
    proposal = tryCatch(pin_law(fit$proposal)[-1], convexis_error = function(e) NULL)
  ))
}

strings_within <- function(x) {
  if (is.list(x)) unlist(lapply(unclass(x), strings_within)) else if (is.character(x)) x
}

plot_types <- function(fit) {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  can_plot <- function(type) {
    tryCatch(!is.null(plot(fit, type)), convexis_error = function(e) FALSE)
  }
  Filter(can_plot, names(convexis:::fit_figures()))
}

set.seed(1)
cases <- suppressWarnings(suppressMessages(c(
  law_cases(), question_cases(), reweighted_cases(), model_cases(), stan_cases(), method_cases(),
  compiled_cases(), failure_cases(), checkpoint_cases()
)))
saveRDS(list(
  exports = exported_arguments(), methods = registered_methods(), header = header_declarations(),
  laws = lapply(every_law(), pin_law), cases = lapply(cases, pin_case),
  fields = lapply(result_makers, function(make) fields_of(suppressWarnings(make())))
), file, compress = "xz")
cat("Wrote", file, "of", file.size(file), "bytes, with", length(cases), "fits\n")
