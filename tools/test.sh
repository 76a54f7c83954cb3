#!/usr/bin/env bash
# Runs every test, after installing what they need: Catch2 on the core, built without R, and
# testthat on the package. Usage: tools/test.sh
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

core_tests() { build_core core_tests .build/tests && .build/tests/core_tests; }

need_r_packages Suggests
tally core_tests
tally package_tests
report_totals
