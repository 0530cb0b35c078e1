"""Measures the newest frame, shows it, and answers the keys."""

import contextlib
import csv
import itertools
import math
import os
import re
import time
import warnings
from collections import deque
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import GratingSensor, ShearPlate, io, zernike
from .._arrays import Array
from .._arrays.arguments import positive
from .._base.files import atomic_write
from .._base.quality import AccuracyWarning
from ..io._formats import format_of
from . import _readings
from ._feed import Feed
from ._readings import SPAN

if TYPE_CHECKING:
    from ._window import Window

# The history keeps an hour at 30 frames a second. A notice stays for so many seconds.
_KEPT, _NOTICE = 108_000, 4.0


def _open(keys: str, pressed: Callable[[str], None]) -> "Window":
    try:
        from ._window import Window
    except ImportError as error:
        raise OSError(f"a live view needs tkinter, such as Debian's python3-tk ({error})") from None
    return Window(keys, pressed)


def _status(feed: Feed, shown: Sequence[float], count: int) -> str:
    """`shown` has the times of the last frames."""
    if feed.ended or feed.problem:
        return "the frames have ended" if feed.ended else feed.problem[:110]
    if shown and (idle := time.monotonic() - shown[-1]) > 2:
        return f"no new frame for {idle:.0f} s"
    rate = (len(shown) - 1) / (shown[-1] - shown[0]) if shown and shown[-1] > shown[0] else 0
    return f"{rate:.1f} frames a second; {count} of {feed.received} shown"


