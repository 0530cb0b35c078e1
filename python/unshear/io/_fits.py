"""FITS, through Astropy. Row 0 is the first in the file, which viewers draw at the bottom."""

import gzip
import math
import os
import re
import shutil
import tempfile
import warnings
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .._base.extras import require
from ._base import KEY, Content, Entry
from ._options import Options

_BLOCK = 2880


def read(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    fits = require("astropy.io.fits", "FITS")
    with warnings.catch_warnings():
        # Real headers break many rules that do not matter here.
        warnings.simplefilter("ignore")
        warnings.filterwarnings("error", "Error validating header")
        file = stack.enter_context(path.open("rb"))
        if file.read(2) == b"\x1f\x8b":  # Seeking in it would unpack it again for each frame.
            file.seek(0)
            unpacked = Path(stack.enter_context(tempfile.TemporaryDirectory()), "unpacked.fits")
            with gzip.open(file) as packed, unpacked.open("wb") as copy:
                shutil.copyfileobj(packed, copy)
            file = stack.enter_context(unpacked.open("rb"))
        size = file.seek(0, os.SEEK_END)
        file.seek(0)
        units = stack.enter_context(fits.open(file, memmap=False, lazy_load_hdus=False))
        # Many cameras leave out the padding after the last values.
        last = units[-1].fileinfo()
        compressed = isinstance(units[-1], fits.CompImageHDU)
        if last["datLoc"] + (last["datSpan"] if compressed else units[-1].size) > size:
            raise ValueError("it breaks off")
        names = [unit.name for unit in units]
        return {
            name if name and names.count(name) == 1 else f"HDU{number}": _entry(unit)
            for number, (name, unit) in enumerate(zip(names, units, strict=True))
            if unit.is_image and len(unit.shape) >= 2 and all(unit.shape)
        }


def _entry(unit: Any) -> Entry:
    def load(where: Shape) -> Array:
        return np.asarray(unit.section[(*where, slice(None), slice(None))])

    first = unit.section[(slice(1),) * len(unit.shape)]
    return Entry(unit.shape, first.dtype, load, unit.header.get(KEY.upper()))


def write(path: Path, content: Content) -> None:
    fits = require("astropy.io.fits", "FITS")
    dtype = np.dtype(
        {"bool": "u1", "int8": "i2", "float16": "f4"}.get(content.dtype.name, content.dtype)
    )
    # Of a view without memory, Astropy makes the header, with the offset of an unsigned type.
    header = fits.PrimaryHDU(np.broadcast_to(np.zeros((), dtype), content.shape)).header
    unit, size = content.metadata.unit, content.metadata.pixel_size
    if unit and unit.isascii() and unit.isprintable():
        header["BUNIT"] = unit
    if size:
        header.update(CDELT1=size, CDELT2=size, CUNIT1="m", CUNIT2="m")
    # These characters would not survive the split over several cards.
    header[KEY.upper()] = re.sub("[ '&/]", lambda found: f"\\u{ord(found[0]):04x}", content.record)
    with path.open("wb") as file:
        file.write(header.tostring().encode())
        for frame in content.frames:
            stored = frame ^ dtype.type(header["BZERO"]) if header.get("BZERO") else frame
            file.write(stored.astype(dtype.newbyteorder(">")).data)
        file.write(bytes(-math.prod(content.shape) * dtype.itemsize % _BLOCK))
