"""Runs the frames of a stack, on one thread or several."""

import itertools
import math
import threading
from collections.abc import Callable

from ._arrays import Shape, place
from ._doubts import Doubts


def lanes(stack: Shape, threads: int) -> int:
    """How many frames run at once. With too few for all threads, each frame is split instead."""
    return threads if math.prod(stack) >= threads else 1


def each_frame(stack: Shape, count: int, run: Callable[[Shape, int], Doubts]) -> Doubts:
    """Call run(where, lane) for every frame, in `count` lanes, and return the worst doubts.

    The caller's thread is lane 0, so that Ctrl-C is seen between its frames. After an error no new
    frame is begun, and that of the earliest frame is raised.
    """
    numbers, frames = itertools.count(), math.prod(stack)
    worst = [Doubts()] * count
    failures: dict[int, Exception] = {}
    stop = threading.Event()

    def serve(lane: int) -> None:
        while not stop.is_set() and (number := next(numbers)) < frames:
            where = place(number, stack)
            try:
                if (doubts := run(where, lane)) != worst[lane]:
                    worst[lane] = doubts.worst(worst[lane])
            except Exception as error:
                failures[number] = error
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
    return Doubts.worst(*worst)
