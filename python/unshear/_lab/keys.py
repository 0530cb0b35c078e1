"""The keys of an instrument's file. Each is a flag of the command line, and takes its values."""

import math
from argparse import ArgumentTypeError
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

from . import values
from .values import Shear

KINDS = ("grating", "plate", "scan", "maps")
CHOICES = {
    "instrument": KINDS,
    "pair": ("turned", "mirrored"),
    "method": ("auto", "least_squares", "origin_shift", "average", "resample"),
    "ordering": ("noll", "ansi", "fringe", "legendre"),
    "channel": ("red", "green", "blue"),
    "decimal": ("point", "comma"),
    "empty": ("missing", "padding"),
}
# How a camera's files are read.
READING = (
    "channel",
    "raw",
    "delimiter",
    "decimal",
    "encoding",
    "skip_rows",
    "skip_columns",
    "empty",
)
# Keys that say one thing in different ways. A flag for one takes the place of the others.
ALTERNATIVES = (
    ({"shear"}, {"distance", "thickness", "index"}),
    ({"reference"}, {"no_reference", "period", "grating_frame", "carrier"}),
)


def _rounded(value: float) -> float:
    return float(f"{value:.13g}")


def _length(metres: float) -> str:
    units = ("m", "mm", "um", "nm", "pm")
    unit = next((unit for unit in units if abs(metres) >= values.METRES[unit]), "pm")
    return f"{metres / values.METRES[unit]:.13g}{unit}"


def _wavelength(metres: float) -> str:
    return _length(metres) if metres > 1e-9 else f"{values.HC / metres / 1e3:.13g}keV"


def _angle(radians: float | str) -> str:
    return radians if isinstance(radians, str) else f"{math.degrees(radians):.13g}deg"


def _shear(shear: Shear | str) -> object:
    if isinstance(shear, str):
        return shear
    if shear.in_metres:
        return ",".join(f"{part * 1e6:.13g}" for part in shear.components) + "um"
    parts = list(map(_rounded, shear.components))
    return parts if parts[1:] else parts[0]


def _one_of(known: tuple[str, ...], text: str) -> str:
    if text not in known:
        raise ArgumentTypeError(f"{text!r} must be one of {', '.join(known)}")
    return text


def _whole(text: str) -> int:
    return 0 if text == "0" else values.count(text)


def _number(text: str) -> float:
    return values.numbers(1, text)[0]


class Key(NamedTuple):
    """`parse` takes the flag's text, and is None for a switch. `show` gives the value for TOML."""

    parse: Callable[[str], Any] | None = str
    show: Callable[[Any], object] = lambda value: value
    kinds: tuple[str, ...] = KINDS
    default: Any = None
    several: bool = False
    # If it names a file: the words that it may be instead.
    file_or: tuple[str, ...] | None = None


def _choice(name: str, **more: Any) -> Key:
    return Key(partial(_one_of, CHOICES[name]), **more)


_GRATING, _PLATE, _SCAN, _MAPS = ((kind,) for kind in KINDS)
_CAMERAS, _TALBOT = KINDS[:3], _GRATING + _SCAN
_LENGTH = partial(Key, values.length, _length)
KEYS = {
    "instrument": _choice("instrument", default="grating"),
    "wavelength": Key(values.wavelength, _wavelength),
    "pixel_size": _LENGTH(),
    "magnification": Key(values.factor),
    "shear": Key(values.shear, _shear, several=True),
    "distance": _LENGTH(_TALBOT),
    "pitch": _LENGTH(_TALBOT),
    "relay": Key(values.factor, kinds=_GRATING),
    "period": Key(values.factor, kinds=_GRATING),
    "thickness": _LENGTH(_PLATE),
    "index": Key(values.factor, kinds=_PLATE),
    "angle": Key(values.angle, _angle, _PLATE),
    "pair": _choice("pair", kinds=_PLATE),
    "direction": Key(values.direction, _angle, _PLATE + _SCAN, several=True),
    "carrier": Key(partial(values.numbers, 2), kinds=_GRATING + _PLATE, several=True),
    "steps": Key(values.steps, kinds=_SCAN),
    "centered": Key(None, kinds=_MAPS, default=False),
    "unit": Key(kinds=_MAPS),
    "reference": Key(kinds=_CAMERAS, several=True, file_or=()),
    "no_reference": Key(None, kinds=_GRATING),
    "grating_frame": Key(kinds=_GRATING, file_or=()),
    "dark": Key(kinds=_TALBOT, file_or=()),
    "mask": Key(file_or=()),
    "weights": Key(kinds=_MAPS, file_or=()),
    "flat": Key(kinds=_SCAN + _MAPS, file_or=("auto",)),
    "crop": Key(values.box),
    "downsample": Key(values.count, kinds=_GRATING),
    "method": _choice("method", kinds=_MAPS, default="auto"),
    "noise": Key(values.noise, lambda sigma: "none" if sigma is None else sigma, _MAPS, "auto"),
    "smoothness": Key(values.smoothness, default="auto"),
    "threads": Key(values.count, default=1),
    "level": Key(file_or=("plane", "auto")),
    "terms": Key(values.count),
    "ordering": _choice("ordering"),
    "pupil": Key(values.pupil),
    "obscuration": Key(_number),
    **{name: _choice(name) for name in ("channel", "decimal", "empty")},
    **dict.fromkeys(("raw", "delimiter", "encoding"), Key()),
    **dict.fromkeys(("skip_rows", "skip_columns"), Key(_whole)),
}


def names_a_file(name: str, value: str) -> bool:
    words = KEYS[name].file_or
    if name == "dark":
        try:
            return math.isnan(float(value))
        except ValueError:
            pass
    return words is not None and value not in words
