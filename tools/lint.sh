#!/usr/bin/env bash
# Checks the R code with lintr, and the C++ with clang-format, clang++ and clang-tidy.
# Usage: tools/lint.sh [r] [format] [layers] [clang] [tidy]    (all five by default)
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

cpp_files() {
  find "$@" -name .build -prune -o \( -name '*.cpp' -o -name '*.h' \) \
    ! -name 'RcppExports.*' ! -name 'unit_*.cpp' -print
}

# Parsing Eigen once, not in every file, halves the time.
precompile() {
  echo '#include <Eigen/Core>' > "$scratch/eigen.hpp"
  clang++ "${flags[@]}" -x c++-header -fpch-instantiate-templates "$scratch/eigen.hpp" -o "$pch"
}

# lintr looks names up in the installed package, so that must be current.
lint_r() {
  if [[ ! -d $library/convexis || -n $(find R NAMESPACE -newer "$library/convexis") ]]; then
    install_for_tests || return
  fi
  R_LIBS=$library${R_LIBS:+:$R_LIBS} Rscript -e '
    folders <- intersect(c("R", "demo", "inst", "tests", "tools", "vignettes"), dir())
    files <- dir(folders, "[.](R|Rmd)$", full.names = TRUE, recursive = TRUE)
    invisible(lapply(c("lintr", "convexis"), loadNamespace))
    cores <- if (.Platform$OS.type == "unix") parallel::detectCores() else 1
    lints <- parallel::mclapply(
      setdiff(files, "R/RcppExports.R"), function(file) list(lintr::lint(file)),
      mc.cores = cores, mc.preschedule = FALSE
    )
    if (!all(vapply(lints, is.list, NA))) stop("lintr failed on a file.")
    lints <- lapply(lints, `[[`, 1)
    for (found in Filter(length, lints)) print(found)
    quit(status = as.integer(sum(lengths(lints)) > 0))'
}

lint_format() { cpp_files . | xargs clang-format --dry-run --Werror; }

lint_layers() { Rscript tools/layers.R; }

lint_clang() {
  precompile && cpp_files src | grep 'cpp$' |
    xargs -P "$jobs" -n 1 clang++ "${flags[@]}" -include-pch "$pch" -c -o /dev/null
}

lint_tidy() {
  precompile && cpp_files src | grep 'cpp$' | xargs -P "$jobs" -I {} \
    clang-tidy --quiet {} -- "${flags[@]}" -include-pch "$pch" -fno-caret-diagnostics
}

need_r_packages lintr
need_commands clang-format clang-tidy clang++:clang
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT
pch=$scratch/eigen.pch
flags=(-std=c++17 -Wall -Wextra -pedantic -Werror -DNDEBUG -Isrc -Iinst/include)
while read -r folder; do flags+=(-isystem "$folder"); done < <(Rscript -e '
  folders <- sapply(c("Rcpp", "RcppEigen", "BH"), function(p) system.file("include", package = p))
  writeLines(c(R.home("include"), folders[nzchar(folders)]))')

(($# > 0)) || set -- r format layers clang tidy
for linter in "$@"; do
  echo "Linting: $linter"
  tally "lint_$linter"
done
report_totals
