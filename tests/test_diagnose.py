import numpy as np
import pytest
from numpy.testing import assert_array_equal

import cases
from unshear import AccuracyWarning, Plan, Smoothness, diagnose, relative_error, restore
from unshear.samples import four_gaussians

TRUTH, (FX, FY) = cases.sample(four_gaussians, 8, 8)


def test_clean_data():
    found = diagnose(FX, FY, shear=8)
    assert_array_equal(found.wavefront, restore(FX, FY, shear=8))
    assert found.residual_rms < 1e-14
    assert found.notes == ()
    assert str(found.smoothness) in str(found)


def test_residual_measures_noise():
    _, maps = cases.with_noise((TRUTH, (FX, FY)), 0.01)
    found = diagnose(*maps, shear=8, smoothness=4)
    assert found.residual_rms == pytest.approx(0.01 * TRUTH.std() / np.sqrt(2), rel=0.03)
    assert found.smoothness == Smoothness(4)
    assert 0 < found.harmonic_error_rms < found.residual_rms


def test_residual_map_points_at_a_bad_sample():
    fy, mask = FY.copy(), np.ones(FY.shape, bool)
    fy[70, 90] += 0.1
    mask[5, 5] = False
    residual = diagnose(FX, fy, shear=8, mask=mask).residuals[1]
    assert np.unravel_index(np.nanargmax(abs(residual)), fy.shape) == (70, 90)
    assert np.isnan(residual[5, 5])


@pytest.mark.parametrize(
    ("maps", "cause"),
    [
        ((FY, FX), "are swapped$"),
        ((FX, -FY), "sign of one map is flipped"),
        ((-FX, FY), "sign of one map is flipped"),
        ((FY, -FX), "swapped and one sign is flipped"),
        ((FX, FY * 10), "different units"),
    ],
)
def test_large_residual_names_its_cause(maps, cause):
    _, maps = cases.with_noise((TRUTH, maps), 0.003)
    with pytest.warns(AccuracyWarning, match=cause) as caught:
        found = diagnose(*maps, shear=8)
    assert found.notes == tuple(str(warning.message) for warning in caught)


def test_ripple_on_a_lost_harmonic_warns():
    truth, maps = cases.sample(cases.ripple, 20, 20)
    with pytest.warns(AccuracyWarning, match="shorter shear, such as 6"):
        restore(*maps, shear=20)
    with pytest.warns(AccuracyWarning, match="shorter shear"):
        Plan(truth.shape, 20)(*maps)
    assert relative_error(restore(*cases.sample(cases.ripple, 6, 6)[1], shear=6), truth) < 1e-6
