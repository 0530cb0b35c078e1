"""Which samples of a frame count, and how much."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ._arrays import Array, Shape, first_index, refuse_flagged_infinity
from ._maps import MaskLike, as_flags, embed, map_name, per_map
from ._shears import Border

# The core counts any smaller one as this.
_LEAST_WEIGHT = 1e-10


@dataclass(frozen=True, eq=False)
class Validity:
    """For each map of one frame: its valid samples and their weights, or None for all and equal."""

    masks: Sequence[Array | None]
    weights: Sequence[Array | None]

    def same_as(self, other: "Validity") -> bool:
        pairs = zip([*self.masks, *self.weights], [*other.masks, *other.weights], strict=True)
        return all(a is b if a is None or b is None else np.array_equal(a, b) for a, b in pairs)

    def core_masks(self) -> list[Array | None]:
        return [None if mask is None else mask.view(np.uint8) for mask in self.masks]

    def first_empty_map(self) -> int | None:
        return next(
            (m for m, mask in enumerate(self.masks) if mask is not None and not mask.any()), None
        )


class Marks:
    """The `mask` and `weights` arguments, for a frame or a stack of `shape`."""

    def __init__(
        self, mask: MaskLike, weights: MaskLike, borders: Sequence[Border], shape: Shape
    ) -> None:
        self._borders, self._frame = borders, shape[-2:]
        self._masks = per_map("mask", mask, borders, shape)
        self._weights = per_map("weights", weights, borders, shape)

    @property
    def vary(self) -> bool:
        """Whether each frame of the stack has its own."""
        return any(array is not None and array.ndim > 2 for array in self._masks + self._weights)

    def validity(self, where: Shape = (), maps: Sequence[Array] | None = None) -> Validity:
        """Of the frame at `where`. NaN in its `maps` counts as missing too."""
        masks: list[Array | None] = []
        weights: list[Array | None] = []
        for m, (border, mask, weight) in enumerate(
            zip(self._borders, self._masks, self._weights, strict=True)
        ):
            valid = None if mask is None else np.array(as_flags(_frame_of(mask, where)), order="C")
            if weight is not None:
                weight = np.array(_frame_of(weight, where), np.float64, order="C")
                _check_weights(weight, valid, where)
                valid = _both(weight > 0, valid)
            if maps is not None:
                finite = np.isfinite(maps[m])
                if not (complete := finite.all()):
                    infinite = embed(np.isinf(maps[m]), border, self._frame, False)
                    refuse_flagged_infinity(map_name(m), _both(infinite, valid), where)
                if not complete or finite.shape != self._frame:
                    valid = _both(embed(finite, border, self._frame, False), valid)
            masks.append(None if valid is None or valid.all() else valid)
            weights.append(
                None if weight is None else np.where(_both(weight > 0, valid), weight, 0)
            )
        return Validity(masks, self._normalised(weights))

    def _normalised(self, weights: list[Array | None]) -> list[Array | None]:
        """At most 1, and None if all that count are equal."""
        if all(weight is None for weight in weights):
            return weights
        arrays = [np.ones(self._frame) if weight is None else weight for weight in weights]
        largest = max(array.max() for array in arrays)
        if all(((array == largest) | (array == 0)).all() for array in arrays):
            return [None] * len(arrays)
        return [np.maximum(array / largest, _LEAST_WEIGHT).astype(np.float32) for array in arrays]


def _frame_of(array: Array, where: Shape) -> Array:
    return array[where] if array.ndim > 2 else array


def _both(flags: Array, valid: Array | None) -> Array:
    return np.ascontiguousarray(flags if valid is None else flags & valid)


def _check_weights(weights: Array, valid: Array | None, where: Shape) -> None:
    bad = _both((weights < 0) | np.isinf(weights), valid)
    if bad.any():
        index = first_index(bad)
        raise ValueError(
            f"weights is {weights[tuple(index)]} at {[*where, *index]}; "
            "weights must be finite and not negative, with 0 or NaN for a missing sample"
        )
