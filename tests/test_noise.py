"""Maps with the noise and the mistakes of real measurements."""

import pickle

import numpy as np
import pytest
import tifffile
from numpy.testing import assert_allclose, assert_array_equal
from scipy import ndimage

import cases
import unshear
from unshear import (
    AccuracyWarning,
    Plan,
    Smoothness,
    _core,
    diagnose,
    integrate,
    relative_error,
    restore,
)
from unshear.samples import four_gaussians

X, Y = cases.grid()
SURFACES = {
    "smooth": four_gaussians,
    "polynomial": cases.polynomial,
    "step": cases.stepped_disc,
    "turbulence": cases.Turbulence(3, band=0.4),
}
each_surface = pytest.mark.parametrize("surface", SURFACES.values(), ids=SURFACES)


def noisy(surface, shear, level, seed=0):
    shears = cases.rotated(shear, 0) if np.ndim(shear) == 0 else shear
    truth, maps = cases.with_noise(cases.sheared(surface, shears), level, seed)
    return truth, np.array(maps)


@each_surface
@pytest.mark.parametrize("level", [0.001, 0.01, 0.1])
@pytest.mark.parametrize("shear", [4, 20])
def test_no_worse_than_the_exact_fit_or_slopes(surface, shear, level):
    truth, maps = noisy(surface, shear, level)
    found = diagnose(*maps, shear=shear)
    rivals = restore(*maps, shear=shear, noise=None), cases.as_slopes(maps, shear)
    assert relative_error(found.wavefront, truth) < 1.1 * min(
        relative_error(w, truth) for w in rivals
    )
    assert 0.45 < found.error_rms / np.std(found.wavefront - truth) < 2
    assert found.noise_rms == pytest.approx(level * truth.std(), rel=0.02)
    assert abs(found.wavefront.mean()) < 1e-12
    assert not np.any(found.outliers)


@pytest.mark.parametrize(
    "shear", [6, 12.4, 0.5, cases.rotated(9.3, 37), [(4, 3), (-3, 4)]], ids=str
)
@pytest.mark.parametrize("pupil", [cases.annulus, cases.dead_pixels])
def test_any_shear_and_pupil(shear, pupil):
    truth, maps = noisy(four_gaussians, shear, 0.05)
    options = {"shear": shear, "mask": pupil(X, Y)}
    found, exact = diagnose(*maps, **options), restore(*maps, noise=None, **options)
    assert_array_equal(np.isnan(found.wavefront), np.isnan(exact))
    assert relative_error(found.wavefront, truth) < (1 if shear == 0.5 else 0.55) * relative_error(
        exact, truth
    )
    assert 0.4 < found.error_rms / np.nanstd(found.wavefront - truth) < 2.5


@each_surface
@pytest.mark.parametrize("dtype", ["f4", "f8"])
def test_clean_data_get_the_exact_fit(surface, dtype):
    maps = noisy(surface, 8, 0)[1].astype(dtype)
    found = diagnose(*maps, shear=8)
    assert not found.filtered
    assert_array_equal(found.wavefront, restore(*maps, shear=8, noise=None))


def test_steps_and_small_objects_stay_sharp():
    truth, maps = noisy(
        lambda x, y: (np.hypot(x, y) < 50) + 0.5 * (np.hypot(x - 90, y) < 2), 8, 0.1
    )
    phi = restore(*maps, shear=8)
    phi -= np.median(phi)
    radius = np.hypot(X, Y)
    assert (
        phi[(radius < 50) & (radius > 49)].mean() - phi[(radius >= 50) & (radius < 51)].mean() > 0.9
    )
    assert phi[np.hypot(X - 90, Y) < 2].mean() > 0.43
    assert relative_error(phi, truth) < 0.065


@each_surface
@pytest.mark.parametrize("grain", [1, 4, (0.1, 3)], ids=str)
def test_noise_that_is_not_white(surface, grain):
    truth, maps = noisy(surface, 8, 0)
    noise = ndimage.gaussian_filter(
        np.random.default_rng(0).normal(size=maps.shape), grain, axes=(1, 2)
    )
    maps += 0.03 * truth.std() * noise / noise.std()
    found = diagnose(*maps, shear=8)
    assert relative_error(found.wavefront, truth) < 1.1 * relative_error(
        restore(*maps, shear=8, noise=None), truth
    )
    assert 0.4 < found.error_rms / np.std(found.wavefront - truth) < 2


