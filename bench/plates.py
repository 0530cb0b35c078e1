"""Frames of a shear plate from two interfering fields, which shares no formula with the product.

Lengths across the beam are in pixels, from the middle of the frame.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft

from cases import Array, Surface, grid

WAVELENGTH, PIXEL = 633e-9, 20e-6


def sphere(radius: float) -> Surface:
    """In metres, for a radius in metres."""
    return lambda x, y: (x**2 + y**2) * PIXEL**2 / (2 * radius)


@dataclass(frozen=True)
class Plate:
    """`turn` is the whole plate's, and `spread` the width of the diffraction at the beam's edge."""

    shape: tuple[int, int] = (480, 520)
    diameter: float = 360
    waist: float = np.inf
    shear: float = 80
    period: float = 55
    turn: float = 0
    spread: float = 8

    def axes(self) -> tuple[Array, Array]:
        """Along the shear, and across it."""
        x, y = grid(self.shape)
        c, s = np.cos(self.turn), np.sin(self.turn)
        return c * x + s * y, c * y - s * x

    def overlap(self) -> Array:
        u, v = self.axes()
        return np.asarray(np.hypot(abs(u) + self.shear / 2, v) < self.diameter / 2)

    def light(self, wavefront: Surface, piston: float = 1.0) -> Array:
        """About 1 in the brightest fringe."""
        x, y = grid(self.shape)
        squares = sum(f**2 for f in np.meshgrid(*map(fft.fftfreq, self.shape[::-1])))

        def beam(side: float) -> Array:
            at = x + side * np.cos(self.turn), y + side * np.sin(self.turn)
            r = np.hypot(*at)
            stop = (r < self.diameter / 2) * np.exp(-((r / self.waist) ** 2))
            edge = fft.ifft2(fft.fft2(stop) * np.exp(-1j * np.pi * self.spread**2 * squares))
            return np.asarray(edge * np.exp(2j * np.pi * wavefront(*at) / WAVELENGTH))

        wedge = np.exp(1j * (piston - 2 * np.pi * self.axes()[1] / self.period))
        return np.asarray(abs(beam(self.shear / 2) + 0.9 * wedge * beam(-self.shear / 2)) ** 2 / 4)

    def frame(self, wavefront: Surface, seed: int = 0) -> Array:
        """From a linear camera of 12 bits."""
        rng = np.random.default_rng(seed)
        charge = rng.poisson(2e4 * self.light(wavefront, rng.uniform(0, 6)))
        return np.rint(charge / 8 + rng.normal(64, 1, self.shape)).astype(np.uint16)

    def photo(self, wavefront: Surface, seed: int = 0, exposure: float = 2.2) -> Array:
        """In colour, of a screen with speckle, stray light and an engraved line."""
        rng, (u, v) = np.random.default_rng(seed), self.axes()
        screen = self.light(wavefront, rng.uniform(0, 6)) + 0.03 * (1 + u / len(u))
        screen *= (abs(v) > 2) * rng.gamma(25, 1 / 25, self.shape)
        linear = rng.poisson(2000 * exposure * screen[..., None] * [1, 0.02, 0.004]) / 2000
        return np.rint(255 * np.minimum(linear, 1) ** (1 / 2.2)).astype(np.uint8)
