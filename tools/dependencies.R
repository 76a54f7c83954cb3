# Lists, or installs from CRAN, the packages that DESCRIPTION needs and this machine lacks.
# `update` brings them all up to CRAN's newest version that this R can use, in the first library.
# Usage: Rscript tools/dependencies.R list|install|update [Suggests] [package ...]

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

repositories <- function() {
  repos <- getOption("repos")
  replace(repos, repos == "@CRAN@", "https://cloud.r-project.org")
}

install <- function(wanted) {
  cores <- max(1, parallel::detectCores(), na.rm = TRUE)
  if (length(wanted)) install.packages(wanted, repos = repositories(), Ncpus = cores)
}

install_lacking <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    # Later R sessions put this library first by themselves, once it exists.
    personal <- path.expand(strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1])
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
  install(lacking())
  if (length(lacking()) > 0) stop("Could not install ", toString(lacking()), ".", call. = FALSE)
}

# CRAN's list leaves out a package whose newest version asks for a newer R.
update_all <- function() {
  offered <- available.packages(repos = repositories())
  if (nrow(offered) == 0) stop("CRAN could not be reached.", call. = FALSE)
  own <- setdiff(packages, c("R", rownames(installed.packages(priority = "base"))))
  # A new package may not compile against old headers, as rstan does not with Debian's RcppParallel.
  headers <- unlist(tools::package_dependencies(own, offered, "LinkingTo"))
  own <- union(own, intersect(headers, rownames(installed.packages())))
  installed <- function() vapply(own, function(package) format(packageVersion(package)), "")
  newest <- offered[match(own, rownames(offered)), "Version"]
  is_old <- function() (package_version(installed()) < package_version(newest, FALSE)) %in% TRUE
  install(own[is_old()])
  print(data.frame(tested = installed(), newest = ifelse(is.na(newest), "needs a newer R", newest)))
  if (any(is_old())) stop("Could not update ", toString(own[is_old()]), ".", call. = FALSE)
}

switch(arguments[1],
  install = install_lacking(),
  update = update_all(),
  list = writeLines(lacking())
)