def test_a_fixed_order_is_exact_unless_the_noise_is_given():
    truth, maps = noisy(four_gaussians, 4, 0.01)
    assert_array_equal(
        restore(*maps, shear=4, smoothness=4), restore(*maps, shear=4, smoothness=4, noise=None)
    )
    plan = Plan(X.shape, 4, smoothness=4, noise=0.01 * truth.std())
    assert plan.realtime
    assert relative_error(plan(*maps), truth) < 4.5e-3


def test_a_loop_fixes_a_linear_filter():
    (truth, sample), (_, a), (_, b) = (noisy(four_gaussians, 4, 0.01, seed) for seed in range(3))
    plan = Plan(X.shape, 4)
    plan.choose_smoothness(*sample)
    assert plan.realtime
    assert relative_error(plan(*a), truth) < 4.5e-3
    assert relative_error(plan(*(a - 3 * b)), plan(*a) - 3 * plan(*b)) < 1e-6
    assert_array_equal(pickle.loads(pickle.dumps(plan))(*a), plan(*a))
    assert 0.5 < plan.diagnose(*a).error_rms / np.std(plan(*a) - truth) < 2


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize("masked", [False, True])
def test_threads_scales_and_simd_levels(use_level, level, masked):
    maps = noisy(cases.stepped_disc, 5, 0.05)[1][:, 20:231, 30:187]
    options = {"shear": 5, "mask": cases.disc(X, Y)[:211, :157] if masked else None}
    expected = restore(*maps, **options)
    assert_array_equal(restore(*maps, threads=3, **options), expected)
    use_level(level)
    assert_allclose(restore(*(maps * 2.0**-200), **options) * 2.0**200, expected, atol=1e-4)


def test_a_flat_wavefront_raises_no_warning():
    found = diagnose(*np.random.default_rng(0).normal(size=(2, 256, 256)), shear=20)
    assert found.notes == ()
    assert "filtered; the exact fit" in str(found)
    optics = {"wavelength": 633e-9, "shear": 20}
    beam = np.where(cases.disc(X, Y), 0, np.nan)
    frames = [
        unshear.simulate.shear_plate_frame(beam, carrier=carrier, along=along, **optics)
        for carrier, along in (((0, 0.11), "x"), ((0.11, 0), "y"))
    ]
    assert np.nanstd(unshear.ShearPlate(pixel_size=2e-5, **optics)(*frames)) < 3e-9


@pytest.mark.parametrize("surface", [four_gaussians, SURFACES["turbulence"]])
@pytest.mark.parametrize(("shear", "masked"), [(1, False), (8, False), (5, True), (7.3, False)])
@pytest.mark.parametrize("kind", ["spikes", "patches"])
def test_wild_samples_are_set_aside(surface, shear, masked, kind):
    truth, maps = noisy(surface, shear, 0.001)
    options = {"shear": shear, "mask": cases.disc(X, Y) if masked else None}
    rng = np.random.default_rng(5)
    wild = (rng.random(maps.shape) < 0.004) * rng.choice([-1, 1], maps.shape)
    if kind == "patches":
        wild = np.array([(abs(X + 30) < 4) & (abs(Y - 50) < 9), np.hypot(X - 40, Y) < 12])
    found = diagnose(*(maps + 6 * truth.std() * wild), **options)
    assert relative_error(found.wavefront, truth) < 1.3 * relative_error(
        restore(*maps, **options), truth
    )
    assert np.sum((np.array(found.outliers) != (wild != 0)) & cases.disc(X, Y)) <= 5
    assert (
        relative_error(
            Plan(X.shape, noise=None, smoothness=4, **options)(*(maps + 6 * truth.std() * wild)),
            truth,
        )
        > 0.02
    )


@pytest.mark.parametrize("shear", [3, 16, 6.6, cases.rotated(7.2, 25)], ids=str)
@pytest.mark.parametrize("smoothness", ["auto", 4])
@pytest.mark.filterwarnings("ignore:.*harmonics")
def test_restore_names_a_swap_or_a_sign(shear, smoothness):
    fx, fy = noisy(four_gaussians, shear, 0.01)[1]
    for maps, words in (((fy, fx), "swapped"), ((fx, -fy), "sign of one map")):
        with pytest.warns(AccuracyWarning, match=words):
            restore(*maps, shear=shear, smoothness=smoothness, mask=cases.disc(X, Y))


