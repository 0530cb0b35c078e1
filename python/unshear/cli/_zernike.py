"""`unshear zernike`"""

from argparse import Namespace

import numpy as np

from .. import differences, io, zernike
from .._arrays.frames import masked
from .._lab.inputs import Inputs, for_frame, shears, short
from .._restore.maps import mark_missing
from .._restore.shears import vectors
from ._batch import Batch, Outcome
from ._messages import tell


def run(args: Namespace) -> int:
    if args.remainder and (args.shear or not args.remove):
        raise ValueError(
            "--remainder is a wavefront less the terms of --remove, and takes no --shear"
        )
    with Inputs(args) as inputs:
        stacks = inputs.side_by_side(args.inputs) if args.shear else [inputs.open(args.inputs)]
        known = stacks[0].metadata
        also = [args.coefficients] if args.coefficients else []
        batch = Batch(
            args,
            inputs,
            stacks[0],
            args.unit or known.unit,
            args.pixel_size or known.pixel_size,
            also_writes=also,
            others={"remainder": (args.remainder, args.unit or known.unit)}
            if args.remainder
            else {},
        )
        options = {
            name: getattr(args, name) for name in ("terms", "ordering", "pupil", "obscuration")
        }
        geometry = (
            {"shear": shears(args, batch.pixel_size), "centered": args.centered}
            if args.shear
            else {}
        )
        batch.settings = options | geometry | {"remove": args.remove, "mask": args.mask}
        masks = inputs.whole(args.mask)
        tables: list[str] = []

        def process(number: int) -> Outcome:
            maps, mask = (
                [stack[number] for stack in stacks],
                for_frame("mask", masks, number, stacks[0]),
            )
            if args.shear:
                fit = zernike.fit_differences(*maps, mask=mask, **options, **geometry)
                each = vectors(geometry["shear"], len(maps))
                data = mark_missing(maps, each, args.centered, mask, "zernike")
                model = differences(fit.wavefront, each, args.centered)
            else:
                fit = zernike.fit(maps[0], mask=mask, **options)
                data, model = [masked("the wavefront", maps[0], mask)], (fit.wavefront,)
            kept = fit.without(*args.remove)
            if not tables:
                tables.append(str(kept))
                batch.settings["names"] = fit.names
            return Outcome(
                kept.wavefront,
                {
                    "rms": kept.rms,
                    "peak_to_valley": kept.peak_to_valley,
                    "residual_rms": fit.residual_rms,
                    "coefficients": kept.coefficients,
                    "standard_errors": kept.standard_errors,
                    "pupil": fit.pupil,
                },
                {
                    "inputs": {
                        f"{m + 1}: {short(stacks[m].name(number))}": f for m, f in enumerate(maps)
                    },
                    "residuals": [a - b for a, b in zip(data, model, strict=True)],
                    "fit": kept,
                    "keep_tilt": True,
                },
                {"remainder": fit.subtract(data[0], *args.remove)} if args.remainder else {},
            )

        batch.run(process)
        if args.coefficients:
            rows = [
                record.get("coefficients", np.full(args.terms, np.nan)) for record in batch.records
            ]
            metadata = batch.metadata()
            del metadata["pixel_size"]
            io.write(args.coefficients, rows, name="coefficients", **metadata)
        if not args.json:
            # The summary takes the place of the table's last line.
            for line in tables[0].splitlines()[:-1]:
                tell(line)
            if len(stacks[0]) > 1:
                tell("that is the first frame; --coefficients and --json give them all")
            if batch.unit:
                tell(f"the coefficients are in {batch.unit}")
        return batch.finish()
