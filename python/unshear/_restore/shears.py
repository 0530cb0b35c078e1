"""The forms of the `shear` argument."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array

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
