"""Wavefronts with known differences, for the benchmarks and the tests."""

from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from unshear.samples import four_gaussians

Array: TypeAlias = NDArray[Any]
Surface: TypeAlias = Callable[[Array, Array], Array]
# The truth, and its maps.
Case: TypeAlias = tuple[Array, tuple[Array, ...]]

DATA = Path(__file__).resolve().parents[2] / "shared" / "data"


def grid(shape: tuple[int, int] = (256, 256)) -> tuple[Array, Array]:
    """x and y in pixels, from the middle of the frame."""
    y, x = np.indices(shape, float)
    return x - shape[1] // 2, y - shape[0] // 2


def sample(surface: Surface, sx: float, sy: float, shape: tuple[int, int] = (256, 256)) -> Case:
    """Exact differences along x and y, also where they leave the frame."""
    x, y = grid(shape)
    truth = surface(x, y)
    return truth, (surface(x + sx, y) - truth, surface(x, y + sy) - truth)


def from_map(heights: Array, shear: int) -> Case:
    """The same for a wavefront that is known only at its pixels."""
    truth = heights[:-shear, :-shear]
    return truth, (heights[:-shear, shear:] - truth, heights[shear:, :-shear] - truth)


def measured(name: str) -> Array:
    """A real surface: "xray_lens_thickness_m" or "zygo_height_nm"."""
    return np.asarray(np.load(DATA / "surfaces" / f"{name}.npy"), float)


def noisy_frames(size: int, shear: float, dtype: type = np.float64) -> tuple[Array, ...]:
    """What is timed: the four Gaussians stretched over the frame, with 0.1% noise."""
    scale = 256 / size
    truth, maps = sample(
        lambda x, y: four_gaussians(x * scale, y * scale), shear, shear, (size, size)
    )
    noise = np.random.default_rng(0).normal(0, 1e-3 * truth.std(), (2, size, size))
    return tuple((f + n).astype(dtype) for f, n in zip(maps, noise, strict=True))
