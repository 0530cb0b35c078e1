"""What plans promise to loops, threads and long recordings. tests/native counts allocations."""

import multiprocessing
import subprocess
import sys
import sysconfig
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import cases
import unshear
from unshear import AccuracyWarning, Plan, Smoothness, relative_error, restore, simulate
from unshear.samples import four_gaussians

SHAPE = (60, 70)
TRUTH, MAPS = cases.sample(four_gaussians, 4, 4, SHAPE)
PUPIL = np.hypot(*cases.grid(SHAPE)) < 28
STACK = [f * np.arange(1, 13).reshape(3, 4, 1, 1) for f in MAPS]
OPTICS = {"wavelength": 550e-9, "shear": 4.66}


def test_a_small_float32_frame_is_accurate():
    truth, maps = cases.sample(four_gaussians, 8, 8)
    plan = Plan(truth.shape, 8, np.float32, smoothness=4)
    assert relative_error(plan(*np.float32(maps)), truth) < 1e-5


@pytest.mark.parametrize(
    ("options", "realtime"),
    [
        ({"smoothness": 4}, True),
        ({"smoothness": 4, "mask": PUPIL}, True),
        ({"method": "origin_shift", "mask": PUPIL}, True),
        ({}, False),
        ({"smoothness": 4, "threads": 2}, False),
        ({"smoothness": Smoothness(2, 1), "mask": abs(cases.grid(SHAPE)[0]) > 3}, False),
    ],
)
def test_plans_say_whether_they_are_realtime(options, realtime):
    assert Plan(SHAPE, 4, **options).realtime is realtime


def test_choosing_the_smoothness_makes_a_plan_realtime():
    plan = Plan(SHAPE, 4)
    plan.choose_smoothness(*MAPS)
    held = plan.nbytes
    assert plan.realtime
    assert relative_error(plan(*unshear.differences(TRUTH, 4)), TRUTH) < 1e-7
    assert plan.nbytes == held


def test_a_rectangle_needs_less_memory_than_a_frame():
    assert 10_000 < Plan((1000, 1000), 20, smoothness=4).nbytes < 8_000_000


def test_the_quick_call_checks_what_the_slow_one_does():
    plan, out = Plan(SHAPE, 4, smoothness=4), np.empty(SHAPE)
    fx, fy = (f.copy() for f in MAPS)
    with pytest.raises(ValueError, match="overlaps"):
        plan(fx, fy, out=fy)
    with pytest.raises(TypeError, match="dtype"):
        plan(fx, fy, out=out.astype(">f8"))
    with pytest.raises(ValueError, match="takes 2 maps"):
        plan(fx, out=out)
    with pytest.raises(ValueError, match=r"NaN at \[0, 9\]"):
        plan(np.ma.array(fx, mask=np.eye(*SHAPE, 9)), fy, out=out)
    out.flags.writeable = False
    with pytest.raises(ValueError, match="read-only"):
        plan(fx, fy, out=out)
    with pytest.warns(AccuracyWarning, match="2 islands"):
        Plan(SHAPE, 4, smoothness=4, mask=abs(cases.grid(SHAPE)[0]) > 6)(fx, fy)


@pytest.mark.parametrize("mask", [None, PUPIL])
@pytest.mark.parametrize("fault", [np.nan, np.inf, 1e308])
def test_a_bad_frame_leaves_no_trace(method, mask, fault):
    plan = Plan(
        SHAPE, 4, method=method, mask=mask, smoothness=4 if method == "least_squares" else "auto"
    )
    expected = plan(*MAPS)
    with pytest.raises(ValueError, match=r"NaN|infinite|overflows"):
        plan(
            np.where(np.eye(*SHAPE) + np.eye(*SHAPE, 4) + np.eye(*SHAPE, 68), fault, MAPS[0]),
            MAPS[1],
        )
    assert_array_equal(plan(*MAPS), expected)


@pytest.mark.parametrize("threads", [2, 5, 20])
def test_stacks_do_not_depend_on_the_threads(method, threads):
    options = {"shear": 4, "method": method, "mask": PUPIL}
    expected = restore(*STACK, **options)
    assert_array_equal(restore(*STACK, threads=threads, **options), expected)
    assert_array_equal(Plan(SHAPE, threads=threads, **options)(*STACK), expected)


def test_a_stack_reports_its_first_bad_frame():
    fx = STACK[0].copy()
    fx[1, 2:, 5, 6] = fx[2] = np.inf
    with pytest.raises(ValueError, match=r"infinite at \[1, 2, 5, 6\]"):
        Plan(SHAPE, 4, threads=3)(fx, STACK[1])


@pytest.mark.parametrize("planned", [False, True])
def test_a_mapped_stack_runs_in_the_memory_of_a_few_frames(tmp_path, planned):
    maps = [np.broadcast_to(f.astype(np.float16), (1000, *SHAPE)) for f in MAPS]
    out = np.lib.format.open_memmap(tmp_path / "out.npy", "w+", float, maps[0].shape)
    options = {"shear": 4, "smoothness": 4, "threads": 2}
    tracemalloc.start()
    Plan(SHAPE, **options)(*maps, out=out) if planned else restore(*maps, out=out, **options)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 20 * TRUTH.nbytes
    assert relative_error(out[-1], TRUTH) < 1e-3