@pytest.mark.parametrize("geometry", cases.SLOPE_POSITIONS)
def test_integrate_names_a_swap(geometry):
    gx, gy = cases.with_noise(cases.slopes(four_gaussians, geometry), 0.003)[1]
    integrate(gx, gy, geometry)
    with pytest.warns(AccuracyWarning, match="swapped"):
        integrate(gy, gx, geometry)


@pytest.mark.parametrize("smoothness", ["auto", 4])
def test_weights_between_pairs_of_fractional_shears(smoothness):
    (truth, poor), (_, good) = noisy(four_gaussians, 5.4, 0.1), noisy(four_gaussians, 9.7, 0.001, 1)
    weights = [np.full(X.shape, w) for w in (1e-4, 1e-4, 1, 1)]
    phi = restore(*poor, *good, shear=(5.4, 5.4, 9.7, 9.7), weights=weights, smoothness=smoothness)
    assert relative_error(phi, truth) < 1.2e-3


BALL = np.sqrt(np.maximum(1 - ((X - 10) ** 2 + Y**2) / 55**2, 0))


@pytest.mark.parametrize("shear", [(1, 0), (0, -3), (2, 2)])
@pytest.mark.parametrize("flat", ["auto", np.hypot(X, Y) > 100], ids=["found", "given"])
def test_one_direction_has_no_streaks(shear, flat):
    f = unshear.differences(BALL, [shear])[0] + np.random.default_rng(0).normal(0, 0.02, X.shape)
    found = diagnose(f, shear=[shear], flat=flat)
    exact = restore(f, shear=[shear], flat=np.hypot(X, Y) > 100, noise=None)
    assert relative_error(found.wavefront, BALL) < 0.45 * relative_error(exact, BALL)
    assert found.noise_rms == pytest.approx(0.02, rel=0.3)


def test_a_found_flat_region_leaves_out_a_flat_top():
    plateau = 1.0 * (np.hypot(X, Y) < 90)
    (f,) = unshear.differences(plateau, [(3, 0)])
    assert relative_error(restore(f, shear=3, flat="auto"), plateau) < 1e-3


def test_weak_samples_of_one_map_count_less():
    rng = np.random.default_rng(0)
    sigma = np.where(rng.random(X.shape) < 0.05, 1, 0.002)
    f = unshear.differences(BALL, [(1, 0)])[0] + sigma * rng.normal(size=X.shape)
    plain, weighted = (restore(f, shear=1, flat=abs(X) > 100, weights=w) for w in (None, sigma**-2))
    assert relative_error(weighted, BALL) < 0.25 * relative_error(plain, BALL)


def test_real_dic(data):
    """Two beads stand clear of a level background."""
    f = cases.dic_map(tifffile.imread(data / "dic/agar_beads.tiff"))
    phi = restore(f, shear=[(1, -1)], centered=True, flat="auto")
    phi -= np.nanmedian(phi)
    assert min(phi[400, 190], phi[310, 550]) > 30 * np.nanstd(phi[20:200, 20:200])
    assert abs(phi[520:590, 20:200]).mean() < 0.05 * phi[400, 190]


@pytest.mark.filterwarnings("ignore::unshear.AccuracyWarning")
@pytest.mark.parametrize("shear", [13, 20, 32])
def test_auto_is_near_the_best_smoothness_on_a_real_cell(data, shear):
    frames = np.load(data / "holograms/hologram_cell.npz")
    phase = unshear.unwrap(unshear.demodulate(frames["data"], reference=frames["bg_data"]).phase)
    truth, maps = cases.from_map(phase, shear)
    choices = ["auto", *(Smoothness(order, rounds) for order in (1, 2, 4, 6) for rounds in (0, 3))]
    errors = [relative_error(restore(*maps, shear=shear, smoothness=s), truth) for s in choices]
    assert errors[0] < 2 * min(errors)


def test_zernike_standard_errors():
    fits = [
        unshear.zernike.fit_differences(
            *np.random.default_rng(n).normal(size=(2, 40, 40)), shear=3, terms=10
        )
        for n in range(300)
    ]
    assert np.isnan(fits[0].standard_errors[0])
    assert_allclose(
        fits[0].standard_errors[1:], np.std([f.coefficients[1:] for f in fits], 0), rtol=0.17
    )
    assert "std. error" in str(fits[0])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"noise": -1}, "at least 0"),
        ({"noise": np.nan}, "at least 0"),
        ({"noise": "much"}, "auto"),
        ({"noise": 1, "method": "origin_shift"}, "least squares"),
        ({"flat": "auto"}, "one map"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(ValueError, match=message):
        restore(X, Y, shear=4, **options)
