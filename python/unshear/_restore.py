"""Restoration in one call."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from . import _shears
from ._arrays import Array, integer, output, refuse_flagged_infinity, working_dtype
from ._engine import Engine, Recipe
from ._maps import MaskLike, as_flags, embed, map_name, per_map, real_maps, result_shape
from ._shears import ShearLike


def restore(
    *maps: ArrayLike,
    shear: ShearLike,
    method: str = "auto",
    mask: MaskLike = None,
    threads: int = 1,
    out: Array | None = None,
) -> Array:
    """The wavefront phi whose differences are `maps`: f(r) = phi(r + s) - phi(r).

    Parameters
    ----------
    maps : arrays indexed [y, x]; leading axes are a stack of frames. NaN marks a missing sample.
    shear : in pixels. One number, or one entry for each map: a number is along x, y, x, ... in
        turn, and a pair is a vector (dx, dy).
    method : "origin_shift", "average", or "auto" for the most accurate there is.
    mask : true where a sample of the maps is valid; one array, or one for each map.
    threads : how many to use. The result does not depend on it.
    out : where to write the result.

    Returns
    -------
    The wavefront, in the unit of the maps, with zero mean, and NaN where no difference reaches.
    It is float32 if all maps are, and otherwise float64.
    """
    arrays = real_maps(maps)
    shears = _shears.vectors(shear, len(arrays))
    shape = result_shape(arrays, shears)
    dtype = working_dtype(*(array.dtype for array in arrays))
    recipe = Recipe((shape[-2], shape[-1]), shears, dtype, method, threads)
    masks = per_map("mask", mask, shears, shape)
    result = output(out, shape, dtype, maps)
    _restore_frames(recipe, arrays, masks, result)
    return result


def restore_1d(*lines: ArrayLike, shear: ShearLike, axis: int = -1, method: str = "auto") -> Array:
    """The profile phi whose differences along `axis` are `lines`: f[i] = phi[i + s] - phi[i].

    Every line along `axis` is restored on its own, with zero mean. The rest is as in `restore`.
    """
    arrays = real_maps(lines, least_ndim=1)
    shears = _shears.vectors(shear, len(arrays), axes=1)
    if not all(-array.ndim <= integer("axis", axis) < array.ndim for array in arrays):
        raise ValueError(f"axis is {axis}, but the lines have shape {arrays[0].shape}")
    arrays = [np.moveaxis(array, axis, -1)[np.newaxis] for array in arrays]
    shape = result_shape(arrays, shears)
    rows = [array.reshape(-1, array.shape[-1]) for array in arrays]
    dtype = working_dtype(*(array.dtype for array in arrays))
    recipe = Recipe((len(rows[0]), shape[-1]), shears, dtype, method, separate_rows=True)
    result = np.empty(recipe.frame, dtype)
    _restore_frames(recipe, rows, [None] * len(rows), result)
    return np.moveaxis(result.reshape(shape[1:]), -1, axis)


def _restore_frames(
    recipe: Recipe, maps: Sequence[Array], masks: Sequence[Array | None], result: Array
) -> None:
    """Successive frames with the same valid samples share one plan."""
    engine = None
    for where in np.ndindex(result.shape[:-2]):
        frames = [array[where] for array in maps]
        valid: list[Array | None] = []
        for m, (frame, shear, mask) in enumerate(zip(frames, recipe.shears, masks, strict=True)):
            flags = embed(np.isfinite(frame), shear, recipe.frame, False)
            wanted = np.True_ if mask is None else as_flags(mask[where])
            if not flags.all():
                infinite = embed(np.isinf(frame), shear, recipe.frame, False) & wanted
                refuse_flagged_infinity(map_name(m), infinite, where)
            flags &= wanted
            valid.append(None if flags.all() else flags)
        if engine is None or not all(map(_same, valid, engine.masks)):
            engine = Engine(recipe, valid, where)
        engine.run(frames, result[where], where)


def _same(a: Array | None, b: Array | None) -> bool:
    return a is b if a is None or b is None else np.array_equal(a, b)
