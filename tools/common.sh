# Shared by the scripts in tools/ and .ci/, which source it from the root of the checkout.

jobs=$(getconf _NPROCESSORS_ONLN)
export MAKEFLAGS=${MAKEFLAGS:--j$jobs}
library=$PWD/.build/library

has() { command -v "$1" > /dev/null; }

as_root() { if ((EUID == 0)); then "$@"; else sudo "$@"; fi; }

can_use_apt() {
  has apt-get || return 1
  ((EUID == 0)) || { has sudo && { sudo -n true 2> /dev/null || { [[ -t 0 ]] && sudo -v; }; }; }
}

# Installs those of the named Debian packages that exist and are missing. Without apt or the right
# to use it, does nothing: the step that needs a package then says what it lacks.
apt_install() {
  local package missing=() available=()
  for package in "$@"; do
    dpkg-query -W -f '${Status}' "$package" 2> /dev/null | grep -q 'ok installed' ||
      missing+=("$package")
  done
  ((${#missing[@]} > 0)) && can_use_apt || return 0
  if [[ -z ${CONVEXIS_APT_UPDATED:-} ]]; then
    as_root apt-get update -qq || true
    export CONVEXIS_APT_UPDATED=1
  fi
  for package in "${missing[@]}"; do
    if apt-cache show "$package" > /dev/null 2>&1; then available+=("$package"); fi
  done
  ((${#available[@]} > 0)) || return 0
  echo "Installing ${available[*]}"
  as_root env DEBIAN_FRONTEND=noninteractive \
    apt-get install -y -qq --no-install-recommends "${available[@]}" > /dev/null
}

# Each argument is a command, or command:package if its Debian package has another name.
need_commands() {
  local entry missing=()
  for entry in "$@"; do has "${entry%%:*}" || missing+=("${entry##*:}"); done
  ((${#missing[@]} == 0)) || apt_install "${missing[@]}"
  for entry in "$@"; do
    has "${entry%%:*}" || { echo "Please install ${entry%%:*} and run this again." >&2; return 1; }
  done
}

# Installs the R packages that convexis needs, and any that the arguments add: "Suggests", or names.
need_r_packages() {
  need_commands Rscript:r-base-dev make c++:g++
  local missing
  missing=$(Rscript tools/dependencies.R list "$@")
  # Debian's packages come built, but only Debian's R can load them.
  if [[ -n $missing && $(R RHOME) == /usr/lib/R ]]; then
    apt_install $(tr '[:upper:]' '[:lower:]' <<< "$missing" | sed 's/^/r-cran-/')
  fi
  Rscript tools/dependencies.R install "$@"
}

# Makes R compile with the user's own settings, but without debugging data. Eigen's templates make
# that data a hundred times the size of the code.
without_debugging_data() {
  local own
  own=$(Rscript -e 'cat(tools::makevars_user())')
  [[ $own == "$PWD/.build/Makevars" ]] && return
  mkdir -p .build
  { [[ -z $own ]] || cat "$own"; printf '\nCXX17FLAGS += -g0\n'; } > .build/Makevars
  export R_MAKEVARS_USER=$PWD/.build/Makevars
}

# The same, and through ccache if it can be had. The tests, the vignettes and R CMD check each
# install the package, and then share one compilation.
use_fast_builds() {
  has ccache || apt_install ccache
  without_debugging_data
  local compiler
  compiler=$(R CMD config CXX17)
  if has ccache && [[ $compiler != *ccache* ]]; then
    echo "CXX17 = ccache $compiler" >> "$R_MAKEVARS_USER"
  fi
  # R unpacks the sources afresh for each installation, and not always in the same locale.
  export CCACHE_SLOPPINESS=locale,include_file_ctime,include_file_mtime
}

# Installs the package, from a tarball without its vignettes, into the checkout's own library.
install_for_tests() {
  use_fast_builds
  rm -rf .build/package
  mkdir -p .build/package "$library"
  echo "Building convexis"
  quietly .build/package/log build_and_install
}

build_and_install() {
  build_tarball .build/package --no-build-vignettes &&
    R CMD INSTALL --library="$library" .build/package/convexis_*.tar.gz
}

# Builds the tarball in the folder $1. Further arguments go to R CMD build. That copies all of a
# folder before it reads .Rbuildignore, so it gets one without the gigabytes in .build.
build_tarball() (
  sources=$(mktemp -d) || exit
  trap 'rm -rf "$sources"' EXIT
  tar -cf - --exclude=./.build --exclude=./.git . | tar -xf - -C "$sources" &&
    cd "$1" && R CMD build --no-manual "${@:2}" "$sources"
)

# Builds the target $1, core, core_tests or kernel_tests_*, in the folder $2. Further arguments go to CMake.
build_core() {
  local target=$1 folder=$2
  shift 2
  need_commands cmake && apt_install catch2 || return
  echo "Building $target in $folder"
  mkdir -p "$folder"
  quietly "$folder/log" cmake -S tests/cpp -B "$folder" "$@" &&
    quietly "$folder/log" cmake --build "$folder" --target "$target" --parallel "$jobs"
}

# Runs testthat on the package, installed in the checkout's own library.
package_tests() {
  install_for_tests && R_LIBS=$library${R_LIBS:+:$R_LIBS} NOT_CRAN=true Rscript tools/testthat.R
}

# Runs a command with its output in the file $1, whose end is shown if the command fails.
quietly() {
  local log=$1
  shift
  "$@" > "$log" 2>&1 || { tail -n 60 "$log" >&2; return 1; }
}

passed=0
failed=0

# Runs a command, and adds the counts in its line "N passed, N failed" to the totals. A command
# without such a line counts as one test, and one that fails always adds a failure.
tally() {
  local log status=0 good bad
  log=$(mktemp)
  "$@" 2>&1 | tee "$log" || status=1
  read -r good _ bad _ < <(grep -E '^[0-9]+ passed, [0-9]+ failed$' "$log" | tail -n 1) ||
    { good=$((1 - status)); bad=0; }
  rm "$log"
  passed=$((passed + good))
  failed=$((failed + (bad > status ? bad : status)))
}

report_totals() {
  echo "$passed passed, $failed failed"
  ((failed == 0))
}
