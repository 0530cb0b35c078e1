"""HDF5 and NeXus, through h5py."""

import contextlib
import re
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .._base.extras import require
from ._base import KEY, Content, Entry, joined
from ._options import Options


def opened(path: Path, stack: ExitStack) -> Any:
    return stack.enter_context(require("h5py", "HDF5").File(path, "r"))


def datasets(file: Any, broken: dict[str, str] | None = None) -> dict[str, Any]:
    """Links are followed, as NeXus files need. `broken` gets those that lead nowhere."""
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
            elif item is None and broken is not None:
                target = getattr(link, "filename", link.path)
                broken[prefix + name] = f"{prefix}{name} is a link to {target}, which is missing"

    visit(file, "", (file["/"],))
    return found


def read(path: Path, stack: ExitStack, _: Options) -> dict[str, Entry]:
    broken: dict[str, str] = {}
    root = opened(path, stack)
    found = datasets(root, broken)
    for dataset in found.values():  # One behind a link would keep its own file open.
        stack.callback(dataset.id.close)
    entries = {name: _entry(dataset) for name, dataset in found.items()}
    entries |= {
        name: Entry((2, 2), np.dtype(float), np.empty, fault=fault)
        for name, fault in broken.items()
    }
    entries |= _runs(entries)
    meant = _signal(root, entries) or next((n for n in entries if entries[n].default), None)
    entries = {name: replace(entry, default=name == meant) for name, entry in entries.items()}
    masks = {name: data for name, data in found.items() if name.endswith("/pixel_mask")}
    for name, entry in entries.items():
        # NeXus marks a pixel that is not to be used in the low 16 bits.
        own = [mask for key, mask in masks.items() if key.split("/")[0] == name.split("/")[0]]
        own = [mask for mask in own if mask.shape == entry.shape[-2:] and mask.dtype.kind in "biu"]
        if len(set(own)) == 1 and name not in masks:
            entries[name] = replace(entry, mask=partial(_usable, own[0]))
    return entries


def _usable(mask: Any) -> Array:
    return np.asarray(mask[()].astype(np.int64) & 0xFFFF == 0)


def _text(value: Any) -> str | None:
    value = value.flat[0] if isinstance(value, np.ndarray) and value.size else value
    return value.decode() if isinstance(value, bytes) else None if value is None else str(value)


def _entry(dataset: Any) -> Entry:
    def load(where: Shape) -> Array:
        _load_filters(dataset)
        return np.asarray(dataset[where])

    return Entry(
        dataset.shape,
        dataset.dtype,
        load,
        _text(dataset.attrs.get(KEY)),
        identity=dataset.id,
        fault=_missing_source(dataset) if dataset.is_virtual else None,
    )


def _load_filters(dataset: Any) -> None:
    """A virtual dataset's sources may be compressed too."""
    available = require("h5py", "HDF5").h5z.filter_avail
    properties = dataset.id.get_create_plist()
    if not all(available(properties.get_filter(n)[0]) for n in range(properties.get_nfilters())):
        require("hdf5plugin", "this compression of HDF5")
    elif dataset.is_virtual:
        with contextlib.suppress(ImportError):
            require("hdf5plugin", "")


def _missing_source(dataset: Any) -> str | None:
    """HDF5 would read it as zeros."""
    h5py, own = require("h5py", "HDF5"), Path(dataset.file.filename)
    for name, inner in {(s.file_name, s.dset_name) for s in dataset.virtual_sources()}:
        if "%b" in name + inner:  # A pattern for files that are still to come.
            continue
        places = (
            [own] if name == "." else [own.parent / name, own.parent / Path(name).name, Path(name)]
        )
        try:
            with h5py.File(next(filter(Path.is_file, places), places[0]), "r") as file:
                file[inner]
        except (OSError, KeyError):
            return f"{dataset.name} is made of {name}:{inner}, which is missing or cannot be opened"
    return None


def _runs(entries: dict[str, Entry]) -> dict[str, Entry]:
    """A detector's master file has data_000001, data_000002 and so on, which are one run."""
    groups: dict[str, list[Entry]] = {}
    for name in sorted(entries):
        if found := re.fullmatch(r"(.+)/data_\d{6}", name):
            groups.setdefault(found[1], []).append(entries[name])
    return {
        name: replace(joined(parts), default=True)
        for name, parts in groups.items()
        if len({part.shape[-2:] for part in parts if not part.fault}) <= 1
    }


def _signal(root: Any, entries: dict[str, Entry]) -> str | None:
    """The array that NeXus's `default` and `signal` lead to, or that of the only group of data."""
    group, name = root, ""
    for _ in range(8):
        child = _text(group.attrs.get("default"))
        if not child or group.get(child) is None:
            break
        group, name = group[child], f"{name}{child}/"
    if (signal := _text(group.attrs.get("signal"))) and name + signal in entries:
        return name + signal
    signals = []
    for key, entry in entries.items():
        parent, _, own = key.rpartition("/")
        if len(entry.shape) >= 2 and _text(root[parent or "/"].attrs.get("signal")) == own:
            signals.append(key)
    return signals[0] if len(signals) == 1 else None


@contextlib.contextmanager
def created(path: Path, existing: bool = False, **options: Any) -> Iterator[Any]:
    """A file to write. Through a file of Python's, a full disk is a plain OSError."""
    h5py = require("h5py", "HDF5")
    with (
        path.open("r+b" if existing else "w+b") as raw,
        h5py.File(raw, "r+")
        if existing
        else h5py.File(raw, "w", libver=("earliest", "v108"), **options) as file,
    ):
        yield file


def write(path: Path, content: Content) -> None:
    with created(path, content.adds) as file:
        file.pop(content.name, None)
        dataset = file.create_dataset(content.name, content.shape, content.dtype)
        dataset.attrs[KEY] = np.bytes_(content.record)
        if content.metadata.unit:
            dataset.attrs["units"] = content.metadata.unit
        for where, frame in content.places():
            dataset[where] = frame


def holds(path: Path, name: str) -> bool:
    """Refuses a name that no array may take."""
    h5py = require("h5py", "HDF5")
    with h5py.File(path, "r") as file:
        if isinstance(file.get(name), h5py.Group):
            raise ValueError(f"{path}:{name} is a group; name an array in it")
        return name in file
