"""Frames to files, whole or not at all."""

import math
import os
import re
import shutil
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _core
from .._arrays import Array, Shape, real_array
from .._arrays.arguments import integer, positive
from .._base.files import atomic_write, check_output, exists
from . import _hdf5
from ._base import KEY, Content, Metadata
from ._formats import format_of
from ._reading import PathLike


def write(
    path: PathLike,
    array: ArrayLike,
    *,
    unit: str | None = None,
    pixel_size: float | None = None,
    settings: Mapping[str, Any] | None = None,
    name: str = "wavefront",
    overwrite: bool = False,
) -> None:
    """Save a frame or a stack, in the format of the path's suffix, without losing a bit.

    A path such as `run.h5:results/w` adds that array to the file, and keeps all others.

    Parameters
    ----------
    path : path
        Its suffix picks the format.
    array : array_like
        A frame or a stack.
    unit, pixel_size, settings
        The metadata, which every format but NPY and BMP keeps. The pixel size is in metres, and the
        settings are stored as JSON.
    name : str
        Of the array, in NPZ, HDF5 and MATLAB files.
    overwrite : bool
        Whether an existing file is replaced, with all that it holds.

    Raises
    ------
    ValueError
        If the format cannot hold the array without loss.
    OSError
        If the file exists, or cannot be written.

    Examples
    --------
    >>> unshear.io.write("w.npz", np.eye(3), unit="m")
    >>> with unshear.io.open("w.npz") as frames:
    ...     frames.metadata.unit
    'm'
    """
    values = real_array("array", array, 2)
    write_frames(
        path,
        (values[where] for where in np.ndindex(values.shape[:-2])),
        values.shape,
        values.dtype,
        unit=unit,
        pixel_size=pixel_size,
        settings=settings,
        name=name,
        overwrite=overwrite,
    )


def write_frames(
    path: PathLike,
    frames: Iterable[ArrayLike],
    shape: Shape,
    dtype: DTypeLike,
    *,
    unit: str | None = None,
    pixel_size: float | None = None,
    settings: Mapping[str, Any] | None = None,
    name: str = "wavefront",
    overwrite: bool = False,
) -> None:
    """Like `write`, for a stack whose frames come one at a time.

    Parameters
    ----------
    path, unit, pixel_size, settings, name, overwrite
        As in `write`.
    frames : iterable of array_like
        As many as the shape has.
    shape, dtype
        Of the whole stack.

    Raises
    ------
    ValueError
        If the format cannot hold the array without loss.
    OSError
        If the file exists, or cannot be written.

    Examples
    --------
    >>> unshear.io.write_frames("stack.npy", (np.eye(3) * n for n in range(5)), (5, 3, 3), float)
    """
    metadata = {"unit": unit, "pixel_size": pixel_size, "settings": settings, "name": name}
    write_or_divert(path, frames, shape, dtype, lambda: None, overwrite=overwrite, **metadata)


def split_target(path: PathLike) -> tuple[Path, str | None]:
    """The file, and for `run.h5:name` the array that is added to it."""
    given = os.fspath(path).replace(os.sep, "/")  # A Path on Windows has turned the name's slashes.
    found = re.fullmatch(r"(.*\.(?:h5|hdf5|hdf|nxs)):/*(.+)", given, re.IGNORECASE)
    return (Path(found[1]), found[2]) if found else (Path(path), None)


def check_target(path: PathLike, overwrite: bool) -> None:
    """Refuse, before any work is done, what cannot or must not be written."""
    file, inner = split_target(path)
    check_output(file, overwrite or bool(inner))
    format_of(file, writing=True)
    if inner and file.exists() and _hdf5.holds(file, inner) and not overwrite:
        raise exists(Path(path))


def write_or_divert(
    path: PathLike,
    frames: Iterable[ArrayLike],
    shape: Shape,
    dtype: DTypeLike,
    divert: Callable[[], Path | None],
    *,
    unit: Any,
    pixel_size: Any,
    settings: Any,
    name: Any,
    overwrite: bool,
) -> None:
    """Once the file is whole, `divert` may give it another name."""
    file, inner = split_target(path)
    kind, dtype = format_of(file, writing=True), np.dtype(dtype).newbyteorder("=")
    shape = tuple(integer("shape", size, 1) for size in shape)
    if len(shape) < 2 or dtype.kind not in "biuf" or dtype.itemsize > 8:
        raise ValueError(
            f"frames are real numbers of up to 64 bits in rows and columns, not {dtype} of shape "
            f"{shape}"
        )
    _core.require_frame(*shape[-2:])
    if name == KEY or not re.fullmatch("[A-Za-z][A-Za-z0-9_]{0,62}", name):
        raise ValueError(
            f"name must be a word of letters, digits and _, other than {KEY!r}, not {name!r}"
        )
    if unit is not None and not isinstance(unit, str):
        raise TypeError(f'unit must be a string such as "m", not {unit!r}')
    size = None if pixel_size is None else positive("pixel_size", pixel_size)
    checked = _checked(frames, shape, dtype)
    check_target(path, overwrite)
    adds = bool(inner) and file.exists()
    metadata = Metadata(unit, size, dict(settings or {}))
    with atomic_write(file, overwrite or adds, divert) as partial:
        if adds:  # Whatever happens to the copy, the file stays whole.
            shutil.copyfile(file, partial)
        assert kind.write
        kind.write(partial, Content(checked, shape, dtype, metadata, inner or name, adds))
        next(checked, None)  # A writer may stop at the last frame, before the count is checked.


def _checked(frames: Iterable[ArrayLike], shape: Shape, dtype: np.dtype[Any]) -> Iterator[Array]:
    count, needed = 0, math.prod(shape[:-2])
    for count, given in enumerate(frames, 1):
        frame = real_array("a frame", given, 2)
        if count > needed:
            break
        if frame.shape != shape[-2:] or not np.can_cast(frame.dtype, dtype):
            raise ValueError(
                f"frame {count - 1} is {frame.dtype} of shape {frame.shape}, which does not fit "
                f"{dtype} of shape {shape}"
            )
        yield np.ascontiguousarray(frame, dtype)
    if count != needed:
        raise ValueError(
            f"the shape {shape} needs {needed} frames, but {'more' if count > needed else count} "
            "came"
        )
