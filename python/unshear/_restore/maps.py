"""Difference maps with their masks and weights, as frames or stacks."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import (
    DOUBLE,
    Array,
    Shape,
    as_flags,
    core_mask,
    for_core,
    output,
    real_array,
    working_dtype,
)
from .._arrays.arguments import flag
from .shears import Vector

MaskLike: TypeAlias = ArrayLike | Sequence[ArrayLike | None] | None
# For each map: a frame, a stack or nothing.
PerMap: TypeAlias = list[Array | None]


def real_maps(maps: Sequence[ArrayLike], least_ndim: int = 2) -> list[Array]:
    if not maps:
        raise TypeError("no difference map was given; pass them first, as in restore(fx, fy, ...)")
    return [real_array(f"maps[{m}]", value, least_ndim) for m, value in enumerate(maps)]


def stack_of(maps: Sequence[Array]) -> Shape:
    if len({array.shape[:-2] for array in maps}) > 1:
        shapes = ", ".join(str(array.shape) for array in maps)
        raise ValueError(f"the maps have shapes {shapes}; their stacks must be equal")
    return maps[0].shape[:-2]


def result_shape(maps: Sequence[Array], shears: Sequence[Vector], centered: bool) -> Shape:
    """The maps' common shape, or the wavefront's if each was cut to its inner differences."""
    frames = [array.shape[-2:] for array in maps]
    return stack_of(maps) + _core.frame_of(frames, shears, flag("centered", centered))


def per_map(name: str, value: Any, count: int, stack: Shape = ()) -> PerMap:
    """An argument that is one array, or one for each map."""
    entries = [value] * count
    if isinstance(value, list | tuple):
        if any(entry is None or np.ndim(entry) >= 2 for entry in value):
            entries = list(value)
    elif isinstance(value, np.ndarray) and value.ndim == len(stack) + 3:
        entries = list(value)
    if len(entries) != count:
        raise ValueError(
            f"{name} has {len(entries)} arrays for {count} maps; give one array, or one per map"
        )
    arrays = [None if entry is None else real_array(name, entry, 2) for entry in entries]
    for array in arrays:
        if array is not None and array.shape[:-2] not in ((), stack):
            raise ValueError(f"{name} has shape {array.shape}, but the stack has shape {stack}")
    return arrays


def copies(arrays: PerMap, flags: bool = False) -> PerMap:
    """For an object to keep. What several maps share is copied once."""
    kept = {id(a): np.array(as_flags(a) if flags else a) for a in arrays if a is not None}
    return [kept.get(id(array)) for array in arrays]


def or_none(arrays: PerMap) -> PerMap | None:
    return arrays if any(array is not None for array in arrays) else None


def varies(*arguments: PerMap) -> bool:
    """Whether each frame of the stack has its own."""
    return any(array is not None and array.ndim > 2 for arrays in arguments for array in arrays)


def core_maps(
    shears: Sequence[Vector], masks: PerMap, weights: PerMap, where: Shape = ()
) -> list[tuple[Vector, Array | None, Array | None]]:
    """The settings of each map, for the frame at `where`."""

    def own(array: Array | None) -> Array | None:
        return array if array is None or array.ndim == 2 else array[where]

    return [
        (shear, core_mask("mask", mask), None if w is None else for_core(w, working_dtype(w.dtype)))
        for shear, mask, w in zip(shears, map(own, masks), map(own, weights), strict=True)
    ]


def mark_missing(
    maps: Sequence[Array], shears: Sequence[Vector], centered: bool, mask: MaskLike, purpose: str
) -> list[Array]:
    """One frame's maps in float64 and at the frame's shape, with NaN for every missing sample."""
    shape, count = result_shape(maps, shears, centered), len(maps)
    if len(shape) != 2:
        raise ValueError(f"{purpose} takes one frame, but the maps have shape {shape}")
    settings = core_maps(shears, per_map("mask", mask, count), [None] * count)
    whole = [output(None, shape, DOUBLE, []) for _ in maps]
    _core.mark_missing([for_core(f, DOUBLE) for f in maps], settings, bool(centered), whole)
    return whole
