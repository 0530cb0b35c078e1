"""What a file may leave in doubt."""

import re
from dataclasses import dataclass

import numpy as np

from .._arrays.arguments import choice, integer
from .._arrays.frames import CHANNELS

MARKS = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "point": "."}


@dataclass(frozen=True)
class Options:
    """What is otherwise found from the file."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    skip_columns: int | None = None
    empty: str | None = None
    channel: str | None = None
    raw: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None and len(MARKS.get(self.delimiter, self.delimiter)) != 1:
            raise ValueError(
                "delimiter must be one character, comma, semicolon, tab or space, not "
                f"{self.delimiter!r}"
            )
        for name, known in (
            ("decimal", ("point", "comma", ".", ",")),
            ("empty", ("missing", "padding")),
            ("channel", CHANNELS),
        ):
            if getattr(self, name) is not None:
                choice(name, getattr(self, name), known)
        for name in ("skip_rows", "skip_columns"):
            integer(name, getattr(self, name) or 0, 0)
        try:
            "".encode(self.encoding or "ascii")
        except LookupError:
            raise ValueError(f"encoding {self.encoding!r} is not known; try cp1252") from None
        if self.raw is not None:
            self.raw_layout()

    def raw_layout(self) -> tuple[tuple[int, int], np.dtype[np.generic], int]:
        """The shape and type of a raw frame, and the bytes before the first."""
        found = re.fullmatch(
            r"([1-9]\d{0,8})x([1-9]\d{0,8}):([<>]?[a-z]+\d+)(?::(\d+))?", self.raw or ""
        )
        try:
            if found and (dtype := np.dtype(found[3])).kind in "iuf":
                return (int(found[1]), int(found[2])), dtype, int(found[4] or 0)
        except TypeError:
            pass
        raise ValueError(
            "raw frames need --raw ROWSxCOLUMNS:TYPE, and perhaps :BYTES of a header, such as "
            f"480x640:uint16 or 480x640:>u2:512; it is {self.raw!r}"
        )
