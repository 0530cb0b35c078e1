"""Speed and memory beside the peers, as the tables of docs/performance.md. Linux only.

Usage: python bench/speed.py [SECTION ...]
"""

import sys
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyfftw.interfaces.cache
import pyfftw.interfaces.numpy_fft

import baseline
import unshear
from cases import noisy_frames
from timing import first_call, machine, peers, race, table


def _origin_shift_row(size: int, shear: int, dtype: type) -> Sequence[object]:
    fx, fy = noisy_frames(size, shear, dtype)
    out = np.empty_like(fx)
    plan = partial(unshear.Plan, fx.shape, shear, dtype, method="origin_shift")
    numpy = partial(baseline.restore, fx, fy, shear, shear)
    ms = race(
        {
            "one": partial(plan(threads=1), fx, fy, out=out),
            "two": partial(plan(threads=2), fx, fy, out=out),
            "numpy": numpy,
            "pyfftw": partial(numpy, fft=pyfftw.interfaces.numpy_fft),
            **peers(fx, fy),
        },
        rounds=7 if size <= 1024 else 2,
    )
    ratios = [ms[peer] / ms["one"] for peer in ("numpy", "pyfftw", "mbipy")]
    return (
        f"{size}²",
        shear,
        np.dtype(dtype),
        ms["one"],
        ms["two"],
        *ratios,
        ms["one"] / ms["floor"],
    )


def _origin_shift_first_call(size: int) -> Sequence[object]:
    setup = f"fx, fy = cases.noisy_frames({size}, 20); out = np.ones_like(fx)"
    ms, megabytes = first_call(setup, "unshear.restore(fx, fy, shear=20, method='origin_shift')")
    numpy_ms, _ = first_call(setup, "baseline.restore(fx, fy, 20, 20)")
    return f"{size}²", ms, numpy_ms / ms, round(max(megabytes * 1e6 / (8 * size**2) - 1, 0.0), 2)


def origin_shift() -> None:
    pyfftw.interfaces.cache.enable()
    pyfftw.interfaces.cache.set_keepalive_time(60)
    pyfftw.config.PLANNER_EFFORT = "FFTW_MEASURE"
    sizes = (256, 512, 1024, 2048, 4096)
    runs = [(size, 20, dtype) for dtype in (np.float64, np.float32) for size in sizes]
    table(
        "Origin shift, with a plan",
        ["Frame", "s", "Type", "ms", "ms, 2 threads", "× NumPy", "× pyFFTW", "× mbipy", "Floors"],
        (_origin_shift_row(*run) for run in [*runs, (1024, 4, np.float64)]),
    )
    table(
        "Origin shift, the first call of a process, with its planning (float64, s = 20)",
        ["Frame", "ms", "× NumPy", "Working memory, frames"],
        map(_origin_shift_first_call, sizes),
    )


SECTIONS = {section.__name__: section for section in (origin_shift,)}

if __name__ == "__main__":
    print(machine())
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
