"""Restoration in one call."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import cast

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _lazy, _shears, _smoothness, _stacks
from ._arrays import Array, Shape, frame_shape, integer, output, working_dtype
from ._doubts import Doubts
from ._engine import Engine, Recipe
from ._maps import MaskLike, embed, flat_region, real_maps, result_shape
from ._shears import Border, ShearLike
from ._smoothness import SmoothnessLike
from ._validity import Marks


def restore(
    *maps: ArrayLike,
    shear: ShearLike,
    method: str = "auto",
    centered: bool = False,
    mask: MaskLike = None,
    weights: MaskLike = None,
    smoothness: SmoothnessLike = "auto",
    flat: ArrayLike | None = None,
    extension: str = "truncate",
    threads: int = 1,
    out: Array | None = None,
) -> Array:
    """The wavefront phi whose differences are `maps`: f(r) = phi(r + s) - phi(r).

    Parameters
    ----------
    maps : arrays indexed [y, x]; leading axes are a stack of frames. NaN marks a missing sample.
        Dask arrays give a lazy result, unless there is `out` or a mask for each frame.
    shear : in pixels, of any size and sign. One number, or one entry for each map: a number is
        along x, y, x, ... in turn, and a pair is a vector (dx, dy).
    method : "least_squares", "origin_shift", "average", "resample" (for an object on a flat
        background), or "auto" for the most accurate there is.
    centered : whether f(r) = phi(r + s/2) - phi(r - s/2) instead.
    mask : true where a sample of the maps is valid; one array, or one for each map.
    weights : likewise, each sample's weight in the least-squares fit, ideally 1 / its variance.
    smoothness : how least squares chooses the lost harmonics. "auto" lets the data decide, an
        order such as 4 is the fastest, and a `Smoothness` also sets reweighting.
    flat : for one map alone, true where the wavefront is known to be flat. One shear cannot see
        what is constant along it; without `flat`, the result is made level across the shear.
    extension : how "origin_shift" and "average" bring a line to whole periods of the shear:
        "truncate" it, or continue it, "smooth".
    threads : how many to use, each on its own frames of a stack. The result does not depend on it.
    out : where to write the result.

    Returns
    -------
    The wavefront, in the unit of the maps, with zero mean, and NaN where no difference reaches.
    It is float32 if all maps are, and otherwise float64.
    """
    lazy = out is None and _lazy.is_lazy(*maps)
    given = tuple(map(_lazy.stand_in, maps)) if lazy else maps
    job = Job.of(
        given, shear, method, centered, mask, weights, smoothness, flat, threads, extension
    )
    if lazy and not job.marks.vary:
        runner = replace(job, maps=(), reused=True).restore
        return cast(Array, _lazy.map_frames(runner, maps, job.recipe.frame, job.recipe.dtype))
    result = output(out, job.shape, job.recipe.dtype, [*maps, mask, weights])
    (replace(job, maps=real_maps(maps)) if lazy else job).run(result)
    return result


def restore_1d(
    *lines: ArrayLike,
    shear: ShearLike,
    axis: int = -1,
    method: str = "auto",
    centered: bool = False,
    smoothness: SmoothnessLike = "auto",
    extension: str = "truncate",
) -> Array:
    """The profile phi whose differences along `axis` are `lines`: f[i] = phi[i + s] - phi[i].

    Every line along `axis` is restored on its own, with zero mean. The rest is as in `restore`.
    """
    arrays = real_maps(lines, least_ndim=1)
    shears = _shears.vectors(shear, len(arrays), axes=1)
    if not all(-array.ndim <= integer("axis", axis) < array.ndim for array in arrays):
        raise ValueError(f"axis is {axis}, but the lines have shape {arrays[0].shape}")
    arrays = [np.moveaxis(array, axis, -1)[np.newaxis] for array in arrays]
    shape = result_shape(arrays, [Border.of(vector, centered) for vector in shears])
    dtype = working_dtype(*(array.dtype for array in arrays))
    recipe = Recipe(
        (1, shape[-1]),
        shears,
        dtype,
        method,
        _smoothness.parse(smoothness),
        centered=centered,
        separate_rows=True,
        extension=extension,
    )
    # The spectral methods can take all lines as one frame, if nothing needs interpolating.
    whole = all(dx % (2 if centered else 1) == 0 for dx, _ in shears)
    count = math.prod(shape[:-1])
    stack = (count,) if recipe.is_spectral and whole else (count, 1)
    result = np.empty((*stack, shape[-1]), dtype)
    job = Job(
        replace(recipe, frame=(stack[-1], shape[-1])),
        [array.reshape(*stack, -1) for array in arrays],
        Marks(None, None, recipe.borders, result.shape),
        result.shape,
    )
    job.run(result)
    return np.moveaxis(result.reshape(shape[1:]), -1, axis)


@dataclass(frozen=True)
class Job:
    """Checked maps, with all that is needed to restore them."""

    recipe: Recipe
    maps: Sequence[Array]
    marks: Marks
    shape: Shape
    # More frames will follow these.
    reused: bool = False
    # The last one of each lane, which serves again while the valid samples stay the same.
    engines: dict[int, Engine] = field(default_factory=dict)

    @classmethod
    def of(
        cls,
        maps: Sequence[ArrayLike],
        shear: ShearLike,
        method: str = "auto",
        centered: bool = False,
        mask: MaskLike = None,
        weights: MaskLike = None,
        smoothness: SmoothnessLike = "auto",
        flat: ArrayLike | None = None,
        threads: int = 1,
        extension: str = "truncate",
    ) -> "Job":
        arrays = real_maps(maps)
        shears = _shears.vectors(shear, len(arrays))
        shape = result_shape(arrays, [Border.of(vector, centered) for vector in shears])
        dtype = working_dtype(*(array.dtype for array in arrays))
        recipe = Recipe(
            frame_shape(shape[-2:]),
            shears,
            dtype,
            method,
            _smoothness.parse(smoothness),
            threads,
            centered,
            flat_region(flat, len(shears), shape[-2:]),
            extension=extension,
        )
        return cls(recipe, arrays, Marks(mask, weights, recipe.borders, shape), shape)

    def with_gaps_as_nan(self) -> "Job":
        """One frame's maps at the frame's shape, with NaN for every missing sample."""
        masks = self.marks.validity((), self.maps).masks
        maps = []
        for array, border, mask in zip(self.maps, self.recipe.borders, masks, strict=True):
            whole = embed(array.astype(self.recipe.dtype), border, self.shape, np.nan)
            maps.append(whole if mask is None else np.where(mask, whole, np.nan))
        return replace(self, maps=maps, engines={})

    @cached_property
    def _has_data(self) -> list[bool]:
        return [bool(np.isfinite(array).any()) for array in self.maps]

    def restore(self, *maps: ArrayLike) -> Array:
        """Restore other frames with the same settings."""
        arrays = real_maps(maps)
        result = np.empty(arrays[0].shape[:-2] + self.recipe.frame, self.recipe.dtype)
        replace(self, maps=arrays, shape=result.shape).run(result)
        return result

    def run(self, result: Array) -> None:
        """Restore every frame, and warn of any doubts."""
        lanes = _stacks.lanes(self.shape[:-2], self.recipe.threads)
        job = replace(self, recipe=replace(self.recipe, threads=1)) if lanes > 1 else self

        def run(where: Shape, lane: int) -> Doubts:
            if self.recipe.separate_rows and self._lies_outside_pupil(where):
                result[where] = np.nan
                return Doubts()
            return Doubts.of(job.run_frame(result[where], where, lane))

        _stacks.each_frame(self.shape[:-2], lanes, run).warn(self.recipe.shears)

    def _lies_outside_pupil(self, where: Shape) -> bool:
        """Whether a line has no data, though others have."""
        empty = [m for m, array in enumerate(self.maps) if np.isnan(array[where]).all()]
        return bool(empty) and self._has_data[empty[0]]

    def run_frame(
        self, out: Array, where: Shape = (), lane: int = 0, estimate: bool = False
    ) -> _core.Report:
        frames = [array[where] for array in self.maps]
        validity = self.marks.validity(where, frames)
        if lane not in self.engines or not validity.same_as(self.engines[lane].validity):
            self.engines.pop(lane, None)  # Free the old plan first.
            reused = self.reused or math.prod(self.shape[:-2]) > 1
            self.engines[lane] = Engine(self.recipe, validity, reused, where)
        return self.engines[lane].run(frames, out, where, estimate)
