"""`unshear restore`"""

from argparse import Namespace
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from .._arrays import Array
from .._diagnose import Diagnosis, examine
from .._engine import Engine
from .._restore import Job
from ._batch import Batch, Outcome
from ._inputs import Inputs, for_frame, shears, short


class Restorer:
    """Examines one frame after another. A plan serves for as long as it fits."""

    def __init__(self, frames: int, **options: Any) -> None:
        self._options, self._reused = options, frames > 1
        self._engines: dict[int, Engine] = {}
        self._kind: object = None

    def __call__(self, maps: Sequence[Array], **marks: Any) -> Diagnosis:
        job = Job.of(maps, **self._options, **marks)
        first = self._kind is None
        if self._kind != (kind := (job.shape, job.recipe.dtype)):
            self._engines, self._kind = {}, kind
        return examine(replace(job, engines=self._engines, reused=self._reused), explain=first)


def outcome(
    found: Diagnosis,
    inputs: Mapping[str, Array],
    figures: Mapping[str, Any] | None = None,
    **picture: Any,
) -> Outcome:
    return Outcome(
        found.wavefront,
        {
            "residual_rms": found.residual_rms,
            "estimated_error": found.harmonic_error_rms,
            **(figures or {}),
        },
        {"inputs": inputs, "residuals": found.residuals, **picture},
    )


def run(args: Namespace) -> int:
    with Inputs(args) as inputs:
        stacks = inputs.side_by_side(args.inputs)
        known = stacks[0].metadata
        batch = Batch(args, stacks[0], args.unit or known.unit, args.pixel_size or known.pixel_size)
        options = {
            name: getattr(args, name) for name in ("method", "centered", "smoothness", "extension")
        }
        options["shear"] = shears(args, batch.pixel_size)
        batch.settings = options | {
            name: getattr(args, name) for name in ("mask", "weights", "flat")
        }
        restorer = Restorer(
            len(stacks[0]), flat=inputs.whole(args.flat), threads=args.threads, **options
        )
        marks = {name: inputs.whole(getattr(args, name)) for name in ("mask", "weights")}

        def own(name: str, number: int) -> Any:
            array = marks[name]
            if array is not None and array.ndim == len(stacks[0].shape) + 1:  # One for each map.
                return [for_frame(name, one, number, stacks[0]) for one in array]
            return for_frame(name, array, number, stacks[0])

        def process(number: int) -> Outcome:
            maps = [stack[number] for stack in stacks]
            found = restorer(maps, **{name: own(name, number) for name in marks})
            return outcome(
                found, {f"{m + 1}: {short(stacks[m].name(number))}": f for m, f in enumerate(maps)}
            )

        batch.run(process)
        return batch.finish()
