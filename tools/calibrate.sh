#!/usr/bin/env bash
# The short form of the calibration study: its gates' own tests, and a few seeds of the problems,
# as written and disguised. Needs the package that tools/test.sh installs.
# Usage: tools/calibrate.sh [seeds]
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

[[ -d $library/convexis ]] || install_for_tests
export R_LIBS=$library${R_LIBS:+:$R_LIBS}
tally Rscript -e 'testthat::test_file("tools/study/test-gates.R", stop_on_failure = TRUE)'
tally Rscript tools/study/calibration.R "${1:-4}"
tally Rscript tools/study/calibration.R "${1:-4}" disguised core regions cold
tally Rscript tools/study/calibration.R 1 large risk
tally Rscript tools/study/calibration.R 2 simulators simulators_cold n=200
report_totals
