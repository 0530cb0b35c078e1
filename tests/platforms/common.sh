# Sourced by the script of each platform, which `make` runs from the top of the checkout.
set -euo pipefail

tools=$(cd "${VENV:-.venv}/bin" && pwd)
export PATH="$tools:$PATH"
here=$PWD/tests/platforms
work=$PWD/build/$(basename "$0" .sh)
mkdir -p "$work"

debian_packages() {
  dpkg --status "$@" > /dev/null 2>&1 && return
  local sudo=
  [ "$(id -u)" = 0 ] || sudo=sudo
  $sudo apt-get update -qq
  $sudo env DEBIAN_FRONTEND=noninteractive apt-get install -qq --no-install-recommends "$@"
}

# conda_python PLATFORM SPECIFICATION puts that Python into $work/python.
conda_python() {
  [ -d "$work/python/conda-meta" ] && return
  command -v micromamba > /dev/null || { echo "This needs micromamba, to fetch a Python." >&2; exit 1; }
  micromamba create --quiet --yes --prefix "$work/python" --platform "$1" --channel conda-forge "$2"
}

# test_packages SITE PIP_ARGUMENTS... installs what the tests need, for a Python that pip is not run by.
test_packages() {
  local site=$1
  shift
  python cmake/requirements.py test > "$work/wanted.txt"
  cmp --quiet "$work/wanted.txt" "$site/requirements.txt" && return
  # It has no wheel of its own, and pip builds none for another platform.
  pip wheel --quiet --no-deps --wheel-dir "$work/pure" "$(grep ^prysm "$work/wanted.txt")"
  pip install --quiet --no-compile --upgrade --target "$site" --python-version 3.11 --only-binary :all: \
    --find-links "$work/pure" --requirement "$work/wanted.txt" "$@"
  cp "$work/wanted.txt" "$site/requirements.txt"
}

# headers SITE adds Eigen and xsimd, which are the same on every platform.
headers() {
  local own
  own=$(python -c 'import site; print(site.getsitepackages()[0])')
  ln -sfn "$own/pythran" "$own/cmeel.prefix" -t "$1"
}

# wheel PIP_ARGUMENTS... leaves one in $work/dist. It compiles only what has changed.
wheel() {
  rm -rf "$work/dist"
  pip wheel --quiet --no-deps --no-build-isolation --wheel-dir "$work/dist" \
    --config-settings build-dir="$work/extension" "$@" .
}
