"""The steps of the origin-shift method, one by one, in float64.

Spectra are in the order of `numpy.fft.fft`, and are those of real lines. For a line `f`::

    extended = natural_extension(f, s)
    d = transfer_function(len(extended), s)
    known = numpy.fft.fft(extended) / numpy.where(d == 0, numpy.inf, d)
    spectrum = interpolate(known, s, origin_shift(known, s))
    phi = numpy.fft.ifft(spectrum).real[: len(f)]

The method is from Tomioka, Miyamoto, Yamauchi, Matsumoto and Heshmat, Applied Optics (2023),
doi 10.1364/AO.500453.
"""

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import DOUBLE, Array, for_core, real_array
from ._arrays.arguments import c_int, integer

__all__ = [
    "interpolate",
    "natural_extension",
    "origin_shift",
    "smooth_extension",
    "solve_pistons",
    "transfer_function",
]


def smooth_extension(f: ArrayLike, shear: int) -> Array:
    """Continue each line (the last axis) to whole periods of `shear`, so that none of it is cut.

    The new samples are the last ones, reflected through the end point.
    """
    lines, rows, periods = _lines(f, shear)
    out = np.empty((*lines.shape[:-1], (periods + bool(lines.shape[-1] % shear)) * shear))
    _core.smooth_extension(rows, out.reshape(len(rows), -1))
    return out


def natural_extension(f: ArrayLike, shear: int) -> Array:
    """Cut each line (the last axis) to whole periods of `shear`, and append one more.

    In the result each residue sums to zero, so its DFT is exactly the transfer function times
    the DFT of the wavefront.
    """
    lines, rows, periods = _lines(f, shear)
    out = np.empty((*lines.shape[:-1], (periods + 1) * shear))
    _core.natural_extension(rows, shear, out.reshape(len(rows), -1))
    return out


def transfer_function(length: int, shear: int) -> Array:
    """D = exp(2 pi i k shear / length) - 1 at each bin k; exactly zero at the lost harmonics."""
    out = np.empty(integer("length", length, 1), np.complex128)
    _core.transfer_function(integer("shear", shear) % length, out)
    return out


def origin_shift(spectrum: ArrayLike, shear: int) -> float:
    """The origin about which the unwrapped phase of the known bins has no mean slope.

    It is in samples from the first, modulo the length. The lost bins are not read.
    """
    return _core.origin_shift(*_spectrum(spectrum, shear))


def interpolate(
    spectrum: ArrayLike, shear: int, shift: float = 0.0, *, polar: bool = True
) -> Array:
    """A copy of `spectrum` with each lost harmonic made from its two neighbours, and bin 0 zero.

    Seen from the origin `shift`, a lost bin gets their mean magnitude and mean phase, or with
    `polar=False` their complex mean.
    """
    filled, shear = _spectrum(spectrum, shear)
    _core.interpolate(filled, shear, shift, polar)
    return filled


def solve_pistons(a: ArrayLike, b: ArrayLike, *, sparse: bool = False) -> tuple[Array, Array]:
    """Tian's pistons, as maps p and q that minimise the sum of (a + p - b - q)**2.

    `a` was restored row by row and `b` column by column. Each unbroken run between NaN has one
    piston, and (a + p + b + q) / 2 has zero mean. Without NaN the closed form is used, unless
    `sparse` asks for the normal equations.
    """
    rows, columns = (for_core(real_array(name, m, 2), DOUBLE) for name, m in (("a", a), ("b", b)))
    if rows.ndim != 2 or columns.ndim != 2:
        raise ValueError(f"a and b must be 2-D, not {rows.shape} and {columns.shape}")
    p, q = np.empty(rows.shape), np.empty(rows.shape)
    _core.solve_pistons(rows, columns, sparse, p, q)
    return p, q


def _lines(f: ArrayLike, shear: int) -> tuple[Array, Array, int]:
    """The lines, the same as rows for the core, and their whole periods."""
    lines = real_array("f", f, 1)
    periods = _core.whole_periods(lines.shape[-1], c_int("shear", shear))
    return lines, for_core(lines.reshape(-1, lines.shape[-1]), DOUBLE), periods


def _spectrum(spectrum: ArrayLike, shear: int) -> tuple[Array, int]:
    copy = np.array(spectrum, np.complex128)
    if copy.ndim != 1:
        raise ValueError(f"spectrum must be 1-D, but its shape is {copy.shape}")
    return copy, c_int("shear", shear)
