"""The exact fit to the data, against sparse algebra that knows nothing of sub-lattices."""

import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.sparse.csgraph import connected_components
from scipy.sparse.linalg import spsolve

import cases
from unshear import (
    AccuracyWarning,
    Plan,
    Smoothness,
    differences,
    relative_error,
    restore,
    restore_1d,
)
from unshear.samples import four_gaussians

pytestmark = pytest.mark.filterwarnings("ignore::unshear.AccuracyWarning")


def check_fit(maps, shears, weights=None, tolerance=1e-9, **options):
    """Within each connected part, the result must be the least-squares solution."""
    phi = restore(*maps, shear=shears, weights=weights, noise=None, **options)
    pad = int(np.abs(shears).max())
    index = np.arange(np.prod(np.add(phi.shape, 2 * pad))).reshape(np.add(phi.shape, 2 * pad))
    blocks, values = [], []
    for m, (f, (dx, dy)) in enumerate(zip(maps, shears, strict=True)):
        y, x = np.nonzero(np.isfinite(f))
        root = np.ones(len(y)) if weights is None else np.sqrt(weights[m][y, x])
        ends = np.r_[index[y + pad, x + pad], index[y + pad + dy, x + pad + dx]]
        rows = np.tile(np.arange(len(y)), 2)
        blocks.append(sp.csr_matrix((np.r_[-root, root], (rows, ends)), (len(y), index.size)))
        values.append(root * f[y, x])
    design = sp.vstack(blocks)
    normal = design.T @ design
    parts = connected_components(normal)[1]
    pins = np.zeros(index.size)
    pins[np.unique(parts, return_index=True)[1]] = 1
    expected = spsolve((normal + sp.diags(pins)).tocsc(), design.T @ np.concatenate(values))

    frame = index[pad:-pad, pad:-pad]
    reached = normal.diagonal()[frame] > 0
    assert_array_equal(np.isfinite(phi), reached)
    gaps, parts = (phi - expected[frame])[reached], parts[frame][reached]
    offsets = np.bincount(parts, gaps) / np.maximum(np.bincount(parts), 1)
    assert_allclose(gaps, offsets[parts], atol=tolerance, rtol=0)
    assert abs(np.nanmean(phi)) < tolerance
    assert np.nanmax(abs(phi)) < 1e4


@given(st.data(), st.integers(2, 70), st.integers(2, 70), st.integers(0, 2**32 - 1))
def test_rectangles(data, rows, cols, seed):
    sx, sy = (data.draw(st.integers(1 - n, n - 1).filter(bool)) for n in (cols, rows))
    maps = np.random.default_rng(seed).normal(size=(2, rows, cols))
    check_fit(maps, [(sx, 0), (0, sy)], smoothness=data.draw(st.sampled_from(["auto", 1, 2])))


@pytest.mark.parametrize("rows", [97, 194, 201, 256])
def test_columns_of_awkward_length(rows):
    check_fit(np.random.default_rng(0).normal(size=(2, rows, 37)), [(3, 0), (0, 1)])


vectors = st.tuples(st.integers(-6, 6), st.integers(-6, 6)).filter(any)


@given(
    st.lists(vectors, min_size=2, max_size=4).filter(lambda s: np.linalg.matrix_rank(s) == 2),
    st.sampled_from([0, 0.02, 0.3, 0.7]),
    st.booleans(),
    st.integers(0, 2**32 - 1),
)
def test_any_shears_gaps_and_weights(shears, gaps, weighted, seed):
    rng = np.random.default_rng(seed)
    shape = (len(shears), 23, 31)
    maps = np.where(rng.random(shape) < gaps, np.nan, rng.normal(size=shape))
    check_fit(maps, shears, 2.0 ** rng.integers(-8, 8, shape) if weighted else None)


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("gaps", [0.01, 0.45])
def test_sub_lattices_large_enough_for_multigrid(gaps, weighted):
    rng = np.random.default_rng(2)
    shape = (2, 170, 300)
    maps = np.where(rng.random(shape) < gaps, np.nan, rng.normal(size=shape))
    maps[:, 20:, 150:153] = np.nan
    weights = 2.0 ** rng.integers(-12, 0, shape) if weighted else None
    check_fit(maps, [(2, 0), (0, 1)], weights, tolerance=1e-6)


_y, _x = np.mgrid[-180:181, -190:191]
_r = np.hypot(_x, _y)
PUPILS = {
    "disc": _r < 170,
    "disc cut by the frame": np.hypot(_x - 60, _y + 50) < 200,
    "spider": (_r < 178) & (_r > 40) & ((abs(_x) > 3) | (_y < 0)),
    "islands": (abs(_x) > 12) & (abs(_y) > 12) & (_r < 200),
    "dead pixels": np.random.default_rng(0).random(_r.shape) > 0.02,
    "long slits": (_x % 32 > 1) | (_y < -170),
}


@pytest.mark.parametrize("shears", [[(3, 0), (0, 2)], [(0, -7), (-9, 0)]])
@pytest.mark.parametrize("pupil", PUPILS)
def test_pupils_large_enough_to_be_solved_in_their_rectangle(pupil, shears):
    maps = np.where(PUPILS[pupil], np.random.default_rng(3).normal(size=(2, *_r.shape)), np.nan)
    check_fit(maps, shears, tolerance=1e-7, smoothness=2)


