"""The `shear` argument, and where a shear keeps both ends of a difference inside the frame."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Array, Shape

ShearLike: TypeAlias = float | Sequence[float | Sequence[float]] | Array
Vector: TypeAlias = tuple[float, float]

_LEAST = 1e-6
_FORMS = "a number, one number for each map, or one (dx, dy) pair for each map"


def _numbers(entry: Any, shear: ShearLike) -> Array:
    try:
        numbers = np.asarray(entry)
    except ValueError:
        raise ValueError(f"shear must be {_FORMS}, not {shear!r}") from None
    if numbers.dtype.kind not in "iuf":
        raise TypeError(f"shear must be {_FORMS}, not {shear!r}")
    if numbers.shape not in ((), (2,)):
        raise ValueError(f"shear must be {_FORMS}, not {shear!r}")
    if not np.isfinite(numbers).all():
        raise ValueError(f"shear must be finite, not {shear!r}")
    if abs(numbers.astype(float)).max() < _LEAST:
        raise ValueError(
            f"shear is {shear!r}, but a shear of zero, or below {_LEAST:g}, measures nothing; "
            "give it in pixels"
        )
    return numbers


def vectors(shear: ShearLike, count: int | None, axes: int = 2) -> tuple[Vector, ...]:
    """One (dx, dy) for each of `count` maps. Without a count, a lone number means one per axis."""
    entries: list[Any]
    if isinstance(shear, list | tuple) or (isinstance(shear, np.ndarray) and shear.ndim):
        entries = list(shear)
        if count == 1 and len(entries) == axes == 2 and not any(map(np.ndim, entries)):
            entries = [shear]
    else:
        entries = [shear] * (count or axes)
    if not entries or count not in (None, len(entries)):
        raise ValueError(
            f"shear is {shear!r}, which has {len(entries)} entries for {count or 'the'} map(s); "
            f"give {_FORMS}"
        )
    found = []
    for index, entry in enumerate(entries):
        numbers = _numbers(entry, shear)
        if numbers.ndim == 0:
            found.append((0.0, float(numbers)) if index % axes else (float(numbers), 0.0))
        elif axes == 1:
            raise ValueError(f"shear must be one number for each line, not {shear!r}")
        else:
            found.append((float(numbers[0]), float(numbers[1])))
    return tuple(found)


def check_lengths(shears: Sequence[Vector], shape: Shape) -> None:
    for vector in shears:
        for component, length in zip(vector, shape[::-1], strict=False):
            if abs(component) > length - 1:
                raise ValueError(
                    f"shear {component:g} is as long as the line of {length} pixels that it runs "
                    "along; it must be shorter, and is given in pixels"
                )


def check_directions(shears: Sequence[Vector]) -> None:
    x, y = shears[0]
    parallel = all(abs(x * dy - y * dx) <= 1e-9 * abs(x * dx + y * dy) for dx, dy in shears)
    if parallel and len(shears) > 1:
        raise ValueError(
            f"the shears {list(shears)} are all parallel; give two directions, or one map alone"
        )


@dataclass(frozen=True)
class Border:
    """How many samples at each side of a map have an end outside the frame."""

    top: int
    bottom: int
    left: int
    right: int

    @classmethod
    def of(cls, shear: Vector, centered: bool) -> "Border":
        dx, dy = shear
        sides = (abs(dy) / 2,) * 2 + (abs(dx) / 2,) * 2 if centered else (-dy, dy, -dx, dx)
        return cls(*(math.ceil(max(side, 0)) for side in sides))

    def inner(self, frame: Shape) -> tuple[slice, slice]:
        """The rest of the frame."""
        return slice(self.top, frame[-2] - self.bottom), slice(self.left, frame[-1] - self.right)

    def around(self, shape: Shape) -> Shape:
        """The shape of the wavefront whose inner differences have `shape`."""
        return (*shape[:-2], shape[-2] + self.top + self.bottom, shape[-1] + self.left + self.right)
