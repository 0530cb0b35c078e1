"""`unshear fringes`"""

from argparse import Namespace
from typing import Any

from .. import GratingSensor, ShearPlate, find_carriers
from .._arrays.frames import masked
from ._batch import Batch, Outcome
from ._inputs import Inputs, shears, short
from ._restore import Restorer, outcome

_OWN_OPTIONS = {"grating": ("distance", "downsample"), "plate": ("thickness", "index", "angle")}


def run(args: Namespace) -> int:
    for instrument, names in _OWN_OPTIONS.items():
        for name in names:
            if instrument != args.instrument and getattr(args, name) is not None:
                raise ValueError(f"--{name} belongs to --instrument {instrument}")
    with Inputs(args) as inputs:
        return (_grating if args.instrument == "grating" else _plate)(args, inputs).finish()


def _optics(args: Namespace, pixel_size: float | None) -> dict[str, Any]:
    """The arguments that both instruments take, and those of this one that were given."""
    if any(len(shear.components) > 1 for shear in args.shear or ()):
        raise ValueError("--shear takes lengths here, because the instrument sets their directions")
    optics = {name: getattr(args, name) for name in ("wavelength", *_OWN_OPTIONS[args.instrument])}
    optics |= {"pixel_size": pixel_size, "shear": args.shear and shears(args, pixel_size)}
    return {name: value for name, value in optics.items() if value is not None}


def _settings(args: Namespace) -> dict[str, Any]:
    return {name: getattr(args, name) for name in ("instrument", "reference", "mask", "smoothness")}


def _grating(args: Namespace, inputs: Inputs) -> Batch:
    if not args.reference:
        raise ValueError("a grating sensor needs --reference, a frame without the object")
    frames = inputs.open(args.inputs)
    pixel_size = args.pixel_size or frames.metadata.pixel_size
    if bool(args.shear) == bool(args.distance) or (args.distance and not pixel_size):
        raise ValueError("give either --shear, or --distance and --pixel-size")
    batch = Batch(args, frames, "m", pixel_size and pixel_size * (args.downsample or 1))
    optics, reference = _optics(args, pixel_size), inputs.mean(args.reference)
    sensor = GratingSensor(
        reference,
        carriers=args.carrier,
        mask=inputs.whole(args.mask),
        continuous=True,
        smoothness=args.smoothness,
        threads=args.threads,
        **optics,
    )
    batch.settings = _settings(args) | optics | {"shear": sensor.shear, "carriers": sensor.carriers}

    def process(number: int) -> Outcome:
        image = frames[number]
        shown = {
            short(frames.name(number)): image,
            f"reference: {short(args.reference[0])}": reference,
        }
        return outcome(sensor.diagnose(image), shown, carriers=sensor.carriers)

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
        1, shear=plate.shear, centered=True, smoothness=args.smoothness, threads=args.threads
    )

    def process(number: int) -> Outcome:
        images = [masked("the frame", stack[number], mask) for stack in stacks]
        maps = [plate.difference(image, along) for image, along in zip(images, "xy", strict=False)]
        shown = {
            f"{along}: {short(stack.name(number))}": image
            for along, stack, image in zip("xy", stacks, images, strict=False)
        }
        radius = {"radius": plate.profile(images[0]).radius} if len(images) == 1 else None
        carriers = find_carriers(images[0]) if args.plot else None
        return outcome(restorer(maps), shown, radius, carriers=carriers)

    batch.run(process)
    return batch
