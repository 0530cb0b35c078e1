"""Camera frames."""

from collections.abc import Iterable
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.quality import QualityWarning, warn_of
from . import DOUBLE, Array, as_flags, core_mask, for_core, frame_shape, real_array
from .arguments import choice

CHANNELS = ("red", "green", "blue")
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


def mask_or_auto(name: str, value: ArrayLike | str | None) -> tuple[Array | None, bool]:
    """The mask for the core, and whether it is to find one."""
    if isinstance(value, str):
        return None, bool(choice(name, value, ("auto",)))
    return core_mask(name, value), False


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


def mean_frame(name: str, value: ArrayLike, saturation: float = 0.0) -> Array:
    """One frame as it is, or the mean of a stack."""
    array = real_array(name, value, 2)
    if array.shape[-2] * array.shape[-1] == array.size:
        return frame(name, array.reshape(array.shape[-2:]))
    if array.shape[-1] in (3, 4) and array.shape[0] > 4:
        raise ValueError(f"{name} must be grey frames, but its shape is {array.shape}")
    return running_mean(name, (array[where] for where in np.ndindex(array.shape[:-2])), saturation)


def level_or_frame(dark: ArrayLike) -> tuple[float, Array | None]:
    """What a camera reads without light, as the core takes it."""
    return (0.0, mean_frame("dark", dark)) if np.ndim(dark) else (float(cast(float, dark)), None)


def running_mean(name: str, frames: Iterable[Array], saturation: float = 0.0) -> Array:
    """The mean of frames that come one at a time, with NaN for the gaps in any of them."""
    total, count = np.zeros(()), 0
    found: list[QualityWarning] = []
    for given in frames:
        pixels = frame(name, given)
        read = np.empty(pixels.shape)
        found += _core.average_frames([pixels], read, saturation).warnings
        total, count = total + read, count + 1
    if not count:
        raise ValueError(f"{name} has no frame")
    warn_of(found)
    return np.asarray(total / count, DOUBLE if pixels.dtype == DOUBLE else np.float32)
