"""What FFTW has measured, kept between processes."""

import os
from pathlib import Path

from .. import _core
from .files import atomic_write


def save_wisdom(path: str | os.PathLike[str]) -> None:
    """Write what FFTW has measured for objects with `effort="measure"` or `"patient"`.

    It replaces an existing file, is in FFTW's own format, and suits this machine and this FFTW.
    """
    with atomic_write(Path(path), overwrite=True) as partial:
        partial.write_text(_core.export_wisdom(), encoding="ascii")


def load_wisdom(path: str | os.PathLike[str]) -> None:
    """Read what `save_wisdom` wrote, so that the same objects are prepared at once."""
    try:
        _core.import_wisdom(Path(path).read_bytes())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
