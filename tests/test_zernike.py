import math

import numpy as np
import pytest
from numpy.testing import assert_allclose
from prysm import polynomials

import cases
from unshear import _core, differences, zernike

SHAPE, PUPIL = (150, 171), (88.3, 72.6, 70.2)
Y, X = np.indices(SHAPE, float)
INDEX = {
    "noll": lambda j: polynomials.noll_to_nm(j + 1),
    "ansi": polynomials.ansi_j_to_nm,
    "fringe": lambda j: polynomials.fringe_to_nm(j + 1),
}


def modes(count, ordering="noll", x=X, y=Y):
    z = (x - PUPIL[0] + 1j * (y - PUPIL[1])) / PUPIL[2]
    found = [polynomials.zernike_nm(*INDEX[ordering](j), abs(z), np.angle(z)) for j in range(count)]
    return np.where(abs(z) <= 1, found, np.nan)


def sheared(coefficients, shears, centered=False):
    def surface(x, y):
        return np.tensordot(coefficients, modes(len(coefficients), "noll", x + 85, y + 75), 1)

    return cases.sheared(surface, shears, centered, SHAPE)


@pytest.mark.parametrize("ordering", INDEX)
@pytest.mark.parametrize("level", _core.simd_levels())
def test_agrees_with_prysm(use_level, level, ordering):
    use_level(level)
    rng = np.random.default_rng(0)
    basis = modes(37, ordering)
    phi = np.tensordot(rng.normal(size=37), basis, 1) + rng.normal(size=SHAPE)
    phi[(rng.random(SHAPE) < 0.1) | (X > 140)] = np.nan
    found = zernike.fit(phi, 37, ordering, PUPIL)
    expected = polynomials.lstsq(basis, phi)
    assert_allclose(found.coefficients, expected, atol=1e-9)
    assert_allclose(found.wavefront, np.tensordot(expected, basis, 1), atol=1e-9)
    assert found.residual_rms == pytest.approx(np.nanmean((phi - found.wavefront) ** 2) ** 0.5)


def test_stable_to_high_degrees():
    coefficients = np.random.default_rng(1).normal(size=300)
    found = zernike.fit(np.tensordot(coefficients, modes(300), 1), 300, pupil=PUPIL)
    assert_allclose(found.coefficients, coefficients, atol=1e-10)


def test_pupil_is_found():
    assert_allclose(zernike.fit(modes(4)[3], 4).pupil, PUPIL, atol=0.05)
    assert zernike.fit(X, 3).pupil == (85, 74.5, 74.5)
    _, maps = sheared([0, 1, 2, 3], [(7.5, 0), (0, 7.5)])
    assert_allclose(zernike.fit_differences(*maps, shear=7.5, terms=4).pupil, PUPIL, atol=0.05)


def test_annular_terms():
    fitter = zernike.Fitter((601, 601), 22, obscuration=0.4)
    basis = np.array([fitter.evaluate(unit) for unit in np.eye(22)])
    ring = np.isfinite(basis[0])
    assert_allclose(basis[:, ring] @ basis[:, ring].T / ring.sum(), np.eye(22), atol=3e-3)
    square = np.hypot(*cases.grid((601, 601)))[ring] ** 2 / 300**2
    assert_allclose(basis[3][ring], math.sqrt(3) * (2 * square - 1.16) / 0.84, atol=1e-12)


@pytest.mark.parametrize(
    "shear", [[(7.3, 0), (0, -0.4)], cases.rotated(21.7, 33), [(3, 1), (0, 9), (-5.5, 2)]]
)
@pytest.mark.parametrize("centered", [False, True])
def test_differences(shear, centered):
    coefficients = np.random.default_rng(2).normal(size=36)
    truth, maps = sheared(coefficients, shear, centered)
    found = zernike.fit_differences(*maps, shear=shear, pupil=PUPIL, centered=centered)
    assert np.isnan(found.coefficients[0])
    assert_allclose(found.coefficients[1:], coefficients[1:], atol=1e-9)
    assert_allclose(found.wavefront, truth - coefficients[0], atol=1e-9)


def test_one_direction_cannot_see_what_has_no_x():
    coefficients = np.arange(10.0)
    found = zernike.fit_differences(
        *sheared(coefficients, [(9.5, 0)])[1], shear=9.5, terms=10, pupil=PUPIL
    )
    seen = np.isfinite(found.coefficients)
    assert np.array(found.names)[seen].tolist() == [
        "tilt x",
        "astigmatism 45 deg",
        "coma x",
        "trefoil 0 deg",
    ]
    assert_allclose(found.coefficients[seen], coefficients[seen], atol=1e-9)
    assert str(found).count("not seen") == 6


def test_prepared_fitter_and_removed_terms():
    fitter = zernike.Fitter((201, 201), 11, shear=6)
    found = fitter(*differences(fitter.evaluate([0, 5, 5, 2, 0, 0, 0, 0, 0, 0, 0.5]), 6))
    assert found.without("tilt", "defocus").rms == pytest.approx(0.5, rel=0.01)
    assert found.without("tilt", "spherical").peak_to_valley == pytest.approx(4 * math.sqrt(3))
    assert str(found).splitlines()[11].split() == ["11", "4", "0", "spherical", "5.0000e-01"]


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: zernike.fit(X[:5, :5]), "cannot fix 36 terms"),
        (lambda: zernike.fit(X, mask=Y == 70), "cannot fix 36 terms"),
        (lambda: zernike.fit(X * np.nan), "pupil is empty"),
        (lambda: zernike.fit(X, pupil=(999, 0, 9)), "pupil is empty"),
        (lambda: zernike.fit(X, pupil=(9, 9)), "pupil must be"),
        (lambda: zernike.fit(X, ordering="osa"), "ordering must be"),
        (lambda: zernike.fit(X, 0), "terms must be"),
        (lambda: zernike.fit(X, obscuration=1), "obscuration"),
        (lambda: zernike.fit(X, 3).without("coma"), "no term is called"),
        (lambda: zernike.Fitter(SHAPE)(X * np.nan), "mask does not cover"),
        (lambda: zernike.Fitter(SHAPE)(X.T), "fitter's is"),
        (lambda: zernike.fit_differences([X], [X], shear=2), "one frame"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_a_fitter_honours_weights():
    rng = np.random.default_rng(0)
    plain = zernike.Fitter((61, 61), terms=10)
    basis = np.array([plain.evaluate(row) for row in np.eye(10)])
    inside = np.isfinite(basis[0])
    phi, weights = rng.normal(size=(61, 61)), rng.uniform(0.1, 30, (61, 61))
    root = np.sqrt(weights[inside])
    expected = np.linalg.lstsq((basis[:, inside] * root).T, phi[inside] * root)[0]
    found = zernike.Fitter((61, 61), terms=10, weights=weights)(phi)
    np.testing.assert_allclose(found.coefficients, expected, atol=1e-6)
