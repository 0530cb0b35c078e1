"""`unshear fringes`"""

import math
from argparse import Namespace
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from .. import io
from .._arrays import core_mask
from .._instruments.shear_plate import grey
from .._instruments.stepped_scan import examine_scan
from .._lab import assembly
from .._lab.inputs import Inputs, short
from ._batch import Batch, Outcome
from ._restore import outcome
from ._summary import Record

# Of a shear plate's profile.
_READINGS = ("radius", "radius_error", "defocus", "defocus_error", "flatness", "zernike", "fringes")
# The further results of a grating sensor and a scan, and their units.
_OTHERS = {"transmission": None, "dark_field": None, "differences": "m"}


def run(args: Namespace) -> int:
    assembly.check_kind(args)
    if args.instrument == "plate" and (asked := list(_others(args))):
        raise ValueError(f"--{asked[0].replace('_', '-')} belongs to --instrument grating")
    with Inputs(args) as inputs:
        measure = {"grating": _grating, "plate": _plate, "scan": _scan}[args.instrument]
        return measure(args, inputs).finish()


def _others(args: Namespace) -> dict[str, tuple[Path, str | None]]:
    return {
        name: (getattr(args, name), unit) for name, unit in _OTHERS.items() if getattr(args, name)
    }


def _settings(args: Namespace, pixel_size: float | None) -> dict[str, Any]:
    names = ("instrument", "reference", "mask", "smoothness", "level")
    return {name: getattr(args, name) for name in names} | assembly.optics(args, pixel_size)


def _grating(args: Namespace, inputs: Inputs) -> Batch:
    absolute, frames, others = assembly.is_absolute(args), inputs.open(args.inputs), _others(args)
    batch, level = Batch(args, inputs, frames, "m", None, others=others), inputs.leveller()
    sensor = assembly.grating_sensor(args, inputs, frames, lambda: frames[0], continuous=True)
    reference = sensor.settings["reference"]
    batch.pixel_size = sensor.pixel_size
    batch.settings = _settings(args, inputs.pixel_size(frames)) | {"dark": args.dark}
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
    batch = Batch(args, inputs, stacks[0], "m", inputs.pixel_size(stacks[0]))
    plate = assembly.shear_plate(args, inputs, stacks[0])
    flags = core_mask("mask", inputs.mask(stacks[0]))
    batch.settings = _settings(args, batch.pixel_size)
    batch.settings |= {"carriers": args.carrier, "direction": (args.direction or [0.0])[0]}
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
    stacks = [inputs.open(path) for path in args.inputs]
    whole, pixel_size = _OneResult(stacks[0], args.inputs[0]), inputs.pixel_size(stacks[0])
    batch = Batch(args, inputs, whole, "m", pixel_size, others=_others(args))
    settings, level = assembly.scan_settings(args, inputs, stacks[0]), inputs.leveller()
    batch.settings = _settings(args, pixel_size)
    batch.settings |= {name: getattr(args, name) for name in ("dark", "direction", "steps", "flat")}

    def process(_: int) -> Outcome:
        arrays = [stack.read() for stack in stacks]
        found, examined = examine_scan(arrays if arrays[1:] else arrays[0], **settings)
        shown = {"transmission": found.transmission}
        shown |= {f"dark field {n + 1}": field for n, field in enumerate(found.dark_field)}
        maps = {name: np.asarray(getattr(found, name)) for name in batch.others}
        return replace(outcome(examined, level, shown, input_unit=""), others=maps)

    batch.run(process)
    return batch
