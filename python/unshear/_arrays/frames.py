"""Camera frames."""

import numpy as np
from numpy.typing import ArrayLike

from . import DOUBLE, Array, as_flags, for_core, frame_shape, real_array

# The core reads these in place.
_PIXEL_TYPES = {"f4", "f8", "u1", "u2", "u4", "i2", "i4", "i8"}


def masked(name: str, array: Array, mask: ArrayLike | None) -> Array:
    """`array` with NaN wherever `mask` is zero."""
    if mask is None:
        return array
    flags = as_flags(real_array("mask", mask, 1))
    if flags.shape not in (array.shape, array.shape[-2:]):
        raise ValueError(f"mask has shape {flags.shape}, but {name} has shape {array.shape}")
    return np.where(flags, array, np.nan)


def frame(name: str, value: ArrayLike) -> Array:
    """One frame, in its own type if the core reads that."""
    array = real_array(name, value, 2)
    if array.ndim != 2:
        raise ValueError(f"{name} must be one grey frame, but its shape is {array.shape}")
    frame_shape(array.shape)
    code = array.dtype.str[1:]
    if code == "u8" and array.max() < 2**63:
        code = "i8"
    return for_core(array, np.dtype(code) if code in _PIXEL_TYPES else DOUBLE)
