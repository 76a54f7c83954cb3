# Lists, or installs from CRAN, the packages that DESCRIPTION needs and this machine lacks.
# Usage: Rscript tools/dependencies.R list|install [Suggests] [package ...]

arguments <- commandArgs(trailingOnly = TRUE)
fields <- c("Depends", "Imports", "LinkingTo", intersect(arguments, "Suggests"))
declared <- read.dcf("DESCRIPTION", fields)
entries <- c(unlist(strsplit(declared[!is.na(declared)], ",")), setdiff(arguments[-1], fields))
packages <- trimws(sub("\\(.*", "", entries))
versions <- ifelse(grepl(">=", entries), gsub(".*>=|[)[:space:]]", "", entries), "0.0")

lacking <- function() {
  present <- mapply(function(package, version) {
    package == "R" || (nzchar(system.file(package = package)) && packageVersion(package) >= version)
  }, packages, versions)
  unique(packages[!present])
}

install_lacking <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    # Later R sessions put this library first by themselves, once it exists.
    personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
  if (length(lacking()) == 0) return(invisible())
  repos <- getOption("repos")
  repos[repos == "@CRAN@"] <- "https://cloud.r-project.org"
  install.packages(lacking(), repos = repos, Ncpus = max(1, parallel::detectCores(), na.rm = TRUE))
  if (length(lacking()) > 0) stop("Could not install ", toString(lacking()), ".", call. = FALSE)
}

if (arguments[1] == "install") install_lacking() else writeLines(lacking())
