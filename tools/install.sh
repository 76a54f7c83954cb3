#!/usr/bin/env bash
# Installs convexis and whatever it lacks, then prices an Asian option. Usage: tools/install.sh
set -euo pipefail
cd "$(dirname "$0")/.."
source tools/common.sh

need_r_packages
mkdir -p .build
echo "Compiling convexis on $jobs cores, which takes a minute or two (log: .build/install.log)"
without_debugging_data
quietly .build/install.log R CMD INSTALL --preclean --clean .
Rscript -e 'demo("asian", package = "convexis", ask = FALSE)'
