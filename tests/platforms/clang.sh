#!/usr/bin/env bash
# Builds the wheel with Clang and libc++, as on macOS, and runs the Python tests.
. "$(dirname "$0")/common.sh"

debian_packages clang-19 libc++-19-dev libc++abi-19-dev
# MSVC knows none of GNU's extensions.
CXX=clang++-19 CXXFLAGS="-stdlib=libc++ -Werror=pedantic -Werror=vla" wheel
rm -rf "$work/site"
python -m zipfile --extract "$work"/dist/*.whl "$work/site"
PYTHONPATH=$work/site pytest --numprocesses 2 "$@"
