"""The cells of a text matrix, as numbers."""

import math
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._arrays import Array
from ._base import RefusalError

_MISSING = re.compile(
    r"[+-]?[qs]?nan(\(\w*\)|[qs%])?|[+-]?1[.,]#(ind|[qs]nan)0*|<na>|#?n[/.]?a\.?|null|none|missing"
    r"|bad|no ?data|[-–—?]{0,3}|#(n/a n/a|nv|div/0!|value!|num!|ref!|null!|name\?|wert!|zahl!)",
    re.IGNORECASE,
)
_INFINITE = re.compile(r"([+-]?)(inf(inity)?|∞|1[.,]#inf0*)", re.IGNORECASE)
_GROUPING = " \u00a0\u202f'\u2019"


def _number(decimal: str, group: str) -> re.Pattern[str]:
    whole = rf"\d+|[1-9]\d{{0,2}}([{group}{_GROUPING}]\d{{3}})+"
    return re.compile(rf"[+-]?(({whole})([{decimal}]\d*)?|[{decimal}]\d+)([eEdD][+-]?\d+)?")


_NUMBERS = {".": _number(".", ","), ",": _number(",", ".")}
_TO_PYTHON = {
    ".": str.maketrans("dD", "ee", "," + _GROUPING),
    ",": str.maketrans("dD,", "ee.", "." + _GROUPING),
}


class Row(NamedTuple):
    line: int
    cells: list[str]


def is_number(cell: str) -> bool:
    return bool(
        _NUMBERS["."].fullmatch(cell) or _NUMBERS[","].fullmatch(cell) or _INFINITE.fullmatch(cell)
    )


def is_text(cell: str) -> bool:
    return not (is_number(cell) or _MISSING.fullmatch(cell))


def is_whole(cell: str) -> bool:
    return cell.lstrip("+-").isdecimal()


def value(cell: str, decimal: str) -> float | None:
    """None if it is neither a number nor a spelling of NaN."""
    if _NUMBERS[decimal].fullmatch(cell):
        return float(cell.translate(_TO_PYTHON[decimal]))
    if infinite := _INFINITE.fullmatch(cell):
        return float(infinite[1] + "inf")
    return math.nan if _MISSING.fullmatch(cell) else None


def find_decimal(rows: Sequence[Row], delimiter: str) -> str:
    """The mark of the first number that can be read in only one way."""
    doubtful, whole = None, False
    for row in rows:
        for cell in row.cells:
            fitting = [mark for mark, pattern in _NUMBERS.items() if pattern.fullmatch(cell)]
            if len(fitting) == 1:
                return fitting[0]
            whole |= is_whole(cell)
            if fitting and not doubtful and re.search("[.,]", cell):
                doubtful = row.line, cell
    if not doubtful:
        return "."
    line, cell = doubtful
    # Three decimals are common, and files with points for thousands use semicolons or tabs.
    if "." in cell and delimiter != ";" and not (delimiter == "\t" and whole):
        return "."
    raise RefusalError(
        f"line {line}: {cell!r} could have decimals or thousands; say which mark is the decimal "
        "one, "
        "with --decimal point or --decimal comma"
    )


def to_matrix(rows: Sequence[Row], decimal: str) -> Array:
    matrix = np.empty((len(rows), len(rows[0].cells)))
    for target, row in zip(matrix, rows, strict=True):
        values = [value(cell, decimal) for cell in row.cells]
        if None in values:
            cell = row.cells[values.index(None)]
            advice = (
                f"with {decimal!r} as the decimal mark, as in the others; mend it, or give "
                "--decimal"
                if is_number(cell)
                else "at all; mend it, or leave out labels with --skip-rows or --skip-columns"
            )
            hint = "" if cell.isascii() else ", or give --encoding"
            raise RefusalError(f"line {row.line}: {cell[:40]!r} is not a number {advice}{hint}")
        target[:] = values
    return matrix
