"""Fractional, centred and oblique shears."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import cases
from unshear import Plan, _core, diagnose, differences, relative_error, restore, restore_1d
from unshear.samples import four_gaussians, wave_packet

DISC = cases.disc(*cases.grid())
ROUGH = cases.Turbulence(0, band=0.4)
ALONG_AXES = [(0.5, 0), (0.93, 0), (1.3, 90), (4.3, 0), (7.5, 180), (12.37, 0), (13, 0)]
OBLIQUE = [(0.3, 30), (1.7, 45), (4.66, 31.6), (8, 1), (12.37, 37), (13, 135), (12.9, 250)]


def error(case, shear, **options):
    phi = restore(*case[1], shear=shear, **options)
    assert np.isfinite(phi[options.get("mask", ...)]).all()
    assert abs(np.nanmean(phi)) < 1e-6 * np.nanstd(phi)
    return relative_error(phi, case[0])


@pytest.mark.parametrize("centered", [False, True])
@pytest.mark.parametrize(("length", "angle"), [*ALONG_AXES, (0.02, 0), (20.6, 0), *OBLIQUE])
def test_smooth(length, angle, centered):
    shear, limit = cases.rotated(length, angle), 1e-5 if angle % 90 else 1e-6
    truth, maps = case = cases.sheared(four_gaussians, shear, centered)
    assert error(case, shear, centered=centered) < limit
    assert error(case, shear, centered=centered, mask=DISC) < 10 * limit
    inside = differences(truth, shear, centered)
    assert_allclose(np.where(np.isnan(inside), maps, inside), maps, atol=1e-9)
    assert relative_error(restore(*inside, shear=shear, centered=centered), truth) < limit


@pytest.mark.parametrize(("length", "angle"), ALONG_AXES + OBLIQUE)
def test_rough(length, angle):
    shear = cases.rotated(length, angle)
    truth, _ = case = cases.sheared(ROUGH, shear)
    assert error(case, shear) < 1.2e-2
    assert error(case, shear, mask=DISC) < 2.4e-2
    assert error((truth, differences(truth, shear)), shear) < 1.2e-2


@pytest.mark.parametrize(
    ("length", "angle"), [(1.4, 0), (3.6, 0), (7.5, 0), (4.66, 31.6), (12.37, 45)]
)
def test_noise_grows_no_more_than_at_a_whole_shear(length, angle):
    def noisy_error(shear):
        case = cases.sheared(four_gaussians, shear)
        return np.mean(
            [error(cases.with_noise(case, 0.01, seed), shear, noise=None) for seed in range(3)]
        )

    assert noisy_error(cases.rotated(length, angle)) < 1.3 * noisy_error(
        cases.rotated(round(length), 0)
    )


@pytest.mark.parametrize("nudge", [1e-4, -1e-4])
@pytest.mark.parametrize(("surface", "limit"), [(four_gaussians, 1e-9), (ROUGH, 2e-4)])
def test_nothing_jumps_at_a_whole_shear(surface, limit, nudge):
    whole, near = (restore(*cases.sample(surface, s, s)[1], shear=s) for s in (8, 8 + nudge))
    assert relative_error(near, whole) < limit


def cubic(x, y):
    return (x**3 - 2 * x * y**2) / 1e4 + x * y / 100 + y / 10


components = st.floats(-9, 9).map(lambda value: round(value, 2))
vectors = st.tuples(components, components).filter(lambda v: np.hypot(*v) > 0.3)


@settings(max_examples=40)
@given(vectors, vectors, st.booleans(), st.integers(50, 70), st.integers(50, 70))
def test_any_pair_restores_a_cubic(a, b, centered, rows, cols):
    if abs(np.linalg.det([a, b])) < 0.4 * np.hypot(*a) * np.hypot(*b):
        b = (-a[1], a[0])
    case = cases.sheared(cubic, [a, b], centered, (rows, cols))
    assert error(case, [a, b], centered=centered, smoothness=4) < 1e-5


def test_shears_at_a_narrow_angle():
    shear = [(9.3, 1.1), (8.8, 2.9)]
    assert error(cases.sheared(four_gaussians, shear), shear) < 1e-5


@pytest.mark.parametrize("shear", [(7.5, 4.3), (-3.3, 0.4), (3, 5), cases.rotated(6.4, 20)])
@pytest.mark.parametrize("centered", [False, True])
def test_plans_cut_maps_threads_and_float32(method, shear, centered):
    truth = four_gaussians(*cases.grid((150, 200)))
    maps = differences(truth, shear, centered)
    options = {"shear": shear, "method": method, "centered": centered}
    phi = restore(*maps, **options)
    assert (
        relative_error(phi, truth)
        < {"least_squares": 1e-6, "origin_shift": 3e-3, "average": 5e-2}[method]
    )
    plan = Plan(truth.shape, threads=2, **options)
    cut = [f[np.isfinite(f).any(1)][:, np.isfinite(f).any(0)] for f in maps]
    assert_allclose(plan(*maps), phi, atol=1e-9)
    assert_array_equal(plan(*cut), plan(*maps))
    assert relative_error(restore(*np.float32(maps), **options), phi) < 3e-4


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.parametrize("angle", [0, 25, 70])
def test_every_simd_level(use_level, level, dtype, angle):
    use_level(level)
    shear = cases.rotated(5.3, angle)
    truth, maps = cases.sheared(cubic, shear, shape=(61, 83))
    assert error((truth, np.array(maps, dtype)), shear, smoothness=4) < 1e-4
    assert error((truth, maps), shear, smoothness=4) < 1e-7


@pytest.mark.parametrize("pupil", cases.PUPILS)
@pytest.mark.parametrize("angle", [0, 31])
def test_pupils(pupil, angle):
    shear = cases.rotated(7.4, angle)
    case = cases.sheared(four_gaussians, shear)
    assert error(case, shear, mask=cases.PUPILS[pupil](*cases.grid())) < 1e-4


def test_weights_keep_a_bad_sample_from_spreading():
    truth, (fx, fy) = cases.sample(four_gaussians, 4.4, 4.4)
    weights = np.ones(truth.shape)
    fx[100, 90], weights[100, 90] = 5, 1e-9
    assert error((truth, (fx, fy)), 4.4, weights=[weights, None]) < 1e-4


@pytest.mark.parametrize("shear", [4.4, cases.rotated(4.4, 30)])
def test_a_plan_refuses_a_nan(shear):
    maps = np.ones((2, 40, 50))
    plan = Plan((40, 50), shear)
    before = plan(*maps)
    for where in [(0, 0, 0), (1, 20, 20), (0, 39, 49)]:
        spoiled = maps.copy()
        spoiled[where] = np.nan
        with pytest.raises(ValueError, match="NaN at"):
            plan(*spoiled)
    assert_array_equal(plan(*maps), before)


@pytest.mark.parametrize(
    "shear",
    [
        [(7.3, 0), (0, 7.3), (11.6, 0), (0, 11.6)],
        [*cases.rotated(12.4, 20), (3.3, -6.1)],
    ],
)
@pytest.mark.parametrize("mask", [{}, {"mask": DISC}])
def test_several_maps_supply_what_a_pair_loses(shear, mask):
    period = np.array(shear[0]) / np.dot(shear[0], shear[0])

    def hidden(x, y):
        """Its ripple has exactly the period of the first pair."""
        return four_gaussians(x, y) + 0.1 * np.cos(2 * np.pi * (period[0] * x + period[1] * y))

    truth, maps = cases.sheared(hidden, shear)
    assert error((truth, maps[:2]), shear[:2], **mask) > 0.2
    assert error((np.where(mask.get("mask", True), truth, np.nan), maps), shear, **mask) < 5e-3
    assert error(cases.sheared(four_gaussians, shear), shear, **mask) < 1e-6
    noisy = cases.with_noise(cases.sheared(four_gaussians, shear), 0.01)
    assert error(noisy, shear, **mask) < 1.15 * error((noisy[0], noisy[1][:2]), shear[:2], **mask)


@pytest.mark.parametrize("shear", [0.3, -2.5, 7.7])
@pytest.mark.parametrize("centered", [False, True])
def test_lines(method, shear, centered):
    x = np.arange(-64.0, 64)
    tail = x - shear / 2 * centered
    f = wave_packet(tail + shear) - wave_packet(tail)
    phi = restore_1d([f, -f], shear=shear, centered=centered, method=method)
    limit = {"least_squares": 1e-5, "origin_shift": 3e-4, "average": 5e-2}[method]
    assert relative_error(phi[0], wave_packet(x)) < limit
    assert_allclose(phi[1], -phi[0], atol=1e-9)
    assert_allclose(differences(wave_packet(x), shear, centered)[0][9:-9], f[9:-9], atol=1e-7)


def test_two_fractional_shears_on_a_line():
    def profile(x):
        return wave_packet(x) + 0.3 * np.sin(2 * np.pi * x / 9.3)

    x = np.arange(-100.0, 100)
    lines = [profile(x + shear) - profile(x) for shear in (9.3, 5.8)]
    assert relative_error(restore_1d(*lines, shear=(9.3, 5.8)), profile(x)) < 1e-3


def test_diagnose():
    shear = cases.rotated(6.6, 25)
    truth, maps = cases.sheared(ROUGH, shear, centered=True)
    found = diagnose(*maps, shear=shear, centered=True)
    assert found.residual_rms < 1e-2 * truth.std()
    assert 0 < found.harmonic_error_rms < relative_error(found.wavefront, truth) * truth.std() * 5
