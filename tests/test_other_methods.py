"""Resampling and smooth extension, against analytic truth and their definitions by FFT."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import baseline
import cases
from unshear import (
    AccuracyWarning,
    Plan,
    differences,
    relative_error,
    restore,
    restore_1d,
    spectral,
)
from unshear.samples import four_gaussians, wave_packet

seeds = st.integers(0, 2**32 - 1)
shears = st.integers(-12, 12).filter(bool)


@given(st.integers(1, 60), st.integers(1, 60), shears, shears, seeds)
def test_resampling_is_exact_on_a_rough_object(rows, cols, sx, sy, seed):
    truth = np.pad(np.random.default_rng(seed).normal(3, 1, (rows, cols)), 24)
    phi = restore(*differences(truth, (sx, sy)), shear=(sx, sy), method="resample")
    assert relative_error(phi, truth) < 1e-12
    assert abs(phi.mean()) < 1e-13


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-12), (np.float32, 1e-4)])
@pytest.mark.parametrize("mask", [None, np.hypot(*cases.grid()) < 125])
def test_resampling_in_a_plan(dtype, error, mask):
    truth, maps = cases.sample(cases.rough_object, 20, 16)
    phi = Plan(truth.shape, (20, 16), dtype, method="resample", mask=mask, threads=2)(*maps)
    assert relative_error(phi, truth) < error


def test_resampling_takes_a_fractional_shear():
    truth, maps = cases.sample(lambda x, y: np.exp(-(x * x + y * y) / 300), 6.3, 6.3)
    assert relative_error(restore(*maps, shear=6.3, method="resample"), truth) < 1e-6


@given(st.integers(1, 20), st.integers(41, 200), st.integers(2, 40), seeds)
def test_resampling_is_a_division_of_padded_spectra(count, samples, shear, seed):
    f = np.random.default_rng(seed).normal(size=(count, samples))
    length = (samples // shear + 2) * shear + 1
    transfer = np.exp(2j * np.pi * np.arange(length) * shear / length) - 1
    transfer[0] = np.inf
    expected = np.fft.ifft(np.fft.fft(f, length) / transfer).real[:, :samples]
    with pytest.warns(AccuracyWarning, match="not flat"):
        phi = restore_1d(f, shear=shear, method="resample")
    assert_allclose(phi, expected - expected.mean(1, keepdims=True), atol=1e-10)


@pytest.mark.filterwarnings("ignore:.*not flat")
@given(st.integers(13, 70), st.integers(13, 70), shears, shears, seeds)
def test_resampled_frames_are_their_lines_tied_together(rows, cols, sx, sy, seed):
    fx, fy = np.random.default_rng(seed).normal(size=(2, rows, cols))
    a = restore_1d(fx, shear=sx, method="resample")
    b = restore_1d(fy.T, shear=sy, method="resample").T
    expected = (a + b.mean(1, keepdims=True) + b + a.mean(0)) / 2
    assert_allclose(restore(fx, fy, shear=(sx, sy), method="resample"), expected, atol=1e-10)


@pytest.mark.parametrize("background", [lambda x, y: y / 500, lambda x, y: (x / 100) ** 2])
def test_resampling_warns_of_a_background_that_is_not_flat(background):
    _, maps = cases.sample(lambda x, y: np.exp(-(x * x + y * y) / 300) + background(x, y), 8, 8)
    with pytest.warns(AccuracyWarning, match="flat background"):
        restore(*maps, shear=8, method="resample")


def continued(f, shear):
    return np.pad(f, [(0, 0), (0, -f.shape[1] % shear)], "reflect", reflect_type="odd")


@given(st.integers(1, 20), st.integers(41, 200), st.integers(1, 40), seeds)
def test_smooth_extension_matches_the_baseline(count, samples, shear, seed):
    f = np.random.default_rng(seed).normal(size=(count, samples))
    assert_allclose(spectral.smooth_extension(f, shear), continued(f, shear), atol=1e-14)
    expected = baseline.restore_lines(continued(f, shear), shear)[:, :samples]
    phi = restore_1d(f, shear=shear, method="origin_shift", extension="smooth")
    assert_allclose(phi, expected - expected.mean(1, keepdims=True), atol=1e-9)


def test_runs_of_different_lengths_are_extended_each_from_its_own_end():
    x = np.arange(-64, 64)
    f = np.where(x < np.arange(40, 60)[:, None], wave_packet(x + 10) - wave_packet(x), np.nan)
    options = {"shear": 10, "method": "origin_shift", "extension": "smooth"}
    assert_allclose(
        restore_1d(f, **options), [restore_1d(line, **options) for line in f], atol=1e-12
    )


@pytest.mark.parametrize("mask", [None, cases.disc(*cases.grid())])
def test_smooth_extension_of_frames(mask):
    truth, maps = cases.sample(four_gaussians, 20, 20)
    options = {"shear": 20, "method": "origin_shift", "extension": "smooth", "mask": mask}
    phi = restore(*maps, **options)
    assert relative_error(phi, truth) < (2e-4 if mask is None else 2e-3)
    assert_array_equal(Plan(truth.shape, **options)(*maps), phi)


def test_extension_is_checked():
    f = np.ones((20, 20))
    with pytest.raises(ValueError, match="extension must be one of"):
        restore(f, f, shear=3, method="average", extension="mirror")
    with pytest.raises(ValueError, match="extension belongs to"):
        restore(f, f, shear=3, extension="smooth")
