"""The grating sensor on frames from wave optics, with the faults that cameras really have."""

from functools import cache

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal

import cases
from cameras import WAVELENGTH, Camera, expose, flat, uniform
from unshear import AccuracyWarning, GratingSensor, find_carriers, level, relative_error

CAMERA = Camera()
X, Y = cases.grid(CAMERA.shape)
OPTICS = [CAMERA, Camera(period=5.3, shear=3, degrees=10), Camera(period=3.7, shear=9, degrees=65)]
each_camera = pytest.mark.parametrize("camera", OPTICS, ids=lambda c: f"period {c.period}")


def cells(x, y):
    return 260e-9 * np.exp(-((x + 40) ** 2 + (y - 10) ** 2) / 40**2) + 150e-9 * np.exp(
        -((x - 60) ** 2 + (y + 30) ** 2) / 25**2
    )


TRUTH = cells(X, Y)


@cache
def light(camera, path, intensity=uniform):
    return camera.light(path, intensity)


def pair(camera=CAMERA, path=cells, intensity=uniform, photons=5000, seed=0):
    """The reference, and the frame."""
    return [
        expose(light(camera, w, intensity), photons, 2 * seed + n)
        for n, w in enumerate((flat, path))
    ]


def measure(reference, image, camera=CAMERA, **options):
    return GratingSensor(reference, **camera.optics, **options)(image)


@each_camera
def test_clean_frames(camera):
    assert relative_error(measure(*pair(camera), camera), TRUTH) < 0.025


@each_camera
@pytest.mark.parametrize("which", [0, 1])
@pytest.mark.parametrize(("clump", "height"), [(1, 60000), (1, 9000), (2, 30000), (3, 50000)])
def test_stray_hits(camera, which, clump, height):
    frames = pair(camera, photons=1500)
    clean = relative_error(measure(*frames, camera), TRUTH)
    for y, x in np.random.default_rng(clump).integers(0, CAMERA.shape, (40, 2)):
        frames[which][y : y + clump, x : x + clump] += height - 6500
    assert relative_error(measure(*frames, camera), TRUTH) < 1.5 * clean + 0.003


@each_camera
@pytest.mark.parametrize(
    ("dtype", "mark"), [("f4", np.nan), ("i4", -1), ("i2", -2), ("u4", 2**32 - 1), ("u2", 65535)]
)
def test_gaps_between_modules(camera, dtype, mark):
    frames = [frame.astype(dtype) for frame in pair(camera)]
    gaps = (abs(Y - 20) < 7) | (abs(X + 31) < 4)
    for frame in frames:
        frame[gaps] = mark
    w = measure(*frames, camera)
    assert np.isfinite(w[(abs(Y - 20) > 12) & (abs(X + 31) > 9)]).all()
    assert np.isnan(w[Y == 20]).all()
    assert relative_error(w, TRUTH) < 0.05


def test_masked_pixels_are_never_saturated():
    frames, stuck = pair(photons=800), np.hypot(X - 90, Y - 70) < 14
    for frame in frames:
        frame[stuck] = 4095
    assert relative_error(measure(*frames, mask=~stuck), TRUTH) < 0.04


@pytest.mark.parametrize(("first", "second"), [(5000, 60), (60, 5000), (100, 100)])
def test_dim_frames_and_dim_references(first, second):
    w = measure(pair(photons=first)[0], pair(photons=second)[1])
    assert np.isfinite(w).all()
    assert relative_error(w, TRUTH) < 0.15


@pytest.mark.parametrize(("radius", "photons"), [(100, 15), (100, 5000), (28, 5000)])
def test_darkness_is_never_valid(radius, photons):
    w = measure(*pair(intensity=lambda x, y: np.hypot(x + 30, y) < radius, photons=photons))
    assert np.isnan(w[np.hypot(X + 30, Y) > radius + 5]).all()
    assert np.isfinite(w[np.hypot(X + 30, Y) < radius - 16]).all()


