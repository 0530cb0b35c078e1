"""TIFF, through tifffile. Each of its series is an array, with the axes that the file gives it."""

import json
import math
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .._base.extras import require
from ._base import KEY, Content, Entry, RefusalError, is_lookup_table, joined, oriented
from ._options import Options
from ._strictness import strictly

_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _YCBCR = 0, 1, 2, 3, 6
# A colour mosaic and a camera's linear values are plain numbers too.
_PLAIN = (_WHITE_IS_ZERO, _GREY, _RGB, _PALETTE, _YCBCR, 32803, 34892)
_JPEG = (6, 7)
# ITU-R BT.601, with the full range.
_TO_RGB = np.array([[1, 1, 1], [0, -0.344136, 1.772], [1.402, -0.714136, 0]])


def read(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    with strictly("tifffile"):
        file = stack.enter_context(require("tifffile", "TIFF").TiffFile(path))
        _require_whole(file.pages[len(file.pages) - 1])
        record = (
            (file.shaped_metadata or [{}])[0].get(KEY)
            if KEY in file.pages.first.description
            else None
        )
        whole = [series for series in file.series if not series.keyframe.is_reduced]
        chosen = whole or file.series
        entries = [_entry(series, record, options) for series in chosen]
    # Programs that add frame after frame make a series of each.
    kinds = {(entry.shape, entry.dtype, entry.colour) for entry in entries}
    named = {series.name for series in chosen} if not file.is_ome else ()
    if len(entries) > 1 and len(kinds) == 1 and len(entries[0].shape) == 2 and len(named) == 1:
        entries = [joined(entries)]
    if len(entries) > 1:
        return {f"series{n}": entry for n, entry in enumerate(entries)}
    return _with_channels(entries[0], chosen[0].axes)


def _require_whole(page: Any) -> None:
    extents = zip(page.dataoffsets, page.databytecounts, strict=True)
    if max(map(sum, extents)) > page.parent.filehandle.size:
        raise ValueError("a page breaks off")


def _with_channels(entry: Entry, axes: str) -> dict[str, Entry]:
    """Each channel of a hyperstack is an array of its own too."""
    axis = axes.find("C")
    if not 0 <= axis < len(entry.shape) - 2 or len(entry.shape) == 3:
        return {"": entry}

    def channel(number: int) -> Entry:
        return replace(
            entry,
            shape=entry.shape[:axis] + entry.shape[axis + 1 :],
            load=lambda where: entry.load((*where[:axis], number, *where[axis:])),
        )

    count = entry.shape[axis]
    remark = f"its {count} channels alternate as frames (axes {axes}); for one, give :channel0"
    whole = replace(entry, default=True, remark=remark)
    return {"": whole} | {f"channel{number}": channel(number) for number in range(count)}


def _entry(series: Any, record: dict[str, Any] | None, options: Options) -> Entry:
    first, file = series.keyframe, series.parent
    if first.photometric not in _PLAIN:
        raise RefusalError(f"its colour space is {first.photometric.name}; save it as grey or RGB")
    count = series.size // first.size
    # The sizes of the axes that run over the pages.
    ends = range(len(series.shape) + 1)
    leading: Shape = next(
        (series.shape[:n] for n in ends if math.prod(series.shape[:n]) == count), (count,)
    )
    if record:
        if math.prod(record["shape"][:-2]) != count:
            raise ValueError("frames are missing")
        leading = tuple(record["shape"][:-2])
    offset = series.dataoffset if first.is_final else None
    if offset is not None and offset + series.nbytes > file.filehandle.size:
        raise ValueError("the stack breaks off")

    def load_page(where: Shape) -> Array:
        number = int(np.ravel_multi_index(where, leading)) if where else 0
        if offset is not None:
            file.filehandle.seek(offset + number * first.nbytes)
            stored = first.dtype.newbyteorder(file.byteorder)
            return np.asarray(file.filehandle.read_array(stored, first.size)).reshape(first.shape)
        with strictly("tifffile"):
            if (page := series[number]) is None:
                raise RefusalError(f"frame {number} lies in another file, which is missing")
            _require_whole(page)
            if not first.is_contiguous and not _decodable(first):
                require("imagecodecs", f"TIFF with compression {first.compression.name}")
            return np.asarray(page.asarray()).reshape(first.shape)

    frame, text = (first.imagelength, first.imagewidth), json.dumps(record) if record else None
    pages = Entry(leading + frame, first.dtype, load_page, text)
    # tifffile has long saved three or four frames as the planes of a colour image. Three of whole
    # numbers may well be one.
    unlike_colour = first.dtype.kind == "f" or (first.shape[0] == 4 and first.dtype != np.uint8)
    planes = first.axes[0] == "S" and file.is_shaped and unlike_colour
    if first.axes[0] == "Z" or (planes and not options.channel):
        return replace(
            pages,
            shape=(*leading, *first.shape[:3]),
            load=lambda where: load_page(where[:-1])[where[-1]],
        )
    entry = _calibrated(_in_colour(pages, first, options), file.imagej_metadata or {})
    if first.photometric == _WHITE_IS_ZERO and first.bitspersample > 1:
        entry = replace(
            entry, remark="it stores white as zero, and its values were read as they are stored"
        )
    # Scientific programs keep a grey frame's rows as they are stored.
    return oriented(entry, first.tags.valueof("Orientation") if entry.colour else None)


def _in_colour(entry: Entry, first: Any, options: Options) -> Entry:
    """With red, green and blue last, if it has colours."""
    if first.photometric == _PALETTE:
        # ImageJ's palettes only tint the values on the screen.
        table = first.colormap.T
        if (
            first.parent.is_imagej
            or _is_ramp(first.colormap)
            or (is_lookup_table(table) and not options.channel)
        ):
            return entry
        return replace(entry, dtype=table.dtype, colour=True, load=lambda at: table[entry.load(at)])
    if "S" not in first.axes:
        return entry

    def load(where: Shape) -> Array:
        values = np.moveaxis(entry.load(where), first.axes.index("S"), -1)
        if first.photometric != _YCBCR or first.compression in _JPEG:
            return values
        middle = 2 ** (first.bitspersample - 1)
        rgb = np.rint((values[..., :3] - [0, middle, middle]) @ _TO_RGB)
        return np.asarray(np.clip(rgb, 0, 2 * middle - 1))

    rounded = first.photometric == _YCBCR and first.compression not in _JPEG
    remark = "it is stored as YCbCr, which has rounded its values" if rounded else None
    return replace(entry, colour=True, load=load, remark=remark)


def _calibrated(entry: Entry, imagej: dict[str, Any]) -> Entry:
    """ImageJ stores signed and scaled values as unsigned ones, with a line to undo that."""
    if "cf" not in imagej or entry.colour:
        return entry
    if imagej["cf"] != 0:
        return replace(entry, remark="its ImageJ calibration is curved, and was left out")
    offset, gain = float(imagej.get("c0", 0)), float(imagej.get("c1", 1))
    signed = (offset, gain, entry.dtype.name) == (-32768, 1, "uint16")
    dtype = np.dtype(np.int16 if signed else np.float64)
    return replace(entry, dtype=dtype, load=lambda at: offset + gain * entry.load(at).astype(float))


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
