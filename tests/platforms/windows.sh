#!/usr/bin/env bash
# Cross-builds the wheel and the C library for Windows, and tests both under Wine.
. "$(dirname "$0")/common.sh"

debian_packages wine wine64 g++-mingw-w64-x86-64-posix
conda_python win-64 python=3.11
# Packages for any system land here, and Wine would confuse it with Lib.
rm -rf "$work/python/lib"
site=$work/python/Lib/site-packages
test_packages "$site" --platform win_amd64 colorama pip tzdata
headers "$site"

export WINEPREFIX=$work/wine WINEDEBUG=-all WINEDLLOVERRIDES="ucrtbase=n,b;mscoree,mshtml="
export WINEPATH="Z:$work/python;Z:$work/python/Library/bin;Z:$work/prefix/bin" LC_ALL=C.UTF-8
[ -d "$WINEPREFIX" ] || winecfg -v win10
# Windows Python cannot start with the standard streams that Wine makes of a Unix file.
windows() { true | "$@" 2>&1 | cat; }

cross=("-DCMAKE_TOOLCHAIN_FILE=$here/mingw.cmake" "-DUNSHEAR_PACKAGES=$site" -DUNSHEAR_SYSTEM_LIBRARIES=OFF)
CMAKE_ARGS="${cross[*]} -DPython_INCLUDE_DIR=$work/python/include
  -DPython_LIBRARY=$work/python/libs/python311.lib -DCMAKE_CXX_FLAGS=-DMS_WIN64" \
  _PYTHON_HOST_PLATFORM=win-amd64 SETUPTOOLS_EXT_SUFFIX=.cp311-win_amd64.pyd wheel
windows wine "$work/python/python.exe" -m pip install --quiet --no-index --no-deps --force-reinstall \
  --no-warn-script-location "Z:$(echo "$work"/dist/*-win_amd64.whl)"

cmake -G Ninja -S . -B "$work/library" --log-level=WARNING "${cross[@]}"
cmake --build "$work/library" -- --quiet
cmake --install "$work/library" --prefix "$work/prefix" > /dev/null
cmake -G Ninja -S tests/native -B "$work/native" --log-level=WARNING "${cross[0]}" \
  -DCMAKE_PREFIX_PATH="$work/prefix"
cmake --build "$work/native" -- --quiet

levels=$(windows wine "$work/python/python.exe" -c 'from unshear import _core; print(*_core.simd_levels())')
status=0
for level in ${LEVELS:-${levels%$'\r'}}; do
  echo "SIMD level: $level"
  export UNSHEAR_SIMD=$level
  ctest --test-dir "$work/native" --parallel 2 --timeout 300 --output-on-failure || status=$?
  # Dask's scheduler waits for the clock to stand still, which Wine's never does.
  windows wine "$work/python/python.exe" -m pytest --numprocesses 2 \
    --deselect tests/test_dask.py::test_each_worker_of_a_cluster_makes_one_plan "$@" || status=$?
done
exit "$status"
