import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from skimage.io import imread

import cases
from unshear import AccuracyWarning, Demodulator, demodulate, find_carriers, phase_steps

X, Y = cases.grid((200, 243))
BUMP = 2.5 * np.exp(-(X**2 + Y**2) / 40**2)
LIGHT = 0.3 + np.exp(-((X - 30) ** 2 + Y**2) / 90**2) + X / 1000


def wave(carrier, phase=0):
    return np.cos(2 * np.pi * (carrier[0] * (X - X[0, 0]) + carrier[1] * (Y - Y[0, 0])) + phase)


def polar(period, degrees):
    return np.array(cases.rotated(1 / period, degrees))


def dust(seed):
    centres = np.random.default_rng(seed).uniform(-100, 100, (8, 2))
    return np.prod([1 - 0.8 * (np.hypot(X - x, Y - y) < 4) for x, y in centres], axis=0)


@given(st.floats(2.5, 30), st.floats(-20, 155), st.floats(0, 7), st.integers(0, 99))
def test_carrier_at_any_period_and_angle(period, degrees, phase, seed):
    carrier = polar(period, degrees)[0]
    noise = np.random.default_rng(seed).normal(0, 0.02, X.shape)
    image = 3e4 + LIGHT * dust(seed) * (1 + 0.3 * wave(-carrier, phase)) + noise
    assert_allclose(find_carriers(image), [carrier], atol=0.1 / 200)


@pytest.mark.parametrize("period", [3, 3.7, 8])
@pytest.mark.parametrize("phase", [0, np.pi / 2])
@pytest.mark.parametrize("degrees", [0, 90])
def test_clean_carriers_along_the_axes(period, phase, degrees):
    carrier = polar(period, degrees)[0]
    assert_allclose(find_carriers(wave(carrier, phase)), [carrier], atol=1e-5)


def test_a_stronger_harmonic():
    carrier = polar(11, 50)[0]
    assert_allclose(find_carriers(wave(carrier) + 2 * wave(2 * carrier)), [carrier], atol=1e-5)


@pytest.mark.parametrize("degrees", [0, 31.6, 45, 60])
@pytest.mark.parametrize("period", [3.3, 4, 9.7])
@pytest.mark.parametrize("mixed", [0.5, 1.5])
def test_cross_grating(degrees, period, mixed):
    a, b = polar(period, degrees)
    image = LIGHT * (4 + wave(a) + 0.8 * wave(b) + mixed * (wave(a + b) + wave(a - b)))
    assert_allclose(find_carriers(image, 2), [a, b], atol=1e-4)


def test_real_carriers(data):
    folder = data / "holograms"
    cell = np.load(folder / "hologram_cell.npz")["data"]
    assert_allclose(find_carriers(cell), [(0.120, 0.196)], atol=3e-3)
    assert_allclose(find_carriers(imread(folder / "holotele10x.bmp")), [(0.329, 0.362)], atol=2e-3)
    image = np.array(pytest.importorskip("PIL.Image").open(folder / "single_holo.tif"), float)
    spectrum = abs(np.fft.fft2(image))
    fy, fx = np.meshgrid(*map(np.fft.fftfreq, image.shape), indexing="ij")
    peak = np.argmax(spectrum * (np.hypot(fx, fy) > 0.08) * (fy + fx * np.tan(np.pi / 8) > 0))
    assert_allclose(find_carriers(image), [(fx.flat[peak], fy.flat[peak])], atol=1 / 238)
    expected = [(0.213534, 0.131408), (-0.131443, 0.213521)]
    assert_allclose(find_carriers(cases.bead()[1], 2), expected, atol=1e-4)


@pytest.mark.parametrize(("period", "degrees"), [(3, 40), (4.3, 0), (6, 90), (5.5, 130)])
def test_demodulate(period, degrees):
    carrier = polar(period, degrees)[0]
    found = demodulate(LIGHT * (2 + wave(carrier, BUMP)), carrier)
    inside = np.s_[30:-30, 30:-30]
    assert_allclose(found.phase[inside], BUMP[inside], atol=2e-3)
    assert_allclose(found.amplitude[inside], LIGHT[inside], rtol=2e-3)
    assert_allclose(found.background[inside], 2 * LIGHT[inside], rtol=2e-3)
    assert_allclose(found.phase, BUMP, atol=0.05)
    assert found.valid.all()


