"""Writing files without losing one, or ever leaving half of one."""

import contextlib
import errno
import os
import shutil
import stat
import time
import weakref
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Protocol

# Virus scanners and indexers hold a new file for a moment.
_WAITS = (0, 0.05, 0.2, 0.5, 1)


class Reader(Protocol):
    def _let_go(self, path: Path, /) -> None:
        """Close that file, if it is open."""


# Windows replaces no file that is open, so these are asked to close it.
_READERS: weakref.WeakValueDictionary[int, Reader] = weakref.WeakValueDictionary()


def note_reader(reader: Reader) -> None:
    _READERS[id(reader)] = reader


def plain(name: object) -> str:
    """A name for a terminal or a figure, with control characters spelled out."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in str(name))


def check_output(path: Path, overwrite: bool) -> None:
    """Refuse, before any work is done, a file that cannot or must not be written."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder; give a file name")
    if not path.parent.is_dir():
        raise ValueError(f"the folder {path.parent} does not exist")
    if path.exists() and not path.is_file():
        raise ValueError(f"{path} is not a regular file")
    if os.path.lexists(path) and not overwrite:
        raise exists(path)


def exists(path: Path) -> FileExistsError:
    advice = "it exists; choose another name, or replace it with --force (overwrite=True)"
    return FileExistsError(errno.EEXIST, advice, str(path))


def unused_name(path: Path) -> Path:
    """`path`, or the first of name-2, name-3, ... that is free."""
    candidate, number = path, 1
    while os.path.lexists(candidate):
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


@contextlib.contextmanager
def atomic_write(
    path: Path, overwrite: bool, divert: Callable[[], Path | None] = lambda: None
) -> Iterator[Path]:
    """A file to write, which takes the place of `path` once it is complete, or else vanishes.

    If `divert` then gives a name, it takes that one.
    """
    check_output(path, overwrite)
    target = path.resolve()
    partial = target.with_name(f".unshear-{os.urandom(6).hex()}.partial")
    try:
        partial.touch(exist_ok=False)
        yield partial
        with partial.open("r+b") as file:
            os.fsync(file.fileno())
        if other := divert():
            target = other
        elif overwrite and target.exists():
            shutil.copymode(target, partial)
        elif not overwrite and _link(partial, target):
            return
        _replace(partial, target)
    except OSError as error:
        if error.filename not in (None, str(partial)):
            raise
        reason = os.strerror(error.errno) if error.errno else f"it could not be written ({error})"
        raise OSError(error.errno, reason, str(path)) from None
    finally:
        partial.unlink(missing_ok=True)


def _link(partial: Path, target: Path) -> bool:
    """Unlike renaming, linking fails if somebody has made the file in the meantime."""
    try:
        os.link(partial, target)
    except OSError:  # Some file systems have no links.
        if os.path.lexists(target):
            raise exists(target) from None
        return False
    return True


def _replace(partial: Path, target: Path) -> None:
    """Where that is refused, the finished file is kept under another name."""
    for wait in _WAITS:
        time.sleep(wait)
        try:
            partial.replace(target)
            return
        except PermissionError:
            for reference in _READERS.valuerefs():
                if (reader := reference()) is not None:
                    reader._let_go(target)
    partial.chmod(partial.stat().st_mode | stat.S_IWUSR)
    kept = partial.rename(unused_name(target))
    reason = f"it is open in another program, or protected; the new file is kept as {kept}"
    raise PermissionError(errno.EACCES, reason, str(target))