@each_camera
@pytest.mark.parametrize(
    "gains",
    [
        np.array([[0.3, 1], [1, 0.15]])[Y.astype(int) % 2, X.astype(int) % 2],
        1 + 0.6 * np.cos(2 * np.pi * (Y + 0.1 * X) / 31),
    ],
    ids=["colour mosaic", "stripes"],
)
def test_stray_patterns_are_not_carriers(camera, gains):
    faint = [gains * (0.7 + 0.3 * light(camera, w)) for w in (flat, cells)]
    frames = [expose(f, 20000, seed) for seed, f in enumerate(faint)]
    assert relative_error(measure(*frames, camera), TRUTH) < 0.06


def test_a_peak_at_half_the_carrier():
    along = 2 * np.pi * (0.19 * X + 0.05 * Y)
    assert_allclose(
        find_carriers(np.cos(along) + 0.1 * np.cos(along / 2)), [(0.19, 0.05)], atol=1e-4
    )
    with pytest.warns(AccuracyWarning, match="carriers="):
        find_carriers(np.cos(along) + 0.3 * np.cos(along / 2))


def test_a_harmonic_that_aliases_onto_a_carrier():
    with pytest.warns(AccuracyWarning, match="aliases"):
        measure(*pair(Camera(period=4, degrees=0, third=0.3)))
    turned = Camera(period=4, third=0.2)
    assert relative_error(measure(*pair(turned)), TRUTH) < 0.03


@pytest.mark.parametrize("stretch", [-0.35, 0.2, 0.46])
def test_curvature_moves_the_carriers(stretch):
    def bowl(x, y):
        return -stretch * WAVELENGTH / (CAMERA.period * CAMERA.shear) * (x**2 + y**2) / 2

    camera = Camera(period=CAMERA.period / (1 + stretch))
    sensor = GratingSensor(pair()[0], **CAMERA.optics)
    assert relative_error(sensor(pair(camera, flat)[1]), bowl(X, Y)) < 0.01


def test_a_steep_rim_is_marked():
    def ball(x, y):
        return 9e-6 * np.sqrt(np.maximum(1 - (x**2 + y**2) / 50**2, 0))

    with pytest.warns(AccuracyWarning) as caught:
        w = measure(*pair(path=ball))
    assert any("too steep" in str(warning.message) for warning in caught)
    assert np.isnan(w[abs(np.hypot(X, Y) - 40) < 10]).mean() > 0.3
    assert np.isfinite(w[np.hypot(X, Y) > 100]).all()


@each_camera
@pytest.mark.parametrize("photons", [40, 1000])
def test_the_estimate_includes_noise(camera, photons):
    ratios = []
    for seed in range(5):
        reference, image = pair(camera, photons=photons, seed=seed)
        found = GratingSensor(reference, **camera.optics).measure(image)
        ratios.append(found.error_rms / np.nanstd(found.wavefront - TRUTH))
    assert 0.6 < np.median(ratios) < 1.7


def test_measure_gives_everything_and_takes_a_dark_frame():
    dark = 200 + 2 * X + 200 * (X % 2) + 300
    patch = np.hypot(X - 90, Y - 60) < 45
    passed = light(CAMERA, cells, lambda x, y: 1 - 0.4 * np.exp(-((x + 90) ** 2 + y**2) / 50**2))
    scattered = np.where(patch, 0.4 * passed + 0.6, passed)
    darks = [expose(0 * X, seed=seed, dark=dark) for seed in range(4)]
    references = [expose(light(CAMERA, flat), seed=seed, dark=dark) for seed in range(4, 8)]
    sensor = GratingSensor(references, dark=darks, **CAMERA.optics)
    image = expose(scattered, dark=dark)
    found = sensor.measure(image)
    assert_array_equal(found.wavefront, sensor(image))
    assert_array_equal(found.valid, np.isfinite(found.wavefront))
    assert found.transmission[np.hypot(X + 90, Y) < 6].mean() == pytest.approx(0.6, abs=0.01)
    for visibility in found.dark_field:
        assert visibility[np.hypot(X - 90, Y - 60) < 30].mean() == pytest.approx(0.4, abs=0.01)
        assert visibility[X < 0].mean() == pytest.approx(1, abs=0.01)
    _, maps = cases.sheared(cells, sensor.shear, True, CAMERA.shape)
    assert max(map(relative_error, found.differences, maps)) < 0.15
    stack = sensor.measure([image, image])
    assert_array_equal(stack.dark_field[1][1], found.dark_field[1])
    assert_allclose(stack.error_rms, [found.error_rms] * 2)


