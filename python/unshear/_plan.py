"""Restoration prepared once, for many frames."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _core, _doubts, _shears, _smoothness
from ._arrays import Array, frame_shape, output
from ._engine import Engine, Recipe
from ._maps import MaskLike, flat_region, map_name, real_maps
from ._shears import ShearLike, Vector
from ._smoothness import Smoothness, SmoothnessLike
from ._validity import Marks


class Plan:
    """`restore`, prepared for frames of one shape, shear and mask.

    Calling a plan gives what `restore` gives, without the planning. Calls from several threads
    take turns; give each thread its own plan to run them at once.

    Parameters
    ----------
    shape : (rows, columns) of the wavefront.
    shear : as in `restore`. A lone number means two maps, along x and along y, and so do
        two numbers. For one map, give a list: [8] or [(3, 4)].
    dtype : float64 or float32. Maps of another type are converted on every call.
    method, centered, mask, weights, smoothness, flat, extension, threads : as in `restore`.
        Arrays are copied, and the mask must cover every NaN.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        shear: ShearLike,
        dtype: DTypeLike = np.float64,
        *,
        method: str = "auto",
        centered: bool = False,
        mask: MaskLike = None,
        weights: MaskLike = None,
        smoothness: SmoothnessLike = "auto",
        flat: ArrayLike | None = None,
        extension: str = "truncate",
        threads: int = 1,
    ) -> None:
        frame = frame_shape(shape)
        scalar = np.dtype(dtype).type
        if scalar not in (np.float32, np.float64):
            raise TypeError(f"dtype must be float32 or float64, not {np.dtype(dtype)}")
        shears = _shears.vectors(shear, None)
        recipe = Recipe(
            frame,
            shears,
            np.dtype(scalar),
            method,
            _smoothness.parse(smoothness),
            threads,
            centered,
            flat_region(flat, len(shears), frame),
            extension=extension,
        )
        validity = Marks(mask, weights, recipe.borders, frame).validity()
        self._engine = Engine(recipe, validity, reused=True)

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns) of the wavefront."""
        return self._engine.recipe.frame

    @property
    def shear(self) -> tuple[Vector, ...]:
        """One (dx, dy) for each map."""
        return self._engine.recipe.shears

    @property
    def dtype(self) -> np.dtype[Any]:
        return self._engine.recipe.dtype

    @property
    def smoothness(self) -> Smoothness | None:
        """The one that every frame gets. None if each chooses its own, or the method has none."""
        return self._engine.recipe.smoothness

    def __repr__(self) -> str:
        return (
            f"Plan({self.shape}, {list(self.shear)}, dtype='{self.dtype}', "
            f"method={self._engine.recipe.method!r})"
        )

    def __call__(self, *maps: ArrayLike, out: Array | None = None) -> Array:
        """Restore one frame or a stack. With `out`, the result is written there and returned.

        The samples whose difference leaves the frame may be missing from all maps together,
        as NaN (which `differences` gives) or cut off.
        """
        return self._run(maps, out)[0]

    def choose_smoothness(self, *maps: ArrayLike) -> Smoothness:
        """Let one sample frame choose the smoothness, and keep that choice for all later frames."""
        if self._engine.recipe.is_spectral:
            raise ValueError(f"a plan with method {self._engine.recipe.method!r} has no smoothness")
        if any(np.ndim(array) > 2 for array in maps):
            raise ValueError("choose_smoothness takes the maps of one frame, not a stack")
        chosen = self.smoothness
        self._engine.set_smoothness(None)
        try:
            chosen = _smoothness.from_core(self._run(maps, None)[1][0].smoothness)
        finally:
            self._engine.set_smoothness(chosen)
        return chosen

    def _run(
        self, maps: Sequence[ArrayLike], out: Array | None
    ) -> tuple[Array, list[_core.Report]]:
        arrays = real_maps(maps)
        self._check_shapes(arrays)
        stack = arrays[0].shape[:-2]
        result = output(out, stack + self.shape, self.dtype, maps)
        reports = [
            self._engine.run([array[where] for array in arrays], result[where], where)
            for where in np.ndindex(stack)
        ]
        _doubts.warn_about(reports, self.shear)
        return result, reports

    def _check_shapes(self, arrays: list[Array]) -> None:
        if len(arrays) != len(self.shear):
            raise ValueError(f"the plan takes {len(self.shear)} maps, but got {len(arrays)}")
        shape = arrays[0].shape[:-2] + self.shape
        cut = arrays[0].shape != shape
        for m, (array, border) in enumerate(zip(arrays, self._engine.recipe.borders, strict=True)):
            if shape != (border.around(array.shape) if cut else array.shape):
                raise ValueError(
                    f"{map_name(m)} has shape {array.shape}, but the plan needs maps of shape "
                    f"{shape}, or each short of that by its own shear"
                )
