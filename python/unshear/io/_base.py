"""What the readers and writers of all formats share."""

import json
import math
import sys
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import __version__
from .._arrays import Array, Shape, place

# Of the stored metadata. Raise it when a key changes its meaning, and migrate in `Metadata.parse`.
FORMAT = 1
# The name under which a file holds it.
KEY = "unshear"


class RefusalError(ValueError):
    """A file is whole, but cannot be read as it was asked for. Other errors mean damage."""


@dataclass(frozen=True)
class Metadata:
    """What a result says of itself.

    Attributes
    ----------
    unit : str or None
        Of the values, such as "m" or "rad".
    pixel_size : float or None
        In metres.
    settings : dict
        How it was made.
    format : int or None
        The version of this record; None if the file has none.
    """

    unit: str | None = None
    pixel_size: float | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    format: int | None = None

    def text(self, shape: Shape) -> str:
        """As JSON on one line of ASCII. The shape lets a reader notice that frames are missing."""
        record = {"format": FORMAT, "version": __version__, "shape": shape, "unit": self.unit}
        record |= {"pixel_size": self.pixel_size, "settings": self.settings}
        return json.dumps(record, separators=(",", ":"), default=_as_json)

    def require_like(self, other: "Metadata", which: str) -> None:
        """What both know of their unit and their pixels must agree."""
        if self.unit and other.unit and self.unit != other.unit:
            raise ValueError(f"{which} have different units: {other.unit} and {self.unit}")
        sizes = other.pixel_size, self.pixel_size
        if sizes[0] and sizes[1] and not math.isclose(sizes[0], sizes[1], rel_tol=1e-6):
            raise ValueError(f"{which} have different pixel sizes: {sizes[0]:g} and {sizes[1]:g} m")

    @classmethod
    def parse(cls, text: str | None) -> "Metadata":
        if text is None:
            return cls()
        record = json.loads(text)
        _require(record, "format", int)
        if record["format"] > FORMAT:
            raise RefusalError(
                f"its metadata have format {record['format']}, but this unshear reads up to "
                f"{FORMAT}; upgrade it"
            )
        _require(record, "unit", str | None)
        _require(record, "pixel_size", int | float | None)
        _require(record, "settings", dict)
        if record["pixel_size"] is not None and not 0 < record["pixel_size"] <= sys.float_info.max:
            raise ValueError(f"its metadata have a pixel_size of {record['pixel_size']}")
        return cls(record["unit"], record["pixel_size"], record["settings"], record["format"])


def _require(record: Any, key: str, kind: Any) -> None:
    if not (isinstance(record, dict) and key in record and isinstance(record[key], kind)):
        raise ValueError(f"its metadata lack a valid {key}")


def _as_json(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else str(value)


@dataclass(frozen=True)
class Entry:
    """One array of an open file, not yet loaded.

    `load` takes the place of a frame in the stack. With `colour`, it gives a last axis of channels,
    which `shape` leaves out. `record` is the metadata, as stored. The `default` array is the one
    that the file means, and `mask` loads a detector's own. Two names of one array have one
    `identity`. An array with a `fault` cannot be read, and a `remark` is a warning about it.
    """

    shape: Shape
    dtype: np.dtype[Any]
    load: Callable[[Shape], Array]
    record: str | None = None
    colour: bool = False
    default: bool = False
    mask: Callable[[], Array] | None = None
    identity: Hashable = None
    fault: str | None = None
    remark: str | None = None


def oriented(entry: Entry, tag: object) -> Entry:
    """As a viewer shows a photograph with this orientation tag of TIFF and Exif."""
    if not isinstance(tag, int) or not 2 <= tag <= 8:
        return entry
    swapped = tag >= 5
    flips = [(), (1,), (0, 1), (0,)][(tag - 1) % 4]

    def load(where: Shape) -> Array:
        values = entry.load(where)
        return np.flip(values.swapaxes(0, 1) if swapped else values, flips)

    frame = entry.shape[:-3:-1] if swapped else entry.shape[-2:]
    return replace(entry, shape=entry.shape[:-2] + frame, load=load)


def joined(entries: Sequence[Entry]) -> Entry:
    """Frames and stacks with one shape of frame, one after another."""
    counts = [math.prod(entry.shape[:-2]) for entry in entries]
    starts = np.cumsum([0, *counts])

    def load(where: Shape) -> Array:
        part = int(np.searchsorted(starts, where[0], "right")) - 1
        return entries[part].load(place(int(where[0] - starts[part]), entries[part].shape[:-2]))

    shape = (sum(counts), *entries[0].shape[-2:])
    fault = next((entry.fault for entry in entries if entry.fault), None)
    return replace(entries[0], shape=shape, load=load, record=None, identity=None, fault=fault)


def is_lookup_table(colours: Array) -> bool:
    """Whether a palette of rows of red, green and blue only tints values, which are its indices.

    Such a one changes gradually, but for a mark at either end.
    """
    inner = np.asarray(colours, float)[1:-1]
    steps = abs(np.diff(inner, axis=0)).max(1, initial=0)
    grey = (colours == colours[:, :1]).all()
    return bool(
        len(steps) > 120
        and not grey
        and np.mean(steps > 0) > 0.9
        and steps.max() < 0.1 * np.ptp(inner)
    )


@dataclass(frozen=True)
class Content:
    """What is to be written. The frames are contiguous, and have `dtype`."""

    frames: Iterator[Array]
    shape: Shape
    dtype: np.dtype[Any]
    metadata: Metadata
    name: str
    # The file already holds other arrays, which stay.
    adds: bool = False

    @property
    def record(self) -> str:
        return self.metadata.text(self.shape)

    def places(self) -> Iterator[tuple[Shape, Array]]:
        return zip(np.ndindex(self.shape[:-2]), self.frames, strict=True)

    def single(self, kind: str) -> Array:
        if len(self.shape) > 2:
            raise ValueError(f"{kind} holds one frame, not a stack; use TIFF, HDF5 or NPY")
        (frame,) = self.frames
        return frame
