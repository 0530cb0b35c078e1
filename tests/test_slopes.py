"""integrate, against analytic truth and dense least squares."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import cases
from unshear import AccuracyWarning, Integrator, _core, integrate, relative_error

SHAPE = (45, 62)
X, Y = cases.grid(SHAPE)
geometries = pytest.mark.parametrize("geometry", cases.SLOPE_POSITIONS)


def quadratic(x, y):
    return 0.02 * x * x - 0.03 * x * y + 0.05 * y * y + 2 * x - 3 * y


@geometries
@pytest.mark.parametrize("shape", [SHAPE, (7, 6), (700, 530)])
def test_exact_on_a_quadratic(geometry, shape):
    truth, slopes = cases.slopes(quadratic, geometry, shape)
    phi = integrate(*slopes, geometry)
    assert relative_error(phi, truth) < 1e-10
    assert abs(phi.mean()) < 1e-12 * truth.std()


@geometries
def test_exact_in_a_pupil(geometry):
    truth, slopes = cases.slopes(quadratic, geometry, SHAPE)
    pupil = (np.hypot(X, Y) < 21) & (np.hypot(X, Y) > 5)
    phi = integrate(*slopes, geometry, pupil)
    assert np.isfinite(phi[pupil]).all()
    assert np.isnan(phi[np.hypot(X, Y) > 23]).all()
    assert relative_error(phi, truth) < 1e-10
    assert_array_equal(integrate(*np.where(pupil, slopes, np.nan), geometry), phi)


@given(st.integers(2, 12), st.integers(2, 12), st.integers(0, 1000))
def test_southwell_is_the_least_squares_fit(rows, cols, seed):
    gx, gy = np.random.default_rng(seed).normal(size=(2, rows, cols))
    pixels = np.eye(rows * cols).reshape(rows, cols, -1)
    matrix = np.concatenate([np.diff(pixels, axis=a).reshape(-1, rows * cols) for a in (1, 0)])
    steps = np.concatenate([(gx[:, 1:] + gx[:, :-1]).ravel(), (gy[1:] + gy[:-1]).ravel()]) / 2
    expected = np.linalg.lstsq(matrix, steps, rcond=None)[0].reshape(rows, cols)
    assert_allclose(integrate(gx, gy), expected, atol=1e-11)


def fried_slopes(corners):
    across, down = np.diff(corners, axis=1), np.diff(corners, axis=0)
    return (across[1:] + across[:-1]) / 2, (down[:, 1:] + down[:, :-1]) / 2


def test_fried_leaves_out_waffle_and_nothing_else():
    truth = np.exp(-(X**2 + Y**2) / 200)
    waffle = (-1.0) ** (X + Y)
    padded = [np.pad(g, (0, 1), constant_values=np.nan) for g in fried_slopes(truth + waffle)]
    assert_allclose(integrate(*padded, "fried"), truth - truth.mean(), atol=1e-7)


def test_fried_is_the_least_squares_fit():
    noise = np.random.default_rng(0).normal(size=(2, 9, 11))
    corners = integrate(*np.pad(noise, [(0, 0), (0, 1), (0, 1)], constant_values=np.nan), "fried")
    matrix = np.reshape(fried_slopes(np.eye(120).reshape(10, 12, -1)), (-1, 120))
    expected = matrix @ np.linalg.lstsq(matrix, noise.ravel(), rcond=None)[0]
    assert_allclose(np.ravel(fried_slopes(corners)), expected, atol=1e-11)


@geometries
def test_float32_stacks_with_gaps_that_differ(geometry):
    truth, slopes = cases.slopes(quadratic, geometry, SHAPE)
    gx, gy = (np.float32([g, 2 * g, 3 * g]) for g in slopes)
    gx[1, 9, 9] = np.nan
    phi = integrate(gx, gy, geometry)
    assert phi.dtype == np.float32
    assert max(relative_error(frame / (n + 1), truth) for n, frame in enumerate(phi)) < 1e-5


def test_islands_are_reported():
    with pytest.warns(AccuracyWarning, match="2 islands"):
        integrate(X, Y, mask=abs(X) > 3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((X, Y, "roddier"), "geometry must be one of"),
        ((X, Y[1:]), "must be equal"),
        ((X[:1], Y[:1]), "at least 2 pixels"),
        ((X, Y, "fried", X > 99), "too few slopes"),
        ((X, np.where(X == 0, np.inf, Y)), "infinite"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        integrate(*arguments)


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize("cells", [(16, 16), (19, 23), (18, 97)])
def test_frieds_cosine_transform_is_the_least_squares_fit(cells, level, use_level):
    use_level(level)
    noise = np.random.default_rng(0).normal(size=(2, *cells))
    found = integrate(*np.pad(noise, [(0, 0), (2, 1), (1, 3)], constant_values=np.nan), "fried")
    corners = found[2:, 1:-2]
    assert np.isnan(found).sum() == found.size - corners.size
    assert abs(corners.mean()) < 1e-14
    # The normal equations: the residual is orthogonal to what each corner adds to the slopes.
    rx, ry = np.pad(noise - fried_slopes(corners), [(0, 0), (1, 1), (1, 1)])
    assert_allclose(fried_slopes(rx)[0] + fried_slopes(ry)[1], 0, atol=1e-12)


@geometries
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.parametrize("mask", [None, np.hypot(X, Y) < 21])
def test_a_prepared_integrator_gives_the_same(geometry, dtype, mask):
    gx, gy = np.random.default_rng(0).normal(size=(2, 3, *SHAPE)).astype(dtype)
    integrator, out = Integrator(SHAPE, geometry, dtype, mask=mask), np.empty_like(gx)
    assert integrator.realtime
    assert integrator(gx, gy, out=out) is out
    assert_array_equal(out, integrate(gx, gy, geometry, mask))
    gx[0, 22, 31] = np.nan
    with pytest.raises(ValueError, match=r"not finite|NaN"):
        integrator(gx[0], gy[0])
