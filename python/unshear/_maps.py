"""Difference maps and their masks, checked against each other."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array, Shape, real_array
from ._shears import Border

MaskLike: TypeAlias = ArrayLike | Sequence[ArrayLike | None] | None


def map_name(index: int) -> str:
    return f"maps[{index}]"


def real_maps(maps: Sequence[ArrayLike], least_ndim: int = 2) -> list[Array]:
    if not maps:
        raise TypeError("no difference map was given; pass them first, as in restore(fx, fy, ...)")
    return [real_array(map_name(m), value, least_ndim) for m, value in enumerate(maps)]


def result_shape(maps: Sequence[Array], borders: Sequence[Border]) -> Shape:
    """The maps' common shape, or the wavefront's if each was cut to its inner differences."""
    shapes = [array.shape for array in maps]
    if len(set(shapes)) == 1:
        return shapes[0]
    uncut = {border.around(shape) for shape, border in zip(shapes, borders, strict=True)}
    if len(uncut) > 1:
        raise ValueError(
            f"the maps have shapes {', '.join(map(str, shapes))}; they must be equal, "
            "or each be short of one shape by its own shear"
        )
    return uncut.pop()


def embed(array: Array, border: Border, frame: Shape, fill: Any) -> Array:
    """A cut array on the whole frame; any other as it is."""
    if array.shape[-2:] == frame[-2:]:
        return array
    whole = np.full(array.shape[:-2] + frame[-2:], fill, array.dtype)
    whole[(..., *border.inner(frame))] = array
    return whole


def per_map(name: str, value: Any, borders: Sequence[Border], shape: Shape) -> list[Array | None]:
    """An argument that is one array or one for each map, as a frame or a stack for each map."""
    count = len(borders)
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
    for entry, border in zip(entries, borders, strict=True):
        if entry is None:
            arrays.append(None)
            continue
        array = real_array(name, entry, 2)
        if border.around(array.shape)[-2:] == shape[-2:]:
            array = embed(array, border, shape, 0)
        if array.shape not in (shape, shape[-2:]):
            raise ValueError(f"{name} has shape {array.shape}, but the frames have shape {shape}")
        arrays.append(array)
    return arrays


def as_flags(mask: Array) -> Array:
    """True where a mask is neither zero nor NaN."""
    return mask if mask.dtype == bool else (mask > 0) | (mask < 0)


def flat_region(flat: ArrayLike | None, count: int, frame: Shape) -> Array | None:
    if flat is None:
        return None
    if count != 1:
        raise ValueError(
            f"flat is for one map alone, but there are {count}; they need no such help"
        )
    flags = np.array(as_flags(real_array("flat", flat, 2)), order="C")
    if flags.shape != frame:
        raise ValueError(f"flat has shape {flags.shape}, but the frames have shape {frame}")
    return flags
