"""Frames as they come: from a folder, a recording or a camera."""

import glob
import os
import sys
import threading
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from .._arrays import Array
from .._arrays.arguments import positive
from .._base.extras import require
from ..io._cameras import frame_rate
from ..io._formats import TEXT, known_format
from ..io._options import Options
from ..io._reading import cropped, one_channel

# In seconds: between looks at a folder; after which its newest file is taken to be whole; without a
# new name, before old files are looked at again; and after which a spoiled one is not waited for.
_POLL, _SETTLED, _QUIET, _GIVEN_UP = 0.004, 0.02, 0.25, 2.0


class Source:
    """Frames that end when it is closed, from any thread. `problem` tells why none is coming."""

    def __init__(self) -> None:
        self.problem = ""
        self._closed = threading.Event()

    def close(self) -> None:
        """End the frames, even while the next one is waited for."""
        self._closed.set()


class Folder(Source):
    """The newest whole file of a folder that a camera writes to, each time that there is a new one.

    A file counts once it has stopped changing and can be read. It may have a new name, or replace
    an older file. Hidden files are passed over, and so is text, unless the pattern asks for it.

    Parameters
    ----------
    path : str or os.PathLike
        A folder, or a pattern of names in one, such as ``run/*.tif``.
    **options
        Those of `unshear.io.open`.

    Raises
    ------
    ValueError
        If the folder does not exist.

    Examples
    --------
    >>> np.save("camera-1.npy", np.ones((4, 6)))
    >>> next(iter(unshear.live.Folder("camera-*.npy"))).shape
    (4, 6)
    """

    def __init__(self, path: str | os.PathLike[str], **options: Any) -> None:
        super().__init__()
        given = Path(path)
        self._folder = given if given.is_dir() else given.parent
        self._pattern = None if given.is_dir() else given.name
        if not self._folder.is_dir() or (self._pattern and not glob.has_magic(self._pattern)):
            raise ValueError(f"{given} is neither a folder nor a pattern of names in one")
        Options(**{name: value for name, value in options.items() if name != "crop"})
        self._options = options
        self._is_frame: dict[str, bool] = {}
        # Of each file: its time and size, and when they were first seen.
        self._states: dict[str, tuple[tuple[int, int], float]] = {}
        self._waiting: set[str] = set()
        self._ended_dark, self._last_fresh = False, 0.0
        self.problem = f"waiting for a frame in {self._folder}"

    def __iter__(self) -> Iterator[Array]:
        while not self._closed.is_set():
            start = time.monotonic()
            frame = self._newest() if self._look() else None
            if frame is not None:
                yield frame
            else:  # A folder of many files must not take a whole core.
                self._closed.wait(max(_POLL, time.monotonic() - start))

    def _wanted(self, name: str) -> bool:
        if name not in self._is_frame:
            kind = known_format(Path(name))
            usual = kind.name != TEXT.name if kind else bool(self._options.get("raw"))
            wanted = Path(name).match(self._pattern) if self._pattern else usual
            self._is_frame[name] = wanted and not name.startswith(".")
        return self._is_frame[name]

    def _state(self, name: str) -> tuple[int, int] | None:
        try:
            status = os.stat(self._folder / name)
        except OSError:
            return None
        return status.st_mtime_ns, status.st_size

    def _look(self) -> bool:
        """Notes the files that are new or have changed. While new names come, only those count."""
        try:
            listed = set(os.listdir(self._folder))
        except OSError as error:
            self.problem = f"{self._folder}: {error.strerror}"
            return False
        for name in self._is_frame.keys() - listed:
            del self._is_frame[name]
            self._states.pop(name, None)
        self._waiting &= listed
        fresh = set(filter(self._wanted, listed - self._is_frame.keys()))
        self._last_fresh = time.monotonic() if fresh else self._last_fresh
        quiet = time.monotonic() - self._last_fresh > _QUIET
        for name in list(self._states) if quiet else fresh | self._waiting:
            state = self._state(name)
            if state and (name not in self._states or self._states[name][0] != state):
                self._states[name] = state, time.monotonic()
                self._waiting.add(name)
        return bool(self._waiting)

    def _newest(self) -> Array | None:
        order = sorted(self._waiting, key=lambda name: (self._states[name][0][0], len(name), name))
        while order:
            name = order.pop()
            state, since = self._states[name]
            age = time.monotonic() - since
            # A camera that has begun a later file is done with this one.
            if age < _SETTLED and len(order) + 1 == len(self._waiting):
                continue
            frame = self._read(name, age)
            if frame is not None and self._state(name) == state:
                self._waiting -= {name, *order}
                self._ended_dark, self.problem = not frame[-1].any(), ""
                return frame
            if age > _GIVEN_UP:
                self._waiting.remove(name)
        return None

    def _read(self, name: str, age: float) -> Array | None:
        try:
            with io.open(self._folder / name, **self._options) as frames:
                frame = frames.photo(len(frames) - 1)
        except (ValueError, OSError, MemoryError) as error:
            self.problem = str(error) if age > _GIVEN_UP else self.problem
            return None
        # Some programs make a file of zeros, and then fill it.
        return frame if frame[-1].any() or self._ended_dark or age > _GIVEN_UP else None


