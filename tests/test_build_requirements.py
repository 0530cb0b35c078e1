"""A build asks for a stand-in only where it needs one and can get it."""

import importlib.util
import re
from pathlib import Path
from types import SimpleNamespace

import pytest


@pytest.fixture
def system(tmp_path):
    """The build's helper, on a glibc system whose only prefix is `tmp_path`."""
    path = Path(__file__).parents[1] / "cmake/requirements.py"
    specification = importlib.util.spec_from_file_location("requirements", path)
    module = importlib.util.module_from_spec(specification)
    specification.loader.exec_module(module)
    module._prefixes = lambda: [tmp_path]
    module.sys = SimpleNamespace(platform="linux", version_info=(3, 12))
    module.sysconfig = SimpleNamespace(get_config_var={}.get)
    module.platform = SimpleNamespace(libc_ver=lambda: ("glibc", "2.36"), machine=lambda: "arm64")
    return module


def names(lines):
    return {re.match(r"[\w-]+", line)[0] for line in lines}


def install(prefix, files):
    for name, text in files.items():
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).write_text(text)


def test_what_the_system_has_is_not_fetched(system, tmp_path):
    everything = {"cmeel-eigen", "pythran", "pyfftw", "patchelf"}
    install(
        tmp_path,
        {
            "lib/libfftw3.so": "",
            "share/cmake/xsimd/xsimdConfigVersion.cmake": 'set(PACKAGE_VERSION "10.0.0")',
        },
    )
    assert names(system.fallbacks()) == everything
    install(
        tmp_path,
        {
            "lib/libfftw3f.so": "",
            "share/eigen3/cmake/Eigen3ConfigVersion.cmake": 'set(PACKAGE_VERSION "3.4.0")',
        },
    )
    assert names(system.fallbacks()) == {"pythran"}
    assert names(system.fallbacks(system=False)) == everything
    assert "pyfftw" not in names(system.fallbacks(system=False, builds_fftw=True))


@pytest.mark.parametrize(
    ("name", "version", "libc", "macos", "has_wheel"),
    [
        ("linux", (3, 14), "glibc", "", True),
        ("linux", (3, 12), "musl", "", False),
        ("linux", (3, 15), "glibc", "", False),
        ("win32", (3, 11), "", "", True),
        ("darwin", (3, 13), "", "15.1", True),
        ("darwin", (3, 13), "", "13.6", False),
    ],
)
def test_pyfftw_is_asked_for_only_where_it_has_a_wheel(
    system, name, version, libc, macos, has_wheel
):
    system.sys.platform, system.sys.version_info = name, version
    system.platform.libc_ver, system.platform.mac_ver = lambda: (libc, ""), lambda: (macos,)
    assert ("pyfftw" in names(system.fallbacks())) == has_wheel
