"""Integration of true slopes."""

import math

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, choice, for_core, frame_shape, output, working_dtype
from ._doubts import Doubts
from ._maps import MaskLike, real_maps
from ._restore import restore
from ._shears import Border
from ._validity import Marks

GEOMETRIES = ("southwell", "hudgin", "fried")


def integrate(
    gx: ArrayLike, gy: ArrayLike, geometry: str = "southwell", mask: MaskLike = None
) -> Array:
    """The wavefront whose slopes along x and y fit `gx` and `gy` best, by least squares.

    Parameters
    ----------
    gx, gy : slopes per pixel, as frames or stacks. NaN marks a missing one.
    geometry : where the slopes [j, i] are measured. "southwell": at pixel [j, i]. "hudgin": gx
        halfway to [j, i + 1], and gy halfway to [j + 1, i]. "fried": halfway to [j + 1, i + 1].
        Fried's cannot see a checkerboard (waffle), and gets the one that is smoothest.
    mask : true where a slope is valid; one array, or one for each map.

    Returns
    -------
    The wavefront, with the slopes' shape and zero mean, and NaN where no slope reaches.
    """
    if choice("geometry", geometry, GEOMETRIES) == "hudgin":
        return restore(gx, gy, shear=1, mask=mask, smoothness=4)
    maps = real_maps([gx, gy])
    shape, dtype = maps[0].shape, working_dtype(*(array.dtype for array in maps))
    if maps[1].shape != shape:
        raise ValueError(f"gx and gy have shapes {shape} and {maps[1].shape}; they must be equal")
    marks = Marks(mask, None, [Border(0, 0, 0, 0)] * 2, shape)
    frame_shape(shape[-2:])
    result = output(None, shape, dtype, [])
    prepared, doubts = None, Doubts()
    for where in np.ndindex(shape[:-2]):
        frames = [for_core(array[where], dtype) for array in maps]
        validity = marks.validity(where, frames)
        if prepared is None or not validity.same_as(prepared):
            integrator = (_core.Integrator32 if dtype == np.float32 else _core.Integrator64)(
                shape[-2:],
                _core.Geometry.__members__[geometry],
                validity.core_masks(),
                math.prod(shape[:-2]) > 1,
            )
            prepared = validity
        doubts = doubts.worst(Doubts.of(integrator.execute(frames[0], frames[1], result[where])))
    doubts.warn([(1, 0), (0, 1)])
    return result
