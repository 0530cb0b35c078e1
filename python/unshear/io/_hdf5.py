"""HDF5, through h5py."""

import contextlib
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np

from .._base.extras import require
from ._base import KEY, Content, Entry


def datasets(path: Path, stack: ExitStack) -> dict[str, Any]:
    """Links within the file are followed, as NeXus files need."""
    h5py = require("h5py", "HDF5")
    found = {}

    def visit(group: Any, prefix: str, above: tuple[Any, ...]) -> None:
        for name in group:
            link = group.get(name, getlink=True)
            item = group[name] if isinstance(link, h5py.HardLink) else group.get(name)
            if isinstance(item, h5py.Dataset) and item.shape is not None:
                found[prefix + name] = item
            elif isinstance(item, h5py.Group) and item not in above:
                visit(item, f"{prefix}{name}/", (*above, item))

    file = stack.enter_context(h5py.File(path, "r"))
    visit(file, "", (file["/"],))
    return found


def read(path: Path, stack: ExitStack) -> dict[str, Entry]:
    return {
        name: Entry(dataset.shape, dataset.dtype, dataset.__getitem__, _record(dataset))
        for name, dataset in datasets(path, stack).items()
    }


def _record(dataset: Any) -> str | None:
    return dataset.attrs[KEY].decode() if KEY in dataset.attrs else None


@contextlib.contextmanager
def created(path: Path, **options: Any) -> Iterator[Any]:
    """A new file. Through a file of Python's, a full disk is a plain OSError."""
    h5py = require("h5py", "HDF5")
    with (
        path.open("w+b") as raw,
        h5py.File(raw, "w", libver=("earliest", "v108"), **options) as file,
    ):
        yield file


def write(path: Path, content: Content) -> None:
    with created(path) as file:
        dataset = file.create_dataset(content.name, content.shape, content.dtype)
        dataset.attrs[KEY] = np.bytes_(content.record)
        if content.metadata.unit:
            dataset.attrs["units"] = content.metadata.unit
        for where, frame in content.places():
            dataset[where] = frame
