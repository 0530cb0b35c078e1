import numpy as np
import pytest
from numpy.testing import assert_allclose
from prysm.propagation import Wavefront
from scipy.special import j1

import unshear
from cameras import WAVELENGTH, Camera, expose
from unshear import AccuracyWarning, _core, metrics

PIXEL = 2e-5
Y, X = np.mgrid[-90:111, -120:103].astype(float)
RHO = np.hypot(X, Y) / 80
DISC = np.where(RHO < 1, 0, np.nan)
TILT = 3e-8 * X - 1e-8 * Y + 1e-6


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_an_astigmatic_beam_gives_its_radii(level, dtype, use_level):
    use_level(level)
    c, s = np.cos(0.4), np.sin(0.4)
    w = ((c * X + s * Y) ** 2 / 2.0 + (c * Y - s * X) ** 2 / -5.0) * PIXEL**2 / 2
    found = metrics.curvature((w + TILT + DISC).astype(dtype), PIXEL)
    assert_allclose([*found.principal, found.axis], [2, -5, 0.4], 1e-6)
    assert_allclose(
        [found.radius, 1 / found.radius_x], [2 / (1 / 2 - 1 / 5), c**2 / 2 - s**2 / 5], 1e-6
    )
    assert found.residual_rms < 1e-12


def test_a_lens_before_a_sensor_has_a_positive_focal_length():
    camera = Camera()
    lens = camera.light(lambda x, y: -(x**2 + y**2) * PIXEL**2 / (2 * 4.0))
    w = unshear.GratingSensor(expose(camera.light()), **camera.optics)(expose(lens, seed=1))
    to_camera = camera.shear * camera.period * PIXEL**2 / WAVELENGTH
    assert metrics.curvature(w, PIXEL).focal_length == pytest.approx(4 - to_camera, 0.001)


def test_zeros_around_a_pupil_and_dim_parts_do_not_count():
    sphere = (X**2 + Y**2) * PIXEL**2 / 6
    assert metrics.curvature(np.nan_to_num(sphere + DISC), PIXEL).radius == pytest.approx(3)
    spoiled = sphere + 1e-6 * (RHO > 1)
    assert metrics.curvature(
        spoiled, PIXEL, intensity=np.exp(-20 * RHO**2)
    ).radius == pytest.approx(3, 1e-5)


@pytest.mark.parametrize("level", _core.simd_levels())
def test_the_strehl_ratio_of_defocus_is_a_squared_sinc(level, use_level):
    use_level(level)
    waves = np.array([0, 0.1, 0.25, 0.6])
    stack = waves[:, None, None] * WAVELENGTH * RHO**2 + TILT + DISC
    assert_allclose(metrics.strehl(stack, WAVELENGTH), np.sinc(waves) ** 2, atol=2e-3)
    assert_allclose(metrics.strehl(stack, WAVELENGTH, refocus=True), 1)


def test_a_perfect_disc_gives_the_airy_pattern():
    image = metrics.psf(DISC, WAVELENGTH, PIXEL, oversampling=3)
    v = np.pi * 160 * PIXEL * np.hypot(*np.meshgrid(image.angles, image.angles)) / WAVELENGTH + 1e-9
    assert_allclose(image.intensity, (2 * j1(v) / v) ** 2, atol=2e-3)


