import errno
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import cases
from unshear import _core, relative_error
from unshear.cli import main
from unshear.samples import four_gaussians

RESTORE = ["restore", "fx.npy", "fy.npy", "--shear", "8", "-o", "phi.npy"]


@pytest.fixture(autouse=True)
def truth(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return save(cases.sample(four_gaussians, 8, 8))


def save(case):
    np.save("fx.npy", case[1][0])
    np.save("fy.npy", case[1][1])
    return case[0]


def files():
    return {path.name: path.read_bytes() for path in Path().iterdir()}


def test_restore_with_a_figure(truth):
    assert main([*RESTORE, "--plot", "$a_$.png"]) == 0
    assert relative_error(np.load("phi.npy"), truth) < 2e-6
    assert files()["$a_$.png"].startswith(b"\x89PNG")


@pytest.mark.parametrize(
    ("name", "low", "high"), [("xray_lens_thickness_m", 3.8e-4, 4e-4), ("zygo_height_nm", 0, 1e-2)]
)
def test_measured_surfaces(measured, name, low, high):
    truth = save(cases.from_map(measured(name), 8))
    assert main([*RESTORE, "--method", "origin_shift"]) == 0
    assert low < relative_error(np.load("phi.npy"), truth) < high


def test_centred_vectors():
    truth = save(cases.sheared(four_gaussians, [(3.9, 2.4), (-2.4, 3.9)], centered=True))
    assert main([*RESTORE, "--centered", "--shear", "3.9,2.4", "-2.4,3.9"]) == 0
    assert relative_error(np.load("phi.npy"), truth) < 1e-6


def test_demo_keeps_an_earlier_figure(capsys):
    assert main(["demo"]) == main(["demo"]) == 0
    assert "5.51e-05" in capsys.readouterr().out
    assert {"unshear-demo.png", "unshear-demo-2.png"} <= set(files())


def test_info():
    output = subprocess.check_output([sys.executable, "-m", "unshear", "info"], text=True)
    assert f"simd     {_core.simd_level()}" in output


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["-o", "fx.npy"], "--force"),
        (["-o", "nowhere/phi.npy"], "does not exist"),
        (["-o", "phi.doc"], ".npy"),
        (["--plot", "phi.doc"], ".png"),
        (["--shear", "0"], "zero"),
        (["--mask", "absent.npy"], "absent.npy: No such file"),
        (["--mask", "cut.npy"], "not a whole NPY file"),
        (["--mask", "pickle.npy"], "not a whole NPY file"),
    ],
)
def test_mistakes_give_one_line_and_change_nothing(capsys, arguments, message):
    Path("cut.npy").write_bytes(files()["fx.npy"][:1000])
    np.save("pickle.npy", np.array([{}]))
    before = files()
    assert main(RESTORE + arguments) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert files() == before


def test_full_disk_keeps_the_old_file(monkeypatch, capsys):
    def fail(file, _):
        file.write(b"half")
        raise OSError(errno.ENOSPC, "No space left on device")

    Path("phi.npy").write_bytes(b"old")
    before = files()
    monkeypatch.setattr(np, "save", fail)
    assert main([*RESTORE, "--force"]) == 1
    assert "phi.npy: No space" in capsys.readouterr().err
    assert files() == before
