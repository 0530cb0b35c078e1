"""Reading arrays, and writing files without ever leaving half of one."""

import contextlib
import os
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import BinaryIO

import numpy as np

from ._arrays import Array


def read_npy(path: Path) -> Array:
    """The array in an NPY file. Pickled objects are refused."""
    try:
        # Mapping the file checks its size against its header before anything is allocated.
        return np.array(np.lib.format.open_memmap(path, mode="r"))
    except OSError:
        raise
    except Exception as error:  # NumPy's header parser raises many kinds.
        raise ValueError(f"{path} is not a whole NPY file of numbers ({error})") from None


def check_outputs(outputs: Sequence[Path], force: bool) -> None:
    """Refuse, before any work is done, outputs that cannot or must not be written."""
    if len({path.resolve() for path in outputs}) < len(outputs):
        raise ValueError("two outputs have the same name")
    for path in outputs:
        if path.is_dir():
            raise ValueError(f"{path} is a folder; give a file name")
        if not path.parent.is_dir():
            raise ValueError(f"the folder {path.parent} does not exist")
        if path.exists() and not force:
            raise ValueError(f"{path} exists; choose another name, or overwrite it with --force")


def unused_name(path: Path) -> Path:
    """`path`, or the first of name-2, name-3, ... that is free."""
    candidate, number = path, 1
    while candidate.exists():
        number += 1
        candidate = path.with_stem(f"{path.stem}-{number}")
    return candidate


@contextlib.contextmanager
def atomic_write(path: Path) -> Iterator[BinaryIO]:
    """A file that takes the place of `path` once it is complete, and otherwise vanishes."""
    partial = path.with_name(f".unshear-{os.urandom(6).hex()}.partial")
    try:
        with partial.open("xb") as file:
            yield file
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    except OSError as error:
        raise OSError(error.errno, error.strerror or str(error), str(path)) from None
    finally:
        partial.unlink(missing_ok=True)
