"""Some libraries only log that a file breaks off, and go on with what came before."""

import contextlib
import logging
import threading
from collections.abc import Iterator


class _Errors(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.ERROR)
        self.messages: list[str] = []
        self._thread = threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        message = record.getMessage().rpartition("> ")[2]
        # tifffile reads the pages all the same if a description gives another shape.
        if record.thread == self._thread and "shaped series" not in message:
            self.messages.append(message)


@contextlib.contextmanager
def strictly(library: str) -> Iterator[None]:
    """Raises a ValueError for the first error that the library logs in this thread."""
    logger, errors = logging.getLogger(library), _Errors()
    logger.addHandler(errors)
    try:
        yield
    finally:
        logger.removeHandler(errors)
    if errors.messages:
        raise ValueError(errors.messages[0])
