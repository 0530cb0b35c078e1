"""Every way to install gives a package that works away from the checkout."""

import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
pytestmark = pytest.mark.install


def run(*command, cwd):
    return subprocess.check_output(command, cwd=cwd, text=True)


def check(folder, *source):
    run(sys.executable, "-m", "venv", "env", cwd=folder)
    run(folder / "env/bin/pip", "install", "--no-cache-dir", *source, cwd=folder)
    assert "5.51e-05" in run(folder / "env/bin/unshear", "demo", cwd=folder)
    return run(folder / "env/bin/unshear", "info", cwd=folder)


def test_wheel_from_the_sdist_with_bundled_fftw(tmp_path):
    option = "-Ccmake.define.UNSHEAR_SYSTEM_LIBRARIES=OFF"
    run(sys.executable, "-m", "build", option, "--outdir", tmp_path, ROOT, cwd=tmp_path)
    assert "(bundled)" in check(tmp_path, *tmp_path.glob("*.whl"))


def test_git_url(tmp_path):
    assert "fftw-3" in check(tmp_path, f"git+{ROOT.as_uri()}")
