"""The grating sensor and the demodulator, from camera frame to result."""

import itertools
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial
from typing import Any

import numpy as np

import cases
import realtime
import unshear
from cameras import WAVELENGTH, Camera, expose, uniform
from cases import Array
from lean import LeanDemodulator, LeanSensor
from timing import first_call, race, table
from unshear import _core

SHAPES = {"1024²": (1024, 1024), "1200 × 1920": (1200, 1920), "2048²": (2048, 2048)}
BEAMS = ("full", "disc", "Gaussian")
OPTICS = Camera().optics


@cache
def frames(shape: tuple[int, int], beam: str = "full") -> tuple[Array, list[Array]]:
    """A reference, and frames of one object that each have their own noise."""
    camera, side = Camera(shape), min(shape)
    intensities: dict[str, cases.Surface] = {
        "full": uniform,
        "disc": lambda x, y: np.hypot(x, y) < 0.45 * side,
        "Gaussian": lambda x, y: np.exp(-2 * (x**2 + y**2) / (0.3 * side) ** 2),
    }
    flat, light = (
        camera.light(
            lambda x, y, h=h: h * unshear.samples.four_gaussians(x * 256 / side, y * 256 / side),  # type: ignore[misc]
            intensities[beam],
        )
        for h in (0, 500e-9)
    )
    return expose(flat), [expose(light, seed=seed) for seed in range(1, 5)]


def runner(reference: Array, images: Sequence[Array], **options: Any) -> Callable[[], object]:
    sensor = unshear.GratingSensor(reference, **OPTICS, **options)
    out, turns = np.empty(sensor.shape, np.float32), itertools.cycle(images)
    return lambda: sensor(next(turns), out=out)


def peer(reference: Array, images: Sequence[Array]) -> Callable[[], object]:
    lean = LeanSensor(reference, unshear.find_carriers(reference, 2), OPTICS["shear"], WAVELENGTH)
    turns = itertools.cycle(images)
    return lambda: lean(next(turns))


def _row(name: str, beam: str, reference: Array, images: Sequence[Array]) -> Sequence[object]:
    ours = partial(runner, reference, images)
    runners = {"ours": ours(), "coarse": ours(downsample=4), "two": ours(threads=2)}
    widest = _core.simd_level()
    _core.set_simd_level("avx2" if widest == "avx512" else widest)
    runners |= {"avx2": ours(), "lean": peer(reference, images)}
    _core.set_simd_level(widest)
    ms = race(runners)
    gains = (
        ms["lean"] / ms["ours"],
        ms["lean"] / ms["avx2"],
        ms["ours"] / ms["coarse"],
        ms["ours"] / ms["two"],
    )
    return name, beam, ms["ours"], *gains


def _rows() -> Iterator[Sequence[object]]:
    if cases.DATA.is_dir():
        image, reference = cases.bead()
        yield _row("the real bead, 720²", "full", reference, [image])
    for beam, (name, shape) in itertools.product(BEAMS, SHAPES.items()):
        yield _row(name, beam, *frames(shape, beam))


def _loop_row(beam: str) -> Sequence[object]:
    reference, images = frames((1024, 1024), beam)
    median, late = np.percentile(realtime.loop(runner(reference, images), 3000)[0], [50, 99]) / 1e3
    return (
        beam,
        median,
        late / median,
        unshear.GratingSensor(reference, **OPTICS).nbytes / reference.size,
    )


def _demodulator_row(name: str) -> Sequence[object]:
    reference, (image, *_) = frames(SHAPES[name])
    ours = unshear.Demodulator(reference)
    lean = LeanDemodulator(reference, ours(image).carrier)
    ms = race({"ours": partial(ours, image), "lean": partial(lean, image)})
    return name, ms["ours"], ms["lean"] / ms["ours"]


def grating_sensor() -> None:
    table(
        "Grating sensor (uint16 in, float32 out, one thread)",
        [
            "Frame",
            "Beam",
            "ms",
            "× lean",
            "× lean, on AVX2",
            "Gain of downsample=4",
            "Gain of 2 threads",
        ],
        _rows(),
    )
    table(
        "Grating sensor in a loop (1024², 3,000 frames)",
        ["Beam", "Median, ms", "99% / median", "Bytes a pixel"],
        map(_loop_row, BEAMS),
    )
    setup = """optics = dict(wavelength=550e-9, shear=4.66)
frame = unshear.simulate.grating_frame(np.zeros((2048, 2048)), photons=4000, **optics)
frame = frame.astype(np.uint16)"""
    table(
        "Grating sensor, one 2048² frame with the preparation",
        ["ms", "Working memory, MB"],
        [first_call(setup, "unshear.GratingSensor(frame, **optics)(frame)")],
    )
    table("Demodulator (uint16)", ["Frame", "ms", "× lean"], map(_demodulator_row, SHAPES))
