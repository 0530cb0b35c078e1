import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage
from skimage.io import imread
from skimage.restoration import unwrap_phase

import cases
import unshear
from unshear import AccuracyWarning, _core, unwrap

Y, X = np.indices((64, 80))
RAMP = 0.9 * X - 0.6 * Y


def wrap(phase):
    return np.angle(np.exp(1j * phase))


def discontinuities(phase):
    return sum(np.count_nonzero(abs(np.diff(phase, axis=axis)) > np.pi + 1e-6) for axis in (0, 1))


@given(st.integers(1, 40), st.integers(1, 40), st.sampled_from([0, 0.1, 0.45]), st.integers(0, 999))
def test_exact_without_residues(rows, cols, gaps, seed):
    rng = np.random.default_rng(seed)
    truth = (RAMP * 2 + rng.uniform(-0.6, 0.6, X.shape))[:rows, :cols]
    mask = rng.random(truth.shape) >= gaps
    phase = wrap(truth)
    result = unwrap(phase, mask)
    assert_array_equal(np.isfinite(result), mask)
    islands, count = ndimage.label(mask)
    for island in (islands == n + 1 for n in range(count)):
        expected = truth[island] - truth[island][0] + phase[island][0]
        assert_allclose(result[island], expected, atol=1e-12)


@given(st.integers(1, 30), st.integers(1, 30), st.booleans(), st.integers(0, 999))
def test_only_whole_turns_are_added(rows, cols, guided, seed):
    rng = np.random.default_rng(seed)
    phase = np.where(rng.random((rows, cols)) < 0.1, np.nan, rng.uniform(-9, 9, (rows, cols)))
    turns = (unwrap(phase, quality=rng.random(phase.shape) if guided else None) - phase) / (
        2 * np.pi
    )
    assert_array_equal(np.isnan(turns), np.isnan(phase))
    assert_allclose(turns, np.rint(turns), atol=1e-12)


