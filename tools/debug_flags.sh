#!/bin/sh
# Prints those flags that the compiler takes, of the ones that cut its debugging data down to
# functions and lines. R compiles with -g, and tracking the variables of Eigen's templates would
# take over a third of the time. src/Makevars calls this, so it ships with the package.
# Usage: sh tools/debug_flags.sh compiler [argument ...]

# A developer's build keeps everything.
[ "$CONVEXIS_BUILD" = files ] && exit 0

for flag in -fno-var-tracking -fno-var-tracking-assignments -femit-struct-debug-baseonly \
  -gno-inline-points -gno-statement-frontiers -gno-variable-location-views; do
  if echo 'int main() {}' | "$@" -Werror -g "$flag" -x c++ -fsyntax-only - > /dev/null 2>&1; then
    printf '%s ' "$flag"
  fi
done
