"""Checks on camera frames, and on the physical quantities that go with them."""

import math
import numbers
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _doubts
from ._arrays import Array, Shape, for_core, frame_shape, real_array, refuse_infinity
from ._maps import as_flags

DOUBLE = np.dtype(np.float64)
# Clipping this share of the pixels begins to show in the phase.
_SATURATED = 1e-3


def positive(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    if not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def shear_direction(along: str) -> int:
    """0 for "x" and 1 for "y"."""
    if along not in ("x", "y"):
        raise ValueError(f'along must be "x" or "y", not {along!r}')
    return "xy".index(along)


def masked(name: str, array: Array, mask: ArrayLike | None) -> Array:
    """`array` with NaN wherever `mask` is zero."""
    if mask is None:
        return array
    flags = as_flags(real_array("mask", mask, 1))
    if flags.shape not in (array.shape, array.shape[-2:]):
        raise ValueError(f"mask has shape {flags.shape}, but {name} has shape {array.shape}")
    return np.where(flags, array, np.nan)


def frame(
    name: str, value: ArrayLike, shape: Shape | None = None, mask: ArrayLike | None = None
) -> Array:
    """One frame as float64, with NaN for missing pixels. It must have `shape`, if given."""
    array = real_array(name, value, 2)
    if array.ndim != 2:
        raise ValueError(f"{name} must be one grey frame, but its shape is {array.shape}")
    if shape not in (None, array.shape):
        raise ValueError(
            f"{name} has shape {array.shape}, but must have the size of the frames that it goes "
            f"with, {shape}; crop image and reference alike"
        )
    frame_shape(array.shape)
    array = masked(name, array, mask)
    if array.dtype.kind == "f":
        refuse_infinity(name, array)
    return for_core(array, DOUBLE)


def notice_saturation(name: str, array: Array, level: float | None = None) -> None:
    """Without a `level`, an integer frame is clipped if it piles up at a power of two, less one."""
    if level is None:
        level = int(array.max()) if array.dtype.kind in "iu" else 0
        if level < 255 or level & (level + 1):
            return
    share = np.count_nonzero(array >= level) / array.size
    if share > _SATURATED:
        _doubts.warn(
            f"{share:.1%} of the pixels of {name} are saturated at {level:g}, which distorts the "
            "phase; shorten the exposure"
        )