def test_the_psf_of_coma_in_a_gaussian_beam_is_prysms():
    light = np.exp(-2 * RHO**2) * (RHO < 1)
    coma = 2e-7 * RHO**2 * (X + 0.5 * Y) / 80
    terms = np.stack([X**0, X, Y], -1)
    fit = np.linalg.lstsq(
        terms[RHO < 1] * light[RHO < 1, None] ** 0.25, (coma * light**0.25)[RHO < 1], rcond=None
    )
    image = metrics.psf(coma + TILT, WAVELENGTH, PIXEL, intensity=light)
    side = len(image.intensity)

    def focus(w):
        padded = (np.pad(a, [(0, side - n) for n in a.shape]) for a in (np.sqrt(light), w * 1e9))
        return Wavefront.from_amp_and_phase(*padded, WAVELENGTH * 1e6, PIXEL * 1e3).focus(1000, Q=1)

    theirs = focus(coma - terms @ fit[0])
    assert_allclose(
        image.intensity, theirs.intensity.data / focus(0 * coma).intensity.data.max(), atol=1e-9
    )
    assert image.step == pytest.approx(theirs.dx * 1e-6)
    assert metrics.strehl(coma, WAVELENGTH, intensity=light) == pytest.approx(
        image.intensity[side // 2, side // 2]
    )


def test_a_phase_that_the_pixels_do_not_resolve_warns():
    with pytest.warns(AccuracyWarning, match="refocus"):
        metrics.psf(30 * WAVELENGTH * RHO**2 + DISC, WAVELENGTH, PIXEL)
    with pytest.warns(AccuracyWarning, match="unit"):
        metrics.strehl(50 * RHO**4 + DISC, WAVELENGTH)


def test_thickness_has_the_right_sign_and_zero():
    lens = (X**2 + Y**2) * 1e-8
    assert_allclose(metrics.thickness(5e-9 - 1.2e-6 * lens, delta=1.2e-6), lens, atol=1e-15)
    bead = np.sqrt(np.maximum(50**2 - X**2 - Y**2, 0)) * 2e-7
    for background in ("auto", RHO > 0.8):
        found = metrics.thickness(
            0.03 * bead + TILT, index=1.36, medium=1.33, background=background
        )
        assert_allclose(found, bead, atol=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_a_cell_under_a_noisy_sensor_gives_its_mass(seed):
    camera, size = Camera(), 0.2e-6
    cell = camera.light(lambda x, y: 1.5e-7 * np.exp(-((x - 20) ** 2 + y**2) / 35**2) + 2e-10 * x)
    sensor = unshear.GratingSensor(expose(camera.light(), seed=9), **camera.optics)
    mass = metrics.dry_mass(sensor(expose(cell, seed=seed)), size)
    assert mass == pytest.approx(1.5e-7 * np.pi * (35 * size) ** 2 / 1.8e-4, rel=0.02, abs=0)


def cells(x=0):
    return (
        sum(h * np.exp(-((X - at) ** 2 + Y**2) / 12**2) for h, at in ((1e-7, x), (2e-7, -70)))
        + TILT
    )


def test_a_region_picks_one_cell():
    one = metrics.optical_volume(
        np.stack([cells(30), cells(35)]), 1, region=np.hypot(X - 30, Y) < 45
    )
    assert_allclose(one, 1e-7 * np.pi * 144, 1e-3)
    assert_allclose(metrics.optical_volume(cells(30), 1), 3e-7 * np.pi * 144, 1e-3)


@pytest.mark.parametrize(
    ("w", "region"),
    [
        (cells(98), None),
        (cells(), np.hypot(X, Y) < 10),
        (np.where(abs(X - 5) < 3, np.nan, cells()), None),
        (1e-7 * RHO**2, None),
    ],
)
def test_an_object_that_is_cut_off_warns(w, region):
    with pytest.warns(AccuracyWarning, match="cut off|flat background"):
        metrics.optical_volume(w, 1, region=region)


def test_the_real_bead_has_the_volume_of_its_sphere(data):
    image, reference = (
        unshear.io.read(f"{data}/qlsi-bead/qlsi_paa_bead.h5:{n}") for n in ("0", "reference")
    )
    w = unshear.GratingSensor(reference, wavelength=550e-9, shear=4.66)(image)
    assert_allclose(metrics.optical_volume(w, 1), 2 / 3 * np.pi * 205**2 * 58.2e-9, 0.05)


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: metrics.curvature(X[:2], 1), "too narrow"),
        (lambda: metrics.curvature(X, 0), "pixel_size"),
        (lambda: metrics.strehl(X * np.nan, 1), "no pixel"),
        (lambda: metrics.strehl(X, 1, intensity=X[1:]), "intensity"),
        (lambda: metrics.psf(X, 1, 1, oversampling=0.5), "oversampling"),
        (lambda: metrics.thickness(X), "either"),
        (lambda: metrics.thickness(X, index=1), "differ"),
        (lambda: metrics.optical_volume(X, 1, region=X > 999), "region"),
        (lambda: metrics.dry_mass(X, 1, background="all"), "auto"),
    ],
)
def test_bad_input_is_refused(call, words):
    with pytest.raises(ValueError, match=words):
        call()
