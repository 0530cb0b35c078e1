"""Speed and memory beside the peers, as the tables of docs/performance.md. Linux only.

Usage: python bench/speed.py [SECTION ...]
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Literal

import numpy as np
import pyfftw.interfaces.cache
import pyfftw.interfaces.numpy_fft
from skimage.restoration import unwrap_phase

import baseline
import cases
import realtime
import sensor
import stages
import unshear
from cases import inscribed_disc, noisy_frames, rotated
from timing import first_call, machine, peers, race, table

_SMOOTHNESS: list[int | Literal["auto"]] = [4, "auto"]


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


def _least_squares_row(size: int, shear: int, dtype: type) -> Sequence[object]:
    fx, fy = noisy_frames(size, shear, dtype)
    out = np.empty_like(fx)
    plan = partial(unshear.Plan, fx.shape, shear, dtype)
    plans = {
        "fixed": plan(smoothness=4),
        "auto": plan(),
        "exact": plan(noise=None),
        "disc": plan(smoothness=4, mask=inscribed_disc(size)),
        "two": plan(smoothness=4, threads=2),
    }
    ms = race({name: partial(run, fx, fy, out=out) for name, run in plans.items()} | peers(fx, fy))
    ratios = [ms["mbipy"] / ms[name] for name in ("fixed", "exact", "auto", "disc")]
    return (
        f"{size}²",
        shear,
        np.dtype(dtype),
        ms["fixed"],
        ms["two"],
        ms["fixed"] / ms["floor"],
        *ratios,
    )


def _one_call(size: int, shear: int, masked: bool, mbipy_ms: float) -> Sequence[object]:
    mask = f"cases.inscribed_disc({size})" if masked else None
    setup = f"fx, fy = cases.noisy_frames({size}, {shear}); out = np.ones_like(fx); mask = {mask}"
    ms, megabytes = first_call(setup, f"unshear.restore(fx, fy, shear={shear}, mask=mask, out=out)")
    pupil = "disc" if masked else "full"
    return (
        f"{size}²",
        pupil,
        shear,
        ms,
        ms / mbipy_ms,
        ms * 1e6 / size**2,
        megabytes * 1e6 / (8 * size**2),
    )


def _one_calls(runs: dict[int, list[tuple[int, bool]]]) -> Iterator[Sequence[object]]:
    for size, settings in runs.items():
        mbipy_ms = race(peers(*noisy_frames(size, 16)), rounds=3)["mbipy"]
        for shear, masked in settings:
            yield _one_call(size, shear, masked, mbipy_ms)


_ONE_CALL = ["Frame", "Pupil", "s", "ms", "mbipy times", "ns per pixel", "Working memory, frames"]


def least_squares() -> None:
    runs = [(1024, 16), (1024, 20), (1021, 17), (1024, 4), (256, 8), (2048, 16)]
    table(
        "Least squares, with a plan",
        [
            "Frame",
            "s",
            "Type",
            "ms",
            "ms, 2 threads",
            "Floors",
            "× mbipy",
            "× mbipy, auto without the filter",
            "× mbipy, auto",
            "× mbipy, in a disc",
        ],
        (
            _least_squares_row(*run)
            for run in [*((*run, np.float64) for run in runs), (1024, 16, np.float32)]
        ),
    )
    shears = [
        (1, False),
        (2, False),
        (16, False),
        *((s, True) for s in (1, 2, 4, 7, 8, 16, 33, 64)),
    ]
    table(
        "Least squares, one call with its planning (float64, auto)",
        _ONE_CALL,
        _one_calls({1024: shears}),
    )


def _real_shear_row(length: float, degrees: float) -> Sequence[object]:
    shear, whole = rotated(length, degrees), max(round(length), 1)
    frames = {"real": noisy_frames(1024, shear), "whole": noisy_frames(1024, whole)}
    out = np.empty((1024, 1024))
    ms = race(
        {
            f"{name} {k}": partial(unshear.Plan(out.shape, s, smoothness=k), *frames[name], out=out)
            for name, s in (("real", shear), ("whole", whole))
            for k in _SMOOTHNESS
        }
    )
    return (
        f"{length:g}",
        f"{degrees:g}°",
        *(
            cell
            for k in _SMOOTHNESS
            for cell in (ms[f"real {k}"], ms[f"real {k}"] / ms[f"whole {k}"])
        ),
    )


def real_shears() -> None:
    runs = [
        (15.6, 0),
        (12.37, 0),
        (4.3, 0),
        (1.5, 0),
        (0.5, 0),
        (12.37, 37),
        (13, 45),
        (4.66, 31.6),
    ]
    table(
        "Fractional and oblique shears, with a plan (1024², float64)",
        [
            "Shear",
            "Angle",
            "ms, order 4",
            "Times the whole shear",
            "ms, auto",
            "Times the whole shear",
        ],
        (_real_shear_row(*run) for run in runs),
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


def zernike() -> None:
    phi, theirs = stages.zernike_case()
    maps = unshear.differences(phi, 16)
    ours: dict[str, Callable[[], object]] = {
        "fit": partial(unshear.zernike.fit, phi),
        "fit, prepared": partial(unshear.zernike.Fitter(phi.shape, mask=phi == phi), phi),
        "fit_differences": partial(unshear.zernike.fit_differences, *maps, shear=16),
    }
    ms = race(ours | {"prysm": theirs}, rounds=2)
    table(
        "Zernike fits (36 terms, 1024²)",
        ["Call", "ms", "× prysm's fit"],
        ((name, ms[name], ms["prysm"] / ms[name]) for name in ours),
    )


def _slopes_row(geometry: str, size: int, masked: bool) -> Sequence[object]:
    gx, gy = noisy_frames(size, 1)
    mask = inscribed_disc(size) if masked else None
    ours = partial(unshear.integrate, gx, gy, geometry, mask)
    ms = race({"ours": ours, "mbipy": peers(gx, gy)["mbipy"]})
    return geometry, f"{size}²", "disc" if masked else "full", ms["ours"], ms["mbipy"] / ms["ours"]


def slopes() -> None:
    runs = [
        ("southwell", 1024, False),
        ("hudgin", 1024, False),
        ("southwell", 1024, True),
        ("fried", 128, False),
    ]
    table(
        "Slopes, one call with its planning (float64)",
        ["Geometry", "Frame", "Pupil", "ms", "× mbipy"],
        (_slopes_row(*run) for run in runs),
    )


def scaling() -> None:
    runs = {2048: [(1, True), (16, True), (64, True)], 4096: [(1, True), (16, True), (64, True)]}
    table("Least squares in a disc, on large frames", _ONE_CALL, _one_calls(runs))


SECTIONS = {
    section.__name__: section
    for section in (
        stages.overview,
        sensor.grating_sensor,
        realtime.latency,
        realtime.stacks,
        realtime.sizes,
        origin_shift,
        least_squares,
        real_shears,
        unwrapping,
        zernike,
        slopes,
        scaling,
    )
}

if __name__ == "__main__":
    print(machine())
    for name in sys.argv[1:] or SECTIONS:
        SECTIONS[name]()
