"""The origin-shift method in plain NumPy: the speed baseline, and the tests' second opinion.

It follows the paper step by step, with real FFTs and all lines at once.
"""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]


def natural_extension(f: Array, shear: int) -> Array:
    periods = f[:, : f.shape[1] // shear * shear].reshape(len(f), -1, shear)
    return np.concatenate([periods, -periods.sum(1, keepdims=True)], 1).reshape(len(f), -1)


def origin_shift(spectrum: Array, known: Array, length: int) -> Array:
    """Each line's shift, as a fraction of its length, from the phases at the `known` bins.

    The spectrum is Hermitian, so each step between positive bins stands for its mirror image too.
    The step over bin 0 and the step to the Nyquist bin occur once.
    """
    phase = np.angle(spectrum[:, known]) / (2 * np.pi)
    steps = np.diff(phase, axis=1, prepend=-phase[:, :1])
    gaps = np.diff(known, prepend=-known[0]).astype(steps.dtype)
    copies = np.full(len(known), 2, steps.dtype)
    copies[0] = 1
    if 2 * known[-1] == length:
        copies[-1] = 1
    shift = np.zeros(len(spectrum), steps.dtype)
    moving = np.arange(len(spectrum))
    for attempt in range(200):
        shifted = steps[moving] + shift[moving, None] * gaps
        slope = (shifted - np.rint(shifted)) @ copies / (gaps @ copies)
        shift[moving] -= slope
        if attempt:  # After the first round, any real change is a whole turn or more.
            moving = moving[np.abs(slope) > 0.25 / length]
        if not len(moving):
            break
    return shift


def interpolate(spectrum: Array, lost: Array, length: int, shift: Array, polar: bool) -> Array:
    turn = np.exp(2j * np.pi * shift)[:, None]
    lo = spectrum[:, lost - 1] / turn
    mirrored = lost + 1 > length // 2
    hi = spectrum[:, np.where(mirrored, length - lost - 1, lost + 1)]
    hi = np.where(mirrored, hi.conj(), hi) * turn
    if not polar:
        return np.asarray((lo + hi) / 2)
    phase = np.angle(lo) + np.angle(hi * lo.conj()) / 2
    return np.asarray((np.abs(lo) + np.abs(hi)) / 2 * np.exp(1j * phase))


def restore_lines(f: Array, shear: int, polar: bool = True, fft: Any = np.fft) -> Array:
    """Restore each row of `f`. `fft` is `numpy.fft`, or a module like it."""
    extended = natural_extension(f, shear)
    length = extended.shape[1]
    bins = np.arange(length // 2 + 1)
    is_lost = bins * shear % length == 0
    transfer = np.exp(2j * np.pi * (bins * shear % length) / length) - 1
    spectrum = fft.rfft(extended)
    spectrum *= (1 / np.where(is_lost, np.inf, transfer)).astype(spectrum.dtype)
    if shear > 1:
        centre = np.full(len(f), f.shape[1] / 2 / length)
        shift = origin_shift(spectrum, bins[~is_lost], length) if polar else centre
        lost = bins[is_lost][1:]
        spectrum[:, lost] = interpolate(spectrum, lost, length, shift, polar)
    lines = fft.irfft(spectrum, length)[:, : f.shape[1]]
    return np.asarray(lines - lines.mean(1, keepdims=True))


def restore(fx: Array, fy: Array, sx: int, sy: int, polar: bool = True, fft: Any = np.fft) -> Array:
    a = restore_lines(fx, sx, polar, fft)
    b = restore_lines(np.ascontiguousarray(fy.T), sy, polar, fft).T
    pistons = b.mean(1, keepdims=True) + a.mean(0, keepdims=True)
    a += b
    a += pistons
    a /= 2
    return a
