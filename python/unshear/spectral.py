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

    Parameters
    ----------
    f : array_like
        Lines along the last axis.
    shear : int
        In whole samples.

    Returns
    -------
    numpy.ndarray
        The longer lines.

    Raises
    ------
    ValueError
        If the shear is not positive, or is longer than the lines.

    Examples
    --------
    >>> unshear.spectral.smooth_extension([1, 2, 4, 7], 3)
    array([ 1.,  2.,  4.,  7., 10., 12.])
    """
    lines, rows, periods = _lines(f, shear)
    out = np.empty((*lines.shape[:-1], (periods + bool(lines.shape[-1] % shear)) * shear))
    _core.smooth_extension(rows, out.reshape(len(rows), -1))
    return out


def natural_extension(f: ArrayLike, shear: int) -> Array:
    """Cut each line (the last axis) to whole periods of `shear`, and append one more.

    In the result each residue sums to zero, so its DFT is exactly the transfer function times
    the DFT of the wavefront.

    Parameters
    ----------
    f : array_like
        Lines along the last axis.
    shear : int
        In whole samples.

    Returns
    -------
    numpy.ndarray
        The extended lines.

    Raises
    ------
    ValueError
        If the shear is not positive, or is longer than the lines.

    Examples
    --------
    >>> unshear.spectral.natural_extension([1, 2, 4, 7], 2)
    array([ 1.,  2.,  4.,  7., -5., -9.])
    """
    lines, rows, periods = _lines(f, shear)
    out = np.empty((*lines.shape[:-1], (periods + 1) * shear))
    _core.natural_extension(rows, shear, out.reshape(len(rows), -1))
    return out


def transfer_function(length: int, shear: int) -> Array:
    """D = exp(2 pi i k shear / length) - 1 at each bin k; exactly zero at the lost harmonics.

    Parameters
    ----------
    length, shear : int
        In whole samples.

    Returns
    -------
    numpy.ndarray
        Complex, in the order of `numpy.fft.fft`.

    Raises
    ------
    ValueError
        If the length is below 1.

    Examples
    --------
    >>> abs(unshear.spectral.transfer_function(4, 2))
    array([0., 2., 0., 2.])
    """
    out = np.empty(integer("length", length, 1), np.complex128)
    _core.transfer_function(integer("shear", shear) % length, out)
    return out


def origin_shift(spectrum: ArrayLike, shear: int) -> float:
    """The origin about which the unwrapped phase of the known bins has no mean slope.

    The lost bins are not read.

    Parameters
    ----------
    spectrum : array_like
        Of one real line, in the order of `numpy.fft.fft`.
    shear : int
        In whole samples.

    Returns
    -------
    float
        In samples from the first, modulo the length.

    Raises
    ------
    ValueError
        If its length is not whole periods of the shear.

    Examples
    --------
    >>> bump = np.exp(-abs(np.arange(64) - 20.0))
    >>> round(unshear.spectral.origin_shift(np.fft.fft(bump), 4), 3)
    20.0
    """
    return _core.origin_shift(*_spectrum(spectrum, shear))


def interpolate(
    spectrum: ArrayLike, shear: int, shift: float = 0.0, *, polar: bool = True
) -> Array:
    """Make each lost harmonic from its two neighbours.

    Parameters
    ----------
    spectrum : array_like
        Of one real line, in the order of `numpy.fft.fft`.
    shear : int
        In whole samples.
    shift : float
        The origin from which they are seen.
    polar : bool
        Whether a lost bin gets their mean magnitude and mean phase, or their complex mean.

    Returns
    -------
    numpy.ndarray
        A copy with those bins filled, and bin 0 zero.

    Raises
    ------
    ValueError
        If its length is not whole periods of the shear.

    Examples
    --------
    >>> unshear.spectral.interpolate([9, 1, 2, 0, 2, 1], 2).real
    array([0., 1., 2., 2., 2., 1.])
    """
    filled, shear = _spectrum(spectrum, shear)
    _core.interpolate(filled, shear, shift, polar)
    return filled


def solve_pistons(a: ArrayLike, b: ArrayLike, *, sparse: bool = False) -> tuple[Array, Array]:
    """Tian's pistons: maps p and q that minimise the sum of ``(a + p - b - q)**2``.

    Parameters
    ----------
    a, b : array_like
        Restored row by row, and column by column. Each unbroken run between NaN has one piston.
    sparse : bool
        Whether the normal equations are solved even without NaN, in place of the closed form.

    Returns
    -------
    p, q
        Numpy.ndarray: with them, (a + p + b + q) / 2 has zero mean.

    Raises
    ------
    ValueError
        If `a` and `b` are not frames of one shape.

    Examples
    --------
    >>> a, b = np.array([[0, 1], [0, 1]]), np.array([[0, 0], [2, 2]])
    >>> p, q = unshear.spectral.solve_pistons(a, b)
    >>> np.allclose(a + p, b + q)
    True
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
