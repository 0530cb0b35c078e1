"""The strongest peers that we know: the fewest steps that do the job, in float32 on ducc0.

They know no pupil, no bad pixel and no phase beyond half a fringe, and treat the shear as a slope.
"""

import numpy as np
from ducc0 import fft

from cases import Array


class Sideband:
    """Cuts a band of `shape` bins around a carrier out of a frame's half spectrum."""

    def __init__(self, frame: tuple[int, ...], carrier: Array, shape: tuple[int, ...]) -> None:
        rows, cols = np.meshgrid(
            *((np.arange(n) + n // 2) % n - n // 2 for n in shape), indexing="ij"
        )
        radius = np.hypot(rows / frame[0], cols / frame[1]) / np.hypot(*carrier)
        self._taper = np.interp(radius, [0.4, 0.5], [1, 0]).astype(np.float32)
        rows, cols = rows + round(carrier[1] * frame[0]), cols + round(carrier[0] * frame[1])
        self._mirrored = cols < 0
        rows = np.where(self._mirrored, -rows, rows) % frame[0]
        self._bins = np.ravel_multi_index((rows, abs(cols)), (frame[0], frame[1] // 2 + 1))

    def __call__(self, spectrum: Array) -> Array:
        band = spectrum.take(self._bins)
        band *= self._taper
        np.conjugate(band, out=band, where=self._mirrored)
        return np.asarray(band)


def _coarse(frame: tuple[int, ...], carrier: Array) -> tuple[int, ...]:
    return tuple(fft.good_size(int(side * np.hypot(*carrier))) for side in frame)


class LeanSensor:
    def __init__(self, reference: Array, carriers: Array, shear: float, wavelength: float) -> None:
        self._frame, coarse = reference.shape, _coarse(reference.shape, carriers[0])
        self._bands = [Sideband(self._frame, carrier, coarse) for carrier in carriers]
        self._reference = [z.conj() for z in self._sidebands(reference)]
        directions = carriers / np.hypot(*carriers.T)[:, None]
        self._to_slopes = np.float32(-wavelength / (2 * np.pi * shear)) * np.linalg.inv(
            directions
        ).astype(np.float32)
        ky, kx = np.ix_(
            *(np.pi * np.arange(m) / n for m, n in zip(coarse, self._frame, strict=True))
        )
        inverse = -1 / (4 * np.prod(coarse) * np.maximum(kx**2 + ky**2, 1e-30))
        self._gains = [(k * inverse).astype(np.float32) for k in (kx, ky)]

    def _sidebands(self, image: Array) -> list[Array]:
        spectrum = fft.r2c(image.astype(np.float32))
        return [fft.c2c(band(spectrum), forward=False) for band in self._bands]

    def __call__(self, image: Array) -> Array:
        a, b = (
            np.angle(z * r) for z, r in zip(self._sidebands(image), self._reference, strict=True)
        )
        gx, gy = (u * a + v * b for u, v in self._to_slopes)
        rows, cols = gx.shape
        result = np.zeros(self._frame, np.float32)
        modes = result[:rows, :cols]
        modes[:, 1:] = (
            fft.dst(fft.dct(gx, 2, axes=[0]), 2, axes=[1])[:, :-1] * self._gains[0][:, 1:]
        )
        modes[1:] += fft.dct(fft.dst(gy, 2, axes=[0]), 2, axes=[1])[:-1] * self._gains[1][1:]
        fft.dct(result[:, :cols], 3, axes=[0], out=result[:, :cols])
        return np.asarray(fft.dct(result, 3, axes=[1], out=result))


class LeanDemodulator:
    """Phase, amplitude and background at full resolution, with transforms of the bands alone."""

    def __init__(self, reference: Array, carrier: Array) -> None:
        self._frame, self._coarse = reference.shape, _coarse(reference.shape, carrier)
        self._band = Sideband(self._frame, carrier, self._coarse)
        self._reference = self._fields(reference)[0].conj()

    def _fields(self, image: Array) -> tuple[Array, Array]:
        spectrum = fft.r2c(image.astype(np.float32), inorm=2)
        band, (rows, cols) = self._band(spectrum), (side // 2 for side in self._coarse)
        tall = np.zeros((self._frame[0], band.shape[1]), np.complex64)
        tall[:rows], tall[-rows:] = band[:rows], band[-rows:]
        fft.c2c(tall, [0], False, out=tall)
        z = np.zeros(self._frame, np.complex64)
        z[:, :cols], z[:, -cols:] = tall[:, :cols], tall[:, -cols:]
        spectrum[rows:-rows], spectrum[:, cols:] = 0, 0
        fft.c2c(spectrum[:, :cols], [0], False, out=spectrum[:, :cols])
        return fft.c2c(z, [1], False, out=z), fft.c2r(spectrum, [1], self._frame[1], False)

    def field(self, image: Array) -> Array:
        """The sideband, against the reference's."""
        return np.asarray(self._fields(image)[0] * self._reference)

    def __call__(self, image: Array) -> tuple[Array, Array, Array]:
        z, background = self._fields(image)
        return np.angle(z * self._reference), 2 * abs(z), background


class LeanIntegrator:
    """A prepared Poisson solver for slopes on a full frame, in the maps' own type."""

    def __init__(self, like: Array) -> None:
        down, across = (4 * np.sin(np.pi * np.arange(n) / (2 * n)) ** 2 for n in like.shape)
        eigenvalues = np.add.outer(down, across)
        eigenvalues[0, 0] = np.inf
        self._gain = (-1 / (4 * like.size * eigenvalues)).astype(like.dtype)
        self._field = np.empty_like(like)

    def __call__(self, gx: Array, gy: Array) -> Array:
        field = self._field
        np.subtract(gx[:, 1:-1], gx[:, :-2], out=field[:, 1:-1])
        field[:, 0], field[:, -1] = gx[:, 0], -gx[:, -2]
        field[:-1] += gy[:-1]
        field[1:] -= gy[:-1]
        fft.dct(field, 2, out=field)
        field *= self._gain
        return np.asarray(fft.dct(field, 3, out=field))
