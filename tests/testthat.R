library(testthat)
library(convexis)

test_check("convexis")
