"""Runs the frames of a stack, on one thread or several."""

import itertools
import math
import re
import threading
from collections.abc import Callable, Sequence

from .._base.quality import QualityWarning, warn_of, worst
from . import Shape, place


def lanes(stack: Shape, threads: int) -> int:
    """How many frames run at once. With too few for all threads, each frame is split instead."""
    return threads if math.prod(stack) >= threads else 1


def _locate(error: Exception, where: Shape) -> Exception:
    """The core knows one frame, so its messages lack the place in the stack."""
    if type(error) is not ValueError:
        return error
    index = ", ".join(map(str, where))
    text, found = re.subn(r" at \[(?=\d+, \d+\])", f" at [{index}, ", str(error))
    return ValueError(text if found else f"{text} (in frame [{index}])")


def each_frame(
    stack: Shape, run: Callable[[Shape, int], Sequence[QualityWarning]], count: int = 1
) -> None:
    """Call run(where, lane) for every frame, in `count` lanes, and warn of the worst it returns.

    The caller's thread is lane 0, so that Ctrl-C is seen between its frames. After an error no new
    frame is begun, and that of the earliest frame is raised.
    """
    if not stack:
        return warn_of(run((), 0))
    numbers, frames = itertools.count(), math.prod(stack)
    found: list[list[QualityWarning]] = [[] for _ in range(count)]
    failures: dict[int, Exception] = {}
    stop = threading.Event()

    def serve(lane: int) -> None:
        while not stop.is_set() and (number := next(numbers)) < frames:
            where = place(number, stack)
            try:
                if warnings := run(where, lane):
                    found[lane] = worst([*found[lane], *warnings])
            except Exception as error:
                failures[number] = _locate(error, where) if frames > 1 else error
                stop.set()

    helpers = [threading.Thread(target=serve, args=(lane,)) for lane in range(1, count)]
    try:
        for helper in helpers:
            helper.start()
        serve(0)
    except BaseException:
        stop.set()
        raise
    finally:
        for helper in filter(threading.Thread.is_alive, helpers):
            helper.join()
    if failures:
        raise failures[min(failures)]
    warn_of(itertools.chain(*found))
