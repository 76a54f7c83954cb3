# Runs the testthat tests on the installed package, and counts them. tools/test.sh calls this.

results <- as.data.frame(testthat::test_dir(
  "tests/testthat",
  package = "convexis", load_package = "installed", reporter = "summary", stop_on_failure = FALSE
))
failed <- results$failed > 0 | results$error
cat(sprintf("%d passed, %d failed\n", sum(!failed & !results$skipped), sum(failed)))
quit(status = as.integer(any(failed)))
