"""The `shear` argument, and where a shear keeps both ends of a difference inside the frame."""

import math
from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from ._arrays import Array, Shape

ShearLike: TypeAlias = float | Sequence[float | Sequence[float]] | Array
Vector: TypeAlias = tuple[float, float]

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
    if not numbers.any():
        raise ValueError(f"shear is {shear!r}, but a shear of zero measures nothing")
    if (numbers != np.round(numbers)).any():
        raise ValueError(f"shear must be a whole number of pixels, not {shear!r}")
    return numbers


def vectors(shear: ShearLike, count: int | None, axes: int = 2) -> tuple[Vector, ...]:
    """One (dx, dy) for each of `count` maps. Without a count, a lone number means one per axis."""
    entries: list[Any]
    if isinstance(shear, list | tuple) or (isinstance(shear, np.ndarray) and shear.ndim):
        entries = list(shear)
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
            if abs(component) >= length:
                raise ValueError(
                    f"shear {component:g} is as long as the line of {length} pixels that it runs "
                    "along; it must be shorter, and is given in pixels"
                )


def check_directions(shears: Sequence[Vector]) -> None:
    x, y = shears[0]
    if all(x * dy == y * dx for dx, dy in shears):
        raise ValueError(
            f"the shears {list(shears)} are all parallel; a 2-D wavefront needs two directions"
        )


def margins(shear: Vector) -> tuple[tuple[int, int], tuple[int, int]]:
    """The samples whose difference leaves the frame: (top, bottom) and (left, right)."""
    dx, dy = shear
    return (
        (math.ceil(max(-dy, 0)), math.ceil(max(dy, 0))),
        (math.ceil(max(-dx, 0)), math.ceil(max(dx, 0))),
    )


def inner(shear: Vector, frame: Shape) -> tuple[slice, slice]:
    """The rest of the frame."""
    (top, bottom), (left, right) = margins(shear)
    return slice(top, frame[-2] - bottom), slice(left, frame[-1] - right)


def uncut_shape(shape: Shape, shear: Vector) -> Shape:
    """The shape of the wavefront whose inner differences have `shape`."""
    rows, cols = margins(shear)
    return (*shape[:-2], shape[-2] + sum(rows), shape[-1] + sum(cols))
