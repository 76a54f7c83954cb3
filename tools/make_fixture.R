# Saves the fits that tests/testthat/test-format.R opens, one file for each format version. Run it
# once when the version changes, and keep the older files.
# Usage: Rscript tools/make_fixture.R
library(convexis)

growth <- function(x) exp(x[, 1] / 2 + x[, 2])
nominal <- law_normal(c(a = 0, b = 0), sd = 0.5)
small <- ais_control(keep_draws = 20)

# Stops as an interrupt does, the first time that it has been given 200 points.
fragile <- local({
  given <- 0
  function(x) {
    given <<- given + nrow(x)
    if (given > 200 && given < Inf) {
      given <<- Inf
      signalCondition(structure(list(), class = c("interrupt", "condition")))
    }
    growth(x)
  }
})
interrupted <- suppressWarnings(suppressMessages(
  ais_expectation(fragile, nominal, n = 3000, seed = 2, control = small)
))
stopifnot(interrupted$status == "interrupted", all(interrupted$trace$warm_up))

fits <- list(
  default = ais_expectation(growth, nominal, n = 2000, seed = 1, control = small),
  interrupted = interrupted,
  mixture = ais_mixture(growth, nominal, law_t(5, c(0, 0)), n = 2000, seed = 3, control = small),
  published = ais_expectation(growth, nominal,
    method = adapt_wais(), n = 2000, seed = 4, control = small
  )
)
file <- sprintf("tests/testthat/fixtures/format-%d.rds", fits$default$format_version)
saveRDS(fits, file, compress = "xz")
cat("Wrote", file, "of", file.size(file), "bytes\n")
