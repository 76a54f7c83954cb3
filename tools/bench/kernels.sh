#!/usr/bin/env bash
# Prints a markdown table of each kernel at each instruction level, on blocks of 1,024 rows, beside
# the measured peaks of one core. Usage: tools/bench/kernels.sh
set -euo pipefail
cd "$(dirname "$0")/../.."
build=.build/bench-kernels
mkdir -p "$build"
compile() { "${CXX:-c++}" -std=c++17 -O2 -Isrc "$@"; }

for source in src/core/kernels/*.cpp; do
  compile -c "$source" -o "$build/$(basename "$source" .cpp).o"
done

levels=(baseline)
case $(uname -m) in
  x86_64) levels+=(avx2 avx512) ;;
  aarch64 | arm64) levels+=(neon) ;;
esac
columns=("$build/labels")
for level in "${levels[@]}"; do
  grep '^#define CONVEXIS_' "src/core/kernels/$level.cpp" > "$build/level.h"
  compile -include "$build/level.h" tools/bench/kernels.cpp "$build"/*.o -o "$build/run"
  if CONVEXIS_KERNELS=$level "$build/run" > "$build/rows"; then
    cut -d'|' -f1,2 "$build/rows" > "$build/labels"
    cut -d'|' -f3 "$build/rows" > "$build/$level"
    columns+=("$build/$level")
  else
    echo "Skipped $level, which did not run on this processor." >&2
  fi
done
paste -d'|' "${columns[@]}" | sed 's/|/ | /g; s/^/| /; s/$/ |/'
