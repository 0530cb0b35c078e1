"""How the benchmarks measure and report."""

import importlib.util  # noqa: F401  mbipy uses this module without importing it.
import os
import platform
import re
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from mbipy.normal_integration import dct_poisson

from cases import Array
from unshear import _core


def race(runners: Mapping[str, Callable[[], object]], rounds: int = 5) -> dict[str, float]:
    """Each runner's best time in ms. They take turns, so that a slow spell hits them all."""
    best = dict.fromkeys(runners, np.inf)
    for _ in range(rounds):
        for name, run in runners.items():
            deadline = time.perf_counter() + 0.1
            while (start := time.perf_counter()) < deadline:
                run()
                best[name] = min(best[name], (time.perf_counter() - start) * 1e3)
    return best


def peers(fx: Array, fy: Array) -> dict[str, Callable[[], object]]:
    """mbipy's integrator, and the floor: one pass that reads both maps and writes a frame."""
    out = np.empty_like(fx)
    return {"mbipy": lambda: dct_poisson(fy, fx), "floor": lambda: np.add(fx, fy, out=out)}


def first_call(setup: str, call: str) -> tuple[float, float]:
    """The ms that `call` takes in a new process, and the MB by which it raises the peak memory."""
    script = f"""
import ctypes, re, time, numpy as np, baseline, cases, unshear
unshear.restore, unshear.GratingSensor  # Their modules load on first use.
{setup}
status = lambda key: int(re.search(key + r":\\s+(\\d+)", open("/proc/self/status").read())[1])
ctypes.CDLL(None).malloc_trim(0)  # Or memory freed by the setup would hide the growth.
open("/proc/self/clear_refs", "w").write("5")
before, start = status("VmRSS"), time.perf_counter()
{call}
print((time.perf_counter() - start) * 1e3, (status("VmHWM") - before) * 1024 / 1e6)
"""
    command = [sys.executable, "-c", script]
    ms, megabytes = subprocess.check_output(command, cwd=Path(__file__).parent).split()
    return float(ms), float(megabytes)


def machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    name = model[1] if model else platform.machine()
    software = f"Python {platform.python_version()}, NumPy {np.__version__}, {_core.fftw_version()}"
    return f"{name}, {os.cpu_count()} cores, {_core.simd_level()}; {software}"


def picture(plot: Figure, name: str, description: str) -> None:
    """Save a plot among the manual's images, and print its Markdown."""
    plot.savefig(Path(__file__).parents[1] / f"docs/images/{name}.png", dpi=100)
    print(f"\n![{description}](images/{name}.png)")


def figure(value: float) -> str:
    return f"{value:.0f}" if value >= 100 else f"{value:.3g}"


def table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is known."""
    print(f"\n## {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        cells = (figure(cell) if isinstance(cell, float) else str(cell) for cell in row)
        print(f"| {' | '.join(cells)} |", flush=True)
