"""Measure again the thresholds of cpp/src/restore/tuning.hpp that choose a route.

Usage: python bench/crossovers.py [SECTION ...]
"""

import sys
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

import unshear
from cases import Array, inscribed_disc, noisy_frames
from timing import machine, race, table
from unshear import _core


def _times(size: int, shear: int, mask: Array, solvers: Sequence[str]) -> list[float]:
    """The ms of each solver for one frame with its planning, and then for a frame of a plan."""
    maps, out = list(noisy_frames(size, shear)), np.empty((size, size))
    settings = [((shear, 0), mask.view(np.uint8), None), ((0, shear), mask.view(np.uint8), None)]

    def prepare(solver: str, reused: bool) -> Callable[[], object]:
        poisson, smoothness = _core.Poisson.__members__[solver], _core.Smoothness(4, 0)
        plan = _core.Plan64(
            out.shape, settings, smoothness=smoothness, reused=reused, poisson=poisson
        )
        return partial(plan.execute, maps, out)

    def once(solver: str) -> object:
        return prepare(solver, False)()

    single = race({solver: partial(once, solver) for solver in solvers}, rounds=2)
    planned = race({solver: prepare(solver, True) for solver in solvers}, rounds=2)
    return [*single.values(), *planned.values()]


def _header(first: str, second: str) -> list[str]:
    return [f"{name}, {use}" for use in ("ms once", "ms planned") for name in (first, second)]


def cholesky() -> None:
    solvers = ("sparse_cholesky", "multigrid")
    table(
        "kCholeskyOnce and kCholeskyReused: a disc, s = 2",
        ["Pixels of a sub-lattice", *_header("Cholesky", "multigrid")],
        (
            ((size // 2) ** 2, *_times(size, 2, inscribed_disc(size), solvers))
            for size in (100, 200, 280, 400, 560, 800)
        ),
    )
    table(
        "kCholeskyOnceLarge: a disc of 1024²",
        ["Shear", *_header("Cholesky", "multigrid")],
        ((shear, *_times(1024, shear, inscribed_disc(1024), solvers)) for shear in (64, 32, 16)),
    )


def capacitance() -> None:
    solvers = ("sparse_cholesky", "capacitance_matrix")
    table(
        "kCapacitanceFrom: a disc of 1024²",
        ["Shear", *_header("Cholesky", "capacitance")],
        ((shear, *_times(1024, shear, inscribed_disc(1024), solvers)) for shear in (64, 32, 16, 8)),
    )


def _libraries(lines: int, length: int) -> list[float]:
    """The µs of vector lanes, and of FFTW, on spectra of this length."""
    f = np.random.default_rng(0).normal(size=(lines, length - 1))
    plans = {
        name: _core.Plan64(
            f.shape,
            [((2, 0), None, None)],
            method=_core.Method.__members__["origin_shift"],
            separate_rows=True,
            fft=_core.Fft.__members__[name],
        )
        for name in ("lanes", "fftw")
    }
    out = np.empty_like(f)
    ms = race({name: partial(plan.execute, [f], out) for name, plan in plans.items()}, rounds=2)
    return [1e3 * time for time in ms.values()]


def fft() -> None:
    table(
        "kFewLines: lines of 1040",
        ["Lines", "µs, lanes", "µs, FFTW"],
        ((lines, *_libraries(lines, 1040)) for lines in (1, 2, 3, 4, 8, 16)),
    )
    table(
        "kLargestRadix: 64 lines of 12 p. Butterflies up to it should cost no more than beyond it",
        ["Prime p", "ns a sample, lanes", "ns a sample, FFTW"],
        (
            (p, *(1e3 * time / (64 * 12 * p) for time in _libraries(64, 12 * p)))
            for p in (31, 61, 79, 89, 97, 113, 257)
        ),
    )


SECTIONS = {section.__name__: section for section in (cholesky, capacitance, fft)}

if __name__ == "__main__":
    print(f"unshear {unshear.__version__} on {machine()}")
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
