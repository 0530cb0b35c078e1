"""The values published by Tomioka et al. (2023)."""

import numpy as np
import pytest

import cases
from unshear import relative_error, restore, restore_1d, spectral
from unshear.samples import four_gaussians, wave_packet

X = np.arange(-64, 64)
TRUTH = wave_packet(X)


def line(shear):
    return wave_packet(X + shear) - TRUTH


def line_error(shear, method="origin_shift"):
    return relative_error(restore_1d(line(shear), shear=shear, method=method), TRUTH)


def known_spectrum(shear):
    extended = spectral.natural_extension(line(shear), shear)
    transfer = spectral.transfer_function(len(extended), shear)
    return np.fft.fft(extended) / np.where(transfer == 0, np.inf, transfer)


@pytest.mark.parametrize(
    ("shear", "error"),
    [
        (2, 4.43e-7),
        (4, 3.75e-6),
        (8, 8.55e-5),
        (10, 1.94e-4),
        (14, 1.127e-3),
        (16, 1.63e-3),
        (20, 1.08e-2),
    ],
)
def test_error_against_shear(shear, error):
    assert line_error(shear) == pytest.approx(error, rel=3e-3)


def test_shear_one_is_exact():
    assert line_error(1) < 1e-14


def test_failure_when_a_lost_harmonic_is_in_the_main_lobe():
    assert line_error(28) == pytest.approx(0.9, abs=0.05)


def test_published_shift():
    assert spectral.origin_shift(known_spectrum(14), 14) == pytest.approx(137.98, abs=0.005)


def test_averaging_depends_on_the_origin():
    assert line_error(14, "average") == pytest.approx(9.93e-2, rel=1e-3)
    from_first_sample = np.fft.ifft(spectral.interpolate(known_spectrum(14), 14, polar=False))
    assert relative_error(from_first_sample.real[:128], TRUTH) == pytest.approx(1.14e-3, rel=5e-3)


@pytest.mark.parametrize("shear", [1, 2, 7, 14, 15, 20])
def test_single_steps_add_up_to_the_method(shear):
    known = known_spectrum(shear)
    filled = spectral.interpolate(known, shear, spectral.origin_shift(known, shear))
    phi = np.fft.ifft(filled)[:128]
    whole = restore_1d(line(shear), shear=shear, method="origin_shift")
    np.testing.assert_allclose(phi - phi.mean(), whole, atol=1e-13)


def test_natural_extension_obeys_the_shift_theorem():
    extended = spectral.natural_extension(line(14), 14)
    phi = wave_packet(np.arange(-64, 76))
    expected = spectral.transfer_function(140, 14) * np.fft.fft(phi)
    np.testing.assert_allclose(np.fft.fft(extended), expected, atol=1e-12)


def test_four_gaussians():
    truth, (fx, fy) = cases.sample(four_gaussians, 20, 20)
    options = {"shear": 20, "method": "origin_shift"}
    assert relative_error(restore(fx, fy, **options), truth) == pytest.approx(5.5e-5, rel=0.01)
    assert relative_error(restore_1d(fx, **options), truth) == pytest.approx(0.57, abs=0.005)
    columns = restore_1d(fy, axis=0, **options)
    assert relative_error(columns, truth) == pytest.approx(0.448, abs=0.001)
