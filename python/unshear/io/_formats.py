"""Which module reads and writes each kind of file."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from .._base.extras import require
from . import _fits, _hdf5, _images, _matlab, _numpy, _text, _tiff
from ._base import Content, Entry


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    library: str | None
    # What it opens stays open until the stack closes. Text also takes options.
    read: Callable[[Path, ExitStack], dict[str, Entry]]
    write: Callable[[Path, Content], None]


TEXT = Format("text", (".txt", ".dat", ".asc"), None, _text.read, _text.writer(" "))
FORMATS = (
    Format("NPY", (".npy",), None, _numpy.read_npy, _numpy.write_npy),
    Format("NPZ", (".npz",), None, _numpy.read_npz, _numpy.write_npz),
    Format("TIFF", (".tif", ".tiff"), "tifffile", _tiff.read, _tiff.write),
    Format("PNG", (".png",), "PIL", _images.read, _images.write_png),
    Format("BMP", (".bmp",), "PIL", _images.read, _images.write_bmp),
    Format("JPEG", (".jpg", ".jpeg"), "PIL", _images.read, _images.write_jpeg),
    Format("HDF5", (".h5", ".hdf5", ".hdf", ".nxs"), "h5py", _hdf5.read, _hdf5.write),
    Format("MATLAB", (".mat",), "scipy", _matlab.read, _matlab.write),
    Format("FITS", (".fits", ".fit", ".fts"), "astropy", _fits.read, _fits.write),
    TEXT,
    TEXT._replace(suffixes=(".csv",), write=_text.writer(",")),
    TEXT._replace(suffixes=(".tsv",), write=_text.writer("\t")),
)
BY_SUFFIX = {suffix: kind for kind in FORMATS for suffix in kind.suffixes}


def format_of(path: Path) -> Format:
    """Its library is imported, so that a missing one shows before any work is done."""
    kind = BY_SUFFIX.get(path.suffix.lower())
    if kind is None:
        raise ValueError(f"{path} has no known format; it must end in {', '.join(BY_SUFFIX)}")
    if kind.library:
        require(kind.library, kind.name)
    return kind
