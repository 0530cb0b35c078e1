"""Zernike and Legendre fits to maps as other programs save them."""

import numpy as np
import pytest
from numpy.polynomial import legendre
from numpy.testing import assert_allclose

import cases
from unshear import AccuracyWarning, differences, io, zernike
from unshear.cli import main

X, Y = cases.grid((160, 190))
R = np.hypot(X - 9, Y + 4) / 60
DEFOCUS = np.sqrt(3) * (2 * R**2 - 1)


@pytest.mark.parametrize("hole", [0, 0.3])
@pytest.mark.parametrize("piston", [0, -np.sqrt(3)])
def test_zeros_outside_the_pupil(hole, piston):
    phi = np.where((R < 1) & (hole <= R), DEFOCUS + piston, 0)
    assert zernike.fit(phi, 11).coefficients[3] == pytest.approx(1, abs=2e-3)
    with pytest.warns(AccuracyWarning, match="zeros around it"):
        zernike.Fitter(phi.shape, 11)(phi)


def test_a_bump_that_fades_to_zero_keeps_its_frame():
    assert zernike.fit(np.float32(np.exp(-60 * R**2)), 6).pupil[2] == 79.5


def test_stray_pixels_do_not_move_the_pupil():
    phi = np.where(R < 1, DEFOCUS, np.nan)
    phi[np.isnan(phi) & (R > 1.1) & (np.random.default_rng(0).random(phi.shape) < 0.003)] = 3
    phi[1:4, 1:4] = 1
    assert zernike.fit(phi, 11).coefficients[3] == pytest.approx(1, abs=2e-3)


def test_the_parts_of_a_pupil_stay():
    phi = np.where((R < 1) & (X % 30 > 3) & (Y % 30 > 3), DEFOCUS, np.nan)
    assert zernike.fit(phi, 11).pupil[2] == pytest.approx(60, abs=0.3)


@pytest.mark.parametrize("sheared", [False, True])
def test_the_figures_describe_what_was_measured(sheared):
    noise = np.random.default_rng(0).normal(0, 0.02, R.shape)
    phi = np.where((R < 1) & (Y < 5), DEFOCUS + noise, np.nan)
    options = {"terms": 66, "pupil": (*zernike.fit(np.where(R < 1, 1, np.nan), 1).pupil[:2], 60)}
    found = (
        zernike.fit_differences(*differences(phi, 5), shear=5, **options)
        if sheared
        else zernike.fit(phi, **options)
    )
    assert found.rms == pytest.approx(np.nanstd(phi), rel=0.01)
    assert found.peak_to_valley == pytest.approx(2 * np.sqrt(3), rel=0.02)


@pytest.mark.parametrize("shear", [None, 7])
def test_legendre_terms_against_numpy(shear):
    terms = zernike.Fitter((20, 20), 28, "legendre").terms
    truth, matrix = np.random.default_rng(0).normal(size=28), np.zeros((7, 7))
    for (n, m), value in zip(terms, truth, strict=True):
        matrix[m, n] = value * np.sqrt((2 * n + 1) * (2 * m + 1))
    phi = np.full((60, 150), np.nan)
    phi[10:41, 5:136] = legendre.leggrid2d(np.linspace(-1, 1, 31), np.linspace(-1, 1, 131), matrix)
    options = {"terms": 28, "ordering": "legendre"}
    found = (
        zernike.fit_differences(*differences(phi, shear), shear=shear, **options)
        if shear
        else zernike.fit(phi, **options)
    )
    assert found.pupil == (70, 25, 65, 15)
    assert_allclose(found.coefficients[1:], truth[1:], atol=1e-9)
    assert found.names[:4] == ("piston", "tilt x", "tilt y", "cylinder x")
    with pytest.raises(ValueError, match="half height"):
        zernike.fit(phi, pupil=(70, 25, 65), **options)


@pytest.mark.parametrize(("ordering", "removed"), [("noll", "defocus"), ("legendre", "cylinder")])
def test_the_command_saves_the_remainder(tmp_path, monkeypatch, ordering, removed):
    monkeypatch.chdir(tmp_path)
    detail = np.where(R < 1, 0.01 * np.cos(X) * np.cos(Y), np.nan)
    np.save("phi.npy", np.nan_to_num(DEFOCUS + 0.1 * X + detail))
    line = f"zernike phi.npy --terms 10 --ordering {ordering} --remove piston tilt {removed}"
    assert main([*line.split(), "--remainder", "rest.tif", "--plot", "fit.png"]) == 0
    assert_allclose(io.read("rest.tif"), detail, atol=3e-4)
