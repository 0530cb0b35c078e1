"""What the command meets on Windows. Elsewhere the same must hold, or is acted out."""

import os
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cases
from unshear import io, relative_error
from unshear.cli import _shell, main
from unshear.samples import four_gaussians

TRUTH, MAPS = cases.sample(four_gaussians, 8, 8)
UNSHEAR = [sys.executable, "-m", "unshear"]
WINDOWS = sys.platform == "win32"


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    np.save("fx.npy", MAPS[0])
    np.save("fy.npy", MAPS[1])


def restore(*words):
    return main(["restore", *map(str, words), "--shear", "8"])


def is_restored(path):
    return relative_error(io.read(path), TRUTH) < 1e-3


def test_whole_paths_with_names_after_them(tmp_path):
    file = tmp_path / "run.h5"
    with h5py.File(file, "w") as run:
        run["raw/x"], run["raw/y"] = MAPS
    assert restore(f"{file}:raw/x", f"{file}:/raw/y", "-o", f"{file}:results/phi") == 0
    with h5py.File(file) as run:
        assert relative_error(run["results/phi"][()], TRUTH) < 1e-3
        assert_array_equal(run["raw/y"], MAPS[1])


@pytest.mark.skipif(not WINDOWS, reason="only Windows has drives")
def test_a_drive_is_no_file(tmp_path):
    Path(tmp_path.drive[0]).write_bytes(Path("fx.npy").read_bytes())
    assert_array_equal(io.read(tmp_path / "fy*.npy"), [MAPS[1]])


def test_patterns_that_no_shell_has_expanded(monkeypatch, capsys):
    monkeypatch.setattr(_shell, "WINDOWS", True)
    assert restore("f?.npy", "-o", "one.npy") == 0
    assert io.read("one.npy").ndim == 2
    assert is_restored("one.npy")
    for n in (1, 2):
        np.save(f"x{n}.npy", n * MAPS[0])
        np.save(f"y{n}.npy", n * MAPS[1])
    assert restore("x*.npy", "y*.npy", "-o", "two.npy") == 0
    assert relative_error(io.read("two.npy:1"), 2 * TRUTH) < 1e-3
    capsys.readouterr()
    assert main(["info", "*.npy"]) == 0
    assert capsys.readouterr().out.count("float64") == 8


def test_the_next_command_runs_in_the_shell():
    command = [*UNSHEAR, "simulate", "maps", "-o", "a & b"]
    line = subprocess.check_output(command, text=True).partition("next: unshear")[2].strip()
    subprocess.run(f"{_shell.command_line(UNSHEAR)} {line}", shell=True, check=True)
    assert relative_error(io.read("a & b/wavefront.tif"), io.read("a & b/truth.tif")) < 0.01


@pytest.mark.parametrize("suffix", ["npy", "npz", "tif", "fits", "mat", "csv"])
def test_a_result_replaces_its_open_input(suffix):
    io.write(f"map.{suffix}", MAPS[0])
    assert restore(f"map.{suffix}", "fy.npy", "-o", f"map.{suffix}", "--force") == 0
    assert is_restored(f"map.{suffix}")


def test_a_reader_never_mixes_the_old_file_with_the_new():
    with io.open("fx.npy") as frames:
        io.write("fx.npy", MAPS[1], overwrite=True)
        if WINDOWS:
            with pytest.raises(ValueError, match="replaced; open it again"):
                frames.read()
        else:
            assert_array_equal(frames.read(), MAPS[0])


def test_a_file_that_another_program_holds_costs_no_result(monkeypatch, capsys):
    def refuse(*_):
        raise PermissionError

    if not WINDOWS:
        monkeypatch.setattr(Path, "replace", refuse)
    Path("w.npy").write_text("old")
    with open("w.npy") as held:
        assert restore("fx.npy", "fy.npy", "-o", "w.npy", "--force") == 1
        assert held.read() == "old"
    assert "open in another program" in capsys.readouterr().err
    assert sorted(os.listdir()) == ["fx.npy", "fy.npy", "w-2.npy", "w.npy"]
    assert is_restored("w-2.npy")


@pytest.mark.parametrize("suffix", ["npy", "npz", "tif", "h5", "fits", "mat", "csv"])
def test_names_beyond_ascii(suffix):
    os.mkdir("Müller 波面")
    names = [f"Müller 波面/{name}.{suffix}" for name in ("λx", "λy", "φ")]
    for name, values in zip(names, MAPS, strict=False):
        io.write(name, values)
    assert restore(*names[:2], "-o", names[2]) == 0
    with io.open(names[2]) as frames:
        assert suffix == "npy" or frames.metadata.settings["inputs"] == names[:2]
    assert is_restored(names[2])


@pytest.mark.parametrize(("encoding", "volume"), [("ascii", "um^3"), ("cp437", "µm^3")])
def test_a_console_that_lacks_signs(encoding, volume):
    def printed(*words):
        environment = os.environ | {"PYTHONIOENCODING": encoding}
        done = subprocess.run([*UNSHEAR, *words], env=environment, capture_output=True)
        return (done.stdout + done.stderr).decode(encoding)

    bump = 1e-7 * np.exp(-(np.hypot(*cases.grid((90, 90))) ** 2) / 100)
    io.write("λ.npy", bump)
    assert volume in printed("metrics", "cell", "λ.npy", "--unit", "m", "--pixel-size", "1um")
    assert "lambda.npy: 90 x 90" in printed("info", "λ.npy")
    assert "error: \\u6ce2.npy" in printed("info", "波.npy")


def test_a_reader_that_has_seen_enough():
    with subprocess.Popen(
        [*UNSHEAR, "info"], stdout=subprocess.PIPE, stderr=subprocess.PIPE
    ) as child:
        child.stdout.close()
        assert child.stderr.read() == b""
    assert child.returncode == 141


@pytest.mark.skipif(not WINDOWS, reason="test_cli.py has Unix's signals")
@pytest.mark.parametrize(
    "key",
    # Wine's console passes no Ctrl-Break on, so that one is raised as Windows would raise it.
    [
        "ctypes.windll.kernel32.GenerateConsoleCtrlEvent(signal.CTRL_C_EVENT, 0)",
        "signal.raise_signal(signal.SIGBREAK)",
    ],
    ids=["Ctrl-C", "Ctrl-Break"],
)
def test_the_keys_of_a_console_keep_the_finished_frames(key):
    """A key reaches all processes of a console, so the command gets one of its own."""
    with h5py.File("long.h5", "w") as file:
        file.create_dataset("a", (5000, 32, 32), "f4", chunks=(1, 32, 32), fillvalue=0.5)
    script = f"""
import ctypes, glob, os, signal, sys, threading, time, unshear.cli
ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
def press():
    while not any(os.stat(name).st_size > 10**5 for name in glob.glob(".*.partial")):
        time.sleep(0.05)
    {key}
threading.Thread(target=press, daemon=True).start()
sys.exit(unshear.cli.main("restore long.h5 long.h5 --shear 4 -o w.npy".split()))
"""
    done = subprocess.run(
        [sys.executable, "-c", script], creationflags=subprocess.CREATE_NO_WINDOW, timeout=200
    )
    assert done.returncode == 130
    kept = np.load("w.interrupted.npy")
    assert 10 <= len(kept) < 5000
    assert np.isfinite(kept).all()
