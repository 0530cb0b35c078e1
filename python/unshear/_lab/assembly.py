"""From settings, as flags or a file give them, to the prepared instrument."""

import math
import os
import re
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from .. import GratingSensor, ShearPlate, io, measure_scan, restore
from .._arrays import Array, core_mask
from .._arrays.frames import running_mean
from .._instruments.shear_plate import grey
from .._restore.shears import vectors
from .inputs import Inputs, shears
from .instrument_file import Description
from .keys import KEYS

_OPTICS = {
    "grating": ("distance", "pitch", "relay", "period", "downsample"),
    "plate": ("thickness", "index", "angle", "pair"),
    "scan": ("distance", "pitch"),
}


def check_kind(args: Namespace) -> None:
    """Each setting belongs to this instrument."""
    for name, key in KEYS.items():
        if args.instrument not in key.kinds and getattr(args, name, key.default) != key.default:
            raise ValueError(f"--{name.replace('_', '-')} belongs to --instrument {key.kinds[0]}")
    if args.instrument != "plate" and "auto" in (*(args.shear or ()), *(args.direction or ())):
        raise ValueError("only a shear plate's frames show their --shear and --direction")
    if args.instrument != "maps" and not args.wavelength:
        raise ValueError("give the --wavelength")


def optics(args: Namespace, pixel_size: float | None) -> dict[str, Any]:
    """The arguments that all instruments take, and those of this one that were given."""
    found = args.shear == ["auto"]
    if not found and any(
        shear == "auto" or len(shear.components) > 1 for shear in args.shear or ()
    ):
        raise ValueError("--shear takes lengths here, because the instrument sets their directions")
    given = {name: getattr(args, name) for name in ("wavelength", *_OPTICS[args.instrument])}
    seen = pixel_size and pixel_size / (args.relay or 1)
    given |= {
        "pixel_size": pixel_size,
        "shear": "auto" if found else args.shear and shears(args, seen),
    }
    return {name: value for name, value in given.items() if value is not None}


def _solver(args: Namespace) -> dict[str, Any]:
    return {"smoothness": args.smoothness, "threads": args.threads}


def is_absolute(args: Namespace) -> bool:
    """Whether a grating sensor measures against a collimated beam."""
    absolute = bool(args.no_reference or args.grating_frame) or args.period is not None
    if absolute == bool(args.reference):
        raise ValueError(
            "a grating sensor needs --reference, a frame without the object; or else "
            "--no-reference or --period, to measure against a collimated beam"
        )
    return absolute


def grating_sensor(
    args: Namespace,
    inputs: Inputs,
    frames: io.Frames | None = None,
    first: Callable[[], Array] | None = None,
    **options: Any,
) -> GratingSensor:
    """The `frames` to measure may know their pixel size and mask. The `first` shows the grating."""
    absolute, own = is_absolute(args), args.reference or args.grating_frame
    if not (own or first):
        raise ValueError("a sensor without a reference needs --grating-frame, which is any frame")
    frames = frames or (inputs.open(own) if own else None)
    pixel_size = inputs.pixel_size(frames)
    if bool(args.shear) == bool(args.distance) or (args.distance and not pixel_size):
        raise ValueError("give either --shear, or --distance and --pixel-size")
    settings = optics(args, pixel_size) | _solver(args)
    settings |= {
        "absolute": absolute,
        "carriers": args.carrier,
        "mask": inputs.mask(frames),
        "dark": inputs.dark(),
    }
    settings["reference"] = first() if first and not own else inputs.mean(own)
    return GratingSensor(**settings | options)


def shear_plate(
    args: Namespace, inputs: Inputs, frames: io.Frames | None = None, **options: Any
) -> ShearPlate:
    references = [inputs.open(path) for path in args.reference or ()]
    frames = frames or next(iter(references), None)
    pixel_size = inputs.pixel_size(frames)
    if (
        not pixel_size
        or bool(args.shear) == bool(args.thickness and args.index)
        or len(args.shear or ()) > 1
    ):
        raise ValueError("give --pixel-size, and either one --shear, or --thickness and --index")
    direction, *more = args.direction or [0.0]
    if more:
        raise ValueError("a shear plate takes one --direction, that of its first frame")
    mask = inputs.mask(frames)
    flags = core_mask("mask", mask)

    def mean(stack: io.Frames) -> Array:
        greys = (grey("reference", stack.photo(n), flags)[0] for n in range(len(stack)))
        return next(greys) if len(stack) == 1 else running_mean(stack.name(0), greys)

    settings: dict[str, Any] = (
        optics(args, pixel_size)
        | _solver(args)
        | {
            "reference": list(map(mean, references)) or None,
            "carrier": args.carrier and (args.carrier if args.carrier[1:] else args.carrier[0]),
            "direction": direction,
            "mask": mask,
        }
    )
    return ShearPlate(**settings | options)


