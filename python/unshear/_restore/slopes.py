"""Integration of true slopes."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, Shape, core_mask, for_core, frame_shape, output, stacks, working_dtype
from .._arrays.arguments import choice, member
from .._base.quality import QualityWarning
from .maps import MaskLike, per_map, real_maps, stack_of
from .one_call import restore

GEOMETRIES = ("southwell", "hudgin", "fried")


def integrate(
    gx: ArrayLike, gy: ArrayLike, geometry: str = "southwell", mask: MaskLike = None
) -> Array:
    """The wavefront whose slopes along x and y fit `gx` and `gy` best, by least squares.

    Parameters
    ----------
    gx, gy : array_like
        Slopes per pixel, as frames or stacks. NaN marks a missing one.
    geometry : str
        Where the slopes [j, i] are measured. "southwell": at pixel [j, i]. "hudgin": gx halfway to
        [j, i + 1], and gy halfway to [j + 1, i]. "fried": halfway to [j + 1, i + 1]. Fried's cannot
        see a checkerboard (waffle), and gets the one that is smoothest.
    mask : array_like or list of them, optional
        True where a slope is valid; one array, or one for each map.

    Returns
    -------
    numpy.ndarray
        The wavefront, with the slopes' shape and zero mean, and NaN where no slope reaches.

    Raises
    ------
    ValueError
        If the shapes differ, a slope is infinite, or none is valid.

    Warns
    -----
    AccuracyWarning
        If the valid slopes form islands.

    Examples
    --------
    >>> unshear.integrate(np.ones((2, 4)), np.zeros((2, 4)))[0].round(6)
    array([-1.5, -0.5,  0.5,  1.5])
    """
    if choice("geometry", geometry, GEOMETRIES) == "hudgin":
        return restore(gx, gy, shear=1, mask=mask, smoothness=4)
    maps = real_maps([gx, gy])
    stack, dtype = stack_of(maps), working_dtype(*(array.dtype for array in maps))
    masks = per_map("mask", mask, 2, stack)
    integrator = (_core.Integrator32 if dtype == np.float32 else _core.Integrator64)(
        frame_shape(maps[0].shape[-2:]),
        member("geometry", geometry, _core.Geometry),
        math.prod(stack) > 1,
    )
    result = output(None, maps[0].shape, dtype, [])

    def run(where: Shape, _: int) -> Sequence[QualityWarning]:
        x, y = (core_mask("mask", m if m is None or m.ndim == 2 else m[where]) for m in masks)
        integrator.set_masks(x, y)
        x, y = (for_core(array[where], dtype) for array in maps)
        return integrator.execute(x, y, result[where]).warnings

    stacks.each_frame(stack, run)
    return result
