"""The files that a command writes."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .._base.extras import require
from .._base.files import atomic_write, check_output
from ..io._formats import format_of

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_format(path: Path) -> None:
    if (kind := format_of(path).name) in ("PNG", "BMP", "JPEG"):
        raise ValueError(f"{path}: {kind} would round the result; use a format such as .tif")


def check(results: Sequence[Path], figure: Path | None, force: bool) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written."""
    outputs = [*results, *([figure] if figure else [])]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError("two outputs have the same name")
    for path in outputs:
        check_output(path, force)
    for path in results:
        check_format(path)
    if figure:
        if figure.suffix.lower() not in _FIGURE_SUFFIXES:
            raise ValueError(f"--plot is {figure}, but must end in {', '.join(_FIGURE_SUFFIXES)}")
        require("matplotlib", "a figure")


def save_figure(path: Path, figure: Any, force: bool) -> None:
    with warnings.catch_warnings(), atomic_write(path, force) as partial:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(partial, format=path.suffix[1:].lower())
