#!/usr/bin/env bash
# Runs the core's tests under the address and undefined-behaviour sanitizers, then under the thread
# sanitizer, and then short R runs under gctorture(). Arguments go to Catch2.
# Usage: tools/sanitize.sh [test name ...]
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

sanitized_tests() {
  local sanitizers=$1 folder=.build/sanitize-${1%%,*} launcher=()
  shift
  # GCC 12's sanitizers can crash at start-up under the address randomisation of newer kernels.
  if setarch -R true 2> /dev/null; then launcher=(setarch -R); fi
  build_core core_tests "$folder" -DCONVEXIS_SANITIZE="$sanitizers" &&
    ${launcher[@]+"${launcher[@]}"} "$folder/core_tests" "$@"
}

tortured_runs() {
  install_for_tests && R_LIBS=$library${R_LIBS:+:$R_LIBS} Rscript tools/torture.R
}

need_r_packages
tally sanitized_tests address,undefined "$@"
tally sanitized_tests thread "$@"
tally tortured_runs
report_totals
