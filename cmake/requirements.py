"""What the build or an extra requires. As a script it prints that, without building the package."""

import os
import platform
import re
import sys
import sysconfig
import tomllib
from pathlib import Path

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text(encoding="utf-8"))


def _prefixes() -> list[Path]:
    """Some of those that CMake searches. To miss a library there only costs a download."""
    named = os.environ.get("CMAKE_PREFIX_PATH", "").split(os.pathsep)
    usual = ["/usr", "/usr/local"] if os.name == "posix" else []
    usual += ["/opt/homebrew"] * (sys.platform == "darwin" and platform.machine() == "arm64")
    return [Path(prefix) for prefix in (*named, *usual) if prefix]


def _installed(pattern: str) -> list[Path]:
    folders = ("lib", "lib64", f"lib/{sysconfig.get_config_var('MULTIARCH')}", "share")
    return [file for p in _prefixes() for folder in folders for file in (p / folder).glob(pattern)]


def _has_package(name: str, versions: str) -> bool:
    """Whether CMake's `find_package` has one whose version starts like that."""
    files = _installed(f"*/*/{name}ConfigVersion.cmake")
    wanted = re.compile(rf'PACKAGE_VERSION "(?:{versions})\.')
    return any(wanted.search(file.read_text(errors="replace")) for file in files)


def _has_fftw() -> bool:
    suffix = "dylib" if sys.platform == "darwin" else "so"
    return all(_installed(f"lib{name}.{suffix}") for name in ("fftw3", "fftw3f"))


def _pyfftw_has_a_wheel() -> bool:
    """Without one, pip would try to build pyfftw, which itself needs FFTW."""
    if sys.version_info >= (3, 15) or sysconfig.get_config_var("Py_GIL_DISABLED"):
        return False
    if sys.platform == "darwin":
        oldest = 14 if platform.machine() == "arm64" else 13
        return int(platform.mac_ver()[0].split(".")[0]) >= oldest
    return sys.platform == "win32" or platform.libc_ver()[0] == "glibc"


def fallbacks(system: bool = True, builds_fftw: bool = False) -> list[str]:
    """The packages that stand in for libraries, if the `system` lacks them or is not to be used."""
    needless = {
        "eigen": system and _has_package("Eigen3", r"3\.4|5"),
        "xsimd": system and _has_package("xsimd", "14"),
        "fftw": builds_fftw or (system and _has_fftw()) or not _pyfftw_has_a_wheel(),
    }
    pins = PROJECT["tool"]["unshear"]["fallbacks"]
    return [line for name, lines in pins.items() if not needless[name] for line in lines]


def requirements(group: str) -> list[str]:
    if group == "build":
        return [*PROJECT["build-system"]["requires"], *fallbacks(system=False)]
    found = []
    for line in PROJECT["project"]["optional-dependencies"][group]:
        own = re.fullmatch(r"unshear\[(.*)\]", line)
        found += [r for extra in own[1].split(",") for r in requirements(extra)] if own else [line]
    return found


if __name__ == "__main__":
    print(*requirements(sys.argv[1]), sep="\n")