def scan_settings(
    args: Namespace, inputs: Inputs, frames: io.Frames | None = None
) -> dict[str, Any]:
    """All arguments of `measure_scan` but the scan."""
    if not 0 < len(args.reference or ()) <= 2:
        raise ValueError("a scan takes a --reference for each direction; quote a pattern")
    stacks = [inputs.open(path) for path in args.reference]
    pixel_size = inputs.pixel_size(frames or stacks[0])
    if (
        bool(args.shear) == bool(args.distance and args.pitch and pixel_size)
        or len(args.shear or ()) > 1
    ):
        raise ValueError("give either one --shear, or --distance, --pitch and --pixel-size")
    count = stacks[0].shape[-3] if len(stacks[0].shape) > 2 else 1
    periods = isinstance(args.steps, float)
    unused: dict[str, Any] = dict.fromkeys(("shear", "distance", "pitch", "pixel_size"))
    return (
        unused
        | optics(args, pixel_size)
        | _solver(args)
        | {
            "reference": [stack.read() for stack in stacks] if stacks[1:] else stacks[0].read(),
            "steps": np.arange(count) * (math.tau * args.steps / count) if periods else args.steps,
            "direction": np.squeeze(args.direction or 0.0),
            "dark": inputs.dark(),
            "mask": inputs.mask(frames or stacks[0]),
            "flat": inputs.flat(),
        }
    )


def _maps_settings(args: Namespace, inputs: Inputs) -> dict[str, Any]:
    """The arguments of `restore`."""
    if not args.shear:
        raise ValueError("give the --shear")
    settings = {name: getattr(args, name) for name in ("method", "centered", "noise")} | _solver(
        args
    )
    settings |= {name: inputs.whole(getattr(args, name)) for name in ("mask", "weights")}
    return settings | {"shear": shears(args, args.pixel_size), "flat": inputs.flat()}


def assemble(args: Namespace, **options: Any) -> Any:
    check_kind(args)
    with Inputs(args) as inputs:
        if args.instrument == "grating":
            return grating_sensor(args, inputs, **options)
        if args.instrument == "plate":
            return shear_plate(args, inputs, **options)
        if args.instrument == "scan":
            return partial(measure_scan, **scan_settings(args, inputs) | options)
        return partial(restore, **_maps_settings(args, inputs) | options)


def assemble_file(description: Description, **options: Any) -> Any:
    settings = {name: key.default for name, key in KEYS.items()} | description.settings()
    try:
        return assemble(Namespace(**settings), **options)
    except ValueError as error:
        keyed = re.sub(r"(?<= )--([a-z-]+)", lambda flag: flag[1].replace("-", "_"), f" {error}")
        raise ValueError(f"{description.path}:{keyed}") from None


class Geometry(NamedTuple):
    """Of an instrument's maps: their shears in pixels, and the size of those."""

    shears: tuple[tuple[float, float], ...]
    pixel_size: float | None


def geometry_of(description: Description) -> Geometry:
    made = assemble_file(description)
    if isinstance(made, GratingSensor):
        return Geometry(vectors(made.shear / made.settings["downsample"], None), made.pixel_size)
    if isinstance(made, ShearPlate):
        length, angles, pixel_size = made.shear, made.direction, made._settings["pixel_size"]
        if math.isnan(length + angles):
            raise ValueError(f"{description.path} leaves the shear to each frame; give --shear")
    elif description.kind == "maps":
        own = description.settings(["pixel_size"])
        return Geometry(vectors(made.keywords["shear"], None), own.get("pixel_size"))
    else:
        given = Namespace(**made.keywords)
        angles, pixel_size = given.direction, given.pixel_size
        length = given.shear or given.wavelength * given.distance / given.pitch / pixel_size
    turns = angles if np.ndim(angles) else np.array([0, math.pi / 2]) + angles
    both = np.round(length * np.column_stack([np.cos(turns), np.sin(turns)]), 12)
    return Geometry(vectors(both, None), pixel_size)


def load_instrument(path: str | os.PathLike[str], **options: Any) -> Any:
    """The instrument that a TOML file describes, prepared from the files that it names.

    The file's ``crop``, ``level`` and ways of reading apply to the command line's frames and
    results. Here they are the caller's: with a ``crop``, pass frames that are cropped alike.

    Parameters
    ----------
    path : str or os.PathLike
        As ``unshear calibrate`` writes it.
    **options
        Arguments of the instrument, which take the place of the file's.

    Returns
    -------
    GratingSensor, ShearPlate or callable
        For a scan it is `measure_scan`, and for maps `restore`, with all but the data filled in.

    Raises
    ------
    ValueError
        For a mistake in the file, with its line or key.
    OSError
        If the file cannot be read.

    Examples
    --------
    >>> from pathlib import Path
    >>> lines = ['format = 1', 'instrument = "plate"', 'wavelength = "633nm"']
    >>> lines += ['pixel_size = "20um"', 'shear = "1.6mm"']
    >>> _ = Path("plate.toml").write_text("\\n".join(lines))
    >>> unshear.load_instrument("plate.toml").shear
    80.0
    """
    return assemble_file(Description(path), **options)
