"""TIFF, through tifffile. Pages of one shape and type are a stack."""

import contextlib
import json
import logging
import math
import threading
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .._base.extras import require
from ._base import KEY, Content, Entry, oriented

_PALETTE = 3


@contextlib.contextmanager
def _strictly() -> Iterator[None]:
    """tifffile only logs that a file breaks off, and goes on with the pages before."""
    errors, thread = [], threading.get_ident()

    def note(record: logging.LogRecord) -> bool:
        message = record.getMessage().rpartition("> ")[2]
        harmless = record.levelno < logging.ERROR or "shaped series" in message
        if record.thread == thread and not harmless:
            errors.append(message)
        return record.thread != thread

    logger = logging.getLogger("tifffile")
    logger.addFilter(note)
    try:
        yield
    finally:
        logger.removeFilter(note)
    if errors:
        raise ValueError(errors[0])


def read(path: Path, stack: ExitStack) -> dict[str, Entry]:
    groups: dict[tuple[Shape, Any], list[int]] = {}
    with _strictly():
        file = stack.enter_context(require("tifffile", "TIFF").TiffFile(path))
        for number, page in enumerate(file.pages):
            extents = zip(page.dataoffsets, page.databytecounts, strict=True)
            if max(map(sum, extents)) > file.filehandle.size:
                raise ValueError(f"page {number} breaks off")
            if not page.is_reduced or number == 0:
                groups.setdefault((page.shape, page.dtype), []).append(number)
        described = (file.shaped_metadata or [{}])[0] if KEY in file.pages.first.description else {}
        series = file.series[0] if len(file.pages) == 1 or file.is_imagej else None
    if series is not None and series.is_truncated:
        return {"": _undivided(file, series)}
    entries = [_entry(file, numbers, described.get(KEY)) for numbers in groups.values()]
    return {f"series{n}" if len(entries) > 1 else "": entry for n, entry in enumerate(entries)}


def _undivided(file: Any, series: Any) -> Entry:
    """ImageJ stores a large stack as one page that simply goes on."""
    page = series.keyframe
    if series.dataoffset + series.nbytes > file.filehandle.size:
        raise ValueError("the stack breaks off")

    def load(where: Shape) -> Array:
        file.filehandle.seek(series.dataoffset + where[0] * page.nbytes)
        values = file.filehandle.read_array(page.dtype.newbyteorder(file.byteorder), page.size)
        return np.asarray(values).reshape(page.shape)

    shape = (series.size // page.size, page.imagelength, page.imagewidth)
    return Entry(shape, page.dtype, load, colour=page.samplesperpixel > 1)


def _entry(file: Any, numbers: list[int], record: dict[str, Any] | None) -> Entry:
    first = file.pages[numbers[0]]
    frame = (first.imagelength, first.imagewidth)
    leading: Shape = (len(numbers),) if len(numbers) > 1 else ()
    if record and math.prod(record["shape"][:-2]) == len(numbers):
        leading = tuple(record["shape"][:-2])
    # ImageJ's palettes only tint the values on the screen.
    indexed = first.photometric == _PALETTE and not file.is_imagej and not _is_ramp(first.colormap)

    def load(where: Shape) -> Array:
        with _strictly():
            page = file.pages[numbers[int(np.ravel_multi_index(where, leading)) if where else 0]]
            if not page.is_contiguous and not _decodable(page):
                require("imagecodecs", f"TIFF with compression {page.compression.name}")
            values = page.asarray()
        if indexed:
            return np.asarray(page.colormap.T[values])
        return np.asarray(
            np.moveaxis(values, page.axes.index("S"), -1) if "S" in page.axes else values
        )

    dtype = first.colormap.dtype if indexed else first.dtype
    entry = Entry(
        leading + frame,
        dtype,
        load,
        json.dumps(record) if record else None,
        indexed or "S" in first.axes,
    )
    # Scientific programs keep a grey frame's rows as they are stored.
    return oriented(entry, first.tags.valueof("Orientation") if entry.colour else None)


def _decodable(page: Any) -> bool:
    """Without imagecodecs: not compressed, or deflated."""
    return page.compression in (1, 8, 32946) and page.predictor != 3 and page.bitspersample % 8 == 0


def _is_ramp(colormap: Array) -> bool:
    return bool((colormap == colormap[0]).all() and (np.diff(colormap[0].astype(int)) > 0).all())


def write(path: Path, content: Content) -> None:
    options: dict[str, Any] = {}
    if (size := content.metadata.pixel_size) and 1e-9 < 0.01 / size < 4e9:
        options = {"resolution": (0.01 / size,) * 2, "resolutionunit": "CENTIMETER"}
    record = {KEY: json.loads(content.record)}
    large = math.prod(content.shape) * content.dtype.itemsize > 3e9
    with require("tifffile", "TIFF").TiffWriter(path, bigtiff=large, ome=False) as file:
        for frame in content.frames:
            file.write(frame, contiguous=True, photometric="minisblack", metadata=record, **options)
