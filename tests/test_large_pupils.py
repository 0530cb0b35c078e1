"""The solvers of large frames, against SciPy's sparse one."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import sparse
from scipy.sparse.linalg import spsolve

import cases
from unshear import _core

SHAPE = (90, 107)
X, Y = cases.grid(SHAPE)
RADIUS = np.hypot(X - 3, Y)
RANDOM = np.random.default_rng(0).random(SHAPE)
MASKS = {
    "ring": (RADIUS < 43) & (RADIUS > 9),
    "dead pixels": RANDOM > 0.002,
    "islands": abs(X) > 14,
    # Pixels that border two gaps at once, and gaps that meet at a corner.
    "thin walls": ~(
        (abs(X - 8) < 12) & (abs(Y) < 7) & (np.floor(X) != 5) & (np.floor(X + Y) != 12)
    ),
}
WEIGHTS = {
    "speckle": np.exp(-((RADIUS / 40) ** 2)) * RANDOM,
    "a weak band": np.where(abs(X + 0.3 * Y) < 4, 1e-8, 1),
    "wild": 1e-6**RANDOM,
}


def solve(maps, shears, mask, weights, poisson, **options):
    settings = [(shear, mask.view(np.uint8), weights) for shear in shears]
    plan = _core.Plan64(
        SHAPE,
        settings,
        smoothness=_core.Smoothness(2, 0),
        poisson=_core.Poisson.__members__[poisson],
        **options,
    )
    out = np.empty(SHAPE)
    plan.execute(list(maps), out)
    return out, plan.route()


def check(shears, mask, weights, poisson, limit, **options):
    """The fitted differences do not depend on the lost harmonics."""
    mask = mask & (abs(X) < 40) & (abs(Y) < 32)
    maps = np.random.default_rng(1).normal(size=(2, *SHAPE))
    tails, size = np.flatnonzero(mask), mask.size
    pick = sparse.eye(size, format="csr")
    steps = sparse.vstack([pick[tails + dy * SHAPE[1] + dx] - pick[tails] for dx, dy in shears])
    shares = sparse.diags(
        np.tile(
            np.ones(size) if weights is None else np.float32(weights / weights[mask].max()).ravel(),
            (2, 1),
        )[:, tails]
        .ravel()
        .astype(float)
    )
    normal = (steps.T @ shares @ steps).tocsc()
    _, first = np.unique(sparse.csgraph.connected_components(normal)[1], return_index=True)
    pinned = normal + sparse.csc_matrix((np.ones(len(first)), (first, first)), normal.shape)
    expected = spsolve(pinned, steps.T @ shares @ maps[:, mask].ravel())
    found, route = solve(maps, shears, mask, weights, poisson, **options)
    assert_allclose(steps @ np.nan_to_num(found).ravel(), steps @ expected, atol=limit)
    assert_array_equal(solve(maps, shears, mask, weights, poisson, threads=2, **options)[0], found)
    return route


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize("shears", [[(1, 0), (0, 1)], [(0, -3), (4, 0)], [(9, 0), (0, 2)]])
@pytest.mark.parametrize("mask", MASKS)
def test_the_capacitance_matrix(shears, mask, level, use_level):
    use_level(level)
    route = check(shears, MASKS[mask], None, "capacitance_matrix", 1e-11)
    assert route.endswith("matrix") or (mask == "islands" and shears[0] != (1, 0))


def test_a_long_boundary_takes_sparse_factors():
    assert check([(1, 0), (0, 1)], RANDOM > 0.2, None, "capacitance_matrix", 1e-11).endswith(
        "Cholesky"
    )


@pytest.mark.parametrize("level", _core.simd_levels())
@pytest.mark.parametrize(
    "shears", [[(1, 0), (0, 1)], [(0, -3), (2, 0)], [(1, 1), (-1, 1)], [(3, 1), (-1, 2)]]
)
@pytest.mark.parametrize("mask", MASKS)
def test_multigrid_in_a_pupil(shears, mask, level, use_level):
    use_level(level)
    check(shears, MASKS[mask], None, "multigrid", 1e-9, reused=False)


@pytest.mark.parametrize("reused", [False, True])
@pytest.mark.parametrize(
    ("weights", "limit"), [("speckle", 1e-8), ("a weak band", 1e-5), ("wild", 1e-5)]
)
def test_multigrid_with_weights(weights, limit, reused):
    check([(2, 0), (0, 2)], RADIUS < 99, WEIGHTS[weights], "multigrid", limit, reused=reused)