@pytest.mark.parametrize(("dtype", "error"), [(np.float64, 1e-10), (np.float32, 1e-5)])
@pytest.mark.parametrize("pupil", ["disc", "long slits"])
def test_plans_that_iterate(pupil, dtype, error):
    truth = four_gaussians(_x, _y)
    maps = np.array(differences(truth, 1), dtype)
    plans = [Plan(truth.shape, 1, dtype, mask=PUPILS[pupil], threads=n) for n in (1, 2)]
    assert relative_error(plans[0](*maps), truth) < error
    assert_array_equal(plans[0](*maps), plans[1](*maps))


@pytest.mark.parametrize("scale", [1e-250, 1e250])
def test_the_iteration_works_at_any_scale(scale):
    truth = np.where(PUPILS["spider"], four_gaussians(_x, _y), np.nan)
    maps = differences(truth * scale, 4)
    assert relative_error(restore(*maps, shear=4, smoothness=6) / scale, truth) < 1e-8


def test_weights_tame_bad_samples():
    truth, (fx, fy) = cases.sample(four_gaussians, 8, 8)
    weights = np.ones(truth.shape)
    fx[100:105, 90:95], weights[100:105, 90:95] = 50, 1e-9
    assert relative_error(restore(fx, fy, shear=8, weights=[weights, None]), truth) < 1e-7
    weights[100:105, 90:95] = 0
    phi = Plan(truth.shape, 8, weights=[weights, None])(fx, fy)
    assert relative_error(phi, truth) < 1e-9


@pytest.mark.parametrize("shear", [(7, 7, 11, 11), (3, 4, -5, 9)])
@pytest.mark.parametrize("size", [40, 256])
def test_coprime_shears_lose_only_the_piston(shear, size):
    truth = np.random.default_rng(0).normal(size=(size, size))
    assert relative_error(restore(*differences(truth, shear), shear=shear), truth) < 1e-8


def test_a_common_factor_loses_only_its_own_harmonics():
    truth = np.random.default_rng(0).normal(size=(60, 60))
    error = restore(*differences(truth, (6, 6, 10, 10)), shear=(6, 6, 10, 10)) - truth
    assert_allclose(error, np.tile(error[:2, :2], (30, 30)), atol=1e-8)


@pytest.mark.parametrize("length", [30, 5000])
def test_coprime_shears_on_a_line(length):
    truth = np.random.default_rng(0).normal(size=length)
    assert relative_error(restore_1d(*differences(truth, (7, 11)), shear=(7, 11)), truth) < 1e-8
    cut = truth[7:] - truth[:-7], truth[11:] - truth[:-11]
    assert relative_error(restore_1d(*cut, shear=(7, 11)), truth) < 1e-8


def test_lines_with_gaps():
    truth = np.polyval([1, -2, 0.5, 3], np.linspace(-1, 1, 200))
    f = np.tile(differences(truth, 9)[0], (3, 1))
    f[1, 80], f[2] = np.nan, np.nan
    phi = restore_1d(f, shear=9)
    assert_allclose(phi[:2], [truth - truth.mean()] * 2, atol=1e-9)
    assert np.isnan(phi[2]).all()


@pytest.mark.parametrize("order", range(1, 9))
@pytest.mark.parametrize("masked", [False, True])
def test_each_order_is_exact_below_its_degree(order, masked):
    x, y = cases.grid((90, 100))
    truth = ((x + 0.6 * y) / 50 + 0.2) ** (order - 1) if order > 1 else x * 0
    truth = np.where(masked & ((np.hypot(x, y) > 44) | (x == 3)), np.nan, truth)
    for smoothness in (order, Smoothness(order, reweight=1)):
        phi = restore(*differences(truth, (6, 5)), shear=(6, 5), smoothness=smoothness)
        assert_allclose(phi, truth - np.nanmean(truth), atol=1e-8)


def test_a_plan_keeps_the_choice_of_a_sample_frame():
    truth, maps = cases.sample(cases.stepped_disc, 12, 12)
    plan = Plan(truth.shape, 12)
    assert plan.smoothness is None
    automatic = plan(*maps)
    assert plan.choose_smoothness(*maps) == plan.smoothness
    assert plan.smoothness.reweight > 0
    assert_allclose(plan(*maps), automatic, atol=1e-7)
    other = cases.sample(cases.Turbulence(0), 12, 12)[1]
    assert_array_equal(plan(*other), restore(*other, shear=12, smoothness=plan.smoothness))


@pytest.mark.parametrize("shear", [1, 2, 8, 16])
def test_float32_accuracy(shear):
    truth, maps = cases.sample(four_gaussians, shear, shear)
    for smoothness in ("auto", 4):
        phi = restore(*np.float32(maps), shear=shear, smoothness=smoothness)
        assert relative_error(phi, truth) < 1e-5


def test_islands_warn_once_for_a_stack():
    f = np.ones((3, 20, 40))
    f[..., 15:25] = np.nan
    with pytest.warns(AccuracyWarning, match="2 islands") as caught:
        restore(f, f, shear=2)
    assert [warning.filename for warning in caught] == [__file__]
