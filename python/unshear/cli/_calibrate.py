"""`unshear calibrate`"""

import math
from argparse import Namespace
from typing import Any

from .. import GratingSensor, ShearPlate, estimate_shear, measure_scan
from .._base.files import atomic_write, check_output
from .._lab import assembly
from .._lab.inputs import Inputs, shears
from .._lab.instrument_file import Description, text_of
from .._lab.values import Shear
from .._restore.shears import vectors
from ._messages import tell


def _findings(made: Any) -> list[str]:
    if isinstance(made, GratingSensor):
        return [
            f"fringes of {1 / math.hypot(x, y):.4f} pixels at {math.degrees(math.atan2(y, x)):.2f} "
            f"deg, with a shear of {math.hypot(*shear):.5g} pixels"
            for (x, y), shear in zip(made.carriers, made.shear, strict=True)
        ]
    if isinstance(made, ShearPlate) and not math.isnan(made.shear + made.direction):
        return [f"a shear of {made.shear:.5g} pixels at {math.degrees(made.direction):.2f} deg"]
    return []


def examine(description: Description) -> list[str]:
    """What the file says, and what its frames show."""
    settings = (
        f"  {line}"
        for line in text_of(description.settings(), description.path, []).splitlines()[1:]
    )
    return [f"{description.path}:", *settings, *_findings(assembly.assemble_file(description))]


def _refine_maps(args: Namespace) -> list[str]:
    if len(args.inputs) != 2 or not args.shear:
        raise ValueError("to calibrate maps, give two of them and a guess of their --shear")
    with Inputs(args) as inputs:
        stacks = inputs.side_by_side(args.inputs)
        guess = shears(args, inputs.pixel_size(stacks[0]))
        found = estimate_shear(
            stacks[0][0], stacks[1][0], guess, centered=args.centered, mask=inputs.whole(args.mask)
        )
    # A shear that the maps cannot tell from the guess stays as it was given, and so stays whole.
    given, refined = vectors(guess, 2), vectors(found, 2)
    moves = [
        math.dist(a, b) / max(error, 1e-6)
        for a, b, error in zip(given, refined, found.uncertainty, strict=True)
    ]
    if not found.reliable:
        return ["the maps could not check the shear"]
    if max(moves) > 3:
        args.shear = [Shear(tuple(round(part, 5) for part in shear), False) for shear in refined]
    return [f"the maps fix the shear to {max(found.uncertainty):.2g} pixels"]


def _read_plate(args: Namespace) -> None:
    """From a frame of any beam."""
    if len(args.inputs) != 1:
        raise ValueError("with --no-reference, give one frame, which has the first shear")
    with Inputs(args) as inputs:
        frames = inputs.open(args.inputs[0])
        args.pixel_size = inputs.pixel_size(frames)
        x, y = assembly.shear_plate(args, inputs, frames).profile(frames.photo(0)).shear or (0, 0)
    _settle(args, math.hypot(x, y), math.atan2(y, x))


def _settle(args: Namespace, shear: float, direction: float) -> None:
    """What was "auto" has now been found."""
    if args.shear == ["auto"] and not math.isnan(shear):
        args.shear = [Shear((round(shear, 3),), False)]
    if args.direction == ["auto"] and not math.isnan(direction):
        args.direction = [math.radians(round(math.degrees(direction), 4))]


def run(args: Namespace) -> int:
    if args.output.suffix.lower() != ".toml":
        raise ValueError(f"-o is {args.output}, but must end in .toml")
    check_output(args.output, args.force)
    remarks: list[str] = []
    if args.instrument == "plate":
        collimated, args.no_reference = not args.no_reference, None
    else:
        collimated = not (args.no_reference or args.period or args.grating_frame)
    assembly.check_kind(args)
    if args.inputs and args.instrument == "maps":
        remarks = _refine_maps(args)
    elif args.inputs and collimated:
        args.reference = args.inputs
    elif args.inputs and args.instrument == "plate":
        _read_plate(args)
    elif args.inputs:
        args.grating_frame = args.inputs[0]
    made = assembly.assemble(args)
    if isinstance(made, ShearPlate):
        _settle(args, made.shear, made.direction)
    elif args.instrument == "scan":
        measure_scan(made.keywords["reference"], **made.keywords)
    remarks += _findings(made)
    text = text_of(vars(args), args.output, (f"Found: {remark}." for remark in remarks))
    with atomic_write(args.output, args.force) as partial:
        partial.write_text(text, encoding="utf-8")
    for line in (*remarks, f"saved {args.output}; use it with --config"):
        tell(line)
    return 0
