import subprocess
import sys

import numpy as np
import pytest

import unshear
from unshear import (
    Plan,
    Smoothness,
    _core,
    diagnose,
    differences,
    estimate_shear,
    relative_error,
    restore,
    restore_1d,
    spectral,
)

F = np.ones((12, 16))


def spoiled(value, where=(5, 7)):
    f = F.copy()
    f[where] = value
    return f


@pytest.mark.parametrize(
    ("maps", "options", "error", "message"),
    [
        ((F, F), {"shear": 0}, ValueError, "zero"),
        ((F, F), {"shear": (16, 2)}, ValueError, "as long as the line of 16"),
        ((F, F), {"shear": (2, -12)}, ValueError, "as long as the line of 12"),
        ((F, F), {"shear": np.nan}, ValueError, "finite"),
        ((F, F), {"shear": "4"}, TypeError, "shear must be"),
        ((F, F), {"shear": True}, TypeError, "shear must be"),
        ((F, F), {"shear": (1, 2, 3)}, ValueError, "3 entries for 2"),
        ((F, F), {"shear": [(1, 2, 3), 1]}, ValueError, "shear must be"),
        ((), {}, TypeError, "no difference map"),
        ((F, F[:5]), {}, ValueError, r"\(12, 16\), \(5, 16\)"),
        ((F[:0], F[:0]), {}, ValueError, "empty"),
        ((F[0], F[0]), {}, ValueError, "at least 2 dimensions"),
        ((F * 1j, F), {}, TypeError, "real numbers, not complex"),
        ((F, spoiled(np.inf)), {}, ValueError, r"maps\[1\] is infinite at \[5, 7\]"),
        ((spoiled(-np.inf, (11, 15)), F), {}, ValueError, r"infinite at \[11, 15\]"),
        ((spoiled(np.inf), spoiled(np.nan)), {}, ValueError, "infinite"),
        ((F * np.nan, F), {}, ValueError, "no valid sample"),
        ((F * 1e308, F), {}, ValueError, "overflows"),
        ((F, F), {"mask": F == 0}, ValueError, "no valid sample"),
        ((F, F), {"mask": F[:3]}, ValueError, "mask has shape"),
        ((F, F), {"mask": [F] * 3}, ValueError, "3 arrays for 2 maps"),
        ((F, F), {"method": "best"}, ValueError, "origin_shift"),
        ((F, F), {"threads": 0}, ValueError, "threads"),
        ((F, F), {"threads": 1.5}, TypeError, "threads"),
        ((F, F), {"out": np.empty((3, 3))}, ValueError, "out has shape"),
        ((F, F), {"out": np.empty(F.shape, "f4")}, TypeError, "out has dtype"),
        ((F, F), {"out": np.empty(F.shape, ">f8")}, TypeError, "out has dtype"),
        ((F, F), {"out": np.broadcast_to(0.0, F.shape)}, ValueError, "read-only"),
        ((F, F), {"out": F[::-1]}, ValueError, "overlaps"),
        ((F, F), {"out": []}, TypeError, "NumPy array"),
    ],
)
def test_restore(method, maps, options, error, message):
    with pytest.raises(error, match=message):
        restore(*maps, **{"shear": 3, "method": method, **options})


def test_infinity_in_a_run_too_short_to_use(method):
    f = spoiled(np.inf, (5, 0))
    f[5, 1] = np.nan
    with pytest.raises(ValueError, match="infinite"):
        restore(f, F, shear=3, method=method)


