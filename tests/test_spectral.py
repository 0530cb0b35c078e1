"""The spectral methods against the NumPy baseline, and Tian's pistons against dense algebra."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

import baseline
import cases
import unshear
from unshear import AccuracyWarning, differences, relative_error, restore, restore_1d, spectral
from unshear.samples import four_gaussians

seeds = st.integers(0, 2**32 - 1)
spectral_methods = st.sampled_from(["origin_shift", "average"])


@given(st.data(), st.integers(2, 90), st.integers(2, 90), spectral_methods, seeds)
def test_frames_match_the_baseline(data, rows, cols, method, seed):
    sx, sy = data.draw(st.integers(1, cols - 1)), data.draw(st.integers(1, rows - 1))
    fx, fy = np.random.default_rng(seed).normal(size=(2, rows, cols))
    expected = baseline.restore(fx, fy, sx, sy, polar=method == "origin_shift")
    assert_allclose(restore(fx, fy, shear=(sx, sy), method=method), expected, atol=1e-10)


def test_single_precision_never_changes_a_sign():
    # One row of this frame has a harmonic that single precision alone would get wrong.
    fx, fy = cases.noisy_frames(1024, 20)
    phi = restore(fx, fy, shear=20, method="origin_shift")
    assert_allclose(phi, baseline.restore(fx, fy, 20, 20), atol=1e-12)


@pytest.mark.parametrize("scale", [1e-200, 1e-42, 1e-22, 1e22, 1e200])
def test_values_beyond_the_range_of_single_precision(scale):
    fx, fy = np.random.default_rng(0).normal(size=(2, 64, 80))
    phi = restore(fx * scale, fy * scale, shear=6, method="origin_shift")
    assert_allclose(phi / scale, baseline.restore(fx, fy, 6, 6), atol=1e-11)


def test_a_spectrum_that_falls_below_single_precision():
    _, maps = cases.sample(
        lambda x, y: np.exp(-((x - 37) ** 2 + y * y) / 90) + 1e-9 * x * y, 20, 20
    )
    phi = restore(*maps, shear=20, method="origin_shift")
    assert_allclose(phi, baseline.restore(*maps, 20, 20), atol=1e-10)


@given(st.integers(1, 20), st.integers(41, 1500), st.integers(1, 40), spectral_methods, seeds)
def test_lines_match_the_baseline(count, length, shear, method, seed):
    f = np.random.default_rng(seed).normal(size=(count, length))
    expected = baseline.restore_lines(f, shear, polar=method == "origin_shift")
    assert_allclose(restore_1d(f, shear=shear, method=method), expected, atol=1e-9)


@pytest.mark.parametrize("shear", [2, 3, 97])
def test_every_transform_length(shear):
    rng = np.random.default_rng(shear)
    for periods in range(2, 260 if shear < 97 else 12):
        f = rng.normal(size=(5, periods * shear))
        phi = restore_1d(f, shear=shear, method="origin_shift")
        assert_allclose(phi, baseline.restore_lines(f, shear), atol=1e-9)


def test_each_run_of_a_line_is_restored_alone():
    f = np.random.default_rng(0).normal(size=(11, 100))
    f[:, 40:50] = np.nan
    with pytest.warns(AccuracyWarning, match="2 islands"):
        phi = restore_1d(f, shear=4, method="origin_shift")
    first = phi[:, :40] - phi[:, :40].mean(1, keepdims=True)
    assert_allclose(first, baseline.restore_lines(f[:, :40], 4), atol=1e-12)
    assert_allclose(phi[:, 40:44] - phi[:, 36:40], f[:, 36:40], atol=1e-12)
    assert np.isnan(phi[:, 44:50]).all()
    assert_allclose(phi[:, 50:], baseline.restore_lines(f[:, 50:], 4), atol=1e-12)


@pytest.mark.parametrize("shape", [(1, 5), (37, 53), (256, 256)])
def test_sparse_pistons_equal_the_closed_form(shape):
    a, b = np.random.default_rng(1).normal(size=(2, *shape))
    assert_allclose(
        spectral.solve_pistons(a, b, sparse=True), spectral.solve_pistons(a, b), atol=1e-12, rtol=0
    )


def run_numbers(valid):
    starts = valid & ~np.pad(valid, ((0, 0), (1, 0)))[:, :-1]
    return np.cumsum(starts).reshape(valid.shape) - 1


@given(seeds, st.floats(0.02, 0.5))
def test_pistons_are_the_least_squares_solution(seed, holes):
    rng = np.random.default_rng(seed)
    a, b = np.where(rng.random((2, 9, 12)) < holes, np.nan, rng.normal(size=(2, 9, 12)))
    both = np.isfinite(a + b)
    rows, columns = run_numbers(np.isfinite(a))[both], run_numbers(np.isfinite(b).T).T[both]
    design = np.hstack([np.eye(108)[rows], -np.eye(108)[columns]])
    expected = (a - b)[both] - design @ np.linalg.lstsq(design, (a - b)[both], rcond=None)[0]
    p, q = spectral.solve_pistons(a, b)
    assert_allclose((a + p - b - q)[both], expected, atol=1e-11)


def test_disc():
    truth, maps = cases.sample(four_gaussians, 8, 8)
    disc = np.hypot(*cases.grid()) <= 120
    phi = restore(*maps, shear=8, mask=disc, method="origin_shift")
    assert relative_error(phi, truth) < 1e-3
    assert np.isfinite(phi[disc]).mean() >= 0.92


def test_islands_each_have_zero_mean(method):
    x, y = cases.grid()
    islands = [np.hypot(x - 64, y) < 50, np.hypot(x + 64, y + 9) < 50]
    truth = np.where(islands[0] | islands[1], four_gaussians(x, y), np.nan)
    with pytest.warns(AccuracyWarning, match="2 islands"):
        phi = restore(*differences(truth, 2), shear=2, method=method)
    assert np.array_equal(np.isnan(phi), np.isnan(truth))
    for island in islands:
        assert abs(phi[island].mean()) < 1e-13
        assert relative_error(phi[island], truth[island]) < 2e-2


def test_no_run_is_long_enough():
    f = np.ones((20, 20))
    f[:, ::4] = np.nan
    with pytest.raises(ValueError, match="unbroken run of 5"):
        restore(f, f, shear=5, method="origin_shift")


@pytest.mark.parametrize(("shear", "periods"), [(97, 4), (2, 257), (4, 257), (3, 103), (4, 107)])
def test_a_large_prime_factor_gives_what_fftw_gives(shear, periods):
    """The first four take Rader's convolution, and the last Bluestein's."""
    f = np.random.default_rng(0).normal(size=(9, shear * (periods - 1)))
    ours, theirs = (
        unshear.restore_1d(f, shear=shear, method="origin_shift", fft=fft)
        for fft in ("lanes", "fftw")
    )
    np.testing.assert_allclose(ours, theirs, atol=1e-10)
