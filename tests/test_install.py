"""Every way to install gives a package that works away from the checkout."""

import json
import subprocess
import sys
import tomllib
from pathlib import Path

import pytest

import cases
from unshear.samples import four_gaussians

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.install


def run(*command, cwd):
    return subprocess.check_output(command, cwd=cwd, text=True)


def check(folder, *source):
    """First with NumPy alone, and then with every extra. Returns what `unshear info` prints."""
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    pip, unshear = folder / "env/bin/pip", folder / "env/bin/unshear"
    run(pip, "install", "--no-cache-dir", *source, cwd=folder)
    assert "5.51e-05" in run(unshear, "demo", cwd=folder)
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"][
        "optional-dependencies"
    ]
    names = extras["all"][0].removeprefix("unshear[").rstrip("]").split(",")
    run(pip, "install", *(line for name in names for line in extras[name]), *source[1:], cwd=folder)
    for suffix in ("tif", "h5", "mat", "fits", "csv"):
        printed = run(unshear, "simulate", "grating", "-o", suffix, "--format", suffix, cwd=folder)
        found = json.loads(
            run(unshear, *printed.partition("next: unshear")[2].split(), "--json", cwd=folder)
        )
        assert found["rms"] == pytest.approx(300e-9 * four_gaussians(*cases.grid()).std(), rel=0.01)
    return run(unshear, "info", cwd=folder)


def test_wheel_from_the_sdist_with_bundled_fftw_and_the_oldest_numpy(tmp_path):
    option = "-Ccmake.define.UNSHEAR_SYSTEM_LIBRARIES=OFF"
    run(sys.executable, "-m", "build", option, "--outdir", tmp_path, ROOT, cwd=tmp_path)
    versions = check(tmp_path, *tmp_path.glob("*.whl"), "numpy==1.26.*")
    assert "(bundled)" in versions
    assert "numpy    1.26" in versions


def test_git_url_with_the_newest_numpy(tmp_path):
    assert "numpy    2." in check(tmp_path, f"git+{ROOT.as_uri()}")
