import json
import os
import re
import shlex
import signal
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import scipy.io
import tifffile
from numpy.testing import assert_allclose

import cases
from cameras import Camera, expose
from unshear import _core, differences, io, plot, relative_error, simulate, zernike
from unshear.cli import main
from unshear.cli._parser import parser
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


def run(capsys, line):
    assert main([*shlex.split(line), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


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


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("fringes fx.npy --wavelength 550 -o w.tif", "needs a unit"),
        ("fringes fx.npy --wavelength 550nm --shear 4 -o w.tif", "needs --reference"),
        ("fringes fx.npy --reference fy.npy --wavelength 550nm -o w.tif", "either --shear"),
        ("fringes fx.npy --reference fy.npy --wavelength 550nm --shear 4 -o w.tif", "no fringes"),
        ("fringes fx.npy --wavelength 550nm --index 1.5 -o w.tif", "--instrument plate"),
        ("restore fx.npy fy.npy --shear 52um -o w.tif", "needs --pixel-size"),
        ("restore fx.npy fy.npy --shear 8 -o w.png", "would round"),
        ("restore fx.npy fy.npy --shear 8 -o w.tif --skip-rows -1", "at least 0"),
        ("zernike fx.npy --remove wobble", "no term is called"),
        ("simulate maps --size 50000 -o sim", "32,768"),
        ("info absent.h5:data", "No such file"),
        ("unwrap fx.npy --mask none.npy -o w.tif", "no pixel is valid"),
        ("wavefront", "invalid choice"),
    ],
)
def test_mistakes_in_other_commands(capsys, line, message):
    np.save("none.npy", np.zeros((256, 256)))
    before = files()
    with pytest.raises(SystemExit) as stop:
        sys.exit(main(line.split()))
    (printed,) = capsys.readouterr().err.splitlines()
    assert stop.value.code in (1, 2)
    assert message in printed
    assert files() == before


@pytest.mark.parametrize(
    "command", ["", "restore", "fringes", "unwrap", "zernike", "simulate", "demo", "info"]
)
def test_help_has_examples_and_imports_no_library(command):
    script = """
import sys, atexit, unshear.cli
atexit.register(lambda: print("numpy" in sys.modules))
unshear.cli.main()
"""
    shown = subprocess.check_output(
        [sys.executable, "-c", script, *command.split(), "--help"], text=True
    )
    assert f"examples:\n  unshear {command}" in shown
    assert shown.endswith("False\n")


def test_the_parser_offers_every_method():
    for method in _core.Method.__members__:
        assert parser().parse_args([*RESTORE, "--method", method]).method == method


def test_units_json_and_metadata(truth, capsys):
    scipy.io.savemat("maps.mat", {name: np.load(f"{name}.npy") for name in ("fx", "fy")})
    found = run(
        capsys, "restore maps.mat:fx maps.mat:fy --shear 52µm --pixel-size 6.5um --unit nm -o w.h5"
    )
    assert (found["rms"], found["peak_to_valley"]) == pytest.approx((truth.std(), np.ptp(truth)))
    assert found["residual_rms"] + found["estimated_error"] < 1e-9
    with io.open("w.h5") as result:
        assert relative_error(result.read(), truth) < 1e-9
    assert (result.metadata.unit, result.metadata.pixel_size) == ("nm", 6.5e-6)
    assert result.metadata.settings["shear"] == 8
    assert main(["info", "w.h5"]) == 0
    assert "w.h5:wavefront: 256 x 256 float64\n  unit: nm" in capsys.readouterr().out


@pytest.mark.parametrize(("kind", "error"), [("maps", 1e-6), ("grating", 0.03), ("plate", 0.03)])
def test_simulate_names_the_command_that_restores_it(capsys, kind, error):
    assert main(["simulate", kind, "-o", "my sim", "--frames", "2"]) == 0
    command = shlex.split(capsys.readouterr().out.splitlines()[-1].removeprefix("next: unshear"))
    assert main(command) == 0
    found, truth = (io.read(f"my sim/{name}.tif") for name in ("wavefront", "truth"))
    if kind == "plate":  # Tilt is not known.
        found -= [zernike.fit(frame, 3).wavefront for frame in found - truth]
    assert max(map(relative_error, found, truth)) < error
    assert Path("my sim/wavefront.png").stat().st_size > 10_000


def test_one_plate_frame_gives_the_radius(capsys):
    y, x = np.mgrid[-150:150, -150:150] * 20e-6
    beam = np.where(np.hypot(x, y) < 2.8e-3, (x**2 + y**2) / (2 * 5.0), np.nan)
    np.save("x.npy", simulate.shear_plate_frame(beam, wavelength=633e-9, shear=30))
    found = run(
        capsys,
        "fringes x.npy --instrument plate --wavelength 633nm --pixel-size 20um --shear 0.6mm -o "
        "w.npy",
    )
    assert found["radius"] == pytest.approx(5, rel=0.01)


