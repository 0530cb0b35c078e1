"""Dask arrays, which go in and come out lazy."""

import pickle
import sys
import threading
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from . import Array, Shape

# Each worker thread keeps this many plans, for computations that mix their chunks.
_KEPT = 2
_thread = threading.local()


def is_lazy(*arrays: Any) -> bool:
    module = sys.modules.get("dask.array")
    return module is not None and any(isinstance(array, module.Array) for array in arrays)


def stand_in(array: Any) -> Any:
    """For checks: an array of the same shape and type, which holds no memory."""
    if not is_lazy(array):
        return array
    if np.isnan(array.shape).any():
        raise ValueError("a Dask array has an unknown shape; call its compute_chunk_sizes() first")
    return np.broadcast_to(np.zeros((), array.dtype), array.shape)


def map_frames(
    runner: Callable[..., Array], arrays: Sequence[Any], frame: Shape, dtype: np.dtype[Any]
) -> Any:
    """runner(*chunks) for chunks of whole frames. Each worker thread unpickles `runner` once."""
    import dask
    import dask.array

    first = next(filter(is_lazy, arrays))
    stack = tuple(f"n{axis}" for axis in range(first.ndim - 2))
    if first.numblocks[-2:] != (1, 1):
        first = first.rechunk((*("auto" for _ in stack), -1, -1))
    arguments: list[Any] = [dask.delayed(pickle.dumps(runner), pure=True), None]
    for m, array in enumerate(arrays):
        chunked = dask.array.asanyarray(array).rechunk((*first.chunks[:-2], -1, -1))
        arguments += [chunked, (*stack, f"y{m}", f"x{m}")]
    return dask.array.blockwise(
        _run_chunk,
        (*stack, "y", "x"),
        *arguments,
        token="unshear",
        new_axes=dict(zip("yx", frame, strict=True)),
        concatenate=True,
        meta=np.empty((0,) * first.ndim, dtype),
    )


def _run_chunk(stored: bytes, *chunks: Array) -> Array:
    kept: dict[bytes, Callable[..., Array]] = vars(_thread).setdefault("runners", {})
    if stored not in kept:
        if len(kept) == _KEPT:
            del kept[next(iter(kept))]
        kept[stored] = pickle.loads(stored)
    return kept[stored](*chunks)
