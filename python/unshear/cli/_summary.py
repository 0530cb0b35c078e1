"""What a command found, for a person or as JSON."""

import json
import math
from argparse import Namespace
from collections.abc import Sequence
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np

from .._arrays import Array, Shape
from .._base.units import prefixed
from ._messages import tell

Record: TypeAlias = dict[str, Any]

# Of the JSON. Keys are only ever added.
FORMAT = 1
_LABELS = {
    "rms": "rms",
    "peak_to_valley": "peak to valley",
    "residual_rms": "residual rms",
    "noise_rms": "noise",
    "error_rms": "estimated error",
    "estimated_error": "estimated error of the lost harmonics",
    "radius": "radius of curvature",
    "focal_length": "focal length",
    "strehl": "Strehl ratio",
    "optical_volume": "optical volume",
    "dry_mass": "dry mass",
}
# Those that are not in the result's unit: the one that they are shown in, and its size.
_UNITS = {"strehl": ("", 1.0), "optical_volume": ("µm³", 1e-18), "dry_mass": ("pg", 1e-15)}


def measure(values: Array) -> Record:
    known = values[np.isfinite(values)]
    if not known.size:
        raise ValueError("no pixel is valid")
    return {
        "valid_fraction": known.size / values.size,
        "rms": float(known.std(dtype=float)),
        "peak_to_valley": float(known.max() - known.min()),
    }


def _without_nan(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, dict):
        return {key: _without_nan(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_nan(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def _amount(key: str, value: float, unit: str | None) -> str:
    label, size = _UNITS.get(key) or prefixed(unit, abs(value))
    return f"{value / size:.4g} {label}".rstrip()


def show(
    args: Namespace,
    records: Sequence[Record],
    shape: Shape,
    unit: str | None,
    pixel_size: float | None,
    settings: Record,
    also_saved: Sequence[Path],
) -> None:
    good = [record for record in records if "error" not in record]
    medians = {
        key: float(np.median([record[key] for record in good]))
        for key in ("valid_fraction", "outliers", *_LABELS)
        if key in good[0]
    }
    if args.json:
        whole: Record = {
            "format": FORMAT,
            "command": args.command,
            "output": args.output,
            "plot": args.plot,
        }
        whole |= {"shape": shape, "unit": unit, "pixel_size": pixel_size, "settings": settings}
        whole |= medians | {"failed": len(records) - len(good), "frames": records}
        print(json.dumps(_without_nan(whole), default=str))
        return
    state = "valid" if args.command in ("unwrap", "zernike", "metrics") else "restored"
    figures = [
        f"{label} {_amount(key, medians[key], 'm' if args.command == 'metrics' else unit)}"
        for key, label in _LABELS.items()
        if not math.isnan(medians.get(key, math.nan))
        and (key != "radius" or len(good) > 1 or "note" not in good[0])
        and (key != "estimated_error" or math.isnan(medians.get("error_rms", math.nan)))
    ]
    figures += ["noise filtered"] * any(record.get("filtered") for record in good)
    figures += [f"{medians['outliers']:.0f} outliers set aside"] if medians.get("outliers") else []
    line = ", ".join(
        [" x ".join(map(str, shape)), f"{medians['valid_fraction']:.1%} {state}", *figures]
    )
    tell(f"saved {args.output}: {line}" if args.output else line)
    if "note" in good[0]:
        tell(f"{good[0]['frame']}: {good[0]['note']}")
    if len(records) > 1:
        failed = len(records) - len(good)
        fate = "no file" if "{}" in str(args.output) else "NaN"
        tell(
            f"these are the medians of {len(good)} frames"
            + f"; {failed} failed, and got {fate}" * bool(failed)
        )
    for path in filter(None, [*also_saved, args.plot]):
        tell(f"saved {path}")
