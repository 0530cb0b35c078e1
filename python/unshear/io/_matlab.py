"""MATLAB v5 through SciPy, and v7.3 through h5py.

MATLAB's A(row, column, k) is frame k, in both. Version 7.3 stores its axes in reverse.
"""

import functools
import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .. import _core
from .._arrays import Array, Shape
from .._base.extras import require
from . import _hdf5
from ._base import KEY, Content, Entry, RefusalError, joined
from ._options import Options

_INTEGERS = [f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)]
_DTYPES = {"double": "float64", "single": "float32", "logical": "bool"} | {n: n for n in _INTEGERS}
_CLASSES = {dtype: name for name, dtype in _DTYPES.items()}
_HEADER = b"MATLAB 7.3 MAT-file, HDF5 schema 1.00 .".ljust(116) + bytes(8) + b"\x00\x02IM"


def read(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    with path.open("rb") as file:
        version = require("scipy.io.matlab", "MATLAB").matfile_version(file)[0]
    return _read_v73(path, stack) if version == 2 else _read_v5(path)


def _read_v5(path: Path) -> dict[str, Entry]:
    matlab = require("scipy.io", "MATLAB")
    variables = {name: (shape, kind) for name, shape, kind in matlab.whosmat(path)}

    def variable(name: str) -> Any:
        _core.require_memory(8 * math.prod(variables[name][0]), f"the variable {name}")
        return matlab.loadmat(path, variable_names=[name])[name]

    record = str(variable(KEY)[0]) if KEY in variables else None
    entries = {}
    for name, (shape, kind) in variables.items():
        if kind in _DTYPES:
            whole = functools.cache(functools.partial(variable, name))
            entries[name] = _entry(shape, _DTYPES[kind], whole, record)
        elif kind == "struct" and shape == (1, 1):
            for label, array in _fields(name, variable(name)):
                entries[label] = _entry(array.shape, array.dtype, array.view, None)
        elif kind == "cell":
            cells = map(np.asarray, variable(name).ravel("F"))
            entries |= _cells(name, [_entry(c.shape, c.dtype, c.view, None) for c in cells])
    return entries


def _cells(name: str, cells: list[Entry]) -> dict[str, Entry]:
    """Frames of one shape and type are a stack. Other cells are numbered, as MATLAB does."""
    if len({(cell.shape, cell.dtype) for cell in cells}) == 1 and len(cells[0].shape) == 2:
        return {name: joined(cells)}
    return {f"{name}/{number}": cell for number, cell in enumerate(cells, 1)}


def _fields(name: str, value: Any) -> Iterator[tuple[str, Array]]:
    if isinstance(value, np.ndarray) and value.dtype.names and value.size == 1:
        for field in value.dtype.names:
            yield from _fields(f"{name}/{field}", value[field].item())
    elif isinstance(value, np.ndarray):
        yield name, value


def _entry(shape: Shape, dtype: Any, whole: Callable[[], Array], record: str | None) -> Entry:
    def load(where: Shape) -> Array:
        if whole().dtype.kind == "c":
            raise RefusalError("it holds complex numbers; save their angle or real part")
        return np.asarray(whole().T[where].T)

    return Entry(shape[:1:-1] + shape[:2], np.dtype(dtype), load, record)


def _read_v73(path: Path, stack: ExitStack) -> dict[str, Entry]:
    found = _hdf5.datasets(_hdf5.opened(path, stack))
    record = "".join(map(chr, found[KEY][()].ravel())) if KEY in found else None
    entries = {}
    for name, dataset in found.items():
        if name.startswith("#"):
            continue
        if _class_of(dataset) in _DTYPES:
            entries[name] = _entry_v73(dataset, record)
        elif _class_of(dataset) == "cell" and "MATLAB_empty" not in dataset.attrs:
            cells = [dataset.file[reference] for reference in dataset[()].ravel()]
            entries |= _cells(name, [_entry_v73(cell, None) for cell in cells])
    return entries


def _class_of(item: Any) -> str:
    return bytes(item.attrs.get("MATLAB_class", b"")).decode()


def _entry_v73(item: Any, record: str | None) -> Entry:
    if _class_of(item) not in _DTYPES or not hasattr(item, "shape"):
        return Entry((), np.dtype(object), np.empty)
    dtype = np.dtype(complex if item.dtype.names else _DTYPES[_class_of(item)])
    return Entry(
        item.shape[:-2] + item.shape[:-3:-1], dtype, functools.partial(_upright, item), record
    )


def _upright(dataset: Any, where: Shape) -> Array:
    return np.asarray(dataset[where]).T


def write(path: Path, content: Content) -> None:
    """One frame as v5, which everything reads; a stack as v7.3, which can be written in pieces."""
    if content.dtype.name not in _CLASSES:
        raise ValueError(f"MATLAB has no type for {content.dtype}")
    if len(content.shape) == 2 and math.prod(content.shape) * content.dtype.itemsize < 2e9:
        # The record comes first, so that a file that breaks off cannot pass for a whole one.
        variables = {KEY: content.record, content.name: content.single("MATLAB v5")}
        with path.open("wb") as file:
            require("scipy.io", "MATLAB").savemat(file, variables, do_compression=True)
        return
    with _hdf5.created(path, userblock_size=512) as file:
        shape = content.shape[:-2] + content.shape[:-3:-1]
        dataset = file.create_dataset(
            content.name, shape, "u1" if content.dtype == bool else content.dtype
        )
        dataset.attrs["MATLAB_class"] = np.bytes_(_CLASSES[content.dtype.name])
        if content.dtype == bool:
            dataset.attrs["MATLAB_int_decode"] = np.int32(1)
        for where, frame in content.places():
            dataset[where] = frame.T
        file[KEY] = np.array([[ord(c)] for c in content.record], np.uint16)
        file[KEY].attrs.update(MATLAB_class=np.bytes_("char"), MATLAB_int_decode=np.int32(2))
    with path.open("r+b") as file:
        file.write(_HEADER)
