"""Text matrices, as people save them."""

import codecs
import csv
import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from .. import _core
from .._arrays import Array
from .._arrays.arguments import choice, integer
from . import _layout
from ._base import KEY, Content, Entry, RefusalError
from ._cells import Row, find_decimal, is_text, to_matrix

_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "space": " ", "point": "."}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OURS = f"# {KEY} "
# Python's strings and lists take about this many times a file's bytes.
_BULK = 10


@dataclass(frozen=True)
class Options:
    """What is otherwise found from the file."""

    delimiter: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    skip_rows: int | None = None
    skip_columns: int | None = None
    empty: str | None = None

    def __post_init__(self) -> None:
        if self.delimiter is not None and len(_NAMES.get(self.delimiter, self.delimiter)) != 1:
            raise ValueError(
                "delimiter must be one character, comma, semicolon, tab or space, not "
                f"{self.delimiter!r}"
            )
        for name, known in (
            ("decimal", ("point", "comma", ".", ",")),
            ("empty", ("missing", "padding")),
        ):
            if getattr(self, name) is not None:
                choice(name, getattr(self, name), known)
        for name in ("skip_rows", "skip_columns"):
            integer(name, getattr(self, name) or 0, 0)
        try:
            "".encode(self.encoding or "ascii")
        except LookupError:
            raise ValueError(f"encoding {self.encoding!r} is not known; try cp1252") from None


def _decode(data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _MARKS.items() if data.startswith(mark)), None)
    if not (encoding or marked) and b"\0" in data[:200]:
        marked = "utf-16-le" if data[1:200:2].count(0) > data[:200:2].count(0) else "utf-16-be"
    try:
        return data.decode(encoding or marked or "utf-8").lstrip("\ufeff")
    except UnicodeDecodeError as error:
        if encoding or marked:
            raise RefusalError(
                f"it is not {encoding or marked} throughout ({error.reason}); it is damaged, or "
                "needs another --encoding"
            ) from None
    # Digits and separators are the same in every code page, and titles do not matter.
    return data.decode("latin-1")


def _split(line: str, delimiter: str) -> list[str]:
    if delimiter == " ":
        return [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
    cells = (
        next(csv.reader([line], delimiter=delimiter, skipinitialspace=True))
        if '"' in line
        else line.split(delimiter)
    )
    return [cell.strip() for cell in cells]


def _find_delimiter(lines: Sequence[str]) -> str:
    """The one that makes the most lines into rows of numbers. Those at the top may be titles."""
    sample = lines[:: -(len(lines) // 20 + 1)]

    def score(delimiter: str) -> tuple[int, int]:
        rows = [_split(line, delimiter) for line in sample]
        data = [cells for cells in rows if _layout.looks_like_data(cells)]
        widths = Counter(map(len, data))
        return max(widths.values(), default=0), sum(not is_text(cells[0]) for cells in data)

    best = max("\t;, |", key=score)
    # Spaces would also part the cells of a file with tabs, but lose those that are empty.
    if best == " " and 2 * score("\t")[0] > score(" ")[0]:
        return "\t"
    if (
        best == ","
        and (found := re.search(r"(?m)(^|,) *-?\d+,0\d+(,|$)", "\n".join(sample)))
        and "." not in "".join(sample)
    ):
        raise RefusalError(
            f"in {found[0].strip(',')!r}, commas seem to mark both decimals and cells. Save it "
            "with semicolons; or if they only part cells, give --delimiter comma"
        )
    if (
        best in ", "
        and "," in "".join(sample)
        and score(",") == score(" ") > (0, 0)
        and all(len(_split(line, " ")) > 1 for line in sample)
    ):
        raise RefusalError(
            "either commas or spaces could part its cells; give --delimiter space or --delimiter "
            "comma"
        )
    return best


def _is_comment(line: str) -> bool:
    start = line.lstrip()
    error_value = (
        start.startswith("#") and len(start) > 2 and not is_text(re.split(r"[,;\s]", start)[0])
    )
    return start.startswith(("#", "%", "//", "```")) and not error_value


def _parse(text: str, options: Options) -> Array:
    numbered = list(
        enumerate(re.split("\r\n|\r|\n", text.replace("\u2212", "-").rstrip("\x1a")), 1)
    )
    declared = re.fullmatch(r'"?sep=(.)"?', numbered[0][1])
    lines = {
        n: line
        for n, line in numbered[max(options.skip_rows or 0, bool(declared)) :]
        if line.strip(" ") and not _is_comment(line)
    }
    if not any(map(str.strip, lines.values())):
        raise RefusalError("it holds no numbers: it is empty")
    given = options.delimiter or (declared[1] if declared else None)
    delimiter = (
        _NAMES.get(given, given)
        if given
        else _find_delimiter([line for line in lines.values() if line.strip()])
    )
    rows = [
        Row(n, _split(line, delimiter))
        for n, line in lines.items()
        if line.strip() or delimiter == "\t"
    ]
    rows, header = _layout.without_remarks(rows, above=options.skip_rows is None)
    rows = _layout.check_widths(rows)
    all_named = header and len(header.cells) == len(rows[0].cells) and header.cells[-1]
    named_but_empty = all_named and not any(row.cells[-1] for row in rows)
    rows = _layout.without_padding(rows, options.empty or ("missing" if named_but_empty else None))
    # The first row and column may be labels, so they have the last word.
    inner = [Row(row.line, row.cells[1:]) for row in rows[1:]]
    decimal = (
        _NAMES.get(options.decimal, options.decimal)
        if options.decimal
        else find_decimal(inner + rows, delimiter)
    )
    known = None if options.skip_rows is None else False
    top, left = _layout.find_labels(rows, header, decimal, known, options.skip_columns)
    if left >= len(rows[0].cells):
        raise RefusalError(f"--skip-columns {left} leaves no column")
    return to_matrix([Row(row.line, row.cells[left:]) for row in rows[top:]], decimal)


def read(path: Path, _: ExitStack, options: Options | None = None) -> dict[str, Entry]:
    options = options or Options()
    _core.require_memory(_BULK * path.stat().st_size, "a text file of this size")
    text, record = _decode(path.read_bytes(), options.encoding), None
    if "\0" in text:
        raise ValueError("it holds binary data")
    if text.startswith(_OURS):
        record = text.splitlines()[0].removeprefix(_OURS).rstrip(",;\t")
        options = Options(options.delimiter, options.decimal or ".", None, 0, 0, "missing")
    matrix = _parse(text, options)
    if record and (list(matrix.shape) != json.loads(record)["shape"] or text[-1] not in "\r\n"):
        raise ValueError(
            "it breaks off, or has lost cells; if it was edited, delete its first line"
        )
    return {"": Entry(matrix.shape, matrix.dtype, lambda _: matrix, record)}


def writer(delimiter: str) -> Callable[[Path, Content], None]:
    def write(path: Path, content: Content) -> None:
        frame = content.single("text")
        digits = "%.17g" if frame.dtype.kind == "f" else "%d"
        with path.open("w", encoding="ascii") as file:
            np.savetxt(file, frame, digits, delimiter, header=content.record, comments=_OURS)

    return write
