"""The files that a command writes."""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from .. import io
from .._base.extras import require
from .._base.files import atomic_write, check_output
from ..io import _hdf5
from ..io._formats import format_of
from ..io._writing import check_target, split_target

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")


def check_format(path: Path) -> None:
    if (kind := format_of(split_target(path)[0], writing=True).name) in ("PNG", "BMP", "JPEG"):
        raise ValueError(f"{path}: {kind} would round the result; use a format such as .tif")


def protect(results: Sequence[Path], inputs: Sequence[io.Frames]) -> None:
    """A result may replace an input, but nothing else that the input's file holds."""
    existing = [result for result in results if split_target(result)[0].exists()]
    if not existing:
        return
    paths = {source.path for frames in inputs for source in frames.sources}
    read = {_identity(path) for path in paths if path.exists()}
    for result in existing:
        file, inner = split_target(result)
        if _identity(file) not in read:
            continue
        kind = format_of(file).name
        if inner:
            raw = _hdf5.holds(file, inner) and not _is_result(f"{file}:{inner}")
        else:
            raw = kind in ("HDF5", "MATLAB", "NPZ", "FITS", "TIFF") and len(io.contents(file)) > 1
            raw = raw or (kind == "HDF5" and not _is_result(str(file)))
        if raw:
            advice = f", or add to it with -o {file}:NEW_NAME" * (kind == "HDF5")
            raise ValueError(
                f"{result} holds input, which would be lost; choose another name{advice}"
            )


def _identity(path: Path) -> tuple[int, int]:
    status = path.stat()
    return status.st_dev, status.st_ino


def _is_result(path: str) -> bool:
    with io.open(path) as frames:
        return frames.metadata.format is not None


def check(results: Sequence[Path], figure: Path | None, force: bool) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written."""
    outputs = [*results, *([figure] if figure else [])]
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError("two outputs have the same name")
    for path in results:
        check_target(path, force)
        check_format(path)
    if figure:
        check_output(figure, force)
        if figure.suffix.lower() not in _FIGURE_SUFFIXES:
            raise ValueError(f"--plot is {figure}, but must end in {', '.join(_FIGURE_SUFFIXES)}")
        require("matplotlib", "a figure")


def save_figure(path: Path, figure: Any, force: bool) -> None:
    with warnings.catch_warnings(), atomic_write(path, force) as partial:
        warnings.filterwarnings("ignore", "Glyph .* missing")
        figure.savefig(partial, format=path.suffix[1:].lower())
