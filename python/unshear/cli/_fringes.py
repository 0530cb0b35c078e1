"""`unshear fringes`"""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any, cast

import numpy as np

from .. import GratingSensor, ShearPlate, io
from .._arrays import Array, core_mask
from .._arrays.frames import running_mean
from .._instruments.shear_plate import grey
from .._instruments.stepped_scan import examine_scan
from ._batch import Batch, Outcome
from ._inputs import Inputs, shears, short
from ._restore import outcome
from ._summary import Record

# Of a shear plate's profile.
_READINGS = ("radius", "radius_error", "defocus", "defocus_error", "flatness", "zernike", "fringes")
_OPTICS = {
    "grating": ("distance", "pitch", "relay", "period", "downsample"),
    "plate": ("thickness", "index", "angle", "pair"),
    "scan": ("distance", "pitch"),
}
# The further results of a grating sensor and a scan, and their units.
_OTHERS = {"transmission": None, "dark_field": None, "differences": "m"}
_OWN_OPTIONS = {
    "grating": (*_OPTICS["grating"], *_OTHERS, "dark", "no_reference", "carrier"),
    "plate": (*_OPTICS["plate"], "direction", "carrier"),
    "scan": (*_OPTICS["scan"], *_OTHERS, "dark", "direction", "steps", "flat"),
}


def run(args: Namespace) -> int:
    for instrument, names in _OWN_OPTIONS.items():
        for name in names:
            if name not in _OWN_OPTIONS[args.instrument] and getattr(args, name) is not None:
                raise ValueError(f"--{name.replace('_', '-')} belongs to --instrument {instrument}")
    if args.instrument != "plate" and "auto" in (*(args.shear or ()), *(args.direction or ())):
        raise ValueError("only a shear plate's frames show their --shear and --direction")
    with Inputs(args) as inputs:
        measure = {"grating": _grating, "plate": _plate, "scan": _scan}[args.instrument]
        return measure(args, inputs).finish()


def _others(args: Namespace) -> dict[str, tuple[Path, str | None]]:
    return {
        name: (getattr(args, name), unit) for name, unit in _OTHERS.items() if getattr(args, name)
    }


