"""Restoration prepared once, for many frames."""

from collections.abc import Sequence
from copy import deepcopy
from dataclasses import replace
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from . import _lazy, _shears, _smoothness, _stacks
from ._arrays import Array, Shape, frame_shape, output
from ._doubts import Doubts
from ._engine import Engine, Recipe
from ._maps import MaskLike, flat_region, map_name, real_maps
from ._shears import ShearLike, Vector
from ._smoothness import Smoothness, SmoothnessLike
from ._stored import Stored
from ._validity import Marks

_NO_DOUBTS = Doubts()


class Plan(Stored):
    """`restore`, prepared for frames of one shape, shear and mask.

    Calling a plan gives what `restore` gives, without the planning. Calls from several threads
    take turns; give each thread its own plan to run them at once. It pickles by its `settings`.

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
        # With one thread each, for the frames of a stack that run at once.
        self._lanes: dict[int, Engine] = {}
        self._try_execute = self._engine.core.try_execute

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

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal plan."""
        recipe, validity = self._engine.recipe, self._engine.validity
        return deepcopy(
            {
                "shape": self.shape,
                "shear": list(self.shear),
                "dtype": self.dtype.name,
                "method": recipe.method,
                "centered": bool(recipe.centered),
                "mask": validity.masks if any(m is not None for m in validity.masks) else None,
                "weights": None if validity.weights[0] is None else validity.weights,
                "smoothness": self.smoothness or "auto",
                "flat": recipe.flat,
                "extension": recipe.extension,
                "threads": recipe.threads,
            }
        )

    @property
    def realtime(self) -> bool:
        """Whether the core allocates nothing and takes no lock for a frame, from the first on.

        That needs one thread, and a fixed smoothness or a spectral method.
        """
        return self._engine.core.realtime()

    @property
    def nbytes(self) -> int:
        """The memory that the core holds. Unless `realtime`, it grows over the first frames."""
        return sum(engine.core.nbytes() for engine in (self._engine, *self._lanes.values()))

    def __repr__(self) -> str:
        return (
            f"Plan({self.shape}, {list(self.shear)}, dtype='{self.dtype}', "
            f"method={self._engine.recipe.method!r})"
        )

    def __call__(self, *maps: ArrayLike, out: Array | None = None) -> Array:
        """Restore one frame or a stack. With `out`, the result is written there and returned.

        The samples whose difference leaves the frame may be missing from all maps together,
        as NaN (which `differences` gives) or cut off. Dask arrays give a lazy result.
        """
        result = np.empty(self.shape, self.dtype) if out is None else out
        figures = self._try_execute(maps, result)
        if figures is None:
            return self._run(maps, out)
        if figures != _NO_DOUBTS:
            Doubts(*figures).warn(self.shear)
        return result

    def choose_smoothness(self, *maps: ArrayLike) -> Smoothness:
        """Let one sample frame choose the smoothness, and keep that choice for all later frames."""
        if self._engine.recipe.is_spectral:
            raise ValueError(f"a plan with method {self._engine.recipe.method!r} has no smoothness")
        if any(np.ndim(array) > 2 for array in maps):
            raise ValueError("choose_smoothness takes the maps of one frame, not a stack")
        arrays = real_maps(maps)
        self._check_shapes(arrays)
        chooser = self._engine
        if self.smoothness:
            chooser = Engine(
                replace(chooser.recipe, smoothness=None), chooser.validity, reused=False
            )
        report = chooser.run(arrays, np.empty(self.shape, self.dtype))
        Doubts.of(report).warn(self.shear)
        chosen = _smoothness.from_core(report.smoothness)
        self._engine.set_smoothness(chosen)
        self._lanes = {}
        return chosen

    def _run(self, maps: Sequence[ArrayLike], out: Array | None) -> Array:
        lazy = out is None and _lazy.is_lazy(*maps)
        arrays = real_maps([_lazy.stand_in(array) for array in maps] if lazy else maps)
        self._check_shapes(arrays)
        if lazy:
            return cast(Array, _lazy.map_frames(self, maps, self.shape, self.dtype))
        stack, engine = arrays[0].shape[:-2], self._engine
        result = output(out, stack + self.shape, self.dtype, maps)
        count = _stacks.lanes(stack, engine.recipe.threads)
        lanes = self._lanes if count > 1 else {0: engine}

        def run(where: Shape, lane: int) -> Doubts:
            if lane not in lanes:
                lanes[lane] = Engine(
                    replace(engine.recipe, threads=1), engine.validity, reused=True
                )
            frames, target = tuple(array[where] for array in arrays), result[where]
            figures = lanes[lane].core.try_execute(frames, target)
            return (
                Doubts(*figures) if figures else Doubts.of(lanes[lane].run(frames, target, where))
            )

        _stacks.each_frame(stack, count, run).warn(self.shear)
        return result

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