def test_the_bead_becomes_a_tiff_in_metres_and_a_figure(data, capsys):
    bead = shlex.quote(str(data / "qlsi-bead/qlsi_paa_bead.h5"))
    found = run(
        capsys,
        f"fringes {bead}:0 --reference {bead}:reference --wavelength 550nm --shear 4.66 -o w.tif "
        "--plot w.png",
    )
    difference = tifffile.imread("w.tif") - np.load(data / "qlsi-bead/baseline_opd_m.npy")
    assert zernike.fit(difference, 3).residual_rms < 1e-9
    assert found["unit"] == "m"
    assert 0 < found["residual_rms"] < 1e-9
    assert files()["w.png"].startswith(b"\x89PNG")


def test_noise_is_filtered_and_told(capsys):
    truth = save(cases.with_noise(cases.sample(four_gaussians, 8, 8), 0.05))
    found = run(capsys, " ".join(RESTORE))
    assert found["frames"][0]["filtered"]
    assert 0.5 < found["error_rms"] / np.std(np.load("phi.npy") - truth) < 2
    exact = run(capsys, " ".join([*RESTORE, "--noise none --force"]))
    assert 0.7 < exact["error_rms"] / np.std(np.load("phi.npy") - truth) < 1.4
    assert exact["error_rms"] > 3 * found["error_rms"]
    assert main([*RESTORE, "--force"]) == 0
    assert re.search("estimated error .*noise filtered", "".join(capsys.readouterr()))


def test_unwrap_follows_a_drifting_stack(capsys, truth):
    drifting = 9 * truth + np.arange(12)[:, None, None]
    np.save("wrapped.npy", drifting % (2 * np.pi))
    run(capsys, "unwrap wrapped.npy --continuous -o phase.npy")
    assert np.ptp(np.load("phase.npy") - drifting) < 1e-9


def cell(x, y):
    return 2e-7 * np.maximum(1 - (x**2 + y**2) / 40**2, 0) ** 2


GRATING = Camera(shape=(160, 180))


@pytest.mark.parametrize("suffix", [".h5", "-{}.npz"])
def test_a_grating_sensor_saves_all_its_maps(capsys, suffix):
    image = expose(GRATING.light(lambda x, y: cell(x, y) + 1e-9 * x) / 2, dark=900)
    np.save("run.npy", [image, 0 * image, image])
    np.save("flat.npy", [expose(GRATING.light(), seed=seed, dark=900) for seed in (1, 2)])
    np.save("dark.npy", expose(np.zeros(GRATING.shape), dark=900))
    line = (
        "fringes run.npy --reference flat.npy --dark dark.npy --wavelength 550nm --shear 4.66 "
        f"--level auto -o w{suffix} --transmission t{suffix} --dark-field v{suffix} "
        f"--differences f{suffix} --json"
    )
    assert main(line.split()) == 3
    found = json.loads(capsys.readouterr().out)
    w, passed, visibility, maps = (
        io.read(max(Path().glob(f"{name}{suffix.format('*')}"))) for name in "wtvf"
    )
    if suffix == ".h5":
        assert np.isnan(visibility[1]).all()
        w, passed, visibility, maps = w[2], passed[2], visibility[2], maps[2]
    assert_allclose(w, GRATING.truth(cell), atol=1e-8)
    assert 0.4 < found["error_rms"] / np.std(w - GRATING.truth(cell)) < 2.5
    assert np.median(passed) == pytest.approx(0.5, abs=0.005)
    assert_allclose(np.median(visibility, (1, 2)), [1, 1], atol=0.01)
    assert_allclose(maps.mean((1, 2)), 1e-9 * np.array(found["settings"]["shear"])[:, 0], rtol=0.05)


@pytest.mark.parametrize(
    "optics",
    [
        "--shear 4.66 --period 4.2",
        "--no-reference --pitch 4.2um --pixel-size 10um --relay 10 --distance 35.585um",
    ],
)
def test_a_grating_sensor_without_a_reference(capsys, optics):
    def beam(x, y):
        return cell(x, y) + 2e-11 * (x**2 + y**2)

    np.save("beam.npy", expose(GRATING.light(beam)))
    found = run(capsys, f"fringes beam.npy --wavelength 550nm {optics} -o w.npy --level")
    assert relative_error(np.load("w.npy"), GRATING.truth(beam)) < 0.04
    assert found["pixel_size"] == (pytest.approx(1e-6, rel=0.01) if "pitch" in optics else None)


def test_the_figure_leaves_out_tilt_and_says_so():
    x, y = cases.grid(GRATING.shape)
    axes = plot.summary(cell(x, y) + 1e-7 * x, unit="m").axes[0]
    assert re.search(r"5\.\d+ µm rms of tilt", axes.get_title())
    assert relative_error(axes.images[0].get_array().data * 1e-9, cell(x, y)) < 0.02


