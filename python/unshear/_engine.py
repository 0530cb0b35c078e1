"""The one place that makes the core's plans and runs them."""

import contextlib
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NoReturn

import numpy as np

from . import _core, _doubts, _shears
from ._arrays import (
    Array,
    Shape,
    core_can_use,
    first_index,
    for_core,
    integer,
    refuse_flagged_infinity,
)
from ._maps import embed, map_name
from ._shears import Vector

METHODS = ("auto", "origin_shift", "average")
MOST_THREADS = 1024


@dataclass(frozen=True)
class Recipe:
    """All that a plan needs to know besides which samples are valid."""

    frame: tuple[int, int]
    shears: tuple[Vector, ...]
    dtype: np.dtype[Any]
    method: str
    threads: int = 1
    separate_rows: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.method, str):
            raise TypeError(f"method must be one of {METHODS}, not {self.method!r}")
        if self.method not in METHODS:
            raise ValueError(f"method must be one of {METHODS}, not {self.method!r}")
        if integer("threads", self.threads, 1) > MOST_THREADS:
            raise ValueError(f"threads must be at most {MOST_THREADS}, not {self.threads}")
        _shears.check_lengths(self.shears, self.frame)


class Engine:
    """A recipe, prepared for one set of masks."""

    def __init__(self, recipe: Recipe, masks: Sequence[Array | None], where: Shape = ()) -> None:
        for m, mask in enumerate(masks):
            if mask is not None and not mask.any():
                frame = f" in frame {list(where)}" if where else ""
                raise ValueError(f"{map_name(m)} has no valid sample{frame}: all are NaN or masked")
        self.recipe = recipe
        self.masks = [None if mask is None else np.array(mask, order="C") for mask in masks]
        method = "origin_shift" if recipe.method == "auto" else recipe.method
        self._plan = (_core.Plan32 if recipe.dtype == np.float32 else _core.Plan64)(
            recipe.frame,
            recipe.shears,
            [None if mask is None else mask.view(np.uint8) for mask in self.masks],
            _core.Method.__members__[method],
            recipe.separate_rows,
            recipe.threads,
        )

    def run(self, maps: Sequence[Array], out: Array, where: Shape = ()) -> _core.Report:
        """Restore one frame. `where` is its place in a stack, for messages."""
        dtype = self.recipe.dtype
        target = out if core_can_use(out, dtype) else np.empty(out.shape, dtype)
        report = None
        with contextlib.suppress(_core.NotFinite):
            report = self._plan.execute([for_core(array, dtype) for array in maps], target)
        if report is None:
            self._refuse_not_finite(maps, where)
        if target is not out:
            out[...] = target
        _doubts.warn_about(report)
        return report

    def _refuse_not_finite(self, maps: Sequence[Array], where: Shape) -> NoReturn:
        frame = self.recipe.frame
        # A NaN whose difference leaves the frame is at fault only if there is no other.
        for inner_only in (True, False):
            for m, (array, shear) in enumerate(zip(maps, self.recipe.shears, strict=True)):
                values = embed(array, shear, frame, 0)
                if (mask := self.masks[m]) is not None:
                    values = np.where(mask, values, 0)
                refuse_flagged_infinity(map_name(m), np.isinf(values), where)
                missing = np.isnan(values)
                if inner_only:
                    missing = embed(missing[_shears.inner(shear, frame)], shear, frame, False)
                if missing.any():
                    raise ValueError(
                        f"{map_name(m)} is NaN at {[*where, *first_index(missing)]}, which the "
                        "plan's mask does not cover; make the plan with mask=, or call restore(), "
                        "which finds NaN by itself"
                    )
        raise ValueError(f"the result overflows {self.recipe.dtype}; scale the maps down")