def test_reference_and_missing_pixels():
    carrier, aberration = polar(4.3, 25)[0], (X**2 - X * Y) / 5e3
    image, reference = 2 + wave(carrier, BUMP + aberration), 2 + wave(carrier, aberration)
    image[np.hypot(X - 20, Y) < 9] = image[50, 60] = reference[140] = np.nan
    found = demodulate(
        image, reference=np.ma.array(np.nan_to_num(reference, nan=1e6), mask=np.isnan(reference))
    )
    missing = np.isnan(image + reference)
    assert (np.isnan(found.phase) == missing).all()
    assert (found.valid == ~missing).all()
    assert_allclose(found.phase[~missing], BUMP[~missing], atol=0.08)


def test_a_prepared_demodulator():
    prepared = Demodulator(wave((0.2, 0.1), X * Y / 4e3))
    for scale in (1, -0.5):
        assert_allclose(
            prepared(wave((0.2, 0.1), X * Y / 4e3 + scale * BUMP)).phase, scale * BUMP, atol=0.02
        )


def test_where_there_are_no_fringes_is_not_valid():
    found = demodulate(np.float32(2 + wave((0.2, 0.1)) * (X < 0)))
    assert found.phase.dtype == np.float32
    assert found.valid[:, :115].all()
    assert not found.valid[:, 135:].any()


@pytest.mark.parametrize("carrier", [(0.2, 0), (0, 0.2), (-0.15, 0.15)])
def test_the_sideband_never_flips(carrier):
    for seed in range(20):
        noise = np.random.default_rng(seed).normal(0, 0.2, (2, *X.shape))
        found = demodulate(wave(carrier, BUMP) + noise[0], reference=wave(carrier) + noise[1])
        assert found.phase[100, 121] == pytest.approx(2.5, abs=0.4)


@pytest.mark.parametrize("steps", [3, 4, 7, [0.2, 1.1, 2.9], [0, 1, 2, 4, 5.5]])
def test_phase_steps(steps):
    even = isinstance(steps, int)
    angles = np.reshape(np.arange(steps) * 2 * np.pi / steps if even else steps, (-1, 1, 1))
    frames, reference = (3 + LIGHT * np.cos(phase + X / 9 + angles) for phase in (BUMP, 0))
    frames[1, 5, 5] = np.nan
    found = phase_steps(frames, None if even else steps, reference)
    assert np.count_nonzero(~found.valid) == 1
    assert_allclose(found.phase[found.valid], BUMP[found.valid], atol=1e-12)
    assert_allclose(found.amplitude[found.valid], LIGHT[found.valid], atol=1e-12)
    assert_allclose(found.background[found.valid], 3, atol=1e-12)


def test_saturation_is_noticed():
    with pytest.warns(AccuracyWarning, match="saturated at 4095"):
        demodulate(np.clip(2500 + 2000 * wave((0.2, 0.1)), 0, 4095).astype(np.uint16))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: find_carriers(LIGHT), "no fringes"),
        (lambda: find_carriers(X * 0), "no fringes"),
        (lambda: find_carriers(X * np.nan), "no fringes"),
        (lambda: find_carriers(np.ones((1, 1))), "no fringes"),
        (
            lambda: find_carriers(np.random.default_rng(0).poisson(LIGHT * dust(0) * 1e3)),
            "no fringes",
        ),
        (lambda: find_carriers(wave((0.1, 0.1)) + wave((0.2, 0.2)), 2), "one direction only"),
        (lambda: find_carriers(X, 3), "count"),
        (lambda: find_carriers([X, X]), "one grey frame"),
        (lambda: demodulate(X * 0 + 5, (0.2, 0)), "no fringes"),
        (lambda: demodulate(X, (0.7, 0)), "cycles per pixel"),
        (lambda: demodulate(X, (0.5, 0)), "Nyquist"),
        (lambda: demodulate(X, (0.2, 0), X[1:]), "reference has shape"),
        (lambda: demodulate(X + np.inf, (0.2, 0)), "infinite"),
        (lambda: demodulate(X, (0.2, 0), mask=X > 999), "no valid pixel"),
        (lambda: phase_steps([X, X]), "three or more"),
        (lambda: phase_steps([X, X, X]), "no fringes"),
        (lambda: phase_steps([X, Y, X], [0, 1]), "one for each frame"),
        (lambda: phase_steps([X, Y, X], [0, 1, 2 * np.pi]), "three that differ"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
