"""Frames of a grating sensor from wave optics, which shares no formula with the product.

A field passes a grating and propagates to a camera, whose pixels average its intensity. Lengths
across the beam are in pixels, from the middle of the frame.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import fft

from cases import Array, Surface, grid

WAVELENGTH = 550e-9
_FINE, _MARGIN = 3, 32


def flat(x: Array, y: Array) -> Array:
    return np.zeros_like(x)


def uniform(x: Array, y: Array) -> Array:
    return np.ones_like(x)


@dataclass(frozen=True)
class Camera:
    """`third` is the amplitude of the grating's third orders, which make the fringes' harmonics."""

    shape: tuple[int, int] = (256, 320)
    period: float = 4.2
    shear: float = 4.66
    degrees: float = 31.0
    crossed: bool = True
    third: float = 0.0

    @property
    def optics(self) -> dict[str, Any]:
        return {"wavelength": WAVELENGTH, "shear": self.shear}

    def truth(self, path: Surface) -> Array:
        return path(*grid(self.shape))

    def light(self, path: Surface = flat, intensity: Surface = uniform) -> Array:
        """Behind an object with this optical path and transmission. An empty beam averages 1."""
        rows, cols = (fft.next_fast_len(side + 2 * _MARGIN) for side in self.shape)
        y, x = (
            (np.arange(_FINE * padded) - (_FINE - 1) / 2) / _FINE - _MARGIN - side // 2
            for padded, side in zip((rows, cols), self.shape, strict=True)
        )
        x, y = np.meshgrid(x, y)
        field = np.sqrt(intensity(x, y) * 1.0) * np.exp(2j * np.pi / WAVELENGTH * path(x, y))
        for angle in np.radians([self.degrees, self.degrees + 90][: 1 + self.crossed]):
            u = np.pi * (x * np.cos(angle) + y * np.sin(angle)) / self.period
            field *= (np.cos(u) + self.third * np.cos(3 * u)) * np.sqrt(2 / (1 + self.third**2))
        spectrum = fft.fft2(field, overwrite_x=True)
        for axis in (0, 1):  # Fresnel's kernel. Wavelength times distance is shear times period.
            f = np.expand_dims(fft.fftfreq(spectrum.shape[axis], 1 / _FINE), 1 - axis)
            spectrum *= np.exp(-1j * np.pi * self.shear * self.period * f**2)
        fine = abs(fft.ifft2(spectrum, overwrite_x=True)) ** 2
        pixels = fine.reshape(rows, _FINE, cols, _FINE).mean((1, 3))
        return np.asarray(pixels[_MARGIN:, _MARGIN:][: self.shape[0], : self.shape[1]])


def expose(light: Array, photons: float = 5000, seed: int = 0, dark: Array | float = 100) -> Array:
    """With shot noise, and 3 counts of read noise."""
    rng = np.random.default_rng(seed)
    counts = rng.poisson(photons * light) + dark + rng.normal(0, 3, light.shape)
    return np.asarray(np.clip(np.rint(counts), 0, 65535), np.uint16)
