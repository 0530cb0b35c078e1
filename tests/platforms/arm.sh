#!/usr/bin/env bash
# Cross-builds the wheel for Linux on aarch64, and runs the Python tests under QEMU.
. "$(dirname "$0")/common.sh"

debian_packages qemu-user-static g++-aarch64-linux-gnu
conda_python linux-aarch64 python=3.11
site=$work/python/lib/python3.11/site-packages
test_packages "$site" --platform manylinux_2_28_aarch64 --platform manylinux2014_aarch64
headers "$site"

CMAKE_ARGS="-DCMAKE_TOOLCHAIN_FILE=$here/aarch64.cmake -DUNSHEAR_PACKAGES=$site -DUNSHEAR_SYSTEM_LIBRARIES=OFF
  -DPython_INCLUDE_DIR=$work/python/include/python3.11" \
  _PYTHON_HOST_PLATFORM=linux-aarch64 SETUPTOOLS_EXT_SUFFIX=.cpython-311-aarch64-linux-gnu.so wheel
rm -rf "$site/unshear"
python -m zipfile --extract "$work"/dist/*.whl "$site"

# Python takes this script for itself, so the processes that it starts are emulated too.
emulated=$work/python/bin/emulated
cat > "$emulated" << END
#!/bin/sh
exec qemu-aarch64-static -cpu cortex-a72 -L /usr/aarch64-linux-gnu -0 "$emulated" "$work/python/bin/python3.11" "\$@"
END
chmod +x "$emulated"
OPENBLAS_NUM_THREADS=1 "$emulated" -m pytest --numprocesses 2 "$@"
