"""Pickles and wisdom. The files in stored/ are named by their format, and must always open."""

import pickle
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cases
import unshear
from unshear import Plan, Smoothness, simulate, zernike

X, Y = cases.grid((64, 64))
TRUTH = 1e-7 * np.exp(-(X**2 + Y**2) / 200)
PUPIL = np.hypot(X, Y) < 31
MAPS = unshear.differences(TRUTH, 4)
OPTICS = {"wavelength": 550e-9, "shear": 4.66}
REFERENCE, IMAGE = (np.uint16(4000 * simulate.grating_frame(w, **OPTICS)) for w in (0 * X, TRUTH))
PLATE = {"wavelength": 633e-9, "shear": 6}
FLAT, CURVED = (
    simulate.shear_plate_frame(np.where(PUPIL, w, np.nan), carrier=(0, 0.2), **PLATE)
    for w in (0, (X**2 + Y**2) * 2e-10)
)

# How each is made, and then used.
OBJECTS = {
    "plan": (
        lambda: Plan(X.shape, 4, mask=PUPIL, weights=np.exp(X / 9), smoothness=Smoothness(4, 1)),
        lambda plan: plan(*MAPS),
    ),
    "filtering_plan": (
        lambda: Plan(
            X.shape,
            4,
            smoothness=4,
            noise=unshear.NoiseFilter((9.0,) * 12 + (0.0,) * 40, (0.0,) * 52),
        ),
        lambda plan: plan(*MAPS),
    ),
    "spectral_plan": (
        lambda: Plan(X.shape, 4, "f4", method="average", extension="smooth", threads=2),
        lambda plan: plan(*MAPS),
    ),
    "lone_plan": (
        lambda: Plan(X.shape, [(3.5, 1)], centered=True, flat=~PUPIL),
        lambda plan: plan(*unshear.differences(TRUTH, [(3.5, 1)], centered=True)),
    ),
    "sensor": (
        lambda: unshear.GratingSensor(REFERENCE, downsample=2, mask=X != 9, **OPTICS),
        lambda sensor: sensor(IMAGE),
    ),
    "absolute_sensor": (
        lambda: unshear.GratingSensor.without_reference(
            REFERENCE, dark=np.uint8(X > 0), pitch=2e-5, pixel_size=1e-5, relay=2, **OPTICS
        ),
        lambda sensor: sensor(IMAGE),
    ),
    "integrator": (
        lambda: unshear.Integrator(X.shape, "fried", "f4", mask=PUPIL),
        lambda integrator: integrator(X, Y),
    ),
    "unwrapper": (lambda: unshear.Unwrapper(X.shape, 10), lambda unwrapper: unwrapper(X % 10)),
    "demodulator": (lambda: unshear.Demodulator(REFERENCE), lambda d: d(IMAGE).phase),
    "shear_plate": (
        lambda: unshear.ShearPlate(pixel_size=20e-6, reference=FLAT, **PLATE),
        lambda plate: plate.difference(CURVED),
    ),
    "fitter": (
        lambda: zernike.Fitter(X.shape, 10, "ansi", shear=4, mask=PUPIL, pupil=(32, 32, 30)),
        lambda fitter: fitter(*MAPS).coefficients,
    ),
}
STORED = sorted((Path(__file__).parent / "stored").glob("*.pickle"))


@pytest.mark.parametrize("name", OBJECTS)
def test_pickles_by_its_settings(name):
    make, use = OBJECTS[name]
    original = make()
    stored = pickle.dumps(original)
    assert original.__getstate__()["format"] == (2 if name == "shear_plate" else 1)
    assert len(stored) < 3 * X.nbytes
    assert_array_equal(use(pickle.loads(stored)), use(original))


@pytest.mark.parametrize("path", STORED, ids=lambda path: path.stem)
def test_stored_pickles_open(path):
    make, use = OBJECTS[path.name.split(".")[0]]
    expected = use(make())
    found = use(pickle.loads(path.read_bytes()))
    if "plate" in path.name:  # It holds its reference's phase, as its own release demodulated it.
        assert np.isfinite(found[np.hypot(X, Y) < 18]).all()
        assert unshear.relative_error(found, 2 * 6 * 2e-10 * X) < 0.05
    else:
        assert_allclose(found, expected, atol=1e-4 * np.nanmax(abs(expected)))


def test_a_later_format_is_refused():
    plan = Plan((9, 9), 2)
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        plan.__setstate__(plan.__getstate__() | {"format": 2})


def test_settings_are_current_and_are_copies():
    plan = Plan(X.shape, 4, mask=PUPIL)
    chosen = plan.choose_smoothness(*MAPS)
    plan.settings["mask"][0][:] = False
    assert plan.settings["smoothness"] == chosen
    assert_array_equal(Plan(**plan.settings)(*MAPS), plan(*MAPS))


def test_wisdom_carries_over_to_another_process(tmp_path):
    script = """
import sys, numpy as np, unshear
before, after = sys.argv[1:]
if before:
    unshear.load_wisdom(before)
else:
    optics = {"wavelength": 550e-9, "shear": 4.66}
    truth = 1e-7 * np.outer(np.hanning(48), np.hanning(48))
    frames = [unshear.simulate.grating_frame(w, **optics) for w in (0 * truth, truth)]
    measured, estimated = (
        unshear.GratingSensor(frames[0], effort=effort, **optics)(frames[1])
        for effort in ("measure", "estimate")
    )
    assert unshear.relative_error(measured, estimated) < 1e-9
unshear.save_wisdom(after)
"""
    first, second = tmp_path / "first", tmp_path / "second"
    for paths in (("", first), (first, second)):
        subprocess.run([sys.executable, "-c", script, *paths], check=True)
    lines = [sorted(path.read_text().splitlines()) for path in (first, second)]
    assert len(lines[0]) > 5
    assert lines[0] == lines[1]


def test_bad_wisdom_and_effort(tmp_path):
    (tmp_path / "wisdom").write_bytes(b"(fftw-2.1 \xff")
    with pytest.raises(ValueError, match="damaged, or from another build"):
        unshear.load_wisdom(tmp_path / "wisdom")
    with pytest.raises(ValueError, match="effort must be one of"):
        unshear.Demodulator(REFERENCE, effort="utmost")


def test_results_pickled_under_their_first_modules_open():
    diagnosis, smoothness, estimate, profile = pickle.loads(
        (Path(__file__).parent / "stored/results.1.pickles").read_bytes()
    )
    assert unshear.relative_error(diagnosis.wavefront, np.arange(81.0).reshape(9, 9)) < 1e-9
    assert smoothness == Smoothness(4, 1)
    assert isinstance(estimate, unshear.ShearEstimate)
    assert isinstance(profile, unshear.Profile)
