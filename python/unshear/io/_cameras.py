"""Detectors' own formats through FabIO, video through PyAV, and raw frames."""

import math
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .._base.extras import require
from ._base import Entry, RefusalError
from ._options import Options
from ._strictness import strictly


def read_detector(path: Path, stack: ExitStack, _: Options) -> dict[str, Entry]:
    with strictly("fabio"):
        image = stack.enter_context(require("fabio", "a detector's format").open(str(path)))
        first, count = np.asarray(image.data), image.nframes
    if getattr(image, "incomplete_file", False):
        raise ValueError("it breaks off")

    def load(where: Shape) -> Array:
        with strictly("fabio"):
            return np.asarray(image.get_frame(where[0]).data) if where else first

    return {"": Entry((count,) * (count > 1) + first.shape, first.dtype, load)}


VIDEOS = (".avi", ".mp4", ".mov", ".mkv", ".webm")


def _open_video(path: Path) -> Any:
    # A playlist under a video's name must not lead to other files or hosts.
    formats = {"format_whitelist": "avi,mov,mp4,matroska,webm", "protocol_whitelist": "file"}
    return require("av", "video").open(str(path.resolve()), options=formats)


def frame_rate(path: Path) -> float | None:
    """If it is a video that tells it."""
    if path.suffix.lower() not in VIDEOS:
        return None
    with _open_video(path) as file:
        return float(file.streams.video[0].average_rate or 0) or None


class _Video:
    """It decodes onward, and starts again to go back: seeking is not exact in most files."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self._frames: Any = None
        self._next = 0
        with _open_video(path) as file:
            stream = file.streams.video[0]
            count = sum(packet.size > 0 for packet in file.demux(stream))
            if count < stream.frames - 1:
                raise ValueError(f"it breaks off after {count} of {stream.frames} frames")
            self.shape, parts = (count, stream.height, stream.width), stream.format.components
            self.colour = len(parts) > 1 or stream.format.has_palette
            self.deep = parts[0].bits > 8
            # A grey format keeps its own values, which converting would stretch.
            self._bits = 16 if self.colour or not self.deep else parts[0].bits

    def _decode(self) -> Iterator[Any]:
        with _open_video(self._path) as file:
            yield from file.decode(video=0)

    def load(self, where: Shape) -> Array:
        if self._frames is None or where[0] < self._next:
            self.close()
            self._frames, self._next = self._decode(), 0
        for frame in self._frames:
            self._next += 1
            if self._next > where[0]:
                kind = [["gray", "gray16le"], ["rgb24", "rgb48le"]][self.colour][self.deep]
                return np.asarray(frame.to_ndarray(format=kind) >> 16 - self._bits)
        raise ValueError(f"frame {where[0]} cannot be decoded")

    def close(self) -> None:
        if self._frames is not None:
            self._frames.close()


def read_video(path: Path, stack: ExitStack, _: Options) -> dict[str, Entry]:
    video = _Video(path)
    stack.callback(video.close)
    dtype = np.dtype(np.uint16 if video.deep else np.uint8)
    return {"": Entry(video.shape, dtype, video.load, colour=video.colour)}


def read_raw(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    try:
        frame, dtype, header = options.raw_layout()
    except ValueError as error:
        raise RefusalError(error) from None
    size, each = path.stat().st_size - header, math.prod(frame) * dtype.itemsize
    if size < each or size % each:
        raise RefusalError(f"its {size} bytes are not whole frames of {each} bytes; check --raw")
    file = stack.enter_context(path.open("rb"))

    def load(where: Shape) -> Array:
        file.seek(header + sum(where) * each)
        return np.frombuffer(file.read(each), dtype).reshape(frame)

    return {"": Entry((size // each,) * (size > each) + frame, dtype, load)}
