#!/usr/bin/env bash
# Builds the tarball, which runs the vignettes, and checks it as CRAN does. Fails on any error,
# warning or note, except two notes: the installed size, and that Debian's BH leaves its headers to
# the system. Arguments go to R CMD check.
# Usage: tools/check.sh [--no-vignettes ...]
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

# R reads NEWS.md with the last two.
need_r_packages Suggests commonmark xml2
need_commands pandoc qpdf
use_fast_builds
rm -rf .build/check
mkdir -p .build/check
build_tarball .build/check

cd .build/check
# The checks that are turned off ask web sites about URLs and about the time of day.
_R_CHECK_CRAN_INCOMING_REMOTE_=false _R_CHECK_SYSTEM_CLOCK_=false \
  R CMD check --as-cran --no-manual "$@" convexis_*.tar.gz
Rscript -e '
  checks <- tools::check_packages_in_dir_details(logs = "convexis.Rcheck/00check.log")
  excused <- checks$Check == "installed package size" |
    grepl("^.LinkingTo. for .BH. is unused as it has no .include. directory$", checks$Output)
  faulty <- checks$Status %in% c("NOTE", "WARNING", "ERROR", "FAILURE") & !excused
  if (any(faulty)) print(checks[faulty, ])
  quit(status = as.integer(any(faulty)))'
