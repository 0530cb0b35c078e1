"""Latency in a loop, and threads on a stack."""

import re
import subprocess
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from timeit import timeit

import numpy as np
from matplotlib.figure import Figure

import unshear
from cases import Array, noisy_frames
from timing import picture, table

# `make bench` builds it.
_PROGRAM = Path(__file__).parents[1] / "build/release/bench/latency"
_FRAMES = 100_000


def _resident_bytes() -> int:
    return 1024 * int(re.findall(r"VmRSS:\s+(\d+)", Path("/proc/self/status").read_text())[0])


def _from_cpp(size: int, shear: int, frames: int) -> Array:
    command = [str(part) for part in (_PROGRAM, size, shear, frames)]
    maps = np.array(noisy_frames(size, shear, np.float32))
    return 1e6 * np.frombuffer(subprocess.check_output(command, input=maps.tobytes()))


def loop(run: Callable[[], object], frames: int) -> tuple[Array, int]:
    """Each call's µs, and the bytes by which the process grows after the first."""
    seconds, clock = np.ones(frames), time.perf_counter
    run()
    before = _resident_bytes()
    for frame in range(frames):
        start = clock()
        run()
        seconds[frame] = clock() - start
    growth = _resident_bytes() - before
    return 1e6 * seconds, growth


def _from_python(size: int, shear: int, frames: int) -> tuple[Array, int]:
    fx, fy = noisy_frames(size, shear, np.float32)
    plan = unshear.Plan(fx.shape, shear, np.float32, smoothness=4)
    return loop(partial(plan, fx, fy, out=np.empty_like(fx)), frames)


def latency() -> None:
    fx = noisy_frames(256, 8, np.float32)[0]
    # On a tiny frame, the difference is not lost in the noise of the work itself.
    turns = [(_from_python(8, 1, 20_000)[0], _from_cpp(8, 1, 20_000)) for _ in range(7)]
    python, cpp = np.median(turns, axis=2).min(axis=0)
    from_python, growth = _from_python(256, 8, _FRAMES)
    # The same work on every call: its spread is the machine's own.
    control, _ = loop(partial(np.fft.rfft, fx), _FRAMES)
    runs = {
        "C++": _from_cpp(256, 8, _FRAMES),
        "Python": from_python,
        "control: NumPy's FFT": control,
    }
    found = {name: np.percentile(times, [50, 99, 99.9]) for name, times in runs.items()}
    table(
        "Latency",
        ["From", "Median, µs", "99%", "99.9%", "99% / median"],
        ((name, *at, at[1] / at[0]) for name, at in found.items()),
    )
    print(f"\nThese are {_FRAMES:,} frames of 256² in float32, with s = 8 and order 4.")
    print(f"Python adds {python - cpp:.1f} µs to a call, and the process grew by {growth} bytes.")
    figure = Figure((8, 3), layout="constrained")
    axes = figure.subplots()
    for name, times in runs.items():
        axes.loglog(np.sort(times), np.arange(_FRAMES, 0, -1) / _FRAMES, label=name)
    axes.set(xlabel="µs", ylabel="share of frames that take longer")
    axes.grid(which="both", color="0.92")
    axes.legend()
    picture(figure, "latency", "The distribution of the latency")


def stacks() -> None:
    rows = []
    for size, shear, frames in ((256, 8, 200), (1024, 16, 16)):
        fx, fy = (np.tile(f, (frames, 1, 1)) for f in noisy_frames(size, shear))
        out, plan = np.empty_like(fx), partial(unshear.Plan, (size, size), shear, smoothness=4)
        runners = [partial(plan(threads=n), fx, fy, out=out) for n in (1, 2)]
        # Best times would favour one thread: two shared cores are seldom undisturbed at once.
        ms = (
            np.array([[timeit(run, number=1) for run in runners] for _ in range(40)]) * 1e3 / frames
        )
        rows.append((f"{frames} × {size}²", *np.median(ms, axis=0), np.median(ms[:, 0] / ms[:, 1])))
    table(
        "Stacks (float64, order 4; medians of 40 turns)",
        ["Stack", "ms a frame", "ms, 2 threads", "Gain"],
        rows,
    )
