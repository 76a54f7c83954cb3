# Fails if a file of the core includes one from a layer above its own.
# Usage: Rscript tools/layers.R

# Within each folder, from the bottom up. A folder's own files stand above all of its layers.
layers <- list(
  "core/" = c(
    "kernels", "support", "random", "numerics", "laws", "problem", "solver", "estimate", "sample",
    "run", "adapt"
  ),
  "core/adapt/auto/" = c(
    "pool", "search", "latent", "model", "question", "frame", "state", "explore", "fit", "audit",
    "design", "parts", "surrogate"
  )
)

# NA for a path outside the folder.
height <- function(paths, folder) {
  rest <- ifelse(startsWith(paths, folder), substring(paths, nchar(folder) + 1), NA)
  found <- match(sub("/.*", "", rest), layers[[folder]])
  unlisted <- is.na(found) & grepl("/", rest)
  if (any(unlisted)) stop("No layer is listed for ", paths[unlisted][1], call. = FALSE)
  ifelse(is.na(found) & !is.na(rest), Inf, found)
}

upward_includes <- function(file) {
  lines <- grep('^#include "core/', readLines(file.path("src", file)), value = TRUE)
  included <- sub('^#include "([^"]*)".*', "\\1", lines)
  unlist(lapply(names(layers), function(folder) {
    above <- included[which(height(included, folder) > height(file, folder))]
    sprintf("%s includes %s, which is in a higher layer", file, above)
  }))
}

files <- file.path("core", dir("src/core", "[.](h|cpp)$", recursive = TRUE))
faults <- unlist(lapply(files, upward_includes))
writeLines(as.character(faults))
quit(status = as.integer(length(faults) > 0))
