# A user's C++ file and the files of their own that it includes, kept as text so that another
# process or machine can compile them.

read_source <- function(file) paste(readLines(file, warn = FALSE), collapse = "\n")

# The text of each file that `file` needs, named by its path from that file's folder. Like
# sourceCpp(), this takes a header's implementation from a source file of the same name.
read_companions <- function(file) {
  folder <- dirname(file)
  found <- list()
  waiting <- basename(file)
  while (length(waiting)) {
    path <- waiting[1]
    found[[path]] <- read_source(file.path(folder, path))
    headers <- included_in(found[[path]])
    headers <- tidy_paths(c(file.path(dirname(path), headers), headers))
    headers <- headers[utils::file_test("-f", file.path(folder, headers))]
    sources <- c(outer(sub("\\.[^./]*$", "", headers), c(".cpp", ".cc"), paste0))
    sources <- sources[utils::file_test("-f", file.path(folder, sources))]
    waiting <- setdiff(c(waiting, headers, sources), names(found))
  }
  if (length(found) > 1) found[-1]
}

included_in <- function(text) {
  lines <- strsplit(text, "\n", fixed = TRUE, useBytes = TRUE)[[1]]
  directive <- "^(\ufeff)?[ \t]*#[ \t]*include[ \t]*[\"<]([^\">/][^\">]*)[\">].*$"
  names <- sub(directive, "\\2", grep(directive, lines, value = TRUE, useBytes = TRUE),
    useBytes = TRUE
  )
  `Encoding<-`(names, "unknown")
}

# Resolves "." and "..", so that each file has one name. Only a leading ".." is left.
tidy_paths <- function(paths) {
  vapply(strsplit(paths, "/+"), function(parts) {
    kept <- character()
    for (part in parts[parts != "."]) {
      goes_back <- part == ".." && length(kept) > 0 && kept[length(kept)] != ".."
      kept <- if (goes_back) kept[-length(kept)] else c(kept, part)
    }
    paste(kept, collapse = "/")
  }, "")
}

# Writes the files to a folder of their own, and returns the main one's path. The same text goes to
# the same place, where sourceCpp() finds that it has built it already.
write_sources <- function(source, companions) {
  parts <- strsplit(as.character(names(companions)), "/", fixed = TRUE)
  above <- max(0, vapply(parts, function(part) sum(part == ".."), 0))
  root <- file.path(tempdir(check = TRUE), "convexis", cli::hash_obj_md5(list(source, companions)))
  folder <- paste(c(root, rep("in", above)), collapse = "/")
  name <- gsub("[^A-Za-z0-9_-]", "_", sub("\\.[^.]*$", "", attr(source, "name") %||% "code"))
  main <- paste0(name, ".cpp")
  files <- c(companions, stats::setNames(list(source), main))
  dir.create(folder, recursive = TRUE, showWarnings = FALSE)
  for (path in names(files)) {
    place <- file.path(folder, path)
    dir.create(dirname(place), recursive = TRUE, showWarnings = FALSE)
    if (!file.exists(place)) writeLines(files[[path]], place, useBytes = TRUE)
  }
  normalizePath(file.path(folder, main), winslash = "/")
}
