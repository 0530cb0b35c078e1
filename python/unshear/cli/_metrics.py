"""`unshear metrics`"""

from argparse import Namespace
from dataclasses import asdict
from typing import Any

from .. import _core, io, level, metrics
from .._arrays import Array
from .._arrays.frames import masked
from .._lab.assembly import geometry_of
from .._lab.inputs import Inputs, for_frame
from .._lab.values import METRES
from ._batch import Batch, Outcome
from ._summary import measure

_OWN_OPTIONS = {
    "beam": ("intensity", "refocus"),
    "thickness": ("delta", "index", "medium", "background"),
    "cell": ("region", "background", "increment"),
}


def _metres(args: Namespace, frames: io.Frames) -> float:
    """In one unit of the input."""
    unit = (args.unit or frames.metadata.unit or "").replace("µ", "u")
    if unit not in METRES:
        known = f"is in {unit}" if unit else "does not say its unit"
        raise ValueError(f"{frames.name(0)} {known}; give --unit, one of {', '.join(METRES)}")
    return METRES[unit]


def run(args: Namespace) -> int:
    for kind, names in _OWN_OPTIONS.items():
        for name in set(names) - set(_OWN_OPTIONS[args.kind]):
            if getattr(args, name) is not None:
                raise ValueError(f"--{name} belongs to unshear metrics {kind}")
    with Inputs(args) as inputs:
        frames = inputs.open(args.inputs)
        scale, size = _metres(args, frames), inputs.pixel_size(frames)
        size = size or (geometry_of(args.described).pixel_size if args.config else None)
        size = size and size / (args.magnification or 1)
        wavelength: Any = args.wavelength or frames.metadata.settings.get("wavelength")
        if (not size and args.kind != "thickness") or (not wavelength and args.kind == "beam"):
            raise ValueError(f"give the {'--wavelength' if size else '--pixel-size'}")
        given = {name: getattr(args, name) for name in _OWN_OPTIONS[args.kind]}
        options = {name: value for name, value in given.items() if value is not None}
        settings = {"kind": args.kind, "wavelength": wavelength, "mask": args.mask} | options
        files = {
            name: inputs.whole(path)
            for name, path in settings.items()
            if name in ("mask", "intensity", "region", "background") and path not in (None, "auto")
        }
        name = {"beam": "psf", "thickness": "thickness", "cell": "wavefront"}[args.kind]
        unit, step = (None, None) if args.kind == "beam" else ("m", size)
        batch = Batch(args, inputs, frames, unit, step, settings, name)

        def process(number: int) -> Outcome:
            own: dict[str, Any] = {
                name: for_frame(name, array, number, frames) for name, array in files.items()
            }
            w = masked("the wavefront", frames[number] * scale, own.pop("mask", None))
            if args.kind == "thickness":
                return Outcome(metrics.thickness(w, **options | own), picture={"keep_tilt": True})
            if args.kind == "cell":
                return _cell(w, size or 0, **options | own)
            return _beam(w, size or 0, wavelength, batch, **options | own)

        batch.run(process)
        return batch.finish()


def _cell(
    w: Array, size: float, increment: float = _core.REFRACTIVE_INCREMENT, **masks: Any
) -> Outcome:
    volume = metrics.optical_volume(w, size, **masks)
    figures = {"optical_volume": volume, "dry_mass": volume / increment}
    return Outcome(level(w, masks.get("background", "auto")), figures, {"keep_tilt": True})


def _beam(
    w: Array,
    size: float,
    wavelength: float,
    batch: Batch,
    refocus: bool = False,
    intensity: Array | None = None,
) -> Outcome:
    found = metrics.curvature(w, size, intensity=intensity)
    figures = measure(w) | asdict(found) | {"focal_length": found.focal_length}
    figures["strehl"] = metrics.strehl(w, wavelength, intensity=intensity, refocus=refocus)
    if not (batch.args.output or batch.args.plot):
        return Outcome(w, figures)
    image = metrics.psf(w, wavelength, size, intensity=intensity, refocus=refocus)
    batch.settings["step"] = image.step
    return Outcome(
        image.intensity if batch.args.output else w,
        figures,
        {"wavefront": w, "unit": "m", "pixel_size": size, "psf": image},
    )
