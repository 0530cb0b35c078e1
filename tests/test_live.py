import csv
import itertools
import os
import shutil
import subprocess
import sys
import threading
import time
from pathlib import Path

import av
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import plates
import unshear
from cameras import Camera, expose
from unshear import io, live
from unshear.cli import main
from unshear.live import _sources

CAMERA = Camera(shape=(160, 160))
# Over the inscribed circle, this has 30 nm rms.
ASTIGMATISM = 30e-9 * np.sqrt(6) / 80**2


@pytest.fixture(scope="module")
def frames():
    return expose(CAMERA.light()), expose(
        CAMERA.light(lambda x, y: ASTIGMATISM * (x**2 - y**2)), seed=1
    )


@pytest.fixture
def sensor(frames):
    return unshear.GratingSensor(frames[0], **CAMERA.optics)


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def press(view, key):
    view.press(key)
    view.update()


def test_the_keys_save_and_take_a_reference(sensor, frames):
    with live.View(sensor, window=False) as view:
        press(view, "s")
        assert not list(Path().iterdir())
        view.update(frames[1])
        assert_allclose(view.history[-1]["astigmatism 0 deg"], 30e-9, 0.03)
        for key in "srs":
            press(view, key)
        assert view.history[-1]["rms"] < 1e-11
        press(view, "space")
        view.update(frames[0])
        assert len(view.history) == 2
        press(view, "q")
        assert view.closed
    assert_allclose(io.read("live-1.tif"), sensor(frames[1]), atol=1e-12)
    assert_array_equal(io.read("live-1-frame.tif"), frames[1])
    assert_array_equal(io.read("live-2-reference.tif"), frames[1])
    with open("live-2-history.csv") as file:
        assert [float(row["rms"]) for row in csv.DictReader(file)] == [
            row["rms"] for row in view.history
        ]


def test_a_bad_frame_is_told_of_and_costs_no_reference(sensor, frames):
    with live.View(sensor, window=False) as view:
        view.update(np.zeros(CAMERA.shape))
        assert "no fringes" in view.doubt
        press(view, "r")
        assert view.instrument is sensor
        view.update(frames[1][:100])
        assert "shape" in view.doubt
        view.update(np.minimum(frames[1], 16383))
        assert "saturated" in view.doubt
        view.update(frames[1])
        assert not view.doubt


def test_a_plate_shows_its_radius_and_keeps_its_sign():
    model = plates.Plate()
    plate = unshear.ShearPlate(wavelength=plates.WAVELENGTH, pixel_size=plates.PIXEL, shear=80)
    with live.View(plate, window=False) as view:
        view.update(model.photo(plates.sphere(40)))
        assert_allclose(view.history[-1]["radius"], 40, 0.05)
        view.update(model.frame(plates.sphere(80)))
        press(view, "r")
        view.update(model.frame(plates.sphere(40), seed=1))
        assert_allclose(view.history[-1]["radius"], 80, 0.02)


def test_frames_are_dropped_but_never_the_last(sensor, frames):
    def burst():
        memory = np.empty_like(frames[0])
        for frame in [frames[0]] * 200 + [frames[1]]:
            memory[...] = frame
            yield memory
        memory[...] = 0

    view = live.show(sensor, burst(), window=False)
    assert len(view.history) < 200
    assert_allclose(view.history[-1]["astigmatism 0 deg"], 30e-9, 0.03)


