import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cases
from unshear import AccuracyWarning, GratingSensor, relative_error, simulate
from unshear.samples import four_gaussians

WAVELENGTH = 550e-9
SHAPE = (300, 340)


def lens(x, y):
    return WAVELENGTH * (20 * (x**2 + y**2) / 150**2 + four_gaussians(x, y))


def frame(surface, shear=4.66, period=4, degrees=31.6, shape=SHAPE):
    """From the physics alone, without unshear.simulate."""
    x, y = cases.grid(shape)
    _, maps = cases.sheared(surface, cases.rotated(shear, degrees), True, shape)
    phases = [
        cx * x + cy * y - f / WAVELENGTH
        for (cx, cy), f in zip(cases.rotated(1 / period, degrees), maps, strict=True)
    ]
    return np.prod(1 + np.cos(2 * np.pi * np.array(phases)), axis=0)


def flat(x, y):
    return 0 * x


def sensor(shear=4.66, period=4, degrees=31.6, shape=SHAPE, **options):
    return GratingSensor(
        frame(flat, shear, period, degrees, shape), wavelength=WAVELENGTH, shear=shear, **options
    )


@pytest.mark.parametrize(
    "setup", [(4.66, 4, 31.6), (2, 3.5, 0), (12, 6, 45), (9.5, 5, 110), (0.8, 8, 10)]
)
def test_phase_that_wraps(setup):
    truth, w = lens(*cases.grid(SHAPE)), sensor(*setup)(frame(lens, *setup))
    assert np.isfinite(w).all()
    assert abs(w.mean()) < 1e-18
    assert relative_error(w[30:-30, 30:-30], truth[30:-30, 30:-30]) < 1e-3
    assert relative_error(w, truth) < 5e-3


def test_simulated_frames_follow_the_physics():
    x, y = cases.grid(SHAPE)
    options = {"wavelength": WAVELENGTH, "shear": 4.66, "period": 5, "angle": 0}
    image = simulate.grating_frame(lens(x, y), **options)
    assert_allclose(image[9:-9, 9:-9], frame(lens, period=5, degrees=0)[9:-9, 9:-9], atol=1e-6)
    noisy = simulate.grating_frame(lens(x, y), **options, photons=400, seed=1)
    assert np.var(noisy - 400 * image) == pytest.approx(400, rel=0.05)


def test_shear_from_the_distance():
    made = GratingSensor(frame(flat), wavelength=WAVELENGTH, distance=1e-3, pixel_size=5e-6)
    assert_allclose(made.shear, cases.rotated(WAVELENGTH * 1e-3 / 20e-6 / 5e-6, 31.6), atol=1e-4)


@pytest.mark.parametrize("shape", [(255, 255), (256, 256), (258, 258), (256, 384)])
def test_height_does_not_depend_on_the_frame(shape):
    w = sensor(shape=shape)(frame(lambda x, y: 1e-7 * np.exp(-(x**2 + y**2) / 900), shape=shape))
    assert w.shape == shape
    assert w.max() - w[:20].mean() == pytest.approx(1e-7, rel=1e-3)


def test_tilt_does_not_jump_along_a_stack():
    slopes = np.array([0.3, 0.498, 0.502, 0.8, 1.1]) * WAVELENGTH / 4
    frames = [frame(lambda x, _, slope=slope: slope * x, 4, 4, 0) for slope in slopes]
    assert_allclose(np.diff(sensor(4, 4, 0)(frames)).mean((1, 2)), slopes, rtol=1e-3)
    running = sensor(4, 4, 0, continuous=True)
    assert_allclose([np.diff(running(image)).mean() for image in frames], slopes, rtol=1e-3)


def test_transmission_integers_and_a_coarser_grid():
    x, y = cases.grid(SHAPE)
    passed = 1 - 0.6 * np.exp(-(x**2 + y**2) / 50**2)
    reference, image = (
        np.rint(100 + 5000 * f).astype(np.uint16) for f in (frame(flat), passed * frame(lens))
    )
    options = {"wavelength": WAVELENGTH, "shear": 4.66, "dark": 100}
    full, coarse = (
        GratingSensor(reference, **options),
        GratingSensor(reference, **options, downsample=4),
    )
    assert_allclose(full.transmission(image)[20:-20, 20:-20], passed[20:-20, 20:-20], atol=5e-3)
    assert relative_error(coarse(image), full(image).reshape(75, 4, 85, 4).mean((1, 3))) < 2e-4
    out = np.empty(SHAPE, np.float32)
    assert full(np.float32(image), out=out) is out
    assert_allclose(out, full(image), rtol=1e-6)
    assert_array_equal(GratingSensor(reference, **options, threads=2)(image), full(image))