class Recording(Source):
    """A video or a stack, played by the clock: a frame whose time has passed is left out.

    Parameters
    ----------
    path : str or os.PathLike
        As `unshear.io.open` takes it.
    rate : float, optional
        In frames a second. By default it is a video's own, or else 25.
    **options
        Those of `unshear.io.open`.

    Raises
    ------
    ValueError
        If the file cannot be read.

    Examples
    --------
    >>> np.save("recording.npy", np.ones((3, 4, 6)))
    >>> next(iter(unshear.live.Recording("recording.npy"))).shape
    (4, 6)
    """

    def __init__(
        self, path: str | os.PathLike[str], rate: float | None = None, **options: Any
    ) -> None:
        super().__init__()
        self._path, self._options = path, options
        with io.open(path, **options) as frames:
            own = rate is None and frame_rate(frames.sources[0].path)
        self._rate = positive("rate", own or 25 if rate is None else rate)

    def __iter__(self) -> Iterator[Array]:
        with io.open(self._path, **self._options) as frames:
            start, number, last = time.monotonic(), 0, len(frames) - 1
            while number <= last and not self._closed.wait(
                start + number / self._rate - time.monotonic()
            ):
                yield frames.photo(number)
                number = max(number + 1, min(int((time.monotonic() - start) * self._rate), last))


def _device(device: int | str) -> tuple[str, str]:
    """Its name for FFmpeg, and the driver."""
    if sys.platform == "darwin":
        return str(device), "avfoundation"
    if sys.platform == "win32":
        return (str(device), "vfwcap") if isinstance(device, int) else (f"video={device}", "dshow")
    return f"/dev/video{device}" if isinstance(device, int) else device, "v4l2"


class Camera(Source):
    """A webcam, or another camera that the system offers as one. It needs the `video` extra.

    No real camera has been tried: the tests put FFmpeg's own test source in its place.

    Parameters
    ----------
    device : int or str
        Its number, or its name.
    channel : {"red", "green", "blue"}, optional
        By default a frame is the brightness.
    crop : tuple of int, optional
        As in `unshear.io.open`.

    Raises
    ------
    OSError
        If it cannot be opened.
    """

    def __init__(
        self,
        device: int | str = 0,
        *,
        channel: str | None = None,
        crop: tuple[int, ...] | None = None,
    ) -> None:
        super().__init__()
        self._channel, self._crop = Options(channel=channel).channel, crop
        av, (name, driver) = require("av", "a camera"), _device(device)
        try:
            self._stream = av.open(name, format=driver)
        except (av.FFmpegError, ValueError) as error:
            raise OSError(
                f"the camera {name} cannot be opened: {getattr(error, 'strerror', error)}"
            ) from None

    def __iter__(self) -> Iterator[Array]:
        for frame in self._stream.decode(video=0):
            if self._closed.is_set():
                break
            grey = "gray16le" if frame.format.components[0].bits > 8 else "gray"
            pixels = np.asarray(frame.to_ndarray(format="rgb24" if self._channel else grey))
            yield cropped(
                one_channel(pixels, self._channel) if self._channel else pixels, self._crop
            )
        self._stream.close()
