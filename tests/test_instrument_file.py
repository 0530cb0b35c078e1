import json
import shlex
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import plates
import unshear
from cameras import WAVELENGTH, Camera, expose
from unshear import io, relative_error
from unshear._lab.instrument_file import Description
from unshear._lab.keys import KEYS
from unshear.cli import main
from unshear.cli._parser import _PURPOSES, parser

CAMERA = Camera(shape=(160, 192))
STORED = Path(__file__).parent / "stored"
OPTICS = "--wavelength 550nm --shear 4.66 --pixel-size 6.5um"


def cell(x, y):
    return 1e-7 * np.exp(-(x**2 + y**2) / 20**2)


@pytest.fixture(scope="module")
def frames():
    return expose(CAMERA.light()), expose(CAMERA.light(cell), seed=1)


@pytest.fixture(autouse=True)
def lab(tmp_path, monkeypatch, frames):
    monkeypatch.chdir(tmp_path)
    Path("set [up]").mkdir()
    io.write("set [up]/flat.tif", frames[0])
    io.write("set [up]/dark.tif", np.full(CAMERA.shape, 100, np.uint16))
    io.write("set [up]/mask.png", (np.indices(CAMERA.shape)[1] > 9).astype(np.uint8))
    np.save("image.npy", frames[1])


def run(line):
    assert main(shlex.split(line)) == 0


def summary(capsys, line):
    capsys.readouterr()
    run(f"{line} --json")
    return json.loads(capsys.readouterr().out)


def calibrate(more=""):
    files = "--dark 'set [up]/dark.tif' --mask 'set [up]/mask.png'"
    run(f"calibrate 'set [up]/flat.tif' {OPTICS} {files} {more} -o 'set [up]/lab.toml'")
    shutil.move("set [up]", "moved [1]")
    return "--config 'moved [1]/lab.toml'"


def test_the_file_gives_what_the_flags_do_after_it_has_moved(frames):
    files = "--reference 'set [up]/flat.tif' --dark 100 --mask 'set [up]/mask.png'"
    run(f"fringes image.npy {OPTICS} {files} -o flags.tif")
    run(f"fringes image.npy {calibrate()} -o file.tif")
    assert_allclose(io.read("file.tif"), io.read("flags.tif"), atol=1e-13)
    assert relative_error(io.read("file.tif"), CAMERA.truth(cell)) < 0.05
    assert_array_equal(
        unshear.load_instrument("moved [1]/lab.toml")(frames[1]), io.read("file.tif")
    )
    assert unshear.load_instrument("moved [1]/lab.toml", downsample=4).shape == (40, 48)


def test_a_flag_takes_the_place_of_its_key_and_of_its_alternatives(capsys):
    config = calibrate()
    found = summary(capsys, f"fringes image.npy {config} --distance=3mm --period 4.2 -o w.npy")
    assert found["settings"]["reference"] is None
    assert_allclose(
        np.hypot(*found["settings"]["shear"][0]), WAVELENGTH * 3e-3 / 6.5e-6**2 / 4.2, 1e-3
    )


def test_every_command_takes_what_applies_to_it(capsys):
    config = calibrate("--downsample 2 --magnification 40 --terms 6 --crop 0,0,180,160")
    run(f"fringes image.npy {config} -o w.npy --differences d.npy")
    run(f"restore d.npy:0 d.npy:1 {config} -o again.npy")
    assert relative_error(np.load("again.npy"), np.load("w.npy")) < 0.03
    assert len(summary(capsys, f"zernike w.npy {config}")["frames"][0]["coefficients"]) == 6
    mass = summary(capsys, f"metrics cell w.npy --unit m {config}")["dry_mass"]
    assert_allclose(mass, 1e-7 * np.pi * (20 * 6.5e-6 / 40) ** 2 / 1.8e-4, 0.03)
    np.save("wrapped.npy", np.zeros(CAMERA.shape))
    assert summary(capsys, f"unwrap wrapped.npy {config} -o u.npy")["valid_fraction"] == 170 / 180
    run(f"simulate maps {config} --size 64 -o maps")
    run(f"info {config}")
    run(f"demo {config}")
    said = capsys.readouterr().out
    assert all(words in said for words in ("--shear 4.66 ", "fringes of 4.20", "shear 5"))


def test_every_command_has_the_flag_and_every_key_is_a_flag(capsys):
    for command in _PURPOSES:
        with pytest.raises(SystemExit):
            main([command, "--help"])
        assert "--config" in capsys.readouterr().out
    defaults = vars(parser().parse_args(["calibrate", "-o", "a.toml"]))
    assert {name: defaults[name] for name in KEYS} == {
        name: key.default for name, key in KEYS.items()
    }


def test_a_sensor_without_a_reference_keeps_its_frame(frames):
    run(f"calibrate image.npy --period 4.2 {OPTICS} -o lab.toml")
    assert relative_error(unshear.load_instrument("lab.toml")(frames[1]), CAMERA.truth(cell)) < 0.1


def test_a_plates_shear_is_found_once_and_stored(capsys):
    np.save("plate.npy", plates.Plate(turn=0.1).frame(plates.sphere(40)))
    optics = "--instrument plate --wavelength 633nm --pixel-size 20um"
    run(f"calibrate plate.npy --no-reference {optics} --shear auto --direction auto -o plate.toml")
    plate = unshear.load_instrument("plate.toml")
    assert_allclose([plate.shear, plate.direction], [80, 0.1], 0.02)
    assert_allclose(
        summary(capsys, "fringes plate.npy --config plate.toml -o w.npy")["radius"], 40, 0.03
    )


