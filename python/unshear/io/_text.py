"""Text matrices, as people save them."""

import codecs
import contextlib
import csv
import json
import re
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path

import numpy as np

from .. import _core
from .._arrays import Array
from . import _arrangements, _layout
from ._base import KEY, Content, Entry, RefusalError
from ._cells import Row, find_decimal, is_text, to_matrix
from ._options import MARKS, Options

_BYTE_ORDERS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF8: "utf-8-sig",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}
_OURS = f"# {KEY} "
# Python's strings and lists take about this many times a file's bytes.
_BULK = 10


def _decode(data: bytes, encoding: str | None) -> str:
    marked = next((name for mark, name in _BYTE_ORDERS.items() if data.startswith(mark)), None)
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
        MARKS.get(given, given)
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
        MARKS.get(options.decimal, options.decimal)
        if options.decimal
        else find_decimal(inner + rows, delimiter)
    )
    if options.skip_columns is None and len(rows[0].cells) == 3:
        names = [cell[:1].lower() for cell in header.cells] if header else []
        named = len(names) == 3 and {"x", "y"} <= set(names)
        order = sorted(range(3), key=lambda n: "yx".find(names[n]), reverse=True) if named else ...
        with contextlib.suppress(*() if named else (RefusalError,)):
            if (grid := _arrangements.as_map(to_matrix(rows, decimal)[:, order])) is not None:
                return grid
    known = None if options.skip_rows is None else False
    top, left = _layout.find_labels(rows, header, decimal, known, options.skip_columns)
    if left >= len(rows[0].cells):
        raise RefusalError(f"--skip-columns {left} leaves no column")
    matrix = to_matrix([Row(row.line, row.cells[left:]) for row in rows[top:]], decimal)
    blank = {n for n, line in numbered if not line.strip(" " + delimiter)}
    return _arrangements.as_stack(matrix, [row.line for row in rows[top:]], blank)


def read(path: Path, _: ExitStack, options: Options) -> dict[str, Entry]:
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
    return {"": Entry(matrix.shape, matrix.dtype, matrix.__getitem__, record)}


def writer(delimiter: str) -> Callable[[Path, Content], None]:
    def write(path: Path, content: Content) -> None:
        frame = content.single("text")
        digits = "%.17g" if frame.dtype.kind == "f" else "%d"
        with path.open("w", encoding="ascii") as file:
            file.write(f"{_OURS}{content.record}\n")
            names = content.metadata.settings.get("names")
            if content.name == "coefficients" and names:
                file.write(f"# {delimiter.join(n.replace(delimiter, '_') for n in names)}\n")
            np.savetxt(file, frame, digits, delimiter)

    return write
