"""What FFTW has measured, kept between processes."""

import os
from pathlib import Path

from .. import _core
from .files import atomic_write


def save_wisdom(path: str | os.PathLike[str]) -> None:
    """Write what FFTW has measured for objects with `effort="measure"` or `"patient"`.

    It replaces an existing file, is in FFTW's own format, and suits this machine and this FFTW.

    Parameters
    ----------
    path : path
        Of the file.

    Raises
    ------
    OSError
        If it cannot be written.

    Examples
    --------
    >>> unshear.save_wisdom("fftw.txt")
    """
    with atomic_write(Path(path), overwrite=True) as partial:
        partial.write_text(_core.export_wisdom(), encoding="ascii")


def load_wisdom(path: str | os.PathLike[str]) -> None:
    """Read what `save_wisdom` wrote, so that the same objects are prepared at once.

    Parameters
    ----------
    path : path
        Of the file.

    Raises
    ------
    ValueError
        If it is not wisdom for this FFTW.
    OSError
        If it cannot be read.

    Examples
    --------
    >>> unshear.save_wisdom("fftw.txt")
    >>> unshear.load_wisdom("fftw.txt")
    """
    try:
        _core.import_wisdom(Path(path).read_bytes())
    except ValueError as error:
        raise ValueError(f"{path}: {error}") from None
