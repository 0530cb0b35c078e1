"""Checks on arrays, and the conversions that the core needs."""

import math
import operator
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, DTypeLike, NDArray

from . import _core

Array: TypeAlias = NDArray[Any]
Shape: TypeAlias = tuple[int, ...]


def integer(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if least is not None and value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if most is not None and value > most:
        raise ValueError(f"{name} must be at most {most}, not {value}")
    return operator.index(value)


def working_dtype(*dtypes: DTypeLike) -> np.dtype[Any]:
    """float32 if all are float32, and otherwise float64."""
    single = all(np.dtype(dtype).type is np.float32 for dtype in dtypes)
    return np.dtype(np.float32 if single else np.float64)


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


def first_index(flags: Array) -> list[int]:
    return [int(i) for i in np.unravel_index(np.argmax(flags), flags.shape)]


def refuse_infinity(name: str, array: Array) -> None:
    refuse_flagged_infinity(name, np.isinf(array))


def refuse_flagged_infinity(name: str, infinite: Array, where: Shape = ()) -> None:
    if infinite.any():
        at = [*where, *first_index(infinite)]
        raise ValueError(f"{name} is infinite at {at}; mark missing data with NaN")


def core_can_use(array: Array, dtype: np.dtype[Any]) -> bool:
    return array.dtype == dtype and array.flags.aligned and array.strides[-1] == dtype.itemsize


def for_core(array: Array, dtype: np.dtype[Any]) -> Array:
    """The array itself if its rows are contiguous and of `dtype`, and otherwise a copy."""
    return array if core_can_use(array, dtype) else np.array(array, dtype, order="C")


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


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, known: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in known:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {tuple(known)}, not {value!r}")
    return value


def frame_shape(shape: Shape) -> tuple[int, int]:
    if np.shape(shape) != (2,):
        raise ValueError(f"shape must be (rows, columns) of one frame, not {shape!r}")
    rows, cols = integer("shape[0]", shape[0], 1, 2**62), integer("shape[1]", shape[1], 1, 2**62)
    _core.require_frame(rows, cols)
    return rows, cols
