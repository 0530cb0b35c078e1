"""Wavefronts with known differences, for the benchmarks and the tests."""

import math
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

import unshear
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
    return sheared(surface, [(sx, 0), (0, sy)], shape=shape)


def sheared(
    surface: Surface,
    shears: Sequence[tuple[float, float]],
    centered: bool = False,
    shape: tuple[int, int] = (256, 256),
) -> Case:
    """The same for any shear vectors."""
    x, y = grid(shape)
    tail = -0.5 if centered else 0.0
    maps = (
        surface(x + (tail + 1) * dx, y + (tail + 1) * dy) - surface(x + tail * dx, y + tail * dy)
        for dx, dy in shears
    )
    return surface(x, y), tuple(maps)


# Where each geometry measures its slopes along x and along y, from their pixel.
SLOPE_POSITIONS: dict[str, list[tuple[float, float]]] = {
    "southwell": [(0, 0), (0, 0)],
    "hudgin": [(0.5, 0), (0, 0.5)],
    "fried": [(0.5, 0.5), (0.5, 0.5)],
}


def slopes(surface: Surface, geometry: str, shape: tuple[int, int] = (256, 256)) -> Case:
    """The same for true slopes, which are exact for a quadratic."""
    x, y = grid(shape)
    maps = (
        (surface(x + at[0] + dx, y + at[1] + dy) - surface(x + at[0] - dx, y + at[1] - dy)) * 64
        for at, (dx, dy) in zip(SLOPE_POSITIONS[geometry], np.eye(2) / 128, strict=True)
    )
    return surface(x, y), tuple(maps)


def rotated(length: float, degrees: float) -> list[tuple[float, float]]:
    """Two perpendicular shears."""
    dx, dy = length * math.cos(math.radians(degrees)), length * math.sin(math.radians(degrees))
    dx, dy = round(dx, 12), round(dy, 12)
    return [(dx, dy), (-dy, dx)]


def from_map(heights: Array, shear: int) -> Case:
    """The same for a wavefront that is known only at its pixels."""
    truth = heights[:-shear, :-shear]
    return truth, (heights[:-shear, shear:] - truth, heights[shear:, :-shear] - truth)


def measured(name: str) -> Array:
    """A real surface: "xray_lens_thickness_m" or "zygo_height_nm"."""
    return np.asarray(np.load(DATA / "surfaces" / f"{name}.npy"), float)


def noisy_frames(
    size: int, shear: float | list[tuple[float, float]], dtype: type = np.float64
) -> tuple[Array, ...]:
    """What is timed: the four Gaussians stretched over the frame, with 0.1% noise."""
    scale = 256 / size
    truth, maps = sheared(
        lambda x, y: four_gaussians(x * scale, y * scale),
        shear if isinstance(shear, list) else rotated(shear, 0),
        shape=(size, size),
    )
    noise = np.random.default_rng(0).normal(0, 1e-3 * truth.std(), (2, size, size))
    return tuple((f + n).astype(dtype) for f, n in zip(maps, noise, strict=True))


def inscribed_disc(size: int) -> Array:
    return np.asarray(np.hypot(*grid((size, size))) < 0.49 * size)


def polynomial(x: Array, y: Array) -> Array:
    """All 28 terms up to degree 6, with fixed random coefficients."""
    powers = np.arange(7)
    coefficients = np.random.default_rng(6).normal(size=(7, 7)) * (powers + powers[:, None] <= 6)
    return np.asarray(np.polynomial.polynomial.polyval2d(x / 128, y / 128, coefficients))


def stepped_disc(x: Array, y: Array) -> Array:
    return np.asarray((np.hypot(x, y) < 47) + 0.3 * four_gaussians(x, y))


def rough_object(x: Array, y: Array) -> Array:
    """White noise on a disc of radius 90, at whole pixels, and zero around it."""
    heights = np.random.default_rng(0).normal(1, 1, (256, 256))
    return np.where(np.hypot(x, y) < 90, heights[y.astype(int) % 256, x.astype(int) % 256], 0)


