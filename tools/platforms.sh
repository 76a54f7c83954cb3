#!/usr/bin/env bash
# Runs the core's tests on aarch64 under qemu-user, and compiles the core for Windows with MinGW.
# Usage: tools/platforms.sh [aarch64] [windows]    (both by default)
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

# A cross compiler must see these headers without the rest of this machine's /usr/include.
link_headers() {
  local boost
  boost=$(Rscript -e 'cat(system.file("include", "boost", package = "BH"))')
  mkdir -p "$headers"
  ln -sfn "${boost:-/usr/include/boost}" "$headers/boost"
  ln -sfn /usr/include/catch2 "$headers/catch2"
}

# $1 is the target, $2 the system and $3 the compiler.
cross_build() {
  build_core "$1" ".build/$3" -DCMAKE_SYSTEM_NAME="$2" -DCMAKE_CXX_COMPILER="$3" \
    -DCMAKE_CXX_FLAGS=-Werror -DCONVEXIS_UNITS=ON \
    -DBOOST_HEADERS="$headers" -DCATCH2_HEADERS="$headers"
}

on_aarch64() {
  local compiler=aarch64-linux-gnu-g++
  need_commands $compiler:g++-aarch64-linux-gnu qemu-aarch64:qemu-user &&
    cross_build core_tests Linux $compiler &&
    qemu-aarch64 -L /usr/aarch64-linux-gnu .build/$compiler/core_tests
}

# Rtools has POSIX threads too.
on_windows() {
  local compiler=x86_64-w64-mingw32-g++-posix
  need_commands $compiler:g++-mingw-w64-x86-64-posix && cross_build core Windows $compiler
}

need_r_packages
headers=$PWD/.build/headers
link_headers
(($# > 0)) || set -- aarch64 windows
for platform in "$@"; do tally "on_$platform"; done
report_totals