def test_a_scan_is_loaded_with_its_reference_and_steps():
    y, x = np.mgrid[-40:40, -50:50]
    steps = np.arange(7)[:, None, None] * 4 * np.pi / 7
    f = cell(x + 1, y) - cell(x - 1, y)
    np.save("flats.npy", 900 + 300 * np.cos(x / 9 + steps))
    run("calibrate flats.npy --instrument scan --wavelength 550nm --shear 2 --steps 2 -o scan.toml")
    found = unshear.load_instrument("scan.toml")(
        800 + 200 * np.cos(x / 9 + steps - 2 * np.pi * f / 550e-9)
    )
    assert relative_error(found.differences[0][:, 2:-2], f[:, 2:-2]) < 1e-3


def test_the_shear_of_maps_is_refined():
    y, x = np.mgrid[:128, :128]
    waves = np.random.default_rng(0).normal(0, 0.25, (30, 3))

    def rough(dx=0.0, dy=0.0):
        return sum(np.sin(a * (x + dx) + b * (y + dy) + 9 * c) for a, b, c in waves)

    maps = rough(dx=5.3) - rough(), rough(dy=5.3) - rough()
    np.save("f.npy", maps)
    run("calibrate f.npy:0 f.npy:1 --instrument maps --shear 5 -o maps.toml")
    run("restore f.npy:0 f.npy:1 --config maps.toml -o w.npy")
    assert relative_error(np.load("w.npy"), rough()) < 0.01
    assert_allclose(unshear.load_instrument("maps.toml")(*maps), np.load("w.npy"), atol=1e-6)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_the_stored_sample_opens_whole(frames, encoding):
    text = (STORED / "instrument.1.toml").read_text("utf-8")
    Path("set [up]/lab.toml").write_text(text, encoding, newline="\r\n")
    sensor = unshear.load_instrument("set [up]/lab.toml")
    assert (sensor.shape, sensor.pixel_size) == ((80, 90), pytest.approx(13e-6))
    assert (
        relative_error(
            sensor(frames[1][:, :180]),
            CAMERA.truth(lambda x, y: cell(x + 0.5, y + 0.5))[::2, :180:2],
        )
        < 0.05
    )
    found = Description("set [up]/lab.toml").settings()
    assert (found["magnification"], found["level"], found["terms"]) == (40, "auto", 21)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("pixel_size = 6.5um", "line 5: .*needs quotes"),
        ("pixel_size = 6.5", "line 5, key pixel_size: '6.5' needs a unit"),
        ("pixel-size = '6.5um'", "line 5, key pixel-size: .*did you mean pixel_size"),
        ('dark = "C:\\data\\dark.tif"', "line 5: .*single quotes"),
        ("dark = 'gone.tif'", "line 5, key dark: there is no 'gone.tif'"),
        ("shear = 5", "line 5: the key is given twice"),
        ("index = 1.5", 'line 5, key index: it belongs to instrument = "plate"'),
        ("instrument = 'lens'", "line 5, key instrument: 'lens' must be one of"),
        ("threads = true", "line 5, key threads: true is not"),
        ("mask = ['a', 'b']", "line 5, key mask: it takes one value"),
        ("[optics]", "line 5, key optics: the file has no sections"),
        ("distance = '1mm'", "give either shear, or distance and pixel_size"),
    ],
)
def test_a_mistake_names_its_line_or_key(line, words):
    start = 'format = 1\nwavelength = "550nm"\nshear = 4.66\nreference = "image.npy"\n'
    Path("lab.toml").write_text(start + line + "\n")
    with pytest.raises(ValueError, match=f"^lab.toml.*{words}"):
        unshear.load_instrument("lab.toml")


@pytest.mark.parametrize(("text", "words"), [("", "format = 1"), ("format = 2", "upgrade")])
def test_the_format_is_checked(capsys, text, words):
    Path("lab.toml").write_text(text)
    assert main(["info", "--config", "lab.toml"]) == 1
    assert words in capsys.readouterr().err


def test_a_reference_without_fringes_leaves_no_file():
    np.save("blank.npy", np.ones(CAMERA.shape))
    assert main(shlex.split(f"calibrate blank.npy {OPTICS} -o lab.toml")) == 1
    assert not Path("lab.toml").exists()


VALUES = st.recursive(
    st.integers()
    | st.floats(allow_nan=False, allow_infinity=False)
    | st.booleans()
    | st.text(max_size=6),
    st.lists,
)


def test_any_value_is_taken_or_refused_by_its_key():
    @given(st.sampled_from(list(KEYS)), VALUES)
    def check(name, value):
        Path("lab.toml").write_text(f"format = 1\n{name} = {json.dumps(value)}\n")
        try:
            outcome = str(list(Description("lab.toml").settings()))
        except ValueError as error:
            outcome = str(error)
        assert name in outcome

    check()


def test_the_figures_of_a_beam_and_a_lens_from_the_command_line(capsys):
    y, x = np.mgrid[-60:60, -60:60] * 1e-5
    w = -(x**2 + y**2) / (2 * 0.4)
    io.write("w.tif", w * 1e9, unit="nm", pixel_size=1e-5, settings={"wavelength": 5e-7})
    found = summary(capsys, "metrics beam w.tif --refocus -o psf.tif --plot psf.png")
    assert_allclose([found["focal_length"], found["strehl"], io.read("psf.tif").max()], [0.4, 1, 1])
    run("metrics thickness w.tif --delta 1e-3 -o t.tif")
    assert_allclose(io.read("t.tif"), -w / 1e-3, atol=1e-15)
    np.save("bare.npy", w)
    assert main(["metrics", "beam", "bare.npy"]) == 1
    assert "--unit" in capsys.readouterr().err
