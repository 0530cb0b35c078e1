"""What every method promises about shapes, types, masks, stacks and plans."""

import multiprocessing
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cases
from unshear import Plan, _core, differences, relative_error, restore, restore_1d


def surface(x, y):
    return np.exp(-((x - 3) ** 2 + (y + 2) ** 2 / 2) / 60) + 0.3 * np.exp(-(x**2 + y**2) / 110)


SHAPE = (75, 83)
TRUTH, MAPS = cases.sample(surface, 4, 3, SHAPE)
NOISY = tuple(MAPS + np.random.default_rng(0).normal(0, 1e-4, (2, *SHAPE)))
PUPIL = np.hypot(*cases.grid(SHAPE)) < 35


@pytest.mark.parametrize("shear", [(4, 3), (-4, 3), (5, -2), (-3, -6)])
@pytest.mark.parametrize("leaving", ["measured", "nan", "cut"])
def test_signs_and_borders(method, shear, leaving):
    maps = cases.sample(surface, *shear, SHAPE)[1]
    if leaving != "measured":
        maps = differences(TRUTH, shear)
    if leaving == "cut":
        maps = maps[0][:, np.isfinite(maps[0][0])], maps[1][np.isfinite(maps[1][:, 0])]
    phi = restore(*maps, shear=shear, method=method)
    assert_allclose(phi, TRUTH - TRUTH.mean(), atol=2e-4)
    assert abs(phi.mean()) < 1e-15
    assert_array_equal(Plan(SHAPE, shear, method=method)(*maps), phi)


def test_vectors_name_the_axes_in_any_order(method):
    phi = restore(*MAPS[::-1], shear=[(0, 3), (4, 0)], method=method)
    assert_allclose(phi, restore(*MAPS, shear=(4, 3), method=method), atol=1e-14)


def test_differences():
    phi = np.arange(12.0).reshape(3, 4) ** 2
    fx, fy = differences(phi, (2, -1))
    assert_array_equal(fx[:, :2], phi[:, 2:] - phi[:, :2])
    assert_array_equal(fy[1:], phi[:-1] - phi[1:])
    assert np.isnan(fx[:, 2:]).all()
    assert np.isnan(fy[0]).all()
    assert_array_equal(differences([1, 4, 9], 1), [[3, 5, np.nan]])


def test_relative_error():
    assert relative_error([5.1, 6.9, np.nan, 3], [0, 2, 7, np.nan]) == pytest.approx(0.1)


@pytest.mark.parametrize(
    "convert",
    [
        np.asfortranarray,
        np.ndarray.tolist,
        lambda f: f.astype(">f8"),
        lambda f: f.astype(np.longdouble),
        lambda f: f[::-1].copy()[::-1],
        lambda f: f.repeat(2, 1)[:, ::2],
        lambda f: np.frombuffer(b"." + f.tobytes(), offset=1).reshape(f.shape),
    ],
)
def test_any_layout(method, convert):
    phi = restore(*map(convert, MAPS), shear=(4, 3), method=method)
    assert phi.dtype == np.float64
    assert_array_equal(phi, restore(*MAPS, shear=(4, 3), method=method))


@pytest.mark.parametrize("scale", [1, 1e-20, 1e20])
@pytest.mark.parametrize("mask", [None, PUPIL])
def test_float32_stays_float32_at_any_scale(method, scale, mask):
    maps = [(f * scale).astype(np.float32) for f in MAPS]
    phi = restore(*maps, shear=(4, 3), method=method, mask=mask)
    assert phi.dtype == np.float32
    assert_allclose(phi / scale, restore(*MAPS, shear=(4, 3), method=method, mask=mask), atol=1e-5)


def test_integers_become_float64(method):
    phi = restore_1d(np.full(5, 200, np.uint8), shear=1, method=method)
    assert phi.dtype == np.float64
    assert_allclose(phi, [-400, -200, 0, 200, 400], atol=1e-12)


