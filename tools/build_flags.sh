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

# Each word of $groups is a list of flags that stand or fall together.
#
# R compiles with -g, and tracking the variables of Eigen's templates would take over a third of the
# time. These cut the debugging data down to functions and lines.
groups="-fno-var-tracking,-fno-var-tracking-assignments,-femit-struct-debug-baseonly
  -gno-inline-points,-gno-statement-frontiers,-gno-variable-location-views"

# GCC inlines less, and skips passes that take much time and make a run no faster: its loops are
# simple, and are vectorised in the source.
groups="$groups
  -fno-inline-functions,-fno-inline-functions-called-once,-fno-partial-inlining
  -fno-ipa-cp,-fno-ipa-bit-cp,-fno-ipa-vrp,-fno-ipa-icf,-fno-devirtualize -fno-ipa-modref
  -fno-tree-pre,-fno-code-hoisting,-fno-tree-tail-merge,-fno-tree-vectorize,-fno-tree-pta
  -fno-tree-vrp,-fno-tree-bit-ccp,-fno-tree-dominator-opts,-fno-thread-jumps
  -fno-store-merging,-fno-optimize-strlen,-fno-optimize-sibling-calls,-fno-crossjumping
  -fno-gcse,-fno-cse-follow-jumps,-fno-rerun-cse-after-loop,-fno-peephole2
  -fno-schedule-insns2,-fno-reorder-blocks-and-partition,--param=max-inline-insns-single=30"

# GCC collects its garbage only from 1.5 GB on, as there is little to find.
groups="$groups --param=ggc-min-heapsize=1500000"

# Clang takes a few of these, but they are chosen for GCC alone.
for group in $groups; do
  flags=$(echo "$group" | tr , ' ')
  if printf '%s\n' '#ifdef __clang__' '#error' '#endif' |
    "$@" -Werror -g $flags -x c++ -fsyntax-only - > /dev/null 2>&1; then
    printf '%s ' $flags
  fi
done