@pytest.mark.parametrize("output", ["w.tif", "w-{}.fits"])
def test_bad_frames_are_reported_and_the_rest_go_on(capsys, truth, output):
    wrapped = np.uint8(np.rint(truth * 2000) % 255)
    Path("run").mkdir()
    for number in range(5):
        io.write(f"run/{number}.png", wrapped[: 9 if number == 3 else None])
    Path("run/0.png").write_bytes(Path("run/1.png").read_bytes()[:-99])
    assert main(["unwrap", "run", "-o", output]) == 1
    assert "--period 255" in capsys.readouterr().err
    assert main(["unwrap", "run", "--period", "255", "-o", output, "--plot", "w.png"]) == 3
    assert [line.split()[1:4] for line in capsys.readouterr().err.splitlines()] == [
        ["frame", "0", f"(run{os.sep}0.png)"],
        ["frame", "3", f"(run{os.sep}3.png)"],
    ]
    phase = io.read(output.replace("{}", "*"))
    if output == "w.tif":
        assert np.isnan(phase[[0, 3]]).all()
        phase = phase[[1, 2, 4]]
    assert [relative_error(p, truth * 2000 * 2 * np.pi / 255) < 1e-3 for p in phase] == [True] * 3


def test_a_fault_of_all_frames_is_told_once(capsys):
    np.save("stack.npy", np.ones((9, 20, 20)))
    assert main(["restore", "stack.npy", "stack.npy", "--shear", "30", "-o", "w.npy"]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert "as long as" in line


def test_zernike_of_a_wavefront_and_of_its_maps(capsys):
    coefficients = np.array([0, 2, 0, 1, 0, 0, 0, 0.3, 0, 0, 0.1])
    phi = zernike.Fitter((101, 101), 11).evaluate(coefficients)
    np.savez("a.npz", phi=[phi, 2 * phi], maps=differences(phi, 6))
    assert main(shlex.split("zernike a.npz:phi --terms 11 --remove tilt --coefficients c.csv")) == 0
    assert "coma x" in capsys.readouterr().out
    assert_allclose(
        io.read("c.csv"), np.outer([1, 2], coefficients * (np.arange(11) > 2)), atol=1e-9
    )
    found = run(capsys, "zernike a.npz:maps:0 a.npz:maps:1 --shear 6 --terms 11 --plot z.svg")
    assert found["frames"][0]["coefficients"][0] is None
    assert_allclose(found["frames"][0]["coefficients"][1:], coefficients[1:], atol=1e-9)


def test_names_stay_plain_text_in_figures():
    name = "$\\frac{a_\x1b[31m$.tif"
    figure = plot.summary(np.eye(40), {name: np.eye(40)}, unit="$x^$", title=name)
    figure.savefig("a.png")
    assert figure.axes[0].get_title() == name.replace("\x1b", "\\x1b")


def long_stack(frames):
    """Of the same frame, which takes no room on the disk."""
    with h5py.File(f"{frames}.h5", "w") as file:
        file.create_dataset("a", (frames, 128, 128), "f8", chunks=(1, 128, 128), fillvalue=0.5)
    return [
        sys.executable,
        "-m",
        "unshear",
        "restore",
        *[f"{frames}.h5"] * 2,
        "--shear",
        "4",
        "--smoothness",
        "2",
    ]


@pytest.mark.skipif(sys.platform != "linux", reason="it reads the peak memory from /proc")
def test_a_thousand_frames_take_the_memory_of_a_few():
    script = """
import sys, unshear.cli
assert unshear.cli.main(sys.argv[1:]) == 0
print(open("/proc/self/status").read())
"""

    def peak(frames):
        command = [sys.executable, "-c", script, *long_stack(frames)[3:], "-o", f"{frames}.tif"]
        return 1024 * int(
            re.search(r"VmHWM:\s+(\d+)", subprocess.check_output(command, text=True))[1]
        )

    assert peak(1000) - peak(3) < 30 * 128 * 128 * 8
    assert io.read("1000.tif:999").std() > 1


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_a_progress_bar_shows_and_ctrl_c_keeps_the_finished_frames(stop):
    termios = pytest.importorskip("termios")
    command = [*long_stack(5000), "-o", "w.npy"]
    before = set(files())
    screen, terminal = os.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    with subprocess.Popen(
        command, stderr=terminal, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as child:
        os.close(terminal)
        shown = b""
        while not re.search(rb" [1-9]\d+/5000", shown):
            shown += os.read(screen, 1000)
        child.send_signal(stop)
    os.close(screen)
    assert child.returncode == 130
    assert set(files()) == before | {"w.interrupted.npy"}
    kept = np.load("w.interrupted.npy")
    assert 10 <= len(kept) < 5000
    assert np.isfinite(kept).all()