def ripple(x: Array, y: Array) -> Array:
    """Its spectrum peaks beside the first harmonic that a shear of 20 loses."""
    return np.asarray(np.cos(2 * np.pi * x / 21) * np.exp(-(x**2 + y**2) / 60**2))


class Turbulence:
    """A Kolmogorov phase screen of period 512, which can be sampled at any offset."""

    def __init__(self, seed: int, band: float = 1.0) -> None:
        self._ky, self._kx = np.fft.fftfreq(512)[:, None], np.fft.rfftfreq(512)
        k = np.hypot(self._kx, self._ky)
        white = np.fft.rfft2(np.random.default_rng(seed).normal(size=(512, 512)))
        self._spectrum = white * np.where((k > 0) & (k < band), k, np.inf) ** (-11 / 6)

    def __call__(self, x: Array, y: Array) -> Array:
        """`x` and `y` are a grid of whole pixels, moved by any amount."""
        turn = np.exp(2j * np.pi * (self._kx * x[0, 0] + self._ky * y[0, 0]))
        return np.fft.irfft2(self._spectrum * turn)[: x.shape[0], : x.shape[1]]


def with_noise(case: Case, level: float, seed: int = 0) -> Case:
    """White noise on the maps, as a fraction of the wavefront's rms."""
    truth, maps = case
    rng = np.random.default_rng(seed)
    return truth, tuple(f + rng.normal(0, level * np.nanstd(truth), f.shape) for f in maps)


def as_slopes(maps: Sequence[Array], shear: float, degrees: float = 0) -> Array:
    """The usual shortcut: f / s as the gradient midway between the ends, integrated exactly."""
    (cos, sin), _ = rotated(1, degrees)
    backward = rotated(-shear / 2, degrees)
    a, b = (
        (f + unshear.differences(f, [s])[0]) / shear for f, s in zip(maps, backward, strict=True)
    )
    return unshear.integrate(cos * a - sin * b, sin * a + cos * b)


def dic_map(intensity: Array) -> Array:
    """The logarithm of a DIC frame, less a cubic for its background."""
    f = np.log(intensity, dtype=float)
    y, x = np.indices(f.shape) / max(f.shape)
    terms = np.stack([x**i * y**j for i in range(4) for j in range(4 - i)], -1)
    return np.asarray(f - terms @ np.linalg.lstsq(terms.reshape(-1, 10), f.ravel(), rcond=None)[0])


def disc(x: Array, y: Array) -> Array:
    return np.asarray(np.hypot(x, y) <= 120)


def annulus(x: Array, y: Array) -> Array:
    return np.asarray(disc(x, y) & (np.hypot(x, y) >= 30))


def spider(x: Array, y: Array) -> Array:
    return np.asarray(annulus(x, y) & (abs(x) > 1) & (abs(y) > 1))


def segments(x: Array, y: Array) -> Array:
    """Slanted panels, with gaps about two pixels wide."""
    return np.asarray(disc(x, y) & ((x + y / 2) % 70 > 2) & (y % 61 > 1))


def dead_pixels(x: Array, y: Array) -> Array:
    return np.random.default_rng(0).random(x.shape) > 0.003


PUPILS = {pupil.__name__: pupil for pupil in (disc, annulus, spider, segments, dead_pixels)}


def bead() -> tuple[Array, Array]:
    """Real quadriwave frames of a gel bead, and of the empty field. The shear is 4.66 pixels."""
    import h5py

    with h5py.File(DATA / "qlsi-bead" / "qlsi_paa_bead.h5") as file:
        return file["0"][:], file["reference"][:]


def wrapped_phase(size: int, noise: float, seed: int = 0) -> tuple[Array, Array]:
    """A phase of about 20 turns with white noise, and the same wrapped."""
    x, y = grid((size, size))
    truth = size / 8 * four_gaussians(x * 256 / size, y * 256 / size)
    truth += np.random.default_rng(seed).normal(0, noise, truth.shape)
    return truth, np.angle(np.exp(1j * truth))


def wrong_pixels(unwrapped: Array, truth: Array) -> int:
    turns = np.rint((unwrapped - truth) / (2 * np.pi))
    return int(np.count_nonzero(turns != np.median(turns)))