def test_lines_and_stacks():
    line = wrap(np.random.default_rng(0).normal(0, 2, 500).cumsum())
    assert_allclose(unwrap(line), np.unwrap(line), atol=1e-11)
    assert_allclose(unwrap(wrap(np.array([[RAMP, -RAMP]]))), [[RAMP, -RAMP]], atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("noise", [0.5, 0.7, 0.9])
def test_no_more_wrong_pixels_than_scikit_image(noise, seed):
    truth, phase = cases.wrapped_phase(256, noise, seed)
    theirs = cases.wrong_pixels(unwrap_phase(phase), truth)
    assert cases.wrong_pixels(unwrap(phase), truth) <= 1.1 * theirs + 1


FAR_X, FAR_Y = cases.grid((300, 280))
HILL = 35 * np.exp(-(FAR_X**2 + FAR_Y**2) / 65**2)
each_slope = pytest.mark.parametrize(
    "truth", [HILL, HILL - 2 * FAR_X + 1.3 * FAR_Y], ids=["gentle", "steep"]
)


@each_slope
def test_heavy_noise_and_speckle(truth):
    rng = np.random.default_rng(1)
    assert (
        cases.wrong_pixels(unwrap(wrap(truth + rng.normal(0, 1.1, truth.shape))), truth)
        < 0.005 * truth.size
    )
    a, b = rng.normal(size=(2, *truth.shape)) + 1j * rng.normal(size=(2, *truth.shape))
    speckle = np.angle(a.conj() * (0.6 * a + 0.8 * b) * np.exp(1j * truth))
    assert cases.wrong_pixels(unwrap(speckle), truth) < 0.01 * truth.size


@each_slope
@pytest.mark.parametrize(
    "noisy",
    [abs(FAR_Y + FAR_X / 2 - 30) < 6, np.hypot(FAR_X, FAR_Y) > 90],
    ids=["band", "surround"],
)
def test_regions_of_pure_noise(truth, noisy):
    phase = np.where(
        noisy, np.random.default_rng(0).uniform(-np.pi, np.pi, truth.shape), wrap(truth)
    )
    result = unwrap(phase)
    assert cases.wrong_pixels(result[~noisy], truth[~noisy]) == 0
    assert_allclose(wrap(result - phase), 0, atol=1e-9)


def test_a_hole_with_a_residue_is_cut_once():
    phase = np.where(np.hypot(X - 60, Y - 30) < 8, np.nan, np.angle(X - 60.5 + 1j * (Y - 30.5)))
    assert 11 <= discontinuities(unwrap(phase)) <= 13


@pytest.mark.parametrize(("period", "dtype"), [(4096, "u2"), (360, "f4"), (1, "f8")])
def test_other_periods(period, dtype):
    truth = HILL * period / (2 * np.pi)
    phase = (truth % period).astype(dtype)
    assert_allclose(unwrap(phase, period=period), truth, atol=period / 1000)
    with pytest.warns(AccuracyWarning, match="radians"):
        unwrap(phase)


def test_a_continuous_stack_follows_each_island():
    drift = np.arange(20)[:, None, None] * np.where(X < 40, 0.9, -0.7)
    result = unwrap(wrap(RAMP + drift), X != 40, continuous=True)
    assert np.nanmax(abs(result - result[0] - drift)) < 1e-9


@pytest.mark.parametrize("name", ["sample_stripes1", "sample_fault_nostripes1"])
def test_real_shearography(data, name):
    phase = wrap(imread(data / "shearography" / f"{name}.png") * (2 * np.pi / 255))
    assert discontinuities(unwrap(phase)) <= discontinuities(unwrap_phase(phase))


def test_quality_decides_where_the_cut_goes():
    """Two opposite vortices need a cut between them, which should follow the poor pixels."""
    phase = np.angle((X - 20.5 + 1j * (Y - 40.5)) / (X - 60.5 + 1j * (Y - 40.5)))
    detour = (abs(np.hypot(X - 40.5, Y - 40.5) - 20) < 1.5) & (Y <= 41)
    jumps = abs(np.diff(unwrap(phase, quality=~detour), axis=0)) > np.pi
    assert jumps.any()
    assert not (jumps & ~detour[1:] & ~detour[:-1]).any()


def test_a_row_of_nan():
    phase = wrap(RAMP)
    phase[30] = np.nan
    result = unwrap(phase)
    assert np.isnan(result[30]).all()
    assert_allclose(result[:30], RAMP[:30], atol=1e-12)
    assert np.ptp(result[31:] - RAMP[31:]) < 1e-12


def test_noise_does_not_streak():
    patch = (abs(X - 30) <= 2) & (abs(Y - 30) <= 2)
    for seed in range(20):
        phase = wrap(RAMP + patch * np.random.default_rng(seed).uniform(-np.pi, np.pi, X.shape))
        assert_allclose(unwrap(phase)[~patch], RAMP[~patch], atol=1e-12)


@pytest.mark.parametrize("level", _core.simd_levels())
def test_types_and_simd_levels(use_level, level):
    truth, phase = cases.wrapped_phase(99, 0.6)
    mask = np.hypot(*cases.grid(truth.shape)) < 45
    expected = unwrap(phase, mask)
    use_level(level)
    assert_array_equal(unwrap(phase, mask.astype(np.uint8)).round(9), expected.round(9))
    single = unwrap(phase.astype(np.float32), mask)
    assert single.dtype == np.float32
    assert_allclose(single, expected, atol=1e-5)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"phase": [0, np.inf]}, "infinite"),
        ({"mask": X[:3]}, "mask has"),
        ({"quality": X.T}, "quality has"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        unwrap(**{"phase": RAMP, **options})


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_a_prepared_unwrapper_gives_the_same(dtype):
    unwrapper, out = unshear.Unwrapper((200, 200)), np.empty((200, 200), dtype)
    for noise in (1.1, 0, 0.7):
        phase = cases.wrapped_phase(200, noise)[1].astype(dtype)
        phase[50:60, :150] = np.nan
        expected = unshear.unwrap(phase, quality=abs(phase))
        assert unwrapper(phase, abs(phase), out=out) is out
        np.testing.assert_array_equal(out, expected)
    lifted = unwrapper(phase, abs(phase), previous=expected + 13)
    np.testing.assert_allclose(lifted, expected + 4 * np.pi, atol=1e-4)
    with pytest.raises(ValueError, match="shape"):
        unwrapper(phase[1:])
