"""Runs a command over its frames, and writes each result as it comes."""

import contextlib
import itertools
import re
import sys
import warnings
from argparse import Namespace
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from .._arrays import Array
from .._base.extras import require
from ..io._formats import TEXT, format_of
from . import _outputs, _summary
from ._messages import describe, say
from ._summary import Record

SOME_FRAMES_FAILED = 3


@dataclass(frozen=True)
class Outcome:
    """Of one frame. `figures` go into the summary, and `picture` to `plot.summary`."""

    values: Array
    figures: Record = field(default_factory=dict)
    picture: dict[str, Any] = field(default_factory=dict)


@dataclass
class Batch:
    """`frames` gives the stack its shape and names, and `process` makes frame n's outcome.

    The unit, pixel size and settings are those of the result.
    """

    args: Namespace
    frames: io.Frames
    unit: str | None
    pixel_size: float | None
    settings: dict[str, Any] = field(default_factory=dict)
    name: str = "wavefront"
    also_writes: Sequence[Path] = ()
    records: list[Record] = field(default_factory=list)
    _said: set[str] = field(default_factory=set)

    def __post_init__(self) -> None:
        output = self.args.output
        self._separate = output is not None and "{}" in output.name
        self._outputs = [output] if output else []
        if self._separate:
            stems = map(self.frames.stem, range(len(self.frames)))
            self._outputs = [output.with_name(output.name.replace("{}", stem)) for stem in stems]
        _outputs.check([*self._outputs, *self.also_writes], self.args.plot, self.args.force)

    def run(self, process: Callable[[int], Outcome]) -> None:
        with _progress(len(self.frames)) as progress:
            outcomes = self._outcomes(process, progress)
            start, first = next(((n, o) for n, o in enumerate(outcomes) if o), (0, None))
            if first is None:
                raise ValueError(
                    self.records[0]["error"]
                    + (f" (all {len(self.frames)} frames failed)" if len(self.frames) > 1 else "")
                )
            self._shape = self.frames.shape[:-2] + first.values.shape
            self._write(itertools.chain([None] * start, [first], outcomes), first.values)
        if self.args.plot:
            from .. import plot

            title = f"unshear {self.args.command}: {self.frames.name(start)}"
            options: dict[str, Any] = {
                "unit": self.unit,
                "pixel_size": self.pixel_size,
                "title": title,
            }
            figure = plot.summary(first.values, **options | first.picture)
            _outputs.save_figure(self.args.plot, figure, self.args.force)

    def finish(self) -> int:
        """Print the summary, and return the exit status."""
        _summary.show(
            self.args, self.records, self._shape, self.unit, self.pixel_size, self.settings
        )
        return SOME_FRAMES_FAILED if any("error" in record for record in self.records) else 0

    def metadata(self) -> dict[str, Any]:
        """The options of `io.write`."""
        settings = {"command": self.args.command, "inputs": self.args.inputs} | self.settings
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

    def _write(self, outcomes: Iterator[Outcome | None], like: Array) -> None:
        if self._separate or not self._outputs:
            for path, outcome in itertools.zip_longest(self._outputs, outcomes):
                if path and outcome:
                    io.write(path, outcome.values, name=self.name, **self.metadata())
            return
        # Text holds one frame, which a stack of one may as well be.
        flat = len(self.frames) == 1 and format_of(self._outputs[0]).name == TEXT.name
        shape = like.shape if flat else self._shape
        missing = np.broadcast_to(like.dtype.type(np.nan), like.shape)
        frames = (o.values.astype(like.dtype, copy=False) if o else missing for o in outcomes)
        io.write_frames(
            self._outputs[0], frames, shape, like.dtype, name=self.name, **self.metadata()
        )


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