def test_pupil_and_dead_pixels():
    x, y = cases.grid(SHAPE)
    radius, image = np.hypot(x, y), frame(lens)
    image[::37, ::41] = np.nan
    for w in (sensor()(image * (radius < 130)), sensor(mask=radius < 130)(image)):
        assert np.isfinite(w[radius < 117]).all()
        assert np.isnan(w[radius > 135]).all()
        assert relative_error(w[radius < 110], lens(x, y)[radius < 110]) < 3e-3


@pytest.mark.filterwarnings("ignore:.*islands")
@pytest.mark.parametrize("offset", [0.49, 0.5, 0.51])
def test_pieces_of_a_pupil_share_their_tilt(offset):
    """The reference's own phase wraps in one piece, where the frame's does not."""
    x, _ = cases.grid(SHAPE)

    def tilted(slope):
        return frame(lambda x, _: WAVELENGTH / 4 * (slope + offset + 0.1 * (x > 0)) * x, 4, 4, 0)

    carriers = cases.rotated(1 / 4, 0)
    made = GratingSensor(
        tilted(0), wavelength=WAVELENGTH, shear=4, carriers=carriers, mask=abs(x) > 9
    )
    slopes = np.diff(made(tilted(-0.05)))
    assert_allclose(slopes[30:-30, [60, 280]], -0.05 * WAVELENGTH / 4, rtol=0.02)


def test_saturation_is_noticed():
    with pytest.warns(AccuracyWarning, match="saturated"):
        sensor()(np.minimum(frame(lens) * 100, 255).astype(np.uint8))


def without_border_plane(w):
    y, x = np.indices(w.shape)
    plane, border = np.stack([x, y, np.ones_like(x)], -1), np.ones(w.shape, bool)
    border[60:-60, 60:-60] = False
    return w - plane @ np.linalg.lstsq(plane[border], w[border], rcond=None)[0]


def test_real_bead(data):
    image, reference = cases.bead()
    baseline = np.load(data / "qlsi-bead" / "baseline_opd_m.npy")
    w = without_border_plane(GratingSensor(reference, wavelength=WAVELENGTH, shear=4.66)(image))
    assert np.isfinite(w).all()
    assert np.corrcoef(w.ravel(), baseline.ravel())[0, 1] >= 0.999
    assert w.max() == pytest.approx(baseline.max(), rel=0.03)

    y, x = np.indices(w.shape)
    radius = np.hypot(x - 354, y - 327)
    top, ring = radius < 30, abs(radius - 225) < 8
    for crop in (np.s_[70:582, 100:612], np.s_[51:650, 33:700], np.s_[:719, :601]):
        part = GratingSensor(reference[crop], wavelength=WAVELENGTH, shear=4.66)(image[crop])
        height = part[top[crop]].mean() - part[ring[crop]].mean()
        assert height == pytest.approx(w[top].mean() - w[ring].mean(), rel=0.01)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: GratingSensor(np.ones(SHAPE), wavelength=1e-6, shear=3), "no fringes"),
        (lambda: sensor(carriers=[(0.1, 0), (0.25, 0)]), "parallel"),
        (lambda: GratingSensor(frame(flat), wavelength=-1, shear=3), "wavelength"),
        (lambda: GratingSensor(frame(flat), wavelength=1e-6, distance=1), "pixel_size"),
        (
            lambda: GratingSensor(frame(flat), wavelength=550, distance=1, pixel_size=1e-5),
            "in metres",
        ),
        (lambda: sensor()(frame(lens)[1:]), "must have the size"),
        (lambda: sensor()(np.ones(SHAPE)), "no fringes"),
        (lambda: sensor()(frame(lens), out=np.empty((3, 3))), "out has shape"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()


def test_diagnose_shows_the_noise_in_the_residual():
    optics = {"wavelength": 550e-9, "shear": 4.66}
    truth = 2e-7 * np.outer(np.hanning(150), np.hanning(160))
    sensor = GratingSensor(simulate.grating_frame(0 * truth, **optics), **optics)
    images = [simulate.grating_frame(truth, photons=n, seed=0, **optics) for n in (50, 800)]
    dim, bright = map(sensor.diagnose, images)
    assert relative_error(bright.wavefront, sensor(images[1])) < 1e-12
    assert dim.residual_rms / bright.residual_rms == pytest.approx(4, rel=0.15)
    assert [residual.shape for residual in dim.residuals] == [truth.shape] * 2


@pytest.mark.parametrize("shear", [4, 1.1])
def test_carriers_close_to_the_limit_of_sampling(shear):
    y, x = np.mgrid[:1024, :1024]
    frame = 2 + np.cos(2 * np.pi * 0.49 * x) + np.cos(2 * np.pi * 0.49 * y)
    optics = {"wavelength": 550e-9, "shear": shear}
    sensor = GratingSensor(frame, carriers=[(0.49, 0), (0, 0.49)], **optics)
    assert np.nanmax(abs(sensor(frame))) < 1e-15
    with pytest.raises(ValueError, match="carrier"):
        GratingSensor(frame, carriers=[(0.5, 0.5), (0, 0.49)], **optics)
