"""Speed beside the peers. Linux only.

Usage: python bench/speed.py [SECTION ...]
"""

import sys
from collections.abc import Sequence
from functools import partial

import numpy as np
import pyfftw.interfaces.cache
import pyfftw.interfaces.numpy_fft
from skimage.restoration import unwrap_phase

import baseline
import cases
import realtime
import routes
import sensor
import stages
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
            "fftw": partial(plan(fft="fftw", effort="measure"), fx, fy, out=out),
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
        ms["fftw"],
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
        [
            "Frame",
            "s",
            "Type",
            "ms",
            "ms, 2 threads",
            "ms, on FFTW",
            "× NumPy",
            "× pyFFTW",
            "× mbipy",
            "Floors",
        ],
        (_origin_shift_row(*run) for run in [*runs, (1024, 4, np.float64)]),
    )
    table(
        "Origin shift, the first call of a process, with its planning (float64, s = 20)",
        ["Frame", "ms", "× NumPy", "Working memory, frames"],
        map(_origin_shift_first_call, sizes),
    )


def _unwrap_row(noise: float) -> Sequence[object]:
    phase = cases.wrapped_phase(1024, noise)[1]
    runners = {"ours": partial(unshear.unwrap, phase), "theirs": partial(unwrap_phase, phase)}
    ms = race(runners, rounds=3)
    smooth = cases.wrapped_phase(1024, 0)[0]
    wrong = [cases.wrong_pixels(run(), smooth) for run in runners.values()]
    return f"{noise:g}", ms["ours"], ms["theirs"] / ms["ours"], *wrong


def unwrapping() -> None:
    table(
        "Unwrapping (1024², float64)",
        ["Noise, rad", "ms", "× scikit-image", "Wrong pixels", "Those of scikit-image"],
        map(_unwrap_row, (0, 0.7, 1.1)),
    )


# Those of docs/performance.md.
ON_THE_PAGE = (stages.overview, routes.scaling, realtime.latency)
SECTIONS = {
    section.__name__: section
    for section in (*ON_THE_PAGE, sensor.grating_sensor, realtime.stacks, origin_shift, unwrapping)
}

if __name__ == "__main__":
    print(machine())
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
