"""Integration of true slopes."""

import math
from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _core
from .._arrays import (
    Array,
    Shape,
    core_mask,
    float_dtype,
    for_core,
    frame_shape,
    output,
    stacks,
    working_dtype,
    write_through,
)
from .._arrays.arguments import choice, member
from .._base.quality import QualityWarning
from .._base.stored import Stored, public
from .maps import MaskLike, copies, or_none, per_map, real_maps, stack_of
from .one_call import restore
from .plan import Plan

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
        True,
        None,
        None,
    )
    result = output(None, maps[0].shape, dtype, [])

    def run(where: Shape, _: int) -> Sequence[QualityWarning]:
        x, y = (core_mask("mask", m if m is None or m.ndim == 2 else m[where]) for m in masks)
        integrator.set_masks(x, y)
        x, y = (for_core(array[where], dtype) for array in maps)
        return integrator.execute(x, y, result[where]).warnings

    stacks.each_frame(stack, run)
    return result


@public
class Integrator(Stored):
    """`integrate`, prepared for frames of one shape and mask, as in a Shack-Hartmann loop.

    Parameters
    ----------
    shape : tuple of int
        (rows, columns) of the slopes and the wavefront.
    geometry : str
        As in `integrate`.
    dtype : data-type
        float64 or float32. Slopes of another type are converted on every call.
    mask : array_like or list of them, optional
        True where a slope is valid; one array, or one for each map. It must cover every NaN.

    Raises
    ------
    ValueError
        If the mask has another shape, or leaves too few slopes.
    TypeError
        For another `dtype`.

    Examples
    --------
    >>> integrator = unshear.Integrator((2, 4))
    >>> integrator(np.ones((2, 4)), np.zeros((2, 4)))[0].round(6), integrator.realtime
    (array([-1.5, -0.5,  0.5,  1.5]), True)
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        geometry: str = "southwell",
        dtype: DTypeLike = np.float64,
        *,
        mask: MaskLike = None,
    ) -> None:
        self._shape, self._dtype = frame_shape(shape), float_dtype(dtype)
        masks = copies(per_map("mask", mask, 2), flags=True)
        self._settings = {
            "shape": self._shape,
            "geometry": geometry,
            "dtype": self._dtype.name,
            "mask": or_none(masks),
        }
        self._solver: Plan | _core.Integrator64
        if choice("geometry", geometry, GEOMETRIES) == "hudgin":
            self._solver = Plan(shape, 1, dtype, mask=mask, smoothness=4)
        else:
            core = _core.Integrator32 if self._dtype == np.float32 else _core.Integrator64
            x, y = (core_mask("mask", flags) for flags in masks)
            self._solver = core(
                self._shape, member("geometry", geometry, _core.Geometry), True, False, x, y
            )

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal integrator."""
        return deepcopy(self._settings)

    @property
    def realtime(self) -> bool:
        """Whether the core allocates nothing and takes no lock for a frame."""
        return self._solver.realtime if isinstance(self._solver, Plan) else self._solver.realtime()

    @property
    def nbytes(self) -> int:
        """The memory that the core holds."""
        return self._solver.nbytes if isinstance(self._solver, Plan) else self._solver.nbytes()

    def __call__(self, gx: ArrayLike, gy: ArrayLike, out: Array | None = None) -> Array:
        """Integrate one frame or a stack.

        Parameters
        ----------
        gx, gy : array_like
            Slopes per pixel.
        out : numpy.ndarray, optional
            Where to write the result.

        Returns
        -------
        numpy.ndarray
            The wavefront, as from `integrate`.

        Raises
        ------
        ValueError
            If a shape is not the integrator's, or a slope that the mask calls valid is not finite.
        """
        solver = self._solver
        if isinstance(solver, Plan):
            return solver(gx, gy, out=out)
        maps = real_maps([gx, gy])
        stack = stack_of(maps)
        result = output(out, stack + self._shape, self._dtype, [gx, gy])

        def run(where: Shape, _: int) -> Sequence[QualityWarning]:
            x, y = (for_core(array[where], self._dtype) for array in maps)
            return write_through(
                result[where], self._dtype, lambda to: solver.execute(x, y, to)
            ).warnings

        stacks.each_frame(stack, run)
        return result
