"""One 2-D map alone."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cases
from unshear import Plan, diagnose, relative_error, restore

SHAPE = (120, 140)
X, Y = cases.grid(SHAPE)
SHEARS = [(6, 0), (0, -5), (4.4, 0), (4, 4), (-2.3, 6.1), (0.3, 0.2), (1, 0)]


def bump(x, y):
    return np.exp(-((x - 4) ** 2 + (y + 3) ** 2) / 130)


@pytest.mark.parametrize("shear", SHEARS)
@pytest.mark.parametrize("centered", [False, True])
def test_a_flat_region_ties_the_lines(shear, centered):
    truth, (f,) = cases.sheared(bump, [shear], centered, SHAPE)
    phi = restore(f, shear=shear, centered=centered, flat=np.hypot(X, Y) > 52)
    assert np.isfinite(phi).mean() > (0.99 if centered else 0.9999)
    assert relative_error(phi, truth) < 1e-4


@pytest.mark.parametrize("shear", SHEARS)
@pytest.mark.parametrize("masked", [False, True])
def test_what_varies_only_along_the_shear_is_restored(shear, masked):
    def profile(x, y):
        along = (x * shear[0] + y * shear[1]) / np.hypot(*shear) / 50
        return along**2 + 0.3 * along**3 - along

    truth, (f,) = cases.sheared(profile, [shear], shape=SHAPE)
    mask = (np.hypot(X, Y) < 55) & (np.hypot(X - 9, Y) > 10) if masked else None
    assert relative_error(restore(f, shear=shear, mask=mask), truth) < 1e-4
    assert relative_error(Plan(SHAPE, [shear], mask=mask, smoothness=4)(f), truth) < 1e-4


def test_without_a_flat_region_the_result_is_level_across_the_shear():
    truth, (f,) = cases.sheared(lambda x, y: bump(x, y) + y**2, [(5, 0)], shape=SHAPE)
    assert_allclose(restore(f, shear=5), truth - truth.mean(1, keepdims=True), atol=1e-6)


def test_diagnose_says_what_cannot_be_known():
    truth, (f,) = cases.sheared(cases.Turbulence(0), [(8, 0)], shape=SHAPE)
    found = diagnose(f, shear=8)
    assert "cannot know anything that is constant along the shear" in found.notes[-1]
    error = found.wavefront - truth
    assert 1 / 5 < found.harmonic_error_rms / (error - error.mean(1, keepdims=True)).std() < 5
