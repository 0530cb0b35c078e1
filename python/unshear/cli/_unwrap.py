"""`unshear unwrap`"""

import math
import warnings
from argparse import Namespace

import numpy as np

from .._arrays import Array
from .._arrays.arguments import positive
from .._fringes.unwrapping import unwrap_after
from .._lab.inputs import Inputs, for_frame, short
from ._batch import Batch, Outcome


def run(args: Namespace) -> int:
    with Inputs(args) as inputs:
        frames = inputs.open(args.inputs)
        if args.period is None and frames.dtype.kind != "f":
            raise ValueError(
                f"{frames.name(0)} holds whole numbers; give the value of one turn, such as "
                "--period 255"
            )
        scale = 1.0 if args.period is None else math.tau / positive("--period", args.period)
        settings = {
            name: getattr(args, name) for name in ("period", "mask", "quality", "continuous")
        }
        batch = Batch(
            args,
            inputs,
            frames,
            "rad",
            args.pixel_size or frames.metadata.pixel_size,
            settings,
            "phase",
        )
        mask, quality = inputs.whole(args.mask), inputs.whole(args.quality)

        previous: list[Array] = []

        def process(number: int) -> Outcome:
            wrapped = frames[number] * scale
            phase = unwrap_after(
                previous[0] if previous else None,
                wrapped,
                for_frame("mask", mask, number, frames),
                for_frame("quality", quality, number, frames),
            )
            used = wrapped[np.isfinite(phase)]
            if used.size and np.ptp(used) > 1.01 * math.tau:
                warnings.warn("the phase spans more than one turn; check --period", stacklevel=1)
            if args.continuous and used.size:
                previous[:] = [phase]
            shown = {short(frames.name(number)): wrapped}
            return Outcome(phase, picture={"inputs": shown, "keep_tilt": True})

        batch.run(process)
        return batch.finish()
