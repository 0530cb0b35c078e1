"""Ctrl-C and Ctrl-Break, a batch system's stop, and a terminal's hang-up."""

import contextlib
import signal
import threading
from collections.abc import Callable, Iterator
from typing import Any

_STOPS = [
    getattr(signal, name)
    for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK")
    if hasattr(signal, name)
]


@contextlib.contextmanager
def handled(handler: Callable[[int, Any], object]) -> Iterator[None]:
    """One that is ignored, as under nohup, stays so."""
    stops = _STOPS if threading.current_thread() is threading.main_thread() else []
    before = {s: signal.signal(s, handler) for s in stops if signal.getsignal(s) != signal.SIG_IGN}
    try:
        yield
    finally:
        for number, old in before.items():
            signal.signal(number, old)
