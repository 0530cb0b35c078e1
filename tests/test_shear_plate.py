import numpy as np
import pytest

import cases
from unshear import ShearPlate, relative_error, simulate
from unshear.samples import four_gaussians

OPTICS = {"wavelength": 633e-9, "pixel_size": 20e-6}
X, Y = cases.grid((400, 420))
BEAM = np.where(np.hypot(X, Y) < 180, 0.0, np.nan)
INSIDE = np.hypot(X, Y) < 140
CARRIERS = [(0.01, 0.125), (0.125, -0.02)]


def frames(w, shear, carriers=(None, None), **options):
    return [
        simulate.shear_plate_frame(
            w + BEAM, wavelength=633e-9, shear=shear, along=along, carrier=carrier, **options
        )
        for along, carrier in zip("xy", carriers, strict=True)
    ]


def sphere(radius):
    return (X**2 + Y**2) * 20e-6**2 / (2 * radius)


@pytest.mark.parametrize("shear", [12, 25.4, -40])
@pytest.mark.parametrize("known", ["reference", "carrier"])
def test_two_frames_give_the_wavefront(shear, known):
    truth = sphere(2) + 633e-9 * four_gaussians(X / 1.5, Y / 1.5)
    wedge = frames(0, shear, CARRIERS) if known == "reference" else CARRIERS
    w = ShearPlate(**OPTICS, shear=shear, **{known: wedge})(*frames(truth, shear, CARRIERS))
    assert np.isfinite(w[INSIDE]).all()
    assert np.isnan(w[np.hypot(X, Y) > 183]).all()
    error, plane = (w - truth)[INSIDE], np.stack([X, Y, X * 0 + 1], -1)[INSIDE]
    error -= plane @ np.linalg.lstsq(plane, error, rcond=None)[0]
    assert error.std() < 1e-3 * truth[INSIDE].std()


@pytest.mark.parametrize("radius", [0.6, 5, -3, 40])
@pytest.mark.parametrize("along", "xy")
def test_collimation_test(radius, along):
    """For W = a x**2 the difference is a ramp of slope 2 a s, which gives a."""
    image = frames(sphere(radius), 30.5)["xy".index(along)]
    found = ShearPlate(**OPTICS, shear=30.5).profile(image, along)
    assert found.radius == pytest.approx(radius, rel=5e-3)
    middle = found.position[np.isfinite(found.height)].mean()
    assert relative_error(found.height, (found.position - middle) ** 2 / (2 * radius)) < 0.02


def test_gaussian_beam_with_shot_noise():
    clean = frames(sphere(4), 30)[0] * np.exp(-(X**2 + Y**2) / 130**2)
    image = np.random.default_rng(0).poisson(2000 * clean + 20)
    assert ShearPlate(**OPTICS, shear=30).profile(image).radius == pytest.approx(4, rel=5e-3)


def test_shear_from_the_plate():
    """By Snell's law: the second beam crosses the glass twice."""
    refracted = np.arcsin(np.sin(0.6) / 1.457)
    plate = ShearPlate(**OPTICS, thickness=1e-3, index=1.457, angle=0.6)
    assert plate.shear * 20e-6 == pytest.approx(2e-3 * np.tan(refracted) * np.cos(0.6))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: ShearPlate(**OPTICS), "either shear"),
        (lambda: ShearPlate(**OPTICS, thickness=1e-3, index=1.5, angle=45), "radians"),
        (lambda: ShearPlate(**OPTICS, shear=9).profile(np.nan_to_num(BEAM + 1)), "no fringes"),
        (lambda: ShearPlate(**OPTICS, shear=9)(X, X.T), "must be equal"),
        (
            lambda: ShearPlate(**OPTICS, shear=9, reference=frames(0, 9)).profile(X.T),
            "must have the size",
        ),
        (lambda: ShearPlate(**OPTICS, shear=9, carrier=(0, 0.125))(*frames(0, 9)), "give a pair"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call()
