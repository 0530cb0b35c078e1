"""Faults that users of other packages have met."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cases
from unshear import differences, relative_error, restore

Y, X = np.indices((48, 64), float)
# The spectral methods do not restore even a plane exactly.
PLANE_ERROR = {"least_squares": 1e-14, "origin_shift": 5e-3, "average": 0.25}


def bump(x, y):
    """At pixel (20, 30) of the frame."""
    return np.exp(-((x + 12) ** 2 + (y - 6) ** 2) / 20)


BUMP = bump(*cases.grid(X.shape))


def test_axes_and_signs(method):
    plane = (2 * X + 3 * Y)[:32, :48]
    phi = restore(*differences(plane, 4), shear=4, method=method)
    assert_allclose((phi[:, 4:] - phi[:, :-4]).mean() / 4, 2, rtol=1e-3)
    assert_allclose((phi[4:] - phi[:-4]).mean() / 4, 3, rtol=1e-3)
    assert relative_error(phi, plane) < PLANE_ERROR[method]


def test_tilt_is_kept(method):
    phi = restore(np.full(X.shape, 1.0), np.full(X.shape, -2.0), shear=4, method=method)
    assert relative_error(phi, X / 4 - Y / 2) < PLANE_ERROR[method]


@pytest.mark.parametrize("shear", [2, 3, -4, 2.6, -0.7])
@pytest.mark.parametrize("centered", [False, True])
def test_bump_stays_in_place(method, shear, centered):
    _, maps = cases.sheared(bump, [(shear, 0), (0, shear)], centered, X.shape)
    phi = restore(*maps, shear=shear, centered=centered, method=method)
    phi -= np.median(phi)
    assert_allclose([(phi * X).sum(), (phi * Y).sum()] / phi.sum(), [20, 30], atol=0.01)


def test_one_nan_spoils_nothing(method):
    fx, fy = differences(BUMP, 3)
    fx[10, 40] = np.nan
    assert_allclose(restore(fx, fy, shear=3, method=method), BUMP - BUMP.mean(), atol=1e-3)


def test_inputs_are_never_written(method):
    _, maps = cases.sample(lambda x, y: np.exp(-(x * x + y * y) / 90), 3, 3, X.shape)
    copies = [f.copy() for f in maps]
    for f in maps:
        f.flags.writeable = False
    phi = restore(*maps, shear=3, method=method)
    assert_array_equal(phi, restore(*copies, shear=3, method=method))
    assert_array_equal(maps, copies)
