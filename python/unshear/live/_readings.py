"""What the window shows of one frame."""

import math
from dataclasses import dataclass
from typing import Any

import numpy as np

from .. import GratingSensor, ShearPlate, level, zernike
from .._arrays import Array
from .._base.units import prefixed

# The window shows no more than this many pixels a side, and so many seconds of history.
_SHOWN, SPAN = 360, 30


@dataclass(frozen=True)
class Reading:
    """Lengths are in metres. A plate has no `wavefront`, and shows its frame."""

    wavefront: Array | None
    shown: Array
    headline: str
    figures: dict[str, float]
    terms: dict[str, float]


def _amount(metres: float) -> str:
    unit, size = prefixed("m", abs(metres))
    return f"{metres / size:.{3 if abs(metres) < 999 * size else 4}g} {unit}"


def _stride(image: Array) -> int:
    return math.ceil(float(max(image.shape[:2])) / _SHOWN)


def of_sensor(
    sensor: GratingSensor, frame: Array, tilt: bool, pupil: tuple[float, ...] | None, **fit: Any
) -> Reading:
    """Figures and terms come from the pixels that are shown."""
    if frame.ndim == 3:
        raise ValueError("the frame has colour; choose --channel red, green or blue")
    w = sensor(frame, np.empty(sensor.shape, np.float32))
    stride = _stride(w)
    sample = w[::stride, ::stride].astype(float)
    if np.isnan(sample).all():
        raise ValueError("the frame has no fringes")
    found = zernike.fit(
        sample, pupil=pupil and [size / stride for size in pupil], mask=sample == sample, **fit
    )
    shown = sample if tilt else level(sample)
    known = shown[shown == shown]
    figures = {"rms": float(known.std()), "peak_to_valley": float(np.ptp(known))}
    terms = dict(zip(found.names[1:], found.coefficients[1:].tolist(), strict=True))
    headline = f"rms {_amount(figures['rms'])}    PV {_amount(figures['peak_to_valley'])}"
    return Reading(
        w, shown, headline + ("    with tilt" if tilt else "    less tilt"), figures, terms
    )


def of_plate(plate: ShearPlate, frame: Array) -> Reading:
    found = plate.profile(frame)
    stride = _stride(frame)
    # Means, in which fine fringes fade rather than alias.
    rows, cols = (side // stride * stride for side in frame.shape[:2])
    grey = frame[..., ("red", "green", "blue").index(found.channel)] if found.channel else frame
    lines = sum(grey[n:rows:stride].astype(np.float32) for n in range(stride))
    shown = sum(np.asarray(lines)[:, n:cols:stride] for n in range(stride))
    figures = {"radius": found.radius, "waves": found.defocus, "waves_error": found.defocus_error}
    headline = str(found).rpartition(", from")[0].replace("+/-", "±").replace("lambda", "λ")
    return Reading(None, np.asarray(shown), headline, figures, found.zernike or {})