class View:
    """The live window, for a program that has its own loop. `show` runs one.

    Its keys are r to take the newest frame as the reference, s to save, t to show or hide the
    tilt, space to pause, and q to close.

    Parameters
    ----------
    instrument : GratingSensor or ShearPlate
        A plate takes frames with its first shear.
    save_as : str or os.PathLike
        For ``live.tif``, the s key saves ``live-1.tif`` and, beside it, ``live-1-frame.tif``,
        ``live-1-history.csv`` and a reference that was taken. It replaces nothing.
    window : bool
        Without one, it only measures, and keeps the history.
    terms, ordering, pupil, obscuration
        As in `unshear.zernike.fit`, for the bars of a grating sensor.

    Attributes
    ----------
    instrument : GratingSensor or ShearPlate
        With the reference that was taken last.
    history : collections.deque of dict
        For each frame that was measured: ``seconds``, its figures and its terms.
    doubt : str
        The warnings of the newest frame, or why it could not be measured.
    closed : bool
        Whether the user has closed it.

    Raises
    ------
    ValueError
        If `save_as` cannot hold a wavefront, or its folder does not exist.
    OSError
        If there is no screen, or this Python lacks tkinter.
    TypeError
        If `instrument` is of another kind.

    Examples
    --------
    >>> flat = unshear.simulate.grating_frame(np.zeros((128, 128)), wavelength=5e-7, shear=4)
    >>> sensor = unshear.GratingSensor(flat, wavelength=5e-7, shear=4)
    >>> with unshear.live.View(sensor, window=False) as view:
    ...     view.update(flat)
    >>> view.history[-1]["rms"] < 1e-12
    True
    """

    def __init__(
        self,
        instrument: GratingSensor | ShearPlate,
        *,
        save_as: str | os.PathLike[str] = "live.tif",
        window: bool = True,
        terms: int = 15,
        ordering: str = "noll",
        pupil: Sequence[float] | None = None,
        obscuration: float = 0.0,
    ) -> None:
        if not isinstance(instrument, GratingSensor | ShearPlate):
            raise TypeError(
                f"a live view takes a GratingSensor or a ShearPlate, not {instrument!r}"
            )
        self.instrument, self._target = instrument, Path(save_as)
        if not self._target.parent.is_dir():
            raise ValueError(f"the folder {self._target.parent} does not exist")
        if format_of(self._target, writing=True).name in ("PNG", "BMP", "JPEG"):
            raise ValueError(f"{save_as} would round a wavefront; use a format such as .tif")
        self._fit: dict[str, Any] = {
            "terms": terms,
            "ordering": ordering,
            "obscuration": obscuration,
        }
        self._fit["pupil"] = None if pupil is None else tuple(pupil)
        if isinstance(instrument, GratingSensor):  # It refuses bad terms before a window opens.
            zernike.Fitter(instrument.shape, **self._fit)
        self.history: deque[dict[str, float]] = deque(maxlen=_KEPT)
        self.doubt, self.closed = "", False
        self._recent: deque[dict[str, float]] = deque()
        self._frame: Array | None = None
        self._reading: _readings.Reading | None = None
        self._reference: Array | None = None
        self._tilt = self._paused = False
        self._keys: deque[str] = deque()
        self._notice, self._start = ("", 0.0), time.monotonic()
        plate = isinstance(instrument, ShearPlate)
        keys = (
            "r: reference    s: save    " + "t: tilt    " * (not plate) + "space: pause    q: close"
        )
        self._window = _open(keys, self.press) if window else None

    def press(self, key: str) -> None:
        """Act as if a key were pressed, at the next `update`. Any thread may call it.

        Parameters
        ----------
        key : {"r", "s", "t", "space", "q"}
            Others do nothing.
        """
        self._keys.append(key)

    def update(self, frame: ArrayLike | None = None, status: str = "") -> None:
        """Measure and show a frame, if there is one, and answer the keys.

        Parameters
        ----------
        frame : array_like, optional
            One that cannot be measured is told of in the window, and raises nothing.
        status : str
            For the window's last line.
        """
        if self._attend() and frame is not None:
            self._measure(np.array(frame, subok=True))
        self._draw(status)

    def _attend(self) -> bool:
        """Answers the keys, and returns whether a frame is wanted."""
        if self._window:
            self._window.listen()
        while self._keys:
            self._answer(self._keys.popleft())
        return not (self.closed or self._paused)

    def _draw(self, status: str) -> None:
        text, until = self._notice
        line = text if time.monotonic() < until else "paused" if self._paused else status
        if self._window:
            self._window.draw(self._reading, self._recent, line, self.doubt)

    def _read(self, frame: Array) -> tuple[_readings.Reading | None, str]:
        """With its warnings, or why there is none."""
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            try:
                if isinstance(self.instrument, ShearPlate):
                    reading = _readings.of_plate(self.instrument, frame)
                else:
                    reading = _readings.of_sensor(self.instrument, frame, self._tilt, **self._fit)
            except (ValueError, TypeError) as error:
                return None, str(error)
        return reading, "; ".join(str(w.message) for w in caught if w.category is AccuracyWarning)

    def _measure(self, frame: Array | None) -> None:
        if frame is not None:
            self._accept(frame, *self._read(frame))

    def _accept(self, frame: Array, reading: _readings.Reading | None, doubt: str) -> None:
        self._frame, self._reading, self.doubt = frame, reading, doubt
        if reading is None:
            return
        row = {"seconds": time.monotonic() - self._start} | reading.figures | reading.terms
        self.history.append(row)
        self._recent.append(row)
        while self._recent[0]["seconds"] < row["seconds"] - SPAN:
            self._recent.popleft()

    def _answer(self, key: str) -> None:
        try:
            if key in ("q", "escape"):
                self.closed = True
            elif key == "space":
                self._paused = not self._paused
            elif key == "t":
                self._tilt = not self._tilt
                self._measure(self._frame)
            elif key == "r":
                self._tell(self._take_reference())
            elif key == "s":
                self._tell(self._save())
        except (ValueError, OSError) as error:
            self._tell(f"failed: {error}")

    def _tell(self, notice: str) -> None:
        self._notice = notice[:110], time.monotonic() + _NOTICE

    def _take_reference(self) -> str:
        if self._frame is None:
            raise ValueError("there is no frame yet")
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always", AccuracyWarning)
            self.instrument = self.instrument.with_reference(self._frame)
        self._reference = self._frame
        self._recent.clear()
        self._measure(self._frame)
        return "new reference" + "".join(f": {warning.message}" for warning in caught)

    def _save(self) -> str:
        if self._frame is None:
            raise ValueError("there is no frame yet")
        folder, suffix = self._target.parent, self._target.suffix
        taken = {re.split(r"-[a-z]+$", path.stem)[0] for path in folder.iterdir()}
        stems = (f"{self._target.stem}-{number}" for number in itertools.count(1))
        stem = next(stem for stem in stems if stem not in taken)
        for name, pixels in (("frame", self._frame), ("reference", self._reference)):
            if pixels is not None:
                planes = np.moveaxis(pixels, -1, 0) if pixels.ndim == 3 else pixels
                io.write(folder / f"{stem}-{name}{suffix}", planes, name=name)
        wavefront = self._reading.wavefront if self._reading else None
        if wavefront is not None and isinstance(self.instrument, GratingSensor):
            known = {"command": "live", "wavelength": self.instrument.settings["wavelength"]}
            io.write(
                folder / f"{stem}{suffix}",
                wavefront,
                unit="m",
                pixel_size=self.instrument.pixel_size,
                settings=known,
            )
        with (
            atomic_write(folder / f"{stem}-history.csv", False) as path,
            path.open("w", encoding="utf-8", newline="") as file,
        ):
            table = csv.DictWriter(file, list(dict.fromkeys(itertools.chain(*self.history))))
            table.writeheader()
            table.writerows(self.history)
        return f"saved {folder / stem}*"

    def run(self, frames: Iterable[ArrayLike], seconds: float | None = None) -> None:
        """Show frames until the window is closed, as `show` does.

        Parameters
        ----------
        frames, seconds
            As in `show`.
        """
        end = time.monotonic() + (math.inf if seconds is None else positive("seconds", seconds))
        shown, count = deque[float](maxlen=30), 0
        with contextlib.closing(Feed(frames)) as feed, ThreadPoolExecutor(1) as worker:
            while (now := time.monotonic()) < end and (self._window or not feed.ended):
                frame, wanted = feed.take(0.03), self._attend()
                if self.closed:
                    return
                if frame is None or not wanted:
                    self._draw(_status(feed, shown, count))
                    time.sleep(0.03 * feed.ended)
                    continue
                # The last frame is drawn while this one is measured.
                found = worker.submit(self._read, frame)
                self._draw(_status(feed, shown, count))
                self._accept(frame, *found.result())
                shown.append(now)
                count += 1

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._window:
            self._window.close()
        self._window, self.closed = None, True


def show(
    instrument: GratingSensor | ShearPlate,
    frames: Iterable[ArrayLike],
    *,
    seconds: float | None = None,
    **options: Any,
) -> View:
    """Show a wavefront as its frames come, until the window is closed.

    A thread takes the frames as fast as they come. Only the newest is measured, so the view drops
    frames and never lags. Without a window, it returns when they end.

    Parameters
    ----------
    instrument : GratingSensor or ShearPlate
        It measures each frame.
    frames : iterable of array_like
        Such as a `Folder`, a `Recording`, a `Camera`, or a generator around a camera's driver.
    seconds : float, optional
        After so long, the window closes by itself.
    **options
        Those of `View`.

    Returns
    -------
    View
        It is closed, and has the history and the instrument.

    Raises
    ------
    ValueError, OSError
        As in `View`. Whatever `frames` raises is raised too.

    Examples
    --------
    >>> flat = unshear.simulate.grating_frame(np.zeros((128, 128)), wavelength=5e-7, shear=4)
    >>> sensor = unshear.GratingSensor(flat, wavelength=5e-7, shear=4)
    >>> len(unshear.live.show(sensor, [flat], window=False).history)
    1
    """
    with View(instrument, **options) as view:
        view.run(frames, seconds)
    return view
