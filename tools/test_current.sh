#!/usr/bin/env bash
# Tests the package against CRAN's newest versions of all that it links to, imports or suggests, as
# far as this R allows. They are built in a library of the checkout's own, which is kept for the
# next run. Usage: tools/test_current.sh
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

need_r_packages Suggests
# fs, which testthat and rmarkdown need, links to it.
apt_install libuv1-dev
library=$PWD/.build/current
mkdir -p "$library"
# An interrupted run leaves locks and half-built packages.
for lock in "$library"/00LOCK-*; do
  [[ -e $lock ]] && rm -rf "$lock" "${library:?}/${lock##*/00LOCK-}"
done
export R_LIBS=$library${R_LIBS:+:$R_LIBS}
without_debugging_data
# An old rstantools would compile rstanarm as C++14, which the new Stan headers refuse.
Rscript tools/dependencies.R update Suggests rstantools
tally package_tests
report_totals
