"""Runs a command over its frames, and writes each result as it comes."""

import contextlib
import itertools
import math
import re
import sys
import tempfile
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from .. import io
from .._arrays import Array, Shape
from .._base.extras import require
from .._base.files import unused_name
from .._lab.inputs import Inputs
from ..io._formats import TEXT, format_of
from ..io._writing import split_target, write_or_divert
from . import _outputs, _summary
from ._messages import describe, say
from ._signals import handled
from ._summary import Record

SOME_FRAMES_FAILED = 3


@dataclass(frozen=True)
class Outcome:
    """Of one frame. `figures` go into the summary, and `picture` to `plot.summary`.

    `others` has the maps that the batch's `others` names.
    """

    values: Array
    figures: Record = field(default_factory=dict)
    picture: dict[str, Any] = field(default_factory=dict)
    others: dict[str, Array] = field(default_factory=dict)


class Stack(Protocol):
    """What a batch needs of `io.Frames`."""

    shape: Shape

    def __len__(self) -> int: ...
    def name(self, number: int, /) -> str: ...
    def stem(self, number: int, /) -> str: ...


@dataclass
class Batch:
    """`frames` gives the stack its shape and names, and `process` makes frame n's outcome.

    The unit, pixel size and settings are those of the result. `others` gives the file and the unit
    of further results, by their names.
    """

    args: Namespace
    inputs: Inputs
    frames: Stack
    unit: str | None
    pixel_size: float | None
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = "wavefront"
    also_writes: Sequence[Path] = ()
    others: Mapping[str, tuple[Path, str | None]] = field(default_factory=dict)
    records: list[Record] = field(default_factory=list)
    _said: set[str] = field(default_factory=set)
    _stopped: bool = False

    def __post_init__(self) -> None:
        files = [self.args.output, *(path for path, _ in self.others.values())]
        self._results = [*(path for file in files for path in self._paths(file)), *self.also_writes]
        _outputs.check(self._results, self.args.plot, self.args.force)

    def run(self, process: Callable[[int], Outcome]) -> None:
        _outputs.protect(self._results, self.inputs.opened)
        with _progress(len(self.frames)) as progress:
            outcomes = self._outcomes(process, progress)
            start, first = next(((n, o) for n, o in enumerate(outcomes) if o), (0, None))
            if first is None:
                raise ValueError(
                    self.records[0]["error"]
                    + (f" (all {len(self.frames)} frames failed)" if len(self.frames) > 1 else "")
                )
            self._shape = self.frames.shape[:-2] + first.values.shape
            with handled(self._stop) if len(self.frames) > 1 else contextlib.nullcontext():
                self._write_all(itertools.chain([None] * start, [first], outcomes), first)
        if self._stopped:
            raise KeyboardInterrupt
        if self.args.plot:
            from .. import plot

            title = f"unshear {self.args.command}: {self.frames.name(start)}"
            options: dict[str, Any] = {
                "wavefront": first.values,
                "unit": self.unit,
                "pixel_size": self.pixel_size,
                "title": title,
                "keep_tilt": bool(getattr(self.args, "level", None)),
            }
            figure = plot.summary(**options | first.picture)
            _outputs.save_figure(self.args.plot, figure, self.args.force)

    def _stop(self, *_: object) -> None:
        """The first signal ends the run after this frame, and a second one at once."""
        if self._stopped:
            raise KeyboardInterrupt
        self._stopped = True

    def finish(self) -> int:
        """Print the summary, and return the exit status."""
        saved = [path for path, _ in self.others.values()]
        _summary.show(
            self.args, self.records, self._shape, self.unit, self.pixel_size, self.settings, saved
        )
        return SOME_FRAMES_FAILED if any("error" in record for record in self.records) else 0

    def metadata(self) -> dict[str, Any]:
        """The options of `io.write`."""
        settings = {"command": self.args.command, "inputs": self.args.inputs} | self.settings
        settings |= {"crop": self.args.crop} if self.args.crop else {}
        return {
            "unit": self.unit,
            "pixel_size": self.pixel_size,
            "settings": settings,
            "overwrite": self.args.force,
        }

    def _outcomes(
        self, process: Callable[[int], Outcome], progress: Any
    ) -> Iterator[Outcome | None]:
        # Until a frame succeeds, the fault may lie in the options, and is then told only once.
        held: list[str] = []
        succeeded = False
        for number in range(len(self.frames)):
            if self._stopped:
                return
            name = self.frames.name(number)
            record: Record = {"frame": name}
            outcome = None
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", UserWarning)
                try:
                    found = process(number)
                    record |= _summary.measure(found.values) | found.figures
                    outcome, succeeded = found, True
                except (ValueError, OSError, MemoryError) as error:
                    record["error"] = describe(error)
                    held.append(f"frame {number} ({name}) failed: {record['error']}")
            record["warnings"] = [str(warning.message) for warning in caught]
            self.records.append(record)
            held += self._new_warnings(record)
            while succeeded and held:
                progress.clear()
                say(held.pop(0))
            progress.update()
            yield outcome

    def _new_warnings(self, record: Record) -> Iterator[str]:
        """Each kind is told once, for the first frame that has it."""
        for message in record["warnings"]:
            if (kind := re.sub(r"[\d.]+", "", message)) not in self._said:
                self._said.add(kind)
                where = f" (first in {record['frame']})" if len(self.frames) > 1 else ""
                yield f"warning: {message}{where}"

    def _paths(self, file: Path | None) -> list[Path]:
        if file is None or "{}" not in file.name:
            return [file] if file else []
        stems = map(self.frames.stem, range(len(self.frames)))
        return [file.with_name(file.name.replace("{}", stem)) for stem in stems]

    def _write_all(self, outcomes: Iterator[Outcome | None], first: Outcome) -> None:
        """A writer asks for its frames, so the others wait in temporary files beside their own."""
        with contextlib.ExitStack() as stack:
            spools = {
                name: stack.enter_context(tempfile.TemporaryFile(dir=split_target(path)[0].parent))
                for name, (path, _) in self.others.items()
            }

            def results() -> Iterator[Array | None]:
                for outcome in outcomes:
                    for name, spool in spools.items() if outcome else ():
                        np.save(spool, cast(Outcome, outcome).others[name])
                    yield outcome.values if outcome else None

            self._write(self.args.output, results(), first.values, self.name, self.unit)
            for name, (path, unit) in self.others.items():
                spools[name].seek(0)
                maps = (None if "error" in r else np.load(spools[name]) for r in self.records)
                self._write(path, maps, first.others[name], name, unit)

    def _write(
        self,
        file: Path | None,
        maps: Iterator[Array | None],
        like: Array,
        name: str,
        unit: str | None,
    ) -> None:
        options: dict[str, Any] = self.metadata() | {"name": name, "unit": unit}
        if file is None or "{}" in file.name:
            for path, values in itertools.zip_longest(self._paths(file), maps):
                if path and values is not None:
                    io.write(path, values, **options)
            return
        # Text holds one frame, which a stack of one may as well be.
        target, inner = split_target(file)
        flat = len(self.frames) == 1 and format_of(target).name == TEXT.name
        shape = like.shape if flat else self.frames.shape[:-2] + like.shape
        missing = np.broadcast_to(like.dtype.type(np.nan), like.shape)
        # A file's shape is fixed at its start, so a run that stops is first filled up.
        filled = (m for _, m in itertools.zip_longest(range(len(self.frames)), maps))
        results = (missing if m is None else m.astype(like.dtype, copy=False) for m in filled)
        frames = (result[where] for result in results for where in np.ndindex(like.shape[:-2]))
        kept = unused_name(target.with_stem(f"{target.stem}.interrupted"))

        def divert() -> Path | None:
            return kept if len(self.records) < len(self.frames) else None

        write_or_divert(file, frames, shape, like.dtype, divert, **options)
        if divert():
            shape = (len(self.records), *like.shape)
            with io.open(f"{kept}:{inner}" if inner else kept) as whole:
                done = itertools.islice(whole, math.prod(shape[:-2]))
                options["overwrite"] = True
                io.write_frames(kept, done, shape, like.dtype, **options)
            with contextlib.suppress(OSError):  # After a hang-up there is no terminal.
                say(f"stopped: the first {len(self.records)} frames are kept as {kept}")


class _NoBar:
    def clear(self) -> None: ...
    def update(self) -> None: ...


def _progress(count: int) -> contextlib.AbstractContextManager[Any]:
    if count > 1 and sys.stderr.isatty():
        try:
            tqdm = require("tqdm", "a progress bar").tqdm
            return contextlib.closing(tqdm(total=count, unit="frame", leave=False))
        except ImportError as error:
            say(str(error))
    return contextlib.nullcontext(_NoBar())
