# Prints the generating vector of the lattice sequence in src/core/random/lattice.cpp. It is built
# component by component, to be good at every power of 2 (Cools, Kuo and Nuyens 2006).
# Usage: Rscript tools/lattice.R

coordinates <- 8

# One coordinate's factor of two kernels, at the points of a lattice. The first is for a bump whose
# Fourier coefficients fall as their order squared. The second is for one whose coefficients fall
# geometrically, at a rate that the best lattice of this size would just resolve.
kernels <- function(size, dim) {
  x <- (seq_len(size) - 1) / size
  rate <- exp(-16 / (factorial(dim) * size)^(1 / dim))
  cbind(
    1 - (2 * pi)^4 / 96 * (x^2 * (1 - x)^2 - 1 / 30),
    (1 - rate^2) / (1 - 2 * rate * cos(2 * pi * x) + rate^2)
  )
}

# The squared worst-case errors for both kernels, with a column for each candidate.
errors_at <- function(size, earlier, candidates) {
  table <- kernels(size, length(earlier) + 1)
  at <- function(component) table[((seq_len(size) - 1) * component) %% size + 1, ]
  known <- Reduce(`*`, lapply(earlier, at))
  residues <- pmin(candidates %% size, -candidates %% size)
  distinct <- unique(residues)
  errors <- vapply(distinct, function(component) colMeans(known * at(component)) - 1, numeric(2))
  # Smaller errors are lost in rounding.
  pmax(errors[, match(residues, distinct)], 1e-13)
}

# The candidate whose errors are nearest to the least, at all of these powers of 2.
best_component <- function(earlier, candidates, powers) {
  errors <- do.call(rbind, lapply(2^powers, errors_at, earlier, candidates))
  candidates[which.min(colSums(log(errors / apply(errors, 1, min))^2))]
}

vector <- 1
for (j in 2:coordinates) {
  component <- best_component(vector, seq(1, 2^12, by = 2), 8:13)
  vector <- c(vector, best_component(vector, component + 2^13 * 0:7, 14:16))
}
cat(toString(vector), "\n")
