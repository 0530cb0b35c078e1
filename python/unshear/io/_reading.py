"""Frames from files, loaded one at a time."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from .. import _core
from .._arrays import Array, Shape, place
from .._arrays.arguments import choice
from . import _sources, _text
from ._base import Entry, Metadata, RefusalError
from ._sources import Source, explained

PathLike: TypeAlias = str | os.PathLike[str]

CHANNELS = ("red", "green", "blue")


class Frames:
    """A frame or a stack that `open` gives. `frames[n]` loads frame n, counted through all of them.

    Attributes
    ----------
    shape, dtype : of the whole. Those of a folder come from its first file that opens.
    metadata : what a result says of itself.
    """

    def __init__(
        self, sources: list[Source], stacked: bool, channel: str | None, options: _text.Options
    ) -> None:
        self._sources, self._stacked = sources, stacked
        self._channel, self._options = channel, options
        self._files = ExitStack()
        failure = None
        for source in sources:
            try:
                with ExitStack() as files:
                    self._entry, self.metadata = self._open(source, files)
                    self._files = files.pop_all()
                break
            except (ValueError, OSError, MemoryError) as error:
                failure = failure or error
        else:
            raise failure or ValueError("no file was given")
        self.shape: Shape = (len(sources),) * stacked + self._entry.shape
        self.dtype: np.dtype[Any] = self._entry.dtype.newbyteorder("=")

    def _open(self, source: Source, files: ExitStack) -> tuple[Entry, Metadata]:
        entry = _sources.choose(source, _sources.entries_of(source.path, files, self._options))
        if self._stacked and len(entry.shape) > 2:
            if math.prod(entry.shape[:-2]) > 1:
                raise ValueError(
                    f"{source} is a stack, but among several files each must be one frame"
                )
            load, first = entry.load, (0,) * (len(entry.shape) - 2)
            entry = Entry(
                entry.shape[-2:], entry.dtype, lambda _: load(first), entry.record, entry.colour
            )
        with explained(source.path):
            try:
                _core.require_frame(*(min(size, 2**62) for size in entry.shape[-2:]))
            except ValueError as error:
                raise RefusalError(error) from None
            copies = 8 if entry.colour else 2
            _core.require_memory(
                copies * math.prod(entry.shape[-2:]) * entry.dtype.itemsize, "a frame"
            )
            return entry, Metadata.parse(entry.record)

    def __len__(self) -> int:
        return math.prod(self.shape[:-2])

    def __getitem__(self, number: int) -> Array:
        return self._frame(number, False)

    def photo(self, number: int) -> Array:
        """A frame. One in colour keeps its channels, last, unless one was chosen."""
        return self._frame(number, self._channel is None)

    def _frame(self, number: int, colour: bool) -> Array:
        number = range(len(self))[number]
        if not self._stacked:
            where = place(number, self.shape[:-2])
            return self._load(self._sources[0], self._entry, where, colour)
        source = self._sources[number]
        with ExitStack() as files:
            entry, _ = self._open(source, files)
            if entry.shape != self.shape[-2:]:
                raise ValueError(
                    f"{source} has shape {entry.shape}, but the first frame has {self.shape[-2:]}"
                )
            return self._load(source, entry, (), colour)

    def __iter__(self) -> Iterator[Array]:
        return map(self.__getitem__, range(len(self)))

    def _load(self, source: Source, entry: Entry, where: Shape, colour: bool) -> Array:
        with explained(source.path):
            values = entry.load(where)
            values = _grey(values, self._channel, colour) if entry.colour else values
            if values.shape[:2] != entry.shape[-2:]:
                raise ValueError(f"a frame has shape {values.shape}, not {entry.shape[-2:]}")
            return np.array(values, entry.dtype.newbyteorder("="), order="C")

    def name(self, number: int) -> str:
        """Of a frame, for messages."""
        if self._stacked:
            return str(self._sources[number])
        return f"{self._sources[0]}:{number}" if len(self.shape) > 2 else str(self._sources[0])

    def stem(self, number: int) -> str:
        """Of a frame, for the name of a file that is made from it."""
        if self._stacked:
            return self._sources[number].path.stem
        return f"{self._sources[0].path.stem}-{number:0{len(str(len(self) - 1))}}"

    def read(self) -> Array:
        """All frames at once."""
        if len(self.shape) == 2:
            return self[0]
        _core.require_memory(
            math.prod(self.shape) * self.dtype.itemsize, f"the whole stack of {self.name(0)}"
        )
        whole = np.empty((len(self), *self.shape[-2:]), self.dtype)
        for number, frame in enumerate(self):
            whole = whole.astype(np.result_type(whole.dtype, frame.dtype), copy=False)
            whole[number] = frame
        return whole.reshape(self.shape)

    def close(self) -> None:
        self._files.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _grey(pixels: Array, channel: str | None, colour: bool) -> Array:
    if pixels.shape[-1] > 4:
        raise RefusalError(f"it has {pixels.shape[-1]} channels; save the one to use on its own")
    colours, alpha = np.split(pixels, [3 if pixels.shape[-1] > 2 else 1], axis=-1)
    if channel:
        return colours[..., min(CHANNELS.index(channel), colours.shape[-1] - 1)]
    if colour and (colours != colours[..., :1]).any():
        return colours
    if not (colours == colours[..., :1]).all() or (alpha.size and alpha.min() != alpha.max()):
        raise RefusalError("it has colour or transparency; choose --channel red, green or blue")
    return colours[..., 0]


def open(path: PathLike | Sequence[PathLike], *, channel: str | None = None, **text: Any) -> Frames:
    """The frames at `path`, to be loaded one by one. Use it in a `with` statement.

    Parameters
    ----------
    channel : "red", "green" or "blue", for an image in true colour.
    text : for a text matrix whose layout is in doubt: `delimiter`, `decimal`, `encoding`,
        `skip_rows` (lines of the file), `skip_columns`, and `empty` ("missing" or "padding").
    """
    if channel is not None:
        choice("channel", channel, CHANNELS)
    options = _text.Options(**text)
    found = [
        _sources.find(os.fspath(one))
        for one in ([path] if isinstance(path, str | os.PathLike) else path)
    ]
    sources = [source for several, _ in found for source in several]
    return Frames(sources, len(found) != 1 or found[0][1], channel, options)


def read(path: PathLike | Sequence[PathLike], *, channel: str | None = None, **text: Any) -> Array:
    """The whole array at `path`, in its stored type. The options are those of `open`."""
    with open(path, channel=channel, **text) as frames:
        return frames.read()


def contents(path: PathLike, **text: Any) -> dict[str, tuple[Shape, np.dtype[Any]]]:
    """The shape and type of each array in a file, by name. A lone array may have the name ""."""
    with ExitStack() as files:
        entries = _sources.entries_of(Path(path), files, _text.Options(**text))
    return {name: (entry.shape, entry.dtype.newbyteorder("=")) for name, entry in entries.items()}
