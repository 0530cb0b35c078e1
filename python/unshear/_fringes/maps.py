"""What demodulation and phase stepping give."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._arrays import Array, working_dtype
from .._base.quality import warn_of
from .._base.stored import public


@public
@dataclass(frozen=True, eq=False)
class Fringes:
    """What a frame holds at each pixel. The maps are NaN where a pixel is missing.

    Attributes
    ----------
    phase : numpy.ndarray
        psi in radians, from -pi to pi, less that of the reference.
    amplitude : numpy.ndarray
        b, in the frame's unit.
    background : numpy.ndarray
        a, in the frame's unit.
    valid : numpy.ndarray
        True where frame and reference have fringes: above the noise for phase steps, and otherwise
        of at least a tenth of their best amplitude.
    carrier : numpy.ndarray
        c in cycles per pixel, as (x, y). It is zero for phase steps.
    steps, gains : numpy.ndarray or None
        For phase steps: each frame's step in radians, and its relative brightness.
    """

    phase: Array
    amplitude: Array
    background: Array
    valid: Array
    carrier: Array
    steps: Array | None = None
    gains: Array | None = None


def measure_fringes(
    like: Array, carrier: Array, fill: Callable[[Sequence[Array]], _core.Report]
) -> Fringes:
    """fill(maps) is the core's call, and `like` a frame that it reads."""
    maps, valid = [np.empty(like.shape) for _ in range(3)], np.empty(like.shape, bool)
    warn_of(fill([*maps, valid.view(np.uint8)]).warnings)
    background, amplitude, phase = (m.astype(working_dtype(like.dtype), copy=False) for m in maps)
    return Fringes(phase, amplitude, background, valid, carrier)