def test_an_endless_source_stops_and_a_failing_one_raises(sensor, frames):
    before = threading.active_count()
    live.show(sensor, itertools.repeat(frames[0]), seconds=0.2, window=False)
    assert threading.active_count() == before
    with pytest.raises(ZeroDivisionError):
        live.show(sensor, (frames[0] * (1 // n) for n in (1, 0)), window=False)


def test_a_folder_gives_its_newest_whole_frame(monkeypatch):
    monkeypatch.setattr(_sources, "_GIVEN_UP", 60)
    stamps = itertools.count(10**18, 10**9)

    def write(name, value, spoil=lambda data: data):
        io.write(
            ".whole.tif",
            np.full((50, 60), value, np.uint16) if np.isscalar(value) else value,
            overwrite=True,
        )
        Path(name).write_bytes(spoil(Path(".whole.tif").read_bytes()))
        os.utime(name, ns=(next(stamps),) * 2)

    write("z.tif", 1)
    write("a.tif", 2)
    write("b.tif", 3, lambda data: data[:3000])
    Path("b.txt").write_text("1 2\n3 4\n")
    folder = live.Folder(".")
    coming = iter(folder)
    assert (next(coming) == 2).all()
    write("b.tif", 3)
    assert (next(coming) == 3).all()
    write("z.tif", 4)
    write("c.tif", np.repeat(np.uint16([5, 0]), 1500).reshape(50, 60))
    assert (next(coming) == 4).all()
    write("c.tif", 5)
    assert (next(coming) == 5).all()
    threading.Timer(0.1, folder.close).start()
    assert list(coming) == []


def test_a_folder_tells_of_a_file_that_never_becomes_whole(monkeypatch):
    monkeypatch.setattr(_sources, "_GIVEN_UP", 0)
    monkeypatch.setattr(_sources, "_SETTLED", 0)
    Path("a.tif").write_bytes(b"II*")
    folder = live.Folder("*.tif")
    threading.Timer(0.3, folder.close).start()
    assert list(folder) == []
    assert "a.tif is not a whole TIFF" in folder.problem


def test_a_video_is_played_by_its_own_clock():
    with av.open("run.avi", "w") as file:
        stream = file.add_stream("ffv1", 100, width=32, height=16, pix_fmt="gray")
        for frame in [
            *(
                av.VideoFrame.from_ndarray(np.full((16, 32), n, np.uint8), "gray")
                for n in range(30)
            ),
            None,
        ]:
            file.mux(stream.encode(frame))
    seen = []
    for frame in live.Recording("run.avi"):
        seen.append(int(frame[0, 0]))
        time.sleep(0.05)
    assert (seen[0], seen[-1]) == (0, 29)
    assert len(seen) <= 8


@pytest.mark.parametrize(("channel", "value"), [(None, 76), ("red", 255), ("blue", 0)])
def test_a_camera_is_read_through_ffmpeg(monkeypatch, channel, value):
    monkeypatch.setattr(
        _sources, "_device", lambda _: ("color=red:size=64x48:d=0.2:rate=25", "lavfi")
    )
    taken = np.array(list(live.Camera(0, channel=channel, crop=(0, 0, 60, 40))))
    assert taken.shape == (5, 40, 60)
    assert_allclose(taken, value, atol=3)


def test_the_command_says_what_it_lacks(frames, capsys, monkeypatch):
    monkeypatch.delenv("DISPLAY", raising=False)
    np.save("flat.npy", frames[0])
    optics = ["--reference", "flat.npy", "--wavelength", "550nm", "--shear", "4.66"]
    for source, words in ((".", "no screen"), ("camera:no-such-camera", "cannot be opened")):
        assert main(["live", source, *optics]) == 1
        assert words in capsys.readouterr().err


@pytest.mark.skipif(
    not (shutil.which("xvfb-run") and shutil.which("xdotool")), reason="it needs Xvfb and xdotool"
)
def test_a_real_window_answers_real_keys(frames):
    pytest.importorskip("tkinter")
    Path("run").mkdir()
    np.save("flat.npy", frames[0])
    np.save("run/1.npy", frames[1])
    script = f"""
    optics="--reference flat.npy --wavelength 550nm --shear 4.66"
    {sys.executable} -m unshear live run $optics --seconds 60 &
    window=$(xdotool search --sync --onlyvisible --name 'unshear live')
    xdotool mousemove --window $window 200 200 click 1 windowfocus $window
    while [ ! -e live-1-history.csv ] && kill -0 $!; do xdotool key s; sleep 0.5; done
    xdotool key q
    wait $!
    """
    said = subprocess.check_output(
        ["xvfb-run", "-a", "-s", "-screen 0 1280x800x24", "sh", "-c", script],
        text=True,
        timeout=90,
    )
    assert "measured 1 frames" in said
    assert (
        unshear.relative_error(
            io.read("live-1.tif"), CAMERA.truth(lambda x, y: ASTIGMATISM * (x**2 - y**2))
        )
        < 0.02
    )
