"""From a path as a user gives it to the files that it means, and their arrays."""

import contextlib
import errno
import glob
import os
import re
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from ._base import Entry, RefusalError
from ._formats import BY_SUFFIX, RAW, TEXT, format_of, known_format
from ._options import Options
from ._order import in_natural_order


class Source(NamedTuple):
    """A file, and the name of an array in it or the number of a frame."""

    path: Path
    name: str | None = None

    def __str__(self) -> str:
        return f"{self.path}:{self.name}" if self.name else str(self.path)


def find(given: str) -> tuple[list[Source], bool]:
    """The sources, and whether they came from a folder or a pattern."""
    drive = len(os.path.splitdrive(given)[0])
    colons = [found.start() for found in re.finditer(":", given) if found.start() >= drive]
    readings = [(given, None), *((given[:at], given[at + 1 :]) for at in reversed(colons))]
    for path, name in readings:
        if os.path.isfile(path):
            return [Source(Path(path), name)], False
        if os.path.isdir(path):
            return [Source(file, name) for file in _frames_in(Path(path))], True
    for pattern, name in readings:
        if files := [Path(file) for file in glob.glob(pattern) if os.path.isfile(file)]:
            return [Source(file, name) for file in in_natural_order(files)], True
    raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), given)


def _frames_in(folder: Path) -> list[Path]:
    """The files of the commonest format. Cameras often save a text file beside each frame."""
    files = [
        path
        for path in sorted(folder.iterdir())
        if not path.name.startswith(".") and not path.is_dir()
    ]
    kinds = {path: kind.name for path in files if (kind := known_format(path))}
    if not kinds:
        raise ValueError(f"the folder {folder} holds no file that ends in {', '.join(BY_SUFFIX)}")
    counts = Counter(kinds.values())
    chosen = max(
        counts, key=lambda kind: counts[kind] / (3 if kind in (TEXT.name, RAW.name) else 1)
    )
    if len(counts) > 1:
        warnings.warn(
            f"of the files in {folder}, only the {counts[chosen]} of format {chosen} are read; to "
            f"choose others, give a pattern such as '{folder}/*.csv'",
            stacklevel=2,
        )
    return in_natural_order([path for path in kinds if kinds[path] == chosen])


@contextlib.contextmanager
def explained(path: Path) -> Iterator[None]:
    """On a damaged file, the libraries raise errors of every kind."""
    try:
        yield
    except RefusalError as error:
        raise ValueError(f"{path}: {error}") from None
    except MemoryError as error:
        raise MemoryError(f"{path}: {error or 'it is too large for the memory'}") from None
    except (ImportError, PermissionError, FileNotFoundError):
        raise
    except Exception as error:
        reason = " ".join(str(error).split())[:200] or type(error).__name__
        kind = (known_format(path) or RAW).name
        raise ValueError(f"{path} is not a whole {kind} file of numbers ({reason})") from error


def entries_of(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    """The real arrays that have rows and columns."""
    # Raw frames come under any suffix, but a mask beside them keeps its own format.
    unclear = known_format(path) is None or path.suffix.lower() in (".dat", ".img")
    kind = RAW if options.raw and unclear else format_of(path)
    with explained(path):
        found = kind.read(path, stack, options)
        usable = {
            name: entry
            for name, entry in found.items()
            if len(entry.shape) >= 2 and min(entry.shape) > 0 and entry.dtype.kind in "biuf"
        }
        if not usable:
            others = [
                f"{name or 'one'} of shape {e.shape} and type {e.dtype}"
                for name, e in found.items()
            ]
            only = f", only {'; '.join(others[:5])}" if others else ""
            raise RefusalError(f"it holds no 2-D array of real numbers{only}")
    return usable


def choose(source: Source, entries: dict[str, Entry]) -> Entry:
    """Without a name, the one that the file means, or its only array that is more than a vector."""
    entry = _choose(source, entries)
    if entry.fault:
        raise ValueError(f"{source.path}: {entry.fault}")
    return entry


def _choose(source: Source, entries: dict[str, Entry]) -> Entry:
    name = (source.name or "").strip("/")
    if source.name and name in entries:
        return entries[name]
    images = [entry for entry in entries.values() if min(entry.shape[-2:]) > 1]
    meant = [entry for entry in entries.values() if entry.default] or images or entries.values()
    candidates = list({entry.identity or id(entry): entry for entry in meant}.values())
    if len(candidates) == 1 and not name:
        return candidates[0]
    array, _, number = name.rpartition(":")
    stack = entries.get(array) or (candidates[0] if len(candidates) == 1 and not array else None)
    if stack and len(stack.shape) > 2 and number.isdecimal():
        if int(number) >= stack.shape[0]:
            raise ValueError(
                f"{source.path} has the frames 0 to {stack.shape[0] - 1}, and no {number}"
            )
        return replace(
            stack, shape=stack.shape[1:], load=lambda where: stack.load((int(number), *where))
        )
    listed = [
        entry.fault or f"{key or 'one without a name'} {entry.shape}"
        for key, entry in entries.items()
    ]
    shown = ", ".join(listed[:20]) + (f" and {len(listed) - 20} more" if listed[20:] else "")
    fault = f"has no array called {name!r}" if name else "has several arrays"
    raise ValueError(f"{source.path} {fault}; name one as {source.path}:NAME. It holds {shown}")