@pytest.mark.parametrize("threads", [1, 2])
def test_ctrl_c_stops_a_stack(threads):
    script = f"""
import signal, threading, numpy as np, unshear
signal.signal(signal.SIGINT, signal.default_int_handler)
f = np.broadcast_to(np.ones((64, 64)), (10**9, 64, 64))
plan, out = unshear.Plan((64, 64), 4, threads={threads}), np.zeros((64, 64))
sink = np.lib.stride_tricks.as_strided(out, f.shape, (0, *out.strides))
try:
    threading.Timer(0.3, signal.raise_signal, [signal.SIGINT]).start()
    plan(f, f, out=sink)
except KeyboardInterrupt:
    print(sum(type(t) is threading.Thread for t in threading.enumerate()), "helpers are left")
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True, timeout=60)
    assert printed == "0 helpers are left\n"


def test_plans_are_made_on_any_thread_beside_pyfftw():
    pyfftw = pytest.importorskip("pyfftw")
    reference = simulate.grating_frame(0 * TRUTH, **OPTICS)
    image = simulate.grating_frame(1e-7 * TRUTH, **OPTICS)

    def work(n):
        line = np.random.default_rng(n).normal(size=100 + n)
        assert_allclose(pyfftw.builders.fft(line)(), np.fft.fft(line), atol=1e-11)
        return unshear.GratingSensor(reference, **OPTICS)(image), Plan(SHAPE, 4)(*MAPS)

    with ThreadPoolExecutor(4) as pool:
        assert_array_equal(list(pool.map(work, range(12))), [work(0)] * 12)


@pytest.mark.skipif(sys.platform != "linux", reason="it lists the threads in /proc")
def test_workers_persist_between_frames():
    def threads():
        return {task.name for task in Path("/proc/self/task").iterdir()}

    before, plan = threads(), Plan(SHAPE, 4, threads=3)
    plan(*MAPS)
    workers = threads() - before
    plan(*MAPS)
    assert len(workers) == 2
    assert threads() - before == workers


@pytest.mark.skipif(sys.platform == "win32", reason="Windows has no fork")
@pytest.mark.filterwarnings("ignore::DeprecationWarning")
@pytest.mark.parametrize("threads", [1, 2])
def test_a_plan_works_after_a_fork_in_the_middle_of_a_frame(threads):
    maps = cases.noisy_frames(400, 8)
    plan = Plan((400, 400), 8, smoothness=4, threads=threads)
    expected, stop = plan(*maps), threading.Event()

    def loop():
        while not stop.is_set():
            plan(*maps)

    with ThreadPoolExecutor(1) as pool:
        pool.submit(loop)
        codes = []
        for _ in range(4):
            child = multiprocessing.get_context("fork").Process(
                target=lambda: assert_array_equal(plan(*maps), expected), daemon=True
            )
            child.start()
            child.join(30)
            codes.append(child.exitcode)
        stop.set()
    assert codes == [0] * 4


def test_the_camera_loop_follows_its_bump():
    script = Path(__file__).parents[1] / "examples/camera_loop.py"
    printed = subprocess.check_output([sys.executable, script], text=True)
    assert printed.startswith("real-time: yes")
    assert printed.endswith("frame 19: peak at x = 119\n")


def test_python_exits_cleanly_while_a_daemon_thread_loops():
    script = """
import threading, time, numpy as np, unshear
plan, f = unshear.Plan((64, 64), 4), np.ones((64, 64))
def loop():
    while True:
        plan(f, f)
threading.Thread(target=loop, daemon=True).start()
time.sleep(0.05)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0


def test_deleting_does_not_wait_for_the_planner():
    script = """
import os, threading, time, unshear
prepare = lambda n, effort: unshear.Plan((n, n), 4, method="average", fft="fftw", effort=effort)
doomed = prepare(24, "estimate"), unshear.Demodulator(unshear.simulate.grating_frame(
    [[0.0] * 64] * 64, wavelength=1, shear=4))
planner = threading.Thread(target=prepare, args=(4004, "patient"), daemon=True)
planner.start()
time.sleep(0.04)
del doomed
os._exit(0 if planner.is_alive() else 1)
"""
    assert subprocess.run([sys.executable, "-c", script], timeout=60).returncode == 0


@pytest.mark.skipif(not sysconfig.get_config_var("Py_GIL_DISABLED"), reason="this Python has a GIL")
def test_a_free_threaded_python_stays_so():
    script = "import sys, unshear; unshear.Plan((9, 9), 2); print(sys._is_gil_enabled())"
    assert subprocess.check_output([sys.executable, "-c", script], text=True) == "False\n"
