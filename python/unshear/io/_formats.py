"""Which module reads and writes each kind of file."""

from collections.abc import Callable
from contextlib import ExitStack
from pathlib import Path
from typing import NamedTuple

from .._base.extras import require
from . import _cameras, _fits, _hdf5, _images, _matlab, _numpy, _text, _tiff
from ._base import Content, Entry
from ._options import Options


class Format(NamedTuple):
    name: str
    suffixes: tuple[str, ...]
    library: str | None
    # What it opens stays open until the stack closes.
    read: Callable[[Path, ExitStack, Options], dict[str, Entry]]
    write: Callable[[Path, Content], None] | None = None


TEXT = Format("text", (".txt", ".dat", ".asc"), None, _text.read, _text.writer(" "))
RAW = Format("raw", (".raw", ".bin"), None, _cameras.read_raw)
_DETECTORS: tuple[str, ...] = (".edf", ".edf.gz", ".cbf", ".img", ".mccd", ".mar2300", ".mar3450")
_DETECTORS += (".sfrm", ".gfrm", ".kccd", ".spe", ".dm3", ".mrc")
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
    Format("FITS", (".fits.gz", ".fit.gz", ".fts.gz", ".fz"), "astropy", _fits.read),
    Format("PGM", (".pgm",), "PIL", _images.read),
    Format("detector", _DETECTORS, "fabio", _cameras.read_detector),
    Format("video", _cameras.VIDEOS, "av", _cameras.read_video),
    RAW,
    TEXT,
    TEXT._replace(suffixes=(".csv",), write=_text.writer(",")),
    TEXT._replace(suffixes=(".tsv",), write=_text.writer("\t")),
)
BY_SUFFIX = {suffix: kind for kind in FORMATS for suffix in kind.suffixes}


def known_format(path: Path) -> Format | None:
    return BY_SUFFIX.get("".join(path.suffixes[-2:]).lower()) or BY_SUFFIX.get(path.suffix.lower())


def format_of(path: Path, writing: bool = False) -> Format:
    """Its library is imported, so that a missing one shows before any work is done."""
    kind = known_format(path)
    if kind is None or (writing and not kind.write):
        suffixes = ", ".join(suffix for suffix, k in BY_SUFFIX.items() if k.write or not writing)
        fault = "has a format that is only read" if kind else "has no known format"
        raise ValueError(f"{path} {fault}; it must end in {suffixes}")
    if kind.library:
        require(kind.library, kind.name)
    return kind
