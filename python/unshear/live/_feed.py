"""Takes frames as fast as they come, and keeps the newest."""

import threading
import time
from collections.abc import Iterable

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array
from ._sources import Source


class Feed:
    def __init__(self, frames: Iterable[ArrayLike]) -> None:
        self._source = frames
        self._changed = threading.Condition()
        self._frame: Array | None = None
        self._failure: BaseException | None = None
        self._open = self._running = True
        self.received = 0
        self._thread = threading.Thread(target=self._read, args=(iter(frames),), daemon=True)
        self._thread.start()

    def _read(self, frames: Iterable[ArrayLike]) -> None:
        try:
            for given in frames:
                frame = np.array(given, subok=True)  # A camera's driver may reuse its memory.
                with self._changed:
                    self._frame, self.received = frame, self.received + 1
                    self._changed.notify()
                if not self._open:
                    break
                time.sleep(2e-4)  # Frames that never wait must not keep the interpreter's lock.
        except BaseException as error:
            self._failure = error
        with self._changed:
            self._running = False
            self._changed.notify()

    def take(self, patience: float) -> Array | None:
        """The newest frame, if one comes within so many seconds. It raises what the source did."""
        with self._changed:
            self._changed.wait_for(lambda: self._frame is not None or not self._running, patience)
            frame, self._frame = self._frame, None
        if frame is None and self._failure:
            raise self._failure
        return frame

    @property
    def ended(self) -> bool:
        return not self._running and self._frame is None and not self._failure

    @property
    def problem(self) -> str:
        return self._source.problem if isinstance(self._source, Source) else ""

    def close(self) -> None:
        self._open = False
        if isinstance(self._source, Source):
            self._source.close()
        self._thread.join(1)
