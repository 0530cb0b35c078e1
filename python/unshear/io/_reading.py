"""Frames from files, loaded one at a time."""

import math
import os
import threading
import warnings
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any, Self, TypeAlias

import numpy as np

from .. import _core
from .._arrays import Array, Shape, place
from .._arrays.arguments import integer
from .._arrays.frames import CHANNELS
from .._base.files import note_reader
from . import _sources
from ._base import Entry, Metadata, RefusalError
from ._options import Options
from ._order import warn_of_shell_order
from ._sources import Source, explained

PathLike: TypeAlias = str | os.PathLike[str]


class Frames:
    """A frame or a stack that `open` gives. `frames[n]` loads frame n, counted through all of them.

    Attributes
    ----------
    shape, dtype
        Of the whole. A folder's are those that most of a few of its files have.
    metadata
        What a result says of itself.
    mask
        True at the pixels that a detector's own mask calls valid, or None.
    sources
        The files, with the names of their arrays.
    """

    def __init__(
        self, sources: list[Source], stacked: bool, options: Options, crop: Sequence[int] | None
    ) -> None:
        self.sources, self._stacked, self._options = sources, stacked, options
        self._channel, self._files, self._turn = options.channel, ExitStack(), threading.Lock()
        self._source = self._typical() if stacked else sources[0]
        with ExitStack() as files:
            self._entry, self.metadata = self._open(self._source, files)
            self._frame_shape = self._entry.shape[-2:]
            self._window = _window(crop, self._frame_shape)
            with explained(self._source.path):
                self.mask = self._entry.mask()[self._window] if self._entry.mask else None
            # Files of stacks are joined. Each frame is then a file, and a number in it.
            several = stacked and len(self._entry.shape) > 2
            counts = [self._count(source) if several else 1 for source in sources]
            self._files = files.pop_all()
        self._replaced: Source | None = None
        note_reader(self)
        if self._entry.remark:
            warnings.warn(f"{self._source.path}: {self._entry.remark}", stacklevel=3)
        self._places = [
            (s, n) for s, count in zip(sources, counts, strict=True) for n in range(count)
        ]
        self._several = len(self._places) > len(sources)
        leading = (len(self._places),) if stacked else self._entry.shape[:-2]
        self.shape: Shape = leading + tuple(part.stop - part.start for part in self._window)
        self.dtype: np.dtype[Any] = self._entry.dtype.newbyteorder("=")

    def _typical(self) -> Source:
        """So that an odd file fails alone, even if it is the first."""
        count, failure = len(self.sources), None
        shapes: dict[Source, Shape] = {}
        for number in dict.fromkeys([*range(min(count, 3)), count // 2, count - 1, *range(count)]):
            if len(shapes) == 5 or not count:
                break
            try:
                with ExitStack() as files:
                    shapes[self.sources[number]] = self._open(self.sources[number], files)[0].shape[
                        -2:
                    ]
            except (ValueError, OSError, MemoryError) as error:
                failure = failure or error
        if not shapes:
            raise failure or ValueError("no file was given")
        usual = Counter(shapes.values()).most_common(1)[0][0]
        return next(source for source, shape in shapes.items() if shape == usual)

    def _count(self, source: Source) -> int:
        try:
            with ExitStack() as files:
                return math.prod(self._open(source, files)[0].shape[:-2])
        except (ValueError, OSError, MemoryError):  # It fails when its frame is asked for.
            return 1

    def _open(self, source: Source, files: ExitStack) -> tuple[Entry, Metadata]:
        entry = _sources.choose(source, _sources.entries_of(source.path, files, self._options))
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
        """A frame. One in colour keeps its channels, last, unless one was chosen.

        Parameters
        ----------
        number : int
            Counted through all frames.

        Returns
        -------
        numpy.ndarray
            With two axes, or three.

        Raises
        ------
        ValueError
            If its file is damaged, or unlike the others.
        """
        return self._frame(number, self._channel is None)

    def _frame(self, number: int, colour: bool) -> Array:
        number = range(len(self))[number]
        source, inner = self._places[number] if self._stacked else (self._source, number)
        if self._stacked and not self._several:
            with ExitStack() as files:
                entry = self._open_alike(source, files)
                return self._load(source, entry, place(0, entry.shape[:-2]), colour)
        with self._turn:
            if source == self._replaced:
                raise ValueError(f"{source.path} has been replaced; open it again")
            if source != self._source:  # A file of many frames stays open for the next one.
                with ExitStack() as files:
                    entry = self._open_alike(source, files)
                    self._files.close()
                    self._source, self._entry, self._files = source, entry, files.pop_all()
            return self._load(source, self._entry, place(inner, self._entry.shape[:-2]), colour)

    def _open_alike(self, source: Source, files: ExitStack) -> Entry:
        entry, metadata = self._open(source, files)
        if math.prod(entry.shape[:-2]) > 1 and not self._several:
            raise ValueError(f"{source} is a stack, but the other files are one frame each")
        if entry.shape[-2:] != self._frame_shape:
            raise ValueError(
                f"{source} has shape {entry.shape[-2:]}, but the others have {self._frame_shape}"
            )
        self.metadata.require_like(metadata, f"{source} and the other files")
        return entry

    def __iter__(self) -> Iterator[Array]:
        return map(self.__getitem__, range(len(self)))

    def _load(self, source: Source, entry: Entry, where: Shape, colour: bool) -> Array:
        with explained(source.path):
            values = entry.load(where)
            values = one_channel(values, self._channel, colour) if entry.colour else values
            if values.shape[:2] != entry.shape[-2:]:
                raise ValueError(f"a frame has shape {values.shape}, not {entry.shape[-2:]}")
            return np.array(values[self._window], entry.dtype.newbyteorder("="), order="C")

    def name(self, number: int) -> str:
        """Of a frame, for messages.

        Parameters
        ----------
        number : int
            Counted through all frames.

        Returns
        -------
        str
            Its file's path, and its place in that.
        """
        source, inner = self._places[number] if self._stacked else (self._source, number)
        return f"{source}:{inner}" if self._is_in_stack() else str(source)

    def stem(self, number: int) -> str:
        """Of a frame, for the name of a file that is made from it.

        Parameters
        ----------
        number : int
            Counted through all frames.

        Returns
        -------
        str
            Its file's name without the suffix, and its place in that.
        """
        source, inner = self._places[number] if self._stacked else (self._source, number)
        if self._stacked and not self._several:
            return source.path.stem
        return f"{source.path.stem}-{inner:0{len(str(len(self) - 1))}}"

    def _is_in_stack(self) -> bool:
        return self._several if self._stacked else len(self.shape) > 2

    def read(self) -> Array:
        """All frames at once.

        Returns
        -------
        numpy.ndarray
            Of `shape`.

        Raises
        ------
        MemoryError
            If they do not fit the memory.
        """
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
        """Close the open file."""
        self._files.close()

    def _let_go(self, path: Path) -> None:
        with self._turn, suppress(OSError):
            if self._source.path.samefile(path):
                self._files.close()
                self._replaced = self._source

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()


def _window(crop: Sequence[int] | None, shape: Shape) -> tuple[slice, slice]:
    if crop is None:
        return slice(0, shape[0]), slice(0, shape[1])
    if len(crop) != 4:
        raise ValueError(f"crop must be (x, y, width, height) in pixels, not {crop!r}")
    x, y, width, height = (integer("crop", size, 0) for size in crop)
    if not (x < x + width <= shape[1] and y < y + height <= shape[0]):
        raise ValueError(
            f"the crop {x},{y},{width},{height} (x, y, width, height) does not lie in frames that "
            f"are {shape[1]} wide and {shape[0]} high"
        )
    return slice(y, y + height), slice(x, x + width)


def cropped(frame: Array, crop: Sequence[int] | None) -> Array:
    return frame[_window(crop, frame.shape)]


def one_channel(pixels: Array, channel: str | None, colour: bool = False) -> Array:
    """Or with `colour`, all three if they differ."""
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


def open(
    path: PathLike | Sequence[PathLike],
    *,
    channel: str | None = None,
    crop: Sequence[int] | None = None,
    raw: str | None = None,
    **text: Any,
) -> Frames:
    """The frames at `path`, to be loaded one by one. Use it in a `with` statement.

    Parameters
    ----------
    path : path or list of paths
        A file, ``file:name``, ``file:3``, a folder, a pattern, or a list of files.
    channel : str, optional
        "red", "green" or "blue", for an image in true colour.
    crop : sequence of int, optional
        (x, y, width, height) of the part of each frame to keep, in pixels.
    raw : str, optional
        For frames without a format: "ROWSxCOLUMNS:TYPE", and perhaps ":BYTES" of a header.
    **text
        For a text matrix whose layout is in doubt: `delimiter`, `decimal`, `encoding`, `skip_rows`
        (lines of the file), `skip_columns`, and `empty` ("missing" or "padding").

    Returns
    -------
    Frames
        None is loaded yet.

    Raises
    ------
    ValueError
        If a file is damaged, or can be read in several ways.
    OSError
        If it is missing.
    ImportError
        If its format needs an extra.

    Examples
    --------
    >>> np.save("run.npy", np.zeros((3, 4, 5), np.uint16))
    >>> with unshear.io.open("run.npy", crop=(0, 0, 2, 4)) as frames:
    ...     len(frames), frames[0].shape
    (3, (4, 2))
    """
    options = Options(channel=channel, raw=raw, **text)
    found = [
        _sources.find(os.fspath(one))
        for one in ([path] if isinstance(path, str | os.PathLike) else path)
    ]
    sources = [source for several, _ in found for source in several]
    if not any(expanded for _, expanded in found):
        warn_of_shell_order([source.path for source in sources])
    return Frames(sources, len(found) != 1 or found[0][1], options, crop)


def read(path: PathLike | Sequence[PathLike], *, channel: str | None = None, **text: Any) -> Array:
    """The whole array at `path`.

    Parameters
    ----------
    path, channel, **text
        As in `open`.

    Returns
    -------
    numpy.ndarray
        In its stored type.

    Raises
    ------
    ValueError
        If a file is damaged, or can be read in several ways.
    OSError
        If it is missing.
    ImportError
        If its format needs an extra.

    Examples
    --------
    >>> np.save("run.npy", np.zeros((3, 4, 5), np.uint16))
    >>> unshear.io.read("run.npy:2").shape
    (4, 5)
    """
    with open(path, channel=channel, **text) as frames:
        return frames.read()


def contents(path: PathLike, **text: Any) -> dict[str, tuple[Shape, np.dtype[Any]]]:
    """What a file holds.

    Parameters
    ----------
    path : path
        Of one file.
    **text
        As in `open`.

    Returns
    -------
    dict
        The shape and type of each array, by name. A lone array may have the name "".

    Raises
    ------
    ValueError
        If a file is damaged, or can be read in several ways.
    OSError
        If it is missing.
    ImportError
        If its format needs an extra.

    Examples
    --------
    >>> np.savez("maps.npz", fx=np.eye(3))
    >>> unshear.io.contents("maps.npz")
    {'fx': ((3, 3), dtype('float64'))}
    """
    with ExitStack() as files:
        entries = _sources.entries_of(Path(path), files, Options(**text))
    return {
        name: (entry.shape, entry.dtype.newbyteorder("="))
        for name, entry in entries.items()
        if not entry.fault
    }
