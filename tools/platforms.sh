#!/usr/bin/env bash
# Runs the core's tests on aarch64 under qemu-user. Compiles the core for Windows with MinGW, and
# runs the kernels' tests under wine. Reads the kernels' machine code for both.
# Usage: tools/platforms.sh [kernels] [aarch64] [windows]    (both platforms by default)
# With `kernels`, the rest of the core is left out.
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

# $1 is the target, $2 the system and $3 the compiler. Further arguments go to CMake.
cross_build() {
  build_core "$1" ".build/$3" -DCMAKE_SYSTEM_NAME="$2" -DCMAKE_CXX_COMPILER="$3" \
    -DCMAKE_CXX_FLAGS=-Werror -DCONVEXIS_UNITS=ON \
    -DBOOST_HEADERS="$headers" -DCATCH2_HEADERS="$headers" "${@:4}"
}

# Prints the number of lines of the file $2 that match the pattern $1.
count() { grep -c -E "$1" "$2" || true; }

# $1 is a target, and $2 a program that it builds.
run_on_aarch64() {
  cross_build "$1" Linux $arm && qemu-aarch64 -L /usr/aarch64-linux-gnu ".build/$arm/$2"
}

# No innermost loop of the products and distances may keep a vector on the stack.
neon_stays_in_registers() {
  $arm -std=c++17 -O2 -Isrc -S src/core/kernels/neon.cpp -o "$scratch/neon.s" && awk '
    /^_Z.*:$/ { is_tiled = /product|strips|cross|tiles|gram|distance/ }
    /^\.L[0-9]+:$/ { label[substr($1, 1, length($1) - 1)] = NR }
    /^\tfmla\t/ { fused = NR }
    /^\t(ld|st)[a-z]*\tq.*\[(sp|x29)/ { stacked = NR }
    is_tiled && /^\t(b[a-z][a-z]|cbn?z)\t/ && label[$NF] > last_loop {
      last_loop = NR
      if (fused > label[$NF]) { loops++; spilling += stacked > label[$NF] }
    }
    END {
      printf "NEON: %d loops of fused multiply-adds, of which %d spill\n", loops, spilling
      exit (loops == 0 || spilling > 0)
    }' "$scratch/neon.s"
}

on_aarch64() {
  need_commands $arm:g++-aarch64-linux-gnu qemu-aarch64:qemu-user
  tally neon_stays_in_registers
  if $only_kernels; then
    tally run_on_aarch64 kernel_tests_O2 kernel_tests_O2
  else
    tally run_on_aarch64 core_tests core_tests
  fi
}

# Compiles the wide kernels for Windows with the given flags. Prints how many instructions use a
# wide register, and how many of those fault on memory that is not aligned to its width. Debian has
# patched its MinGW to write no aligned move, which would hide the fault. So every move is made an
# aligned one before it is assembled, which is the worst that another compiler could do.
wide_instructions() {
  local level
  for level in avx2 avx512; do
    $mingw -std=c++17 -Isrc "$@" -S src/core/kernels/$level.cpp -o - |
      sed 's/vmovup/vmovap/; s/vmovdqu/vmovdqa/' |
      $mingw "$@" -x assembler -c - -o "$scratch/$level.o" || return
  done
  x86_64-w64-mingw32-objdump -d "$scratch"/avx*.o > "$scratch/code" || return
  grep -E '%[yz]mm' "$scratch/code" > "$scratch/wide" || true
  echo "$(count . "$scratch/wide") $(count 'vmov(ap[sd]|dqa|nt).*\(' "$scratch/wide")"
}

# Arguments go to the compiler.
windows_flags() { (cd "$scratch" && sh "$root/tools/build_flags.sh" avx2.o $mingw "$@"); }

# $1 is a level of optimisation.
avx2_needs_no_alignment() {
  local counts
  counts=$(wide_instructions "$1" $(windows_flags)) &&
    echo "Windows at $1: ${counts% *} wide instructions, of which ${counts#* } need alignment" &&
    [[ ${counts% *} != 0 && ${counts#* } == 0 ]]
}

# Shows that the check above can fail.
avx2_needs_the_assembler() {
  local counts
  counts=$(wide_instructions -O2 -DCONVEXIS_UNALIGNED_MOVES) &&
    echo "Windows without the assembler's option: ${counts#* } need alignment" &&
    [[ ${counts#* } != 0 ]]
}

# The trial is made to fail as it would with an old assembler, at an unknown option.
old_assembler_gets_the_baseline() {
  local counts
  counts=$(wide_instructions -O2 $(windows_flags -Wa,-munknown)) &&
    echo "Windows with an old assembler: ${counts% *} wide instructions" && [[ ${counts% *} == 0 ]]
}

build_for_windows() { cross_build "$1" Windows $mingw -DCMAKE_EXE_LINKER_FLAGS=-static; }

# $1 is a target that builds a program. Wine's folder links to the root of the file system, so it
# stays out of the checkout, which a plain R CMD build copies with its links followed.
run_on_windows() {
  build_for_windows "$1" &&
    WINEPREFIX=$scratch/wine WINEDEBUG=-all wine ".build/$mingw/$1.exe" | tr -d '\r'
}

on_windows() {
  need_commands $mingw:g++-mingw-w64-x86-64-posix
  has wine || apt_install wine wine64
  need_commands wine
  tally avx2_needs_no_alignment -O0
  tally avx2_needs_no_alignment -O2
  tally avx2_needs_the_assembler
  tally old_assembler_gets_the_baseline
  tally run_on_windows kernel_tests_O0
  tally run_on_windows kernel_tests_O2
  $only_kernels || tally build_for_windows core
}

arm=aarch64-linux-gnu-g++
# Rtools has POSIX threads too.
mingw=x86_64-w64-mingw32-g++-posix
root=$PWD
headers=$root/.build/headers
scratch=$(mktemp -d)
trap 'rm -r "$scratch"' EXIT

only_kernels=false
if [[ ${1:-} == kernels ]]; then
  only_kernels=true
  shift
fi
(($# > 0)) || set -- aarch64 windows
need_r_packages
link_headers
for platform in "$@"; do "on_$platform"; done
report_totals
