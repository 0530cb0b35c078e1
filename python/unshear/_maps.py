"""Difference maps and their masks, checked against each other."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from . import _shears
from ._arrays import Array, Shape, real_array
from ._shears import Vector

MaskLike: TypeAlias = ArrayLike | Sequence[ArrayLike | None] | None


def map_name(index: int) -> str:
    return f"maps[{index}]"


def real_maps(maps: Sequence[ArrayLike], least_ndim: int = 2) -> list[Array]:
    if not maps:
        raise TypeError("no difference map was given; pass them first, as in restore(fx, fy, ...)")
    return [real_array(map_name(m), value, least_ndim) for m, value in enumerate(maps)]


def result_shape(maps: Sequence[Array], shears: Sequence[Vector]) -> Shape:
    """The maps' common shape, or the wavefront's if each was cut to its inner differences."""
    shapes = [array.shape for array in maps]
    if len(set(shapes)) == 1:
        return shapes[0]
    uncut = {_shears.uncut_shape(*pair) for pair in zip(shapes, shears, strict=True)}
    if len(uncut) > 1:
        raise ValueError(
            f"the maps have shapes {', '.join(map(str, shapes))}; they must be equal, "
            "or each be short of one shape by its own shear"
        )
    return uncut.pop()


def embed(array: Array, shear: Vector, frame: Shape, fill: Any) -> Array:
    """A cut array on the whole frame; any other as it is."""
    if array.shape[-2:] == frame[-2:]:
        return array
    whole = np.full(array.shape[:-2] + frame[-2:], fill, array.dtype)
    whole[(..., *_shears.inner(shear, frame))] = array
    return whole


def per_map(name: str, value: Any, shears: Sequence[Vector], shape: Shape) -> list[Array | None]:
    """An argument that is one array or one for each map, as an array of `shape` for each map."""
    count = len(shears)
    entries = [value] * count
    if isinstance(value, list | tuple):
        if any(entry is None or np.ndim(entry) >= 2 for entry in value):
            entries = list(value)
    elif isinstance(value, np.ndarray) and value.ndim == len(shape) + 1:
        entries = list(value)
    if len(entries) != count:
        raise ValueError(
            f"{name} has {len(entries)} arrays for {count} maps; give one array, or one per map"
        )
    arrays: list[Array | None] = []
    for entry, shear in zip(entries, shears, strict=True):
        if entry is None:
            arrays.append(None)
            continue
        array = real_array(name, entry, 2)
        if _shears.uncut_shape(array.shape, shear)[-2:] == shape[-2:]:
            array = embed(array, shear, shape, 0)
        if array.shape not in (shape, shape[-2:]):
            raise ValueError(f"{name} has shape {array.shape}, but the frames have shape {shape}")
        arrays.append(np.broadcast_to(array, shape))
    return arrays
