"""`unshear restore`"""

from argparse import Namespace
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from .._arrays import Array
from .._lab.inputs import Inputs, for_frame, shears, short
from .._restore.diagnosis import Diagnosis
from .._restore.maps import MaskLike
from .._restore.one_call import plan_for
from ._batch import Batch, Outcome


class Restorer:
    """Examines one frame after another. A plan serves for as long as it fits."""

    def __init__(self, frames: int, **options: Any) -> None:
        self._options = options | {"reused": frames > 1}
        self._kind: object = None

    def __call__(
        self, maps: Sequence[Array], mask: MaskLike = None, weights: MaskLike = None
    ) -> Diagnosis:
        if self._kind != (kind := [(array.shape, array.dtype) for array in maps]):
            self._plan, self._kind = plan_for(maps, **self._options), kind
        self._plan._set_masks(mask, weights)
        return self._plan._diagnose(maps)


def outcome(
    found: Diagnosis,
    level: Callable[[Array], Array],
    inputs: Mapping[str, Array],
    figures: Mapping[str, Any] | None = None,
    **picture: Any,
) -> Outcome:
    return Outcome(
        level(found.wavefront),
        {
            "residual_rms": found.residual_rms,
            "estimated_error": found.harmonic_error_rms,
            "error_rms": found.error_rms,
            "noise_rms": found.noise_rms,
            "filtered": found.filtered,
            "outliers": sum(map(np.count_nonzero, found.outliers)),
            **(figures or {}),
        },
        {"inputs": inputs, "residuals": found.residuals, **picture},
    )


def run(args: Namespace) -> int:
    with Inputs(args) as inputs:
        stacks = inputs.side_by_side(args.inputs)
        known = stacks[0].metadata
        batch = Batch(
            args, inputs, stacks[0], args.unit or known.unit, args.pixel_size or known.pixel_size
        )
        options = {
            name: getattr(args, name)
            for name in ("method", "centered", "smoothness", "extension", "noise")
        }
        options["shear"] = shears(args, batch.pixel_size)
        batch.settings = options | {
            name: getattr(args, name) for name in ("mask", "weights", "flat", "level")
        }
        restorer = Restorer(
            len(stacks[0]),
            flat=inputs.flat(),
            threads=args.threads,
            fft=args.fft,
            **options,
        )
        marks = {name: inputs.whole(getattr(args, name)) for name in ("mask", "weights")}

        level = inputs.leveller()

        def own(name: str, number: int) -> Any:
            array = marks[name]
            if array is not None and array.ndim == len(stacks[0].shape) + 1:  # One for each map.
                return [for_frame(name, one, number, stacks[0]) for one in array]
            return for_frame(name, array, number, stacks[0])

        def process(number: int) -> Outcome:
            maps = [stack[number] for stack in stacks]
            found = restorer(maps, **{name: own(name, number) for name in marks})
            return outcome(
                found,
                level,
                {f"{m + 1}: {short(stacks[m].name(number))}": f for m, f in enumerate(maps)},
            )

        batch.run(process)
        return batch.finish()
