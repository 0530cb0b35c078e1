"""Tables of numbers that are not one matrix: lists of points, and several frames."""

import itertools
import warnings
from collections.abc import Container, Sequence

import numpy as np

from .._arrays import Array


def _places(coordinates: Array) -> Array | None:
    """The number of each on an evenly spaced axis, from the least."""
    steps = np.diff(levels := np.unique(coordinates))
    if not 0 < len(steps) < len(coordinates) / 2:
        return None
    span = levels[-1] - levels[0]
    places = (coordinates - levels[0]) / span * np.rint(span / np.median(steps))
    even = abs(places - np.rint(places)).max() < 0.05 and places.max() < len(coordinates)
    return np.rint(places).astype(int) if even else None


def as_map(table: Array) -> Array | None:
    """The map of rows of x, y and value that lie on a grid, with NaN for the points that lack."""
    if len(table) < 6 or not (abs(table[:, :2]) < 1e300).all():
        return None
    x, y = _places(table[:, 0]), _places(table[:, 1])
    if x is None or y is None:
        return None
    shape = y.max() + 1, x.max() + 1
    if shape[0] * shape[1] > 3 * len(table) or len(np.unique(y * shape[1] + x)) < len(table):
        return None
    grid = np.full(shape, np.nan)
    grid[y, x] = table[:, 2]
    return grid


def as_stack(matrix: Array, lines: Sequence[int], blank: Container[int]) -> Array:
    """Blank lines part frames, if they cut the rows into equal blocks."""
    cuts = [
        row
        for row, (above, line) in enumerate(itertools.pairwise(lines), 1)
        if any(number in blank for number in range(above + 1, line))
    ]
    sizes = np.diff([0, *cuts, len(lines)])
    size = int(np.median(np.repeat(sizes, sizes)))
    if not cuts or size < 2:
        return matrix
    even = not len(lines) % size and set(range(size, len(lines), size)) <= set(cuts)
    if even and size < len(lines) != matrix.shape[1]:
        return matrix.reshape(-1, size, matrix.shape[1])
    if even or np.count_nonzero(sizes == size) > 1:
        warnings.warn(
            f"blank lines cut a text file into {len(sizes)} parts, which were read as one matrix "
            f"and not as frames, because {'that is square' if even else 'they are not all equal'}",
            stacklevel=2,
        )
    return matrix
