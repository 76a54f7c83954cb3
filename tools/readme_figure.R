# Runs the README's example with the installed package, and draws its picture.
# Usage: Rscript tools/readme_figure.R

library(convexis)
claims <- law_exponential(rep(1, 10))
fit <- ais_probability(rowSums, claims, threshold = 40, seed = 1)
print(fit)

dir.create("man/figures", showWarnings = FALSE)
png("man/figures/README-fit.png", width = 1300, height = 480, res = 130)
plot(fit)
invisible(dev.off())
