#!/usr/bin/env bash
# The cost of an installation, as ratios to a plain one of release 1.0.0 in the same run. No compiler
# cache is used, and the packages go to a temporary library. Usage: tools/bench/install.sh
set -euo pipefail
cd "$(dirname "$0")/../.."
source tools/common.sh

need_r_packages
release=752d47e
scratch=$(mktemp -d)
trap 'rm -rf "$scratch"' EXIT
export R_MAKEVARS_USER=/dev/null CCACHE_DISABLE=1

# Runs a command in a fresh copy of commit $2, and prints $1, CPU seconds, lines of output and MB.
measure() {
  local name=$1 folder=$scratch/$1 TIMEFORMAT='%U %S'
  mkdir -p "$folder/source" "$folder/library"
  git archive "$2" | tar -x -C "$folder/source"
  shift 2
  cd "$folder/source"
  { time R_LIBS=$folder/library${R_LIBS:+:$R_LIBS} quietly ../log "$@"; } 2> ../time ||
    { cat ../time >&2; return 1; }
  echo "$name $(< ../time) $(wc -l < ../log) $(du -sk ../library | cut -f 1)"
}

{
  (measure release $release R CMD INSTALL .)
  (measure plain HEAD R CMD INSTALL .)
  (measure script HEAD tools/install.sh)
} > "$scratch/rows"
Rscript -e '
  rows <- read.table(commandArgs(TRUE), row.names = 1)
  seconds <- rows[[1]] + rows[[2]]
  table <- data.frame(
    cpu_seconds = round(seconds), ratio = round(seconds / seconds[1], 2), lines = rows[[3]],
    megabytes = round(rows[[4]] / 1024, 1), row.names = rownames(rows)
  )
  print(table)
  quit(status = any(table$ratio[2:3] > c(0.6, 0.4), table$lines[2] >= 300, table$megabytes[3] > 15))
' "$scratch/rows"
