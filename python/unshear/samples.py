"""The test wavefronts of Tomioka et al. (2023), as functions of position in pixels."""

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array

__all__ = ["four_gaussians", "wave_packet"]

# Height, centre (x, y), widths, and angle.
_GAUSSIANS = (
    (1, 0, 0, 150, 150, 0),
    (-1, 0, -32, 30, 30, 0),
    (-1, 64, 0, 30, 60, np.pi / 6),
    (-1, -64, 0, 30, 60, -np.pi / 6),
)


def wave_packet(x: ArrayLike) -> Array:
    """The 1-D example, which the paper samples at x = -64 ... 63.

    Parameters
    ----------
    x : array_like
        In pixels.

    Returns
    -------
    numpy.ndarray
        The heights.

    Examples
    --------
    >>> unshear.samples.wave_packet([0]).round(3)
    array([0.961])
    """
    x = np.asarray(x, float)
    return np.asarray(np.cos(2 * np.pi * x / 31) * np.exp(-(((x - 16) / 80) ** 2)))


def four_gaussians(x: ArrayLike, y: ArrayLike) -> Array:
    """The 2-D example, which the paper samples at x, y = -128 ... 127.

    Parameters
    ----------
    x, y : array_like
        In pixels. They broadcast.

    Returns
    -------
    numpy.ndarray
        The heights.

    Examples
    --------
    >>> unshear.samples.four_gaussians(*np.ogrid[-128:128, -128:128]).shape
    (256, 256)
    """
    x, y = np.asarray(x, float), np.asarray(y, float)
    total = np.zeros(np.broadcast_shapes(x.shape, y.shape))
    for height, xc, yc, width, length, angle in _GAUSSIANS:
        xi = (x - xc) * np.cos(angle) + (y - yc) * np.sin(angle)
        eta = (y - yc) * np.cos(angle) - (x - xc) * np.sin(angle)
        total += height * np.exp(-((xi / width) ** 2) - (eta / length) ** 2)
    return total
