import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import cases
from unshear import AccuracyWarning, estimate_shear, relative_error, restore
from unshear.samples import four_gaussians


@pytest.mark.parametrize("band", [0.4, 1])
@pytest.mark.parametrize("shear", [(1.6, 2.2), (7.3, -4.85), (8, 8), (19.4, 21.1)])
@pytest.mark.parametrize("off", [(1.1, 1.1), (0.9, 0.9), (1.1, 0.9)])
def test_turbulence(shear, off, band):
    _, maps = cases.sample(cases.Turbulence(1, band), *shear)
    found = estimate_shear(*maps, np.multiply(shear, off))
    assert_allclose(found, shear, atol=0.02)
    assert found.reliable
    assert max(found.uncertainty) < 0.02


@pytest.mark.parametrize("centered", [False, True])
def test_vectors_with_a_mask_and_noise(centered):
    shear = cases.rotated(6.3, 31)
    truth, maps = cases.with_noise(cases.sheared(cases.Turbulence(2, 0.4), shear, centered), 0.01)
    disc = cases.disc(*cases.grid())
    found = estimate_shear(*maps, cases.rotated(6.8, 34), centered=centered, mask=disc)
    misses = np.hypot(*np.subtract(found, shear).T)
    assert (misses < 4 * np.array(found.uncertainty)).all()
    assert (misses < 0.05).all()
    assert relative_error(restore(*maps, shear=found, centered=centered), truth) < 0.03
    assert pickle.loads(pickle.dumps(found)).uncertainty == found.uncertainty


@pytest.mark.parametrize(
    ("surface", "noise"),
    [
        (lambda x, y: 0 * x, 0),
        (lambda x, y: 2 * x + y, 0),
        (lambda x, y: x * x + y * y + x * y, 0),
        (lambda x, y: x * x + y * y, 0.01),
        (four_gaussians, 0.05),
    ],
)
def test_says_when_the_data_cannot_tell(surface, noise):
    _, maps = cases.with_noise(cases.sample(surface, 4.3, 4.3), noise)
    with pytest.warns(AccuracyWarning, match="cannot tell"):
        found = estimate_shear(*maps, 4.6)
    assert found == (4.6, 4.6)
    assert not found.reliable