@pytest.mark.parametrize("where", [(5, 7), (5, 15), (0, 13)])
@pytest.mark.parametrize("mask", [None, spoiled(0, (5, 1))])
@pytest.mark.parametrize("threads", [1, 2])
def test_nan_that_the_mask_does_not_cover(method, where, mask, threads):
    plan = Plan(F.shape, 3, method=method, mask=mask, threads=threads)
    before = plan(F, F)
    with pytest.raises(ValueError, match=rf"NaN at \[{where[0]}, {where[1]}\].*mask"):
        plan(spoiled(np.nan, where), F)
    np.testing.assert_array_equal(plan(F, F), before)


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda: restore(F, F, shear=2, smoothness=9), ValueError, "at most 8"),
        (lambda: restore(F, F, shear=2, smoothness=2.5), TypeError, "integer"),
        (lambda: restore(F, F, shear=2, smoothness="high"), ValueError, "auto"),
        (lambda: Smoothness(4, reweight=-1), ValueError, "reweight"),
        (lambda: restore(F, F, shear=2, smoothness=4, method="average"), ValueError, "belongs"),
        (
            lambda: restore(F, F, shear=2, weights=spoiled(3), method="average"),
            ValueError,
            "belong",
        ),
        (lambda: restore(F, F, shear=2, weights=spoiled(-1)), ValueError, r"-1.0 at \[5, 7\]"),
        (lambda: restore(F, F, shear=2, weights=spoiled(np.inf)), ValueError, "finite"),
        (lambda: restore(F, F, shear=2, weights=F * 0), ValueError, "no valid sample"),
        (lambda: restore(F, F, shear=[(1, 2), (-2, -4)]), ValueError, "parallel"),
        (lambda: restore_1d(F * np.nan, shear=2), ValueError, "no valid sample"),
        (lambda: diagnose([F], [F], shear=2), ValueError, "one frame"),
        (lambda: diagnose(F, F, shear=2, method="average"), ValueError, "least_squares"),
        (lambda: Plan(F.shape, 2, method="average").choose_smoothness(F, F), ValueError, "no smoo"),
        (lambda: restore(F, F, shear=[(0.3, 0.6), (1.1, 2.2)]), ValueError, "parallel"),
        (lambda: restore(F, F, shear=[(5, 0.01), (5, 0)]), ValueError, "nearly parallel"),
        (lambda: restore(F, F, shear=[(0, 0), (1, 2)]), ValueError, "zero"),
        (lambda: restore(F, F, shear=[(1, np.nan), (1, 2)]), ValueError, "finite"),
        (lambda: restore(F, F, shear=11.5), ValueError, "as long as"),
        (
            lambda: restore(F, F, shear=6.5, mask=np.pad(F[:4, :4], ((4, 4), (6, 6)))),
            ValueError,
            "longer than the pupil",
        ),
        (lambda: restore(F, F, shear=2, centered="yes"), TypeError, "centered"),
        (lambda: restore(F, F, shear=2, flat=F), ValueError, "one map alone"),
        (lambda: restore(F, shear=2, flat=F.T), ValueError, "flat has shape"),
        (lambda: restore(F, shear=2, flat=F * 0), ValueError, "flat marks no pixel"),
        (lambda: restore(F, shear=2, method="origin_shift"), ValueError, "two maps"),
        (lambda: estimate_shear(F, F, 9), ValueError, "overlap too little"),
        (lambda: estimate_shear([F], [F], 2), ValueError, "one frame"),
        (lambda: Plan(12, 3), ValueError, "shape"),
        (lambda: Plan((0, 4), 3), ValueError, "shape"),
        (lambda: Plan(F.shape, 3, int), TypeError, "float32 or float64"),
        (lambda: Plan(F.shape, 3)(F), ValueError, "takes 2 maps"),
        (lambda: Plan(F.shape, 3)(F.T, F.T), ValueError, "the plan needs"),
        (lambda: Plan(F.shape, 3)(F, F[3:]), ValueError, "the plan needs"),
        (lambda: restore(F, F, F, shear=2, method="average"), ValueError, "two maps"),
        (lambda: restore_1d(F, F, shear=(2, 3), method="average"), ValueError, "one shear"),
        (lambda: restore_1d(F, shear=2, axis=2), ValueError, "axis"),
        (lambda: restore_1d(F[0], shear=16), ValueError, "as long as"),
        (lambda: restore_1d(spoiled(np.inf), shear=2), ValueError, "infinite"),
        (lambda: differences(spoiled(np.inf), 2), ValueError, "infinite"),
        (lambda: differences(F, 12), ValueError, "as long as"),
        (lambda: relative_error(F, F.T), ValueError, "shape"),
        (lambda: relative_error(F * np.nan, F), ValueError, "no valid pixel"),
        (lambda: spectral.natural_extension(F, 16), ValueError, "as long as"),
        (lambda: spectral.origin_shift(F[0], 3), ValueError, "whole shears"),
        (lambda: spectral.interpolate(F[0] * np.nan, 4), ValueError, "not finite"),
        (lambda: spectral.solve_pistons(F, F.T), ValueError, "alike"),
        (lambda: _core.set_simd_level("mmx"), ValueError, "runs only"),
    ],
)
def test_other_functions(call, error, message):
    with pytest.raises(error, match=message):
        call()


def test_sizes_past_the_limit_are_refused():
    huge = np.broadcast_to(np.float32(1), (40_000, 40_000))
    for call in (
        lambda: unshear.Plan(huge.shape, 8),
        lambda: unshear.restore(huge, huge, shear=8),
        lambda: unshear.integrate(huge, huge),
        lambda: unshear.unwrap(huge),
        lambda: unshear.find_carriers(huge),
        lambda: unshear.zernike.Fitter(huge.shape),
    ):
        with pytest.raises(ValueError, match="32,768 a side"):
            call()


@pytest.mark.skipif(
    sys.platform != "linux", reason="it sets a limit, and reads the peak from /proc"
)
def test_a_plan_past_the_memory_is_refused_before_it_allocates():
    script = """
import resource, unshear
unshear.Plan((9, 9), 1)
resource.setrlimit(resource.RLIMIT_AS, (20 * 10**9, 20 * 10**9))
try:
    unshear.Plan((16384, 16384), [(4, 3), (-3, 4)])
except MemoryError as error:
    print(error)
print(next(line.split()[1] for line in open("/proc/self/status") if "VmHWM" in line))
"""
    message, kilobytes = subprocess.check_output(
        [sys.executable, "-c", script], text=True
    ).splitlines()
    assert "the plan needs about" in message
    assert int(kilobytes) < 200_000