def test_a_stack_as_reference_lowers_the_noise():
    references = [pair(photons=100, seed=seed)[0] for seed in range(16)]
    image = pair(photons=15000)[1]
    one, all_of_them = (
        relative_error(measure(r, image), TRUTH) for r in (references[0], references)
    )
    assert all_of_them < 0.5 * one


def test_without_a_reference():
    def beam(x, y):
        return 1.5e-11 * (x**2 + 0.5 * y**2) + cells(x, y)

    image = pair(path=beam)[1]
    sensor = GratingSensor.without_reference(image, period=CAMERA.period, **CAMERA.optics)
    assert relative_error(level(sensor(image)), level(beam(X, Y))) < 0.02


@pytest.mark.parametrize("degrees", [0, 90])
def test_a_line_grating(degrees):
    def ridge(x, y):
        return 400e-9 * np.exp(-((y if degrees else x) ** 2) / 40**2)

    camera = Camera(degrees=degrees, crossed=False)
    reference, image = pair(camera, ridge)
    found = GratingSensor(reference, **camera.optics).measure(image)
    assert len(found.differences) == 1
    assert relative_error(found.wavefront, ridge(X, Y)) < 0.02
    assert 0.5 < found.error_rms / np.std(found.wavefront - ridge(X, Y)) < 2


def test_a_point_source_and_a_relay():
    """The source's own sphere is propagated, and stretches the fringes by a fifth."""
    pixel, magnification = 2e-6, 1.2
    distance = CAMERA.shear * CAMERA.period * pixel**2 / WAVELENGTH

    def sphere(x, y):
        return (x**2 + y**2) * pixel**2 * (magnification - 1) / (2 * distance)

    small = Camera(shape=(96, 96))
    reference, image = (
        expose(
            small.light(lambda x, y, h=h: sphere(x, y) + h * np.exp(-(x**2 + y**2) / 15**2)), seed=1
        )
        for h in (0, 1e-7)
    )
    sensor = GratingSensor(
        reference,
        wavelength=WAVELENGTH,
        distance=distance,
        pixel_size=5 * pixel,
        relay=5,
        pitch=CAMERA.period * pixel,
    )
    assert sensor.pixel_size == pytest.approx(pixel / magnification, rel=0.01)
    w = sensor(image)
    assert w[48, 48] - np.nanmean(w[:6]) == pytest.approx(1e-7, rel=0.03)


def test_a_prepared_sensor_is_real_time_and_small():
    reference = expose(Camera(shape=(600, 700)).light())
    sensor = GratingSensor(reference, **CAMERA.optics)
    assert sensor.realtime
    assert sensor.nbytes < 40 * reference.size
    assert not GratingSensor(reference, threads=2, **CAMERA.optics).realtime


@pytest.mark.filterwarnings("ignore:.*(islands|saturated)")
def test_an_island_in_real_frames(data):
    """The water inside the ring is level, to much less than a fringe."""
    reference, image = (
        tifffile.imread(data / f"checkerboard/{n}.tif") for n in ("reference", "ring-1")
    )
    w = GratingSensor(reference, wavelength=1, shear=1)(image)
    assert max(abs(np.nanmean(slope[330:480, 550:700])) for slope in np.gradient(w)) < 0.15


@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_level(dtype):
    cell = np.maximum(1 - (X**2 + (Y - 40) ** 2) / 80**2, 0)
    noise = np.random.default_rng(0).normal(0, 0.01, X.shape)
    w = (cell + 0.03 * X - 0.05 * Y + 7 + noise).astype(dtype)
    w[:9, :30] = np.nan
    known = np.isfinite(w)
    plane = np.stack([X, Y, 1 + 0 * X], -1)
    assert_allclose(level(w), w - plane @ np.linalg.lstsq(plane[known], w[known])[0], atol=1e-5)
    for background in ("auto", cell == 0):
        flat_one = level([w, 2 * w], background)
        assert flat_one.dtype == dtype
        assert abs(flat_one[1] / 2 - cell - noise)[known].max() < 3e-3
    with pytest.raises(ValueError, match="background"):
        level(w, np.zeros(w.shape, bool))
    with pytest.raises(ValueError, match="background"):
        level(w, "flat")
