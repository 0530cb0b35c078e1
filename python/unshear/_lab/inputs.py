"""The files that a command reads."""

import re
import warnings
from argparse import Namespace
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from .. import io, level
from .._arrays import Array, as_flags
from .._arrays.frames import running_mean
from .keys import READING, names_a_file


def read_options(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in READING}


class Inputs(ExitStack):
    """Opens them with the command's options, and closes them in the end."""

    def __init__(self, args: Namespace) -> None:
        super().__init__()
        self._args = args
        self.opened: list[io.Frames] = []

    def open(self, paths: str | Sequence[str]) -> io.Frames:
        crop = getattr(self._args, "crop", None)
        frames = self.enter_context(io.open(paths, crop=crop, **read_options(self._args)))
        self.opened.append(frames)
        return frames

    def side_by_side(self, paths: Sequence[str]) -> list[io.Frames]:
        """Stacks whose frames belong together, one by one."""
        stacks = [self.open(path) for path in paths]
        for path, stack in zip(paths[1:], stacks[1:], strict=True):
            stacks[0].metadata.require_like(stack.metadata, f"{path} and {paths[0]}")
            _require_partners(stacks[0], stack)
        if len({len(stack) for stack in stacks}) > 1:
            counts = ", ".join(
                f"{path} has {len(s)}" for path, s in zip(paths, stacks, strict=True)
            )
            raise ValueError(f"the inputs must have equally many frames, but {counts}")
        return stacks

    def whole(self, path: str | None) -> Array | None:
        """A mask or the like. A stack of one is a frame."""
        if path is None:
            return None
        frames = self.open(path)
        return frames[0] if len(frames) == 1 else frames.read()

    def pixel_size(self, frames: io.Frames | None) -> float | None:
        return self._args.pixel_size or (frames.metadata.pixel_size if frames else None)

    def dark(self) -> float | Array:
        given = self._args.dark or "0"
        return self.mean(given) if names_a_file("dark", given) else float(given)

    def mask(self, frames: io.Frames | None) -> Array | None:
        """What both --mask and the detector's own call valid."""
        given = self.whole(self._args.mask)
        if frames is None:
            return given
        if given is None or frames.mask is None or given.shape[-2:] != frames.mask.shape:
            return frames.mask if given is None else given
        return np.asarray(as_flags(given) & frames.mask)

    def flat(self) -> Array | str | None:
        return "auto" if self._args.flat == "auto" else self.whole(self._args.flat)

    def mean(self, paths: str | Sequence[str]) -> Array:
        frames = self.open(paths)
        if len(frames) == 1:
            return frames[0]
        return running_mean(frames.name(0), frames)

    def leveller(self) -> Callable[[Array], Array]:
        """What --level does to a wavefront."""
        asked = self._args.level
        if asked is None:
            return lambda wavefront: wavefront
        background = None if asked == "plane" else asked if asked == "auto" else self.whole(asked)
        return partial(level, background=background)


def _require_partners(first: io.Frames, second: io.Frames) -> None:
    """The files of two folders pair up by the last number in their names."""
    files = [
        {
            int(found[-1]): s.path
            for s in frames.sources
            if (found := re.findall(r"\d+", s.path.stem))
        }
        for frames in (first, second)
    ]
    counts = len(first.sources), len(second.sources)
    if min(counts) < 2 or tuple(map(len, files)) != counts:
        return
    lone = sorted(files[0].keys() ^ files[1].keys())
    if lone and files[0].keys() & files[1].keys():
        names = ", ".join(str((files[0] | files[1])[number]) for number in lone[:5])
        raise ValueError(f"{len(lone)} file(s) have no partner with the same number: {names}")
    if lone:
        warnings.warn(
            "the inputs' files share no numbers, and are paired by their order", stacklevel=2
        )


def for_frame(name: str, array: Array | None, number: int, frames: io.Frames) -> Array | None:
    """A mask or the like, which may have a frame for each frame of the input."""
    if array is None or array.ndim == 2:
        return array
    if array.shape[:-2] != frames.shape[:-2]:
        raise ValueError(f"{name} has shape {array.shape}, but the input has shape {frames.shape}")
    return np.asarray(array.reshape(-1, *array.shape[-2:])[number])


def short(name: str) -> str:
    """For a figure: without its folders."""
    return Path(name).name


def shears(args: Namespace, pixel_size: float | None) -> Any:
    """As `restore` takes them."""
    found = [shear.pixels(pixel_size) for shear in args.shear]
    return found[0] if len(found) == 1 and not np.ndim(found[0]) else found
