"""The route that a plan tells, and that every route to one answer gives it."""

import pickle
import re
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cases
import unshear
from unshear import Plan, differences, relative_error, restore, restore_1d
from unshear.samples import four_gaussians

ROOT = Path(__file__).parents[1]
X, Y = cases.grid((256, 256))
TRUTH = four_gaussians(X, Y)
DISC = cases.inscribed_disc(400)


@pytest.mark.parametrize(
    ("shear", "options", "route"),
    [
        (8, {}, "least squares: cosine transform"),
        (8, {"mask": DISC}, "least squares: capacitance matrix"),
        (8, {"weights": 1.0 + DISC}, "least squares: sparse Cholesky"),
        (1, {"mask": DISC}, "least squares: capacitance matrix"),
        (1, {"weights": 1.0 + DISC}, "least squares: multigrid"),
        (7.5, {}, "resampled grid, then least squares: cosine transform"),
        ((7.5, 7.5, 11, 11), {}, "pair by pair; "),
        (8, {"method": "origin_shift"}, "origin shift: full frame, vector lanes"),
        (8, {"method": "average", "mask": DISC, "fft": "fftw"}, "averaging: run by run, FFTW"),
        (8, {"method": "resample"}, "zero padding: full frame"),
    ],
)
def test_a_plan_tells_its_route(shear, options, route):
    assert Plan(DISC.shape, shear, **options).route.startswith(route)


def test_each_step_of_the_theory_is_a_function():
    source = "".join(path.read_text() for path in (ROOT / "cpp/src").rglob("*.cpp"))
    names = re.findall(r"`(\w+)\(\)`", (ROOT / "docs/theory.md").read_text(encoding="utf-8"))
    assert len(names) > 15
    defined = r"(?m)^(\w.*[ :]|  (?!return)\w+ )"
    assert [name for name in names if not re.search(rf"{defined}{name}\(", source)] == []


@pytest.mark.parametrize("fft", ["fftw", "lanes", "auto"])
@pytest.mark.parametrize("threads", [1, 2])
def test_every_library_gives_the_papers_error(fft, threads):
    maps = four_gaussians(X + 20, Y) - TRUTH, four_gaussians(X, Y + 20) - TRUTH
    plan = Plan(X.shape, 20, method="origin_shift", fft=fft, threads=threads)
    assert relative_error(plan(*maps), TRUTH) == pytest.approx(5.5e-5, rel=0.02)
    assert plan.realtime == (fft != "fftw" and threads == 1)
    assert pickle.loads(pickle.dumps(plan)).route == plan.route


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
def test_the_libraries_agree_in_a_pupil_and_on_lines(dtype):
    maps = [f.astype(dtype) for f in differences(TRUTH, 7)]
    options = {"shear": 7, "method": "origin_shift"}
    for call in (
        lambda fft: restore(*maps, mask=np.hypot(X, Y) < 110, fft=fft, **options),
        lambda fft: restore_1d(maps[0][:5], fft=fft, **options),
    ):
        assert_allclose(call("fftw"), call("lanes"), atol=1e4 * np.finfo(dtype).eps)


def test_a_spectral_plan_gathers_wisdom(tmp_path):
    script = """
import sys, unshear
unshear.Plan((24, 24), 4, "f4", method="origin_shift", fft="fftw", effort="measure")
unshear.save_wisdom(sys.argv[1])
"""
    subprocess.run([sys.executable, "-c", script, tmp_path / "wisdom"], check=True)
    assert "(fftwf_" in (tmp_path / "wisdom").read_text()
    unshear.load_wisdom(tmp_path / "wisdom")


def test_a_plan_that_finds_nan_follows_them():
    plan = Plan(X.shape, 8, find_nan=True, smoothness=4)
    for radius in (100, 60):
        maps = differences(np.where(np.hypot(X, Y) < radius, TRUTH, np.nan), 8)
        assert_array_equal(plan(*maps), restore(*maps, shear=8, smoothness=4))
    assert not plan.realtime


@pytest.mark.parametrize(("dtype", "scale"), [(np.float32, 1e-36), (np.float64, 1e-306)])
@pytest.mark.parametrize("method", ["least_squares", "origin_shift"])
def test_tiny_maps_are_not_flushed_to_zero(dtype, scale, method):
    maps = [(scale * f).astype(dtype) for f in differences(TRUTH, 8)]
    phi = restore(*maps, shear=8, method=method)
    assert relative_error(phi.astype(float) / scale, TRUTH) < 1e-4


def test_an_order_that_would_take_minutes_gives_way():
    """A shear of nearly the frame, and a few gaps, leave tens of thousands of parts."""
    x, y = cases.grid((200, 200))
    truth = x + 2 * y
    maps = [np.full(truth.shape, step) for step in (197.0, 394.0)]
    mask = np.random.default_rng(0).random(truth.shape) > 0.01
    found = unshear.diagnose(*maps, shear=197, mask=mask, smoothness=8)
    assert found.smoothness.order < 8
    assert relative_error(found.wavefront, truth) < 1e-3
