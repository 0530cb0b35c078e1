"""NPY and NPZ. Frames are read one by one, so that a stack need not fit in memory."""

import functools
import math
import zipfile
from contextlib import ExitStack
from pathlib import Path
from typing import IO

import numpy as np
from numpy.lib import format as npy

from .. import _core
from .._arrays import Array, Shape
from ._base import KEY, Content, Entry
from ._options import Options


def _entry(file: IO[bytes], size: int, record: str | None = None) -> Entry:
    version = npy.read_magic(file)
    read_header = npy.read_array_header_1_0 if version == (1, 0) else npy.read_array_header_2_0
    shape, fortran, dtype = read_header(file)
    start, length = file.tell(), math.prod(shape) * dtype.itemsize
    if not dtype.hasobject and start + length > size:
        raise ValueError("it is shorter than its header says")

    def take(offset: int, part: Shape) -> Array:
        file.seek(start + offset)
        return np.frombuffer(file.read(math.prod(part) * dtype.itemsize), dtype).reshape(part)

    @functools.cache
    def whole() -> Array:
        _core.require_memory(length, "an array in Fortran order")
        return take(0, shape[::-1]).T

    def load(where: Shape) -> Array:
        if fortran:
            return np.asarray(whole()[where])
        number = int(np.ravel_multi_index(where, shape[:-2])) if where else 0
        return take(number * math.prod(shape[-2:]) * dtype.itemsize, shape[-2:])

    return Entry(shape, dtype, load, record)


def read_npy(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    entry = _entry(stack.enter_context(path.open("rb")), path.stat().st_size)
    if entry.dtype.hasobject:
        raise ValueError("it holds pickled objects, which are never loaded")
    return {"": entry}


def read_npz(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    archive = stack.enter_context(zipfile.ZipFile(path))
    members = {
        info.filename[:-4]: info for info in archive.infolist() if info.filename.endswith(".npy")
    }
    files = {name: stack.enter_context(archive.open(info)) for name, info in members.items()}
    record = str(npy.read_array(files.pop(KEY), allow_pickle=False)) if KEY in files else None
    return {name: _entry(file, members[name].file_size, record) for name, file in files.items()}


def _write_array(file: IO[bytes], content: Content) -> None:
    header = {"descr": content.dtype.str, "fortran_order": False, "shape": content.shape}
    npy.write_array_header_1_0(file, header)
    for frame in content.frames:
        file.write(frame.data)


def write_npy(path: Path, content: Content) -> None:
    with path.open("wb") as file:
        _write_array(file, content)


def write_npz(path: Path, content: Content) -> None:
    with zipfile.ZipFile(path, "w") as archive:
        with archive.open(f"{content.name}.npy", "w", force_zip64=True) as file:
            _write_array(file, content)
        with archive.open(f"{KEY}.npy", "w") as file:
            npy.write_array(file, np.array(content.record))
