"""Finds the matrix among the cells of a text file: below its titles, and beside its labels."""

import warnings
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ._base import RefusalError
from ._cells import Row, is_number, is_text, is_whole, value

_INDEX_NAMES = {
    "",
    "#",
    "i",
    "id",
    "idx",
    "index",
    "n",
    "no",
    "no.",
    "nr",
    "row",
    "rows",
    "unnamed: 0",
}


def looks_like_data(cells: Sequence[str]) -> bool:
    """The first cell may be a label."""
    return any(cells[1:]) and not any(map(is_text, cells[1:]))


def _usual_width(rows: Sequence[Row]) -> int:
    widths = Counter(len(row.cells) for row in rows if any(map(is_number, row.cells)))
    if not widths:
        widths = Counter(len(row.cells) for row in rows if looks_like_data(row.cells))
    if not widths:
        raise RefusalError(
            "no line is a row of numbers. Remove any column of text but the first, "
            "or give --encoding or --delimiter"
        )
    return max(widths, key=lambda width: (widths[width] * width, width))


def _is_remark(cells: Sequence[str], width: int) -> bool:
    """A title, a header of words, or a note such as "Pixel size, 6.5"."""
    words, numbers = sum(map(is_text, cells)), sum(map(is_number, cells))
    short = is_text(cells[0]) and sum(map(bool, cells)) < width
    return words > 0 and (numbers == 0 or short or len(cells) != width or words > numbers + 1)


def _is_rule(row: Row, below: Sequence[Row]) -> bool:
    """Dashes under a header, unless the data use them for NaN."""
    dashes = set(row.cells) - {""}
    if not dashes or any(cell.strip("-") for cell in dashes):
        return False
    return all(dashes.isdisjoint(other.cells) for other in below)


def without_remarks(rows: list[Row], above: bool) -> tuple[list[Row], Row | None]:
    """The rows between the remarks, and the last remark `above` them: the header."""
    width = _usual_width(rows)
    first, end = 0, len(rows)
    for number, row in enumerate(rows if above else ()):
        if _is_remark(row.cells, width) or (first and _is_rule(row, rows[number + 1 :])):
            first = number + 1
        elif any(row.cells):
            break
    while (
        end > first
        and any(map(is_text, rows[end - 1].cells))
        and not any(map(is_number, rows[end - 1].cells))
    ):
        end -= 1
    if first == end:
        raise RefusalError(
            "no line holds only numbers; give --delimiter, --skip-rows or --skip-columns"
        )
    return rows[first:end], rows[first - 1] if first else None


def check_widths(rows: list[Row]) -> list[Row]:
    """Rows may differ only by empty cells at their ends."""
    width = _usual_width(rows)
    for row in rows:
        if any(row.cells[width:]) or (len(row.cells) < width and any(row.cells)):
            raise RefusalError(
                f"line {row.line} has {len(row.cells)} cells, but most have {width}. If it is a "
                "header, give --skip-rows; if they are parted wrongly, --delimiter and --decimal; "
                "or else the file is damaged"
            )
    return [Row(row.line, (row.cells + [""] * width)[:width]) for row in rows]


def _step(cells: Sequence[str], decimal: str) -> float | None:
    """That of numbers that are evenly spaced, as labels are."""
    values = np.array([value(cell, decimal) for cell in cells], float)
    if len(values) < 2 or not np.isfinite(values).all():
        return None
    steps = np.diff(values)
    return float(steps[0]) if np.ptp(steps) <= 1e-3 * abs(steps[0]) else None


def _counts(cells: Sequence[str]) -> bool:
    return any(list(cells) == [str(n + start) for n in range(len(cells))] for start in (0, 1))


def _are_labels(edge: list[str], beside: list[str], decimal: str, doubt: str) -> bool:
    """Whether the first row or column numbers the others, to judge by the one beside it."""
    counts = len(edge) > 2 and _counts(edge)
    if counts and not any(map(is_whole, beside)):
        return True
    even = counts or (len(edge) > 4 and _step(edge[1:], decimal))
    if even and _step(beside[len(beside) > 3 :], decimal) is None:
        raise RefusalError(doubt)
    return False


def find_labels(
    rows: list[Row],
    header: Row | None,
    decimal: str,
    skip_row: bool | None,
    skip_columns: int | None,
) -> tuple[bool, int]:
    """Whether the first row is labels, and how many columns are. What is known already stays."""
    top, side = rows[0].cells, [row.cells[0] for row in rows]
    if (
        header
        and len(top) == 3
        and [cell[:1].lower() for cell in header.cells[:2]] == ["x", "y"]
        and skip_columns is None
    ):
        raise RefusalError(
            "it looks like a list of points, but they do not each have their own place on an even "
            "grid; if it is a matrix, give --skip-columns 0"
        )
    if len(rows) < 2 or len(top) < 2:
        return False, skip_columns or 0
    if skip_row is None and skip_columns is None and (not top[0] or is_text(top[0])):
        # A corner between two sets of labels.
        if _counts(top[1:]) and _counts(side[1:]) and min(len(top), len(side)) > 2:
            return True, 1
        if min(len(top), len(side)) > 3 and _step(top[1:], decimal) and _step(side[1:], decimal):
            return True, 1
    if skip_columns is None and sum(map(is_text, side)) >= max(len(side) - 1, 2):
        skip_columns = 1
    if skip_row is None:
        line, left = rows[0].line, skip_columns or 0
        doubt = (
            f"line {line} is evenly spaced, and could be a header; give --skip-rows {line} if it "
            f"is, and --skip-rows {line - 1} if it is data"
        )
        skip_row = _are_labels(top[left:], rows[1].cells[left:], decimal, doubt)
    if skip_columns is None:
        side, beside = side[skip_row:], [row.cells[1] for row in rows[skip_row:]]
        names = header.cells if header and not skip_row else []
        named = len(names) == len(top) and names[0].lower() in _INDEX_NAMES and _step(side, decimal)
        unnamed = len(names) == len(top) - 1 and len(side) > 2 and _counts(side)
        doubt = (
            "the first column is evenly spaced, and could be an index; give --skip-columns 1 if it "
            "is, and --skip-columns 0 if it is data"
        )
        skip_columns = int(bool(named or unnamed) or _are_labels(side, beside, decimal, doubt))
    return skip_row, skip_columns


def without_padding(rows: list[Row], empty: str | None) -> list[Row]:
    """Empty rows, and empty columns at the sides, are missing data if other cells are empty too."""
    filled = [row for row in rows if any(row.cells)]
    used = np.flatnonzero(
        [any(column) for column in zip(*(row.cells for row in filled), strict=True)]
    )
    if not filled:
        raise RefusalError("no cell is left that holds anything")
    trimmed = [Row(row.line, row.cells[used[0] : used[-1] + 1]) for row in filled]
    spare_rows, spare_columns = len(rows) - len(filled), len(rows[0].cells) - len(trimmed[0].cells)
    if empty is None:
        empty = "padding" if all(all(row.cells) for row in trimmed) else "missing"
        final_separator = (spare_rows, spare_columns, used[0], empty) == (0, 1, 0, "padding")
        if (spare_rows or spare_columns) and not final_separator:
            fate, other = (
                ("left out", "missing") if empty == "padding" else ("read as NaN", "padding")
            )
            warnings.warn(
                f"{spare_rows} empty row(s) and {spare_columns} empty column(s) of a text file "
                "were "
                f"{fate}; if that is wrong, give --empty {other}",
                stacklevel=2,
            )
    return trimmed if empty == "padding" else rows
