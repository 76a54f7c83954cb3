#!/bin/sh
# Prints the flags that suit a compiler, each only if a trial shows that the compiler takes it.
# src/Makevars calls this, so it ships with the package.
# Usage: sh tools/build_flags.sh object compiler [argument ...]
object=$1
shift

# GCC for Windows can have the AVX2 kernels only if its assembler, from binutils 2.38 on, turns
# aligned vector moves into unaligned ones. src/core/kernels/levels.h says why.
unaligned=-Wa,-muse-unaligned-vector-move
if printf '%s\n' '#if !defined(_WIN32) || !defined(__x86_64__) || defined(__clang__)' '#error' \
  '#endif' | "$@" $unaligned -x c++ -c -o "trial$$.o" - > /dev/null 2>&1; then
  printf '%s ' $unaligned -DCONVEXIS_UNALIGNED_MOVES
fi
rm -f "trial$$.o"

# The rest is for the large units. The kernels, and a developer's build, keep everything.
case $object in unit_*) ;; *) exit 0 ;; esac

# R compiles with -g, and tracking the variables of Eigen's templates would take over a third of the
# time. These cut the debugging data down to functions and lines.
for flag in -fno-var-tracking -fno-var-tracking-assignments -femit-struct-debug-baseonly \
  -gno-inline-points -gno-statement-frontiers -gno-variable-location-views; do
  if echo 'int main() {}' | "$@" -Werror -g "$flag" -x c++ -fsyntax-only - > /dev/null 2>&1; then
    printf '%s ' "$flag"
  fi
done
