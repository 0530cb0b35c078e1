"""Phase steps with noise and a camera's faults, and stepped scans."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cases
from unshear import (
    AccuracyWarning,
    find_carriers,
    io,
    level,
    measure_scan,
    phase_steps,
    relative_error,
)
from unshear.cli import main

X, Y = cases.grid((150, 180))
R = np.hypot(X, Y)
PHASE = 7 * np.exp(-((X - 10) ** 2 + Y**2) / 45**2) + 0.1 * X - 0.07 * Y
LIGHT = np.exp(-((R / 130) ** 2))


def even(count, periods=1):
    return 2 * np.pi * periods * np.arange(count) / count


def stepped(steps, light=LIGHT, gains=1.0, gamma=1.0, phase=PHASE, photons=3e4):
    """Two interfering fields."""
    field = 1 + 0.5 * np.exp(1j * (phase + np.reshape(steps, (-1, 1, 1))))
    mean = np.reshape(gains, (-1, 1, 1)) * light * (abs(field) ** 2 / 2.25) ** gamma
    rng = np.random.default_rng(len(steps))
    return rng.poisson(photons * mean) + rng.normal(50, 4, mean.shape)


def ripple(found):
    miss = np.exp(1j * (found.phase - PHASE))
    return np.angle(miss * miss.mean().conj()).std()


@pytest.mark.parametrize("count", [3, 4, 5, 8, 16])
@pytest.mark.parametrize("flicker", [0, 0.04])
def test_steps_and_flicker_are_estimated(count, flicker):
    rng = np.random.default_rng(count)
    steps = 1.08 * even(count) + rng.normal(0, 0.6 / count, count)
    gains = rng.normal(1, flicker, count)
    frames = stepped(steps, gains=gains)
    found = phase_steps(frames, "estimate")
    assert_allclose(found.steps, steps - steps[0], atol=0.015)
    assert_allclose(found.gains, gains / gains.mean(), atol=0.006)
    assert ripple(found) < 1.2 * ripple(phase_steps(stepped(even(count)))) + 0.002
    with pytest.warns(AccuracyWarning, match='steps="estimate"'):
        phase_steps(frames)


@pytest.mark.parametrize("phase", [PHASE, 0 * X])
def test_two_periods_warn(phase):
    with pytest.warns(AccuracyWarning, match="one period"):
        phase_steps(stepped(even(10, 2), phase=phase))


def test_two_periods_are_estimated():
    assert_allclose(phase_steps(stepped(even(10, 2)), "estimate").steps, even(10, 2), atol=0.01)


def test_a_flat_phase_cannot_tell_its_steps():
    frames = stepped(even(6), phase=0 * X)
    assert abs(phase_steps(frames).phase.mean()) < 1e-3
    with pytest.warns(AccuracyWarning, match="cannot be estimated"):
        phase_steps(frames, "estimate")


@pytest.mark.parametrize("count", [3, 4])
def test_gamma_warns_with_few_frames(count):
    with pytest.warns(AccuracyWarning, match="gamma"):
        phase_steps(stepped(even(count), gamma=0.45))


@pytest.mark.parametrize("given", [True, False])
def test_harmonics_are_fitted(given):
    steps = even(10) + np.random.default_rng(1).normal(0, 0.2, 10)
    assert ripple(phase_steps(stepped(steps, gamma=2.2), steps if given else "estimate")) < 0.009


@pytest.mark.parametrize("count", [3, 4, 9])
def test_validity_follows_the_noise(count):
    """A part with a thirtieth of the light still has good fringes, and darkness has none."""
    valid = phase_steps(stepped(even(count), (R < 60) * np.where(X < 0, 1, 0.03))).valid
    assert valid[R < 59].mean() > 0.999
    assert valid[R > 62].mean() < 1e-3


def test_noise_alone_is_refused():
    with pytest.raises(ValueError, match="no fringes"):
        phase_steps(stepped(even(4), 0 * X))


OPTICS = {"wavelength": 5e-11, "distance": 0.2, "pitch": 4e-6, "pixel_size": 5e-6}


def delay(x, y):
    return -2e-10 * np.exp(-(x**2 + (y - 5) ** 2) / 22**2)


def scan(angle, steps, with_object=True):
    """The object refracts each ray, which moves the fringes at the analyser."""
    dx, dy = 1e-3 * np.cos(angle), 1e-3 * np.sin(angle)
    slope = (delay(X + dx, Y + dy) - delay(X - dx, Y - dy)) / 2e-3 / OPTICS["pixel_size"]
    moved = with_object * slope * OPTICS["distance"] / OPTICS["pitch"]
    inside = with_object * (R < 30)
    fringes = np.cos(2 * np.pi * (X / 70 + Y / 110 - moved) + np.reshape(steps, (-1, 1, 1)))
    mean = 2e5 * LIGHT * (1 - 0.3 * inside) * (1 + 0.3 * (1 - 0.4 * inside) * fringes)
    return np.random.default_rng(int(9 * angle) + with_object).poisson(mean).astype(np.uint32) + 100


@pytest.mark.parametrize(("turn", "steps"), [(0, None), (0.4, None), (0, "estimate")])
def test_two_scans(turn, steps):
    jitter = np.random.default_rng(0).normal(0, 0.1 if steps else 0, (2, 2, 7))
    sample, reference = (
        [scan(turn + k * np.pi / 2, even(7) + jitter[n, k], n == 0) for k in (0, 1)] for n in (0, 1)
    )
    found = measure_scan(sample, reference, **OPTICS, dark=100, steps=steps, direction=turn)
    error = relative_error(level(found.wavefront), level(delay(X, Y)))
    assert error < (0.04 if steps else 0.01)
    assert steps or 1 / 3 < found.error_rms / (error * delay(X, Y).std()) < 3
    assert_allclose(
        [found.transmission[R < 28].mean(), found.transmission[R > 32].mean()], [0.7, 1], 0.01
    )
    assert_allclose([field[R < 28].mean() for field in found.dark_field], 0.6, 0.01)
    assert found.valid.mean() > 0.97


def test_one_scan_and_its_sign():
    stacks = scan(0, even(5)), scan(0, even(5), False)
    found, back = (measure_scan(*stacks, **OPTICS, flat=R > 65, direction=d) for d in (0, np.pi))
    assert relative_error(found.wavefront, delay(X, Y)) < 0.05
    assert relative_error(back.wavefront, -delay(X, Y)) < 0.05


def test_a_raster():
    sample, reference = (
        scan(np.pi / 2, even(4), on)[:, None] + scan(0, even(5), on) for on in (True, False)
    )
    found = measure_scan(sample, reference, **OPTICS)
    assert relative_error(found.wavefront, delay(X, Y)) < 0.02


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"pitch": None}, "distance, pitch and pixel_size"),
        ({"steps": "guess"}, "estimate"),
        ({"direction": 90}, "radians"),
        ({"dark": 1e9}, "no brighter than dark"),
        ({"reference": np.ones((2, 5, 150, 180))}, "direction"),
    ],
)
def test_bad_scans(change, message):
    given = {"scan": scan(0, even(5)), "reference": scan(0, even(5), False)} | OPTICS
    with pytest.raises(ValueError, match=message):
        measure_scan(**given | change)


def test_one_carrier_names_its_routes():
    with pytest.raises(ValueError, match="measure_scan"):
        find_carriers(2 + np.cos(X), 2)


def test_scans_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for name, angle in (("x", 0), ("y", np.pi / 2)):
        io.write(f"{name}.tif", scan(angle, even(9, 2)))
        io.write(f"flat-{name}.tif", scan(angle, even(9, 2), False))
    line = (
        "fringes x.tif y.tif --instrument scan --reference flat-x.tif flat-y.tif --steps 2 "
        "--dark 100 --wavelength 0.05nm --distance 200mm --pitch 4um --pixel-size 5um "
        "-o w.tif --json --dark-field d.tif --transmission t.tif --plot w.png"
    )
    assert main(line.split()) == 0
    assert json.loads(capsys.readouterr().out)["frames"][0]["warnings"] == []
    assert relative_error(io.read("w.tif"), delay(X, Y)) < 0.01
    assert_allclose([io.read("t.tif")[75, 90], *io.read("d.tif")[:, 75, 90]], [0.7, 0.6, 0.6], 0.03)
