"""`unshear fringes`"""

from argparse import Namespace
from dataclasses import replace
from typing import Any

import numpy as np

from .. import GratingSensor, ShearPlate, find_carriers
from .._arrays import Array
from .._arrays.frames import masked
from ._batch import Batch, Outcome
from ._inputs import Inputs, shears, short
from ._restore import Restorer, outcome

_OPTICS = {
    "grating": ("distance", "pitch", "relay", "period", "downsample"),
    "plate": ("thickness", "index", "angle"),
}
# A grating sensor's further results, and their units.
_OTHERS = {"transmission": None, "dark_field": None, "differences": "m"}
_OWN_OPTIONS = _OPTICS | {"grating": (*_OPTICS["grating"], *_OTHERS, "dark", "no_reference")}


def run(args: Namespace) -> int:
    for instrument, names in _OWN_OPTIONS.items():
        for name in names:
            if instrument != args.instrument and getattr(args, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} belongs to --instrument {instrument}")
    with Inputs(args) as inputs:
        return (_grating if args.instrument == "grating" else _plate)(args, inputs).finish()


def _optics(args: Namespace, pixel_size: float | None) -> dict[str, Any]:
    """The arguments that both instruments take, and those of this one that were given."""
    if any(len(shear.components) > 1 for shear in args.shear or ()):
        raise ValueError("--shear takes lengths here, because the instrument sets their directions")
    optics = {name: getattr(args, name) for name in ("wavelength", *_OPTICS[args.instrument])}
    seen = pixel_size and pixel_size / (args.relay or 1)
    optics |= {"pixel_size": pixel_size, "shear": args.shear and shears(args, seen)}
    return {name: value for name, value in optics.items() if value is not None}


def _settings(args: Namespace) -> dict[str, Any]:
    names = ("instrument", "reference", "mask", "smoothness", "level")
    return {name: getattr(args, name) for name in names}


def _dark(given: str | None, inputs: Inputs) -> float | Array:
    try:
        return float(given or 0)
    except ValueError:
        return inputs.mean(str(given))


def _grating(args: Namespace, inputs: Inputs) -> Batch:
    absolute = bool(args.no_reference) or args.period is not None
    if absolute == bool(args.reference):
        raise ValueError(
            "a grating sensor needs --reference, a frame without the object; or else "
            "--no-reference or --period, to measure against a collimated beam"
        )
    frames = inputs.open(args.inputs)
    pixel_size = args.pixel_size or frames.metadata.pixel_size
    if bool(args.shear) == bool(args.distance) or (args.distance and not pixel_size):
        raise ValueError("give either --shear, or --distance and --pixel-size")
    others = {
        name: (getattr(args, name), unit) for name, unit in _OTHERS.items() if getattr(args, name)
    }
    batch = Batch(args, frames, "m", None, others=others)
    optics, level = _optics(args, pixel_size), inputs.leveller()
    reference = frames[0] if absolute else inputs.mean(args.reference)
    sensor = GratingSensor(
        reference,
        absolute=absolute,
        carriers=args.carrier,
        mask=inputs.whole(args.mask),
        dark=_dark(args.dark, inputs),
        continuous=True,
        smoothness=args.smoothness,
        threads=args.threads,
        **optics,
    )
    batch.pixel_size = sensor.pixel_size
    batch.settings = _settings(args) | optics | {"dark": args.dark}
    batch.settings |= {"shear": sensor.shear, "carriers": sensor.carriers}

    def process(number: int) -> Outcome:
        image = frames[number]
        shown = {short(frames.name(number)): image}
        if not absolute:
            shown[f"reference: {short(args.reference[0])}"] = reference
        stacks = {
            name: () if name == "transmission" else (len(sensor.carriers),) for name in others
        }
        maps = {name: np.empty(stack + sensor.shape, np.float32) for name, stack in stacks.items()}
        found = sensor._diagnose(
            image, **{n: m if m.ndim == 2 else list(m) for n, m in maps.items()}
        )
        return replace(outcome(found, level, shown, carriers=sensor.carriers), others=maps)

    batch.run(process)
    return batch


def _plate(args: Namespace, inputs: Inputs) -> Batch:
    if len(args.inputs) > 2:
        raise ValueError("a shear plate takes one input, or two: sheared along x, and along y")
    stacks = inputs.side_by_side(args.inputs)
    pixel_size = args.pixel_size or stacks[0].metadata.pixel_size
    if (
        not pixel_size
        or bool(args.shear) == bool(args.thickness and args.index)
        or len(args.shear or ()) > 1
    ):
        raise ValueError("give --pixel-size, and either one --shear, or --thickness and --index")
    batch = Batch(args, stacks[0], "m", pixel_size)
    optics, mask = _optics(args, pixel_size), inputs.whole(args.mask)
    references = [masked("reference", inputs.mean(path), mask) for path in args.reference or ()]
    carrier = args.carrier and (args.carrier if args.carrier[1:] else args.carrier[0])
    plate = ShearPlate(reference=references or None, carrier=carrier, **optics)
    batch.settings = _settings(args) | optics | {"shear": plate.shear, "carriers": args.carrier}
    restorer = Restorer(
        1,
        shear=plate.shear,
        centered=True,
        smoothness=args.smoothness,
        threads=args.threads,
        negligible=plate._negligible,
    )

    level = inputs.leveller()

    def process(number: int) -> Outcome:
        images = [masked("the frame", stack[number], mask) for stack in stacks]
        maps = [plate.difference(image, along) for image, along in zip(images, "xy", strict=False)]
        shown = {
            f"{along}: {short(stack.name(number))}": image
            for along, stack, image in zip("xy", stacks, images, strict=False)
        }
        radius = {"radius": plate.profile(images[0]).radius} if len(images) == 1 else None
        carriers = find_carriers(images[0]) if args.plot else None
        return outcome(restorer(maps), level, shown, radius, carriers=carriers)

    batch.run(process)
    return batch
