"""Arrays, as the types and layouts that the core takes. It checks their shapes and values."""

import math
from collections.abc import Callable, Sequence
from typing import Any, TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from .. import _core
from .arguments import integer

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]

_Result = TypeVar("_Result")

DOUBLE = np.dtype(np.float64)


def working_dtype(*dtypes: DTypeLike) -> np.dtype[Any]:
    """float32 if all are float32, and otherwise float64."""
    single = all(np.dtype(dtype).type is np.float32 for dtype in dtypes)
    return np.dtype(np.float32 if single else np.float64)


def float_dtype(dtype: DTypeLike) -> np.dtype[Any]:
    if np.dtype(dtype).type not in (np.float32, np.float64):
        raise TypeError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
    return working_dtype(dtype)


def real_array(name: str, value: ArrayLike, least_ndim: int) -> Array:
    """`value` as a non-empty real array, with NaN for the masked items of a masked array."""
    array = np.asarray(value)
    if array.dtype.kind not in "biuf":
        hint = "; for a complex field, pass numpy.angle of it" if array.dtype.kind == "c" else ""
        raise TypeError(f"{name} must hold real numbers, not {array.dtype}{hint}")
    if array.ndim < least_ndim:
        raise ValueError(
            f"{name} must have at least {least_ndim} dimensions, but its shape is {array.shape}"
        )
    if array.size == 0:
        raise ValueError(f"{name} is empty: its shape is {array.shape}")
    if type(value) is not np.ndarray and isinstance(value, np.ma.MaskedArray):
        array = array.astype(working_dtype(array.dtype))
        array[np.ma.getmaskarray(value)] = np.nan
    return array


def place(number: int, stack: Shape) -> Shape:
    """The index of a frame that is counted through the whole stack."""
    where: Shape = ()
    for size in reversed(stack):
        number, index = divmod(number, size)
        where = (index, *where)
    return where


def core_can_use(array: Array, dtype: np.dtype[Any]) -> bool:
    return array.dtype == dtype and array.flags.aligned and array.strides[-1] == dtype.itemsize


def for_core(array: Array, dtype: np.dtype[Any]) -> Array:
    """The array itself if its rows are contiguous and of `dtype`, and otherwise a copy."""
    return array if core_can_use(array, dtype) else np.array(array, dtype, order="C")


def as_flags(mask: Array) -> Array:
    """True where a mask is neither zero nor NaN."""
    return mask if mask.dtype == bool else (mask > 0) | (mask < 0)


def core_mask(name: str, mask: ArrayLike | None) -> Array | None:
    """Of one frame."""
    if mask is None:
        return None
    flags = as_flags(real_array(name, mask, 2))
    if flags.ndim != 2:
        raise ValueError(f"{name} has shape {flags.shape}, but must be one frame")
    return for_core(flags, flags.dtype).view(np.uint8)


def write_through(out: Array, dtype: np.dtype[Any], write: Callable[[Array], _Result]) -> _Result:
    """write(out), by way of a copy if the core cannot write there."""
    target = out if core_can_use(out, dtype) else np.empty(out.shape, dtype)
    result = write(target)
    if target is not out:
        out[...] = target
    return result


def output(out: Array | None, shape: Shape, dtype: np.dtype[Any], inputs: Sequence[Any]) -> Array:
    """A new array for the result, or `out` once it is known to fit."""
    if out is None:
        _core.require_memory(math.prod(shape) * dtype.itemsize, f"a result of shape {shape}")
        return np.empty(shape, dtype)
    if not isinstance(out, np.ndarray):
        raise TypeError(f"out must be a NumPy array, not {type(out).__name__}")
    if type(out) is not np.ndarray and isinstance(out, np.ma.MaskedArray):
        raise TypeError("out must be a plain array, not a masked one; missing pixels become NaN")
    if out.dtype != dtype:
        raise TypeError(f"out has dtype {out.dtype}, but the result is {dtype}")
    if out.shape != shape:
        raise ValueError(f"out has shape {out.shape}, but the result has shape {shape}")
    if not out.flags.writeable:
        raise ValueError("out is read-only; pass a writable array")
    if any(isinstance(array, np.ndarray) and np.shares_memory(out, array) for array in inputs):
        raise ValueError("out overlaps an input; pass an array with memory of its own")
    return out


def frame_shape(shape: Shape) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns) of one frame, not {shape!r}")
    rows, cols = integer("shape[0]", shape[0], 1, 2**62), integer("shape[1]", shape[1], 1, 2**62)
    _core.require_frame(rows, cols)
    return rows, cols