def test_all_ways_to_mark_missing_data_agree(method):
    options = {"shear": (4, 3), "method": method}
    expected = restore(*(np.where(PUPIL, f, np.nan) for f in MAPS), **options)
    reached = PUPIL | np.roll(PUPIL, 4, 1) | np.roll(PUPIL, 3, 0)
    assert np.isnan(expected[~reached]).all()
    assert np.isfinite(expected[PUPIL]).all()
    spoiled = [np.where(PUPIL, f, np.inf) for f in MAPS]
    assert_array_equal(
        restore(*(np.ma.array(f, mask=~PUPIL) for f in spoiled), **options), expected
    )
    for mask in (PUPIL, PUPIL * np.uint8(255), [PUPIL, PUPIL], np.array([PUPIL, PUPIL * 0.5])):
        assert_array_equal(restore(*spoiled, mask=mask, **options), expected)
        assert_array_equal(Plan(SHAPE, mask=mask, **options)(*spoiled), expected)


def test_stack_with_gaps_that_differ(method):
    fx, fy = (np.arange(1, 7).reshape(2, 3, 1, 1) * f for f in NOISY)
    fx[0, 1, 30, 30] = np.nan
    phi = restore(fx, fy, shear=(4, 3), method=method)
    for where in np.ndindex(2, 3):
        assert_array_equal(phi[where], restore(fx[where], fy[where], shear=(4, 3), method=method))
    assert_array_equal(Plan(SHAPE, (4, 3), method=method)(fx[1], fy[1]), phi[1])


def test_lines_along_any_axis(method):
    f = np.stack([MAPS[1][:, 30:50], -MAPS[1][:, 35:55]])
    phi = restore_1d(f, shear=3, axis=1, method=method)
    assert phi.shape == f.shape
    assert_allclose(phi[1, :, 5], TRUTH[:, 40].mean() - TRUTH[:, 40], atol=1e-4)


@pytest.mark.parametrize("order", "CF")
def test_out(method, order):
    out = np.empty(SHAPE, order=order)
    assert restore(*MAPS, shear=(4, 3), method=method, out=out) is out
    assert_array_equal(out, restore(*MAPS, shear=(4, 3), method=method))


@pytest.mark.parametrize("mask", [None, PUPIL])
def test_flat_maps_give_zeros(method, mask):
    zeros = np.zeros(SHAPE)
    assert not restore(zeros, zeros, shear=4, method=method, mask=mask)[PUPIL].any()
    assert not restore_1d(zeros[0], shear=6, method=method).any()


@pytest.mark.parametrize("mask", [None, PUPIL])
def test_threads_do_not_change_the_result(method, mask):
    one, three = (
        restore(*NOISY, shear=(4, 3), method=method, mask=mask, threads=n) for n in (1, 3)
    )
    assert_array_equal(one, three)


def test_threads_may_share_a_plan(method):
    plan = Plan(SHAPE, (4, 3), method=method, threads=2)
    frames = [[f * scale for f in NOISY] for scale in range(1, 30)]
    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(lambda f: plan(*f), frames)), [plan(*f) for f in frames])


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
def test_plan_works_after_fork():
    plan = Plan(SHAPE, (4, 3), threads=2)
    expected = plan(*MAPS)
    child = multiprocessing.get_context("fork").Process(
        target=lambda: assert_array_equal(plan(*MAPS), expected), daemon=True
    )
    child.start()
    child.join(30)
    assert child.exitcode == 0


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize(("dtype", "tolerance"), [(np.float64, 1e-11), (np.float32, 2e-4)])
@pytest.mark.parametrize(("shear", "masked"), [((2, 5), False), ((7, 3), False), ((4, 3), True)])
def test_every_simd_level_agrees(use_level, method, level, dtype, tolerance, shear, masked):
    shape = (131, 386)
    maps = [
        f.astype(dtype) for f in cases.sample(lambda x, y: surface(x / 6, y / 3), *shear, shape)[1]
    ]
    mask = np.hypot(*cases.grid(shape)) < 150 if masked else None
    expected = restore(*maps, shear=shear, method=method, mask=mask)
    use_level(level)
    assert_allclose(restore(*maps, shear=shear, method=method, mask=mask), expected, atol=tolerance)


def test_import_needs_numpy_alone():
    script = (
        "import sys, numpy; before = set(sys.modules); from unshear import *; import unshear.io; "
        "print(*{m.split('.')[0] for m in set(sys.modules) - before} - sys.stdlib_module_names)"
    )
    imported = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert set(imported) - {"numpy"} == {"unshear"}