def _optics(args: Namespace, pixel_size: float | None) -> dict[str, Any]:
    """The arguments that both instruments take, and those of this one that were given."""
    found = args.shear == ["auto"]
    if not found and any(
        shear == "auto" or len(shear.components) > 1 for shear in args.shear or ()
    ):
        raise ValueError("--shear takes lengths here, because the instrument sets their directions")
    optics = {name: getattr(args, name) for name in ("wavelength", *_OPTICS[args.instrument])}
    seen = pixel_size and pixel_size / (args.relay or 1)
    optics |= {
        "pixel_size": pixel_size,
        "shear": "auto" if found else args.shear and shears(args, seen),
    }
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
    others = _others(args)
    batch = Batch(args, frames, "m", None, others=others)
    optics, level = _optics(args, pixel_size), inputs.leveller()
    reference = frames[0] if absolute else inputs.mean(args.reference)
    sensor = GratingSensor(
        reference,
        absolute=absolute,
        carriers=args.carrier,
        mask=inputs.mask(frames),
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
    optics, mask = _optics(args, pixel_size), inputs.mask(stacks[0])
    direction, *more = args.direction or [0.0]
    if more:
        raise ValueError("a shear plate takes one --direction, that of its first frame")
    flags = core_mask("mask", mask)

    def reference(path: str) -> Array:
        frames = inputs.open(path)
        greys = (grey("reference", frames.photo(n), flags)[0] for n in range(len(frames)))
        return next(greys) if len(frames) == 1 else running_mean(frames.name(0), greys)

    plate = ShearPlate(
        reference=[reference(path) for path in args.reference] if args.reference else None,
        carrier=args.carrier and (args.carrier if args.carrier[1:] else args.carrier[0]),
        direction=direction,
        mask=mask,
        smoothness=args.smoothness,
        threads=args.threads,
        **optics,
    )
    batch.settings = _settings(args) | optics | {"carriers": args.carrier, "direction": direction}
    batch.settings |= {} if math.isnan(plate.shear) else {"shear": plate.shear}
    level = inputs.leveller()

    def process(number: int) -> Outcome:
        photos = [stack.photo(number) for stack in stacks]
        images, channels = zip(*(grey("the frame", photo, flags) for photo in photos), strict=True)
        shown = {
            f"{along}: {short(stack.name(number))}": photo
            for along, stack, photo in zip("xy", stacks, photos, strict=False)
        }
        figures: Record = {"channels": channels} if any(channels) else {}
        if len(images) == 1:
            seen = replace(plate.profile(images[0]), channel=channels[0])
            figures |= {name: getattr(seen, name) for name in _READINGS} | {"note": str(seen)}
        elif any(channels):
            figures["note"] = f"channels: {', '.join(name or 'grey' for name in channels)}"
        drawn = args.plot and not any("error" not in record for record in batch.records)
        phases = [plate.phase(*pair) for pair in zip(images, "xy", strict=False) if drawn]
        return outcome(
            plate.diagnose(*images),
            level,
            shown,
            figures,
            phases=phases,
            terms=figures.get("zernike"),
        )

    batch.run(process)
    return batch


class _OneResult:
    """A scan's frames, which to a batch are one."""

    def __init__(self, frames: io.Frames, path: str) -> None:
        self.shape, self._path = frames.shape[-2:], path

    def __len__(self) -> int:
        return 1

    def name(self, _: int) -> str:
        return self._path

    def stem(self, _: int) -> str:
        return Path(self._path).stem


def _scan(args: Namespace, inputs: Inputs) -> Batch:
    if len(args.inputs) > 2 or len(args.reference or ()) != len(args.inputs):
        raise ValueError(
            "a scan takes a stack or a folder for each direction, and a --reference for each; "
            "quote a pattern"
        )
    stacks = [inputs.open(path) for path in (*args.inputs, *args.reference)]
    pixel_size = args.pixel_size or stacks[0].metadata.pixel_size
    if (
        bool(args.shear) == bool(args.distance and args.pitch and pixel_size)
        or len(args.shear or ()) > 1
    ):
        raise ValueError("give either one --shear, or --distance, --pitch and --pixel-size")
    whole = cast(io.Frames, _OneResult(stacks[0], args.inputs[0]))
    batch = Batch(args, whole, "m", pixel_size, others=_others(args))
    optics = _optics(args, pixel_size)
    unused: dict[str, Any] = dict.fromkeys(("shear", "distance", "pitch", "pixel_size"))
    batch.settings = _settings(args) | optics
    batch.settings |= {name: getattr(args, name) for name in ("dark", "direction", "steps", "flat")}

    def process(_: int) -> Outcome:
        arrays = [stack.read() for stack in stacks]
        scan, reference = (arrays[:2], arrays[2:]) if len(arrays) > 2 else arrays
        count = arrays[0].shape[-3] if arrays[0].ndim > 2 else 1
        periods = isinstance(args.steps, float)
        found, examined = examine_scan(
            scan,
            reference,
            **unused | optics,
            steps=np.arange(count) * (math.tau * args.steps / count) if periods else args.steps,
            direction=np.squeeze(args.direction or 0.0),
            dark=_dark(args.dark, inputs),
            mask=inputs.mask(stacks[0]),
            flat=inputs.flat(),
            smoothness=args.smoothness,
            threads=args.threads,
        )
        shown = {"transmission": found.transmission}
        shown |= {f"dark field {n + 1}": field for n, field in enumerate(found.dark_field)}
        maps = {name: np.asarray(getattr(found, name)) for name in batch.others}
        return replace(outcome(examined, inputs.leveller(), shown, input_unit=""), others=maps)

    batch.run(process)
    return batch
