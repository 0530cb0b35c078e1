"""Phase unwrapping."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import (
    Array,
    Shape,
    for_core,
    frame_shape,
    output,
    real_array,
    stacks,
    working_dtype,
    write_through,
)
from .._arrays.arguments import flag, number, positive
from .._arrays.frames import frame, masked
from .._base.quality import QualityWarning, warn_of
from .._base.stored import Stored, public


def unwrap(
    phase: ArrayLike,
    mask: ArrayLike | None = None,
    quality: ArrayLike | None = None,
    *,
    period: float = math.tau,
    continuous: bool = False,
) -> Array:
    """Add whole turns to `phase`, so that it is as continuous as it can be.

    Parameters
    ----------
    phase : array_like
        A line, a frame or a stack of frames. NaN marks a missing pixel, and stays NaN.
    mask : array_like, optional
        True where a pixel is valid.
    quality : array_like, optional
        Higher where the phase can be trusted, such as the fringes' amplitude. It matters only where
        the phase has residues. Only its order counts.
    period : float
        The value of one turn, such as 360 or 4096. The result has the unit of `phase`.
    continuous : bool
        Whether each frame of a stack follows the one before. Otherwise each frame, and each island
        in it, keeps the value of its first pixel.

    Returns
    -------
    numpy.ndarray
        The phase plus whole periods.

    Raises
    ------
    ValueError
        If the shapes differ, or a value is infinite.

    Warns
    -----
    AccuracyWarning
        If the phase does not seem to have this period.

    Examples
    --------
    >>> unshear.unwrap([200, 340, 120, 260, 40], period=360)
    array([200., 340., 480., 620., 760.])
    """
    return unwrap_after(
        None, phase, mask, quality, number("period", period), flag("continuous", continuous)
    )


def unwrap_after(
    previous: Array | None,
    phase: ArrayLike,
    mask: ArrayLike | None,
    quality: ArrayLike | None,
    period: float = math.tau,
    continuous: bool = False,
) -> Array:
    """The first frame follows `previous`, if there is one."""
    array = real_array("phase", phase, 1)
    frame_shape(np.atleast_2d(array).shape[-2:])
    dtype = working_dtype(array.dtype)
    frames = for_core(np.atleast_2d(masked("phase", array, mask)), dtype)
    ranks = None
    if quality is not None:
        ranks = real_array("quality", quality, 1)
        if ranks.shape not in (array.shape, array.shape[-2:]):
            raise ValueError(f"quality has shape {ranks.shape}, but phase has shape {array.shape}")
        ranks = np.broadcast_to(for_core(ranks, np.dtype(np.float32)), frames.shape)
    result = np.empty(frames.shape, dtype)
    run = _core.unwrap32 if dtype == np.float32 else _core.unwrap64
    previous = None if previous is None else for_core(previous, dtype)

    def one(where: Shape, _: int) -> Sequence[QualityWarning]:
        nonlocal previous
        report = run(
            frames[where], None if ranks is None else ranks[where], result[where], period, previous
        )
        if continuous and not np.isnan(result[where]).all():
            previous = result[where]
        return report.warnings

    stacks.each_frame(frames.shape[:-2], one)
    return result.reshape(array.shape)


@public
class Unwrapper(Stored):
    """`unwrap`, prepared for frames of one shape. The core allocates nothing for a frame.

    Parameters
    ----------
    shape : tuple of int
        (rows, columns) of a frame.
    period : float
        The value of one turn.

    Raises
    ------
    ValueError
        If the shape is not a frame's, or the period is not positive.

    Examples
    --------
    >>> unshear.Unwrapper((1, 4), period=360)([[200.0, 340, 120, 260]])
    array([[200., 340., 480., 620.]])
    """

    def __init__(self, shape: tuple[int, ...], period: float = math.tau) -> None:
        self._shape, self._period = frame_shape(shape), positive("period", period)
        self._core = _core.Unwrapper(*self._shape)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal unwrapper."""
        return {"shape": self._shape, "period": self._period}

    def __call__(
        self,
        phase: ArrayLike,
        quality: ArrayLike | None = None,
        *,
        previous: ArrayLike | None = None,
        out: Array | None = None,
    ) -> Array:
        """Unwrap one frame.

        Parameters
        ----------
        phase : array_like
            NaN marks a missing pixel.
        quality : array_like, optional
            As in `unwrap`. Any type but float32 is converted.
        previous : array_like, optional
            An earlier result, which each island then comes nearest to.
        out : numpy.ndarray, optional
            Where to write the result.

        Returns
        -------
        numpy.ndarray
            The phase plus whole periods: float32 if it is, and otherwise float64.

        Raises
        ------
        ValueError
            If a shape is not the unwrapper's, or a value is infinite.
        """
        pixels = frame("phase", phase)
        dtype = working_dtype(pixels.dtype)
        ranks = None if quality is None else for_core(frame("quality", quality), np.dtype("f4"))
        before = None if previous is None else for_core(frame("previous", previous), dtype)
        result = output(out, self._shape, dtype, [phase, quality, previous])
        report = write_through(
            result,
            dtype,
            lambda to: self._core.execute(for_core(pixels, dtype), ranks, to, self._period, before),
        )
        warn_of(report.warnings)
        return result
