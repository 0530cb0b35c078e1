"""The one place that makes the core's plans and runs them."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NoReturn

import numpy as np

from . import _core, _shears, _smoothness
from ._arrays import (
    Array,
    Shape,
    choice,
    core_can_use,
    first_index,
    flag,
    for_core,
    integer,
    refuse_flagged_infinity,
)
from ._maps import embed, map_name
from ._shears import Border, Vector
from ._smoothness import Smoothness
from ._validity import Validity

METHODS = ("auto", "least_squares", "origin_shift", "average", "resample")
EXTENSIONS = ("truncate", "smooth")
MOST_THREADS = 1024


@dataclass(frozen=True, eq=False)
class Recipe:
    """All that a plan needs to know besides which samples are valid."""

    frame: tuple[int, int]
    shears: tuple[Vector, ...]
    dtype: np.dtype[Any]
    method: str
    smoothness: Smoothness | None = None
    threads: int = 1
    centered: bool = False
    flat: Array | None = None
    separate_rows: bool = False
    extension: str = "truncate"

    def __post_init__(self) -> None:
        choice("method", self.method, METHODS)
        choice("extension", self.extension, EXTENSIONS)
        if self.extension == "smooth" and self.method not in ("origin_shift", "average"):
            raise ValueError(
                f'extension belongs to "origin_shift" and "average", but method is {self.method!r}'
            )
        if self.smoothness and self.is_spectral:
            raise ValueError(f"smoothness belongs to least squares, but method is {self.method!r}")
        flag("centered", self.centered)
        integer("threads", self.threads, 1, MOST_THREADS)
        _shears.check_lengths(self.shears, self.frame)
        if not self.separate_rows:
            _shears.check_directions(self.shears)

    @cached_property
    def borders(self) -> list[Border]:
        return [Border.of(shear, self.centered) for shear in self.shears]

    @property
    def is_spectral(self) -> bool:
        return self.method not in ("auto", "least_squares")


class Engine:
    """A recipe, prepared for one set of valid samples.

    `where` is the place in its stack of the frame that they were found in, if they were.
    """

    def __init__(
        self, recipe: Recipe, validity: Validity, reused: bool, where: Shape | None = None
    ) -> None:
        if (m := validity.first_empty_map()) is not None:
            frame = f" in frame {list(where)}" if where else ""
            raise ValueError(f"{map_name(m)} has no valid sample{frame}: all are NaN or masked")
        if recipe.is_spectral and any(weight is not None for weight in validity.weights):
            raise ValueError(f"weights belong to least squares, but method is {recipe.method!r}")
        self.recipe, self.validity = recipe, validity
        self.core = (_core.Plan32 if recipe.dtype == np.float32 else _core.Plan64)(
            recipe.frame,
            recipe.shears,
            validity.core_masks(),
            validity.weights,
            bool(recipe.centered),
            None if recipe.flat is None else recipe.flat.view(np.uint8),
            _core.Method.__members__[recipe.method if recipe.is_spectral else "least_squares"],
            _smoothness.to_core(recipe.smoothness),
            recipe.separate_rows,
            recipe.threads,
            reused,
            recipe.extension == "smooth",
            where is not None,
        )

    def set_smoothness(self, smoothness: Smoothness | None) -> None:
        self.recipe = replace(self.recipe, smoothness=smoothness)
        self.core.set_smoothness(_smoothness.to_core(smoothness))

    def run(
        self, maps: Sequence[Array], out: Array, where: Shape = (), estimate: bool = False
    ) -> _core.Report:
        """Restore one frame. `where` is its place in a stack, for messages."""
        dtype = self.recipe.dtype
        target = out if core_can_use(out, dtype) else np.empty(out.shape, dtype)
        report = None
        with contextlib.suppress(_core.NotFinite):
            report = self.core.execute([for_core(array, dtype) for array in maps], target, estimate)
        if report is None:
            self._refuse_not_finite(maps, where)
        if target is not out:
            out[...] = target
        return report

    def _refuse_not_finite(self, maps: Sequence[Array], where: Shape) -> NoReturn:
        frame = self.recipe.frame
        # A NaN whose difference leaves the frame is at fault only if there is no other.
        for inner_only in (True, False):
            for m, (array, border) in enumerate(zip(maps, self.recipe.borders, strict=True)):
                values = embed(array, border, frame, 0)
                if (mask := self.validity.masks[m]) is not None:
                    values = np.where(mask, values, 0)
                refuse_flagged_infinity(map_name(m), np.isinf(values), where)
                missing = np.isnan(values)
                if inner_only:
                    missing = embed(missing[border.inner(frame)], border, frame, False)
                if missing.any():
                    raise ValueError(
                        f"{map_name(m)} is NaN at {[*where, *first_index(missing)]}, which the "
                        "plan's mask does not cover; make the plan with mask=, or call restore(), "
                        "which finds NaN by itself"
                    )
        raise ValueError(f"the result overflows {self.recipe.dtype}; scale the maps down")
