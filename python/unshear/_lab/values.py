"""The values of options: numbers with their units."""

import math
import re
from argparse import ArgumentTypeError
from typing import NamedTuple

METRES = {"m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "A": 1e-10, "pm": 1e-12}
_ELECTRONVOLTS = {"ev": 1.0, "kev": 1e3}
# Planck's constant times the speed of light, in eV m.
HC = 1.239841984e-6
# Below this, a length without a unit can only be in metres.
_PLAINLY_METRES = 1e-3


def _quantity(text: str) -> tuple[float, str]:
    found = re.fullmatch(r"(.*?[\d.])\s*([^\W\d]*|°)", text.strip())
    try:
        number = float(found[1] if found else text)
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise ArgumentTypeError(f"{text!r} is not a number")
    return number, re.sub("[µμ]", "u", found[2]).replace("Å", "A") if found else ""


def length(text: str) -> float:
    """In metres."""
    number, unit = _quantity(text)
    if unit not in METRES and (unit or number >= _PLAINLY_METRES):
        raise ArgumentTypeError(f"{text!r} needs a unit, as in 550nm: one of {', '.join(METRES)}")
    # Through the decimal exponent, so that 550nm is just the number 550e-9.
    return _above_zero(text, float(f"{number * METRES.get(unit, 1):.15g}"))


def _above_zero(text: str, value: float) -> float:
    if not 0 < value < math.inf:
        raise ArgumentTypeError(f"{text!r} must be above zero")
    return value


def factor(text: str) -> float:
    number, unit = _quantity(text)
    if unit not in ("", "x"):
        raise ArgumentTypeError(f"{text!r} must be a plain number")
    return _above_zero(text, number)


def wavelength(text: str) -> float:
    number, unit = _quantity(text)
    return (
        _above_zero(text, HC / (number * _ELECTRONVOLTS[unit.lower()]))
        if unit.lower() in _ELECTRONVOLTS and number > 0
        else length(text)
    )


def angle(text: str) -> float:
    """In radians."""
    number, unit = _quantity(text)
    if unit not in ("deg", "°", "rad"):
        raise ArgumentTypeError(f"{text!r} needs a unit, as in 45deg: deg or rad")
    return number if unit == "rad" else math.radians(number)


def direction(text: str) -> float | str:
    return text if text == "auto" else angle(text)


def steps(text: str) -> float | str:
    """How many periods equal steps cover."""
    return text if text == "estimate" else factor(text)


def count(text: str) -> int:
    if not text.isdecimal() or len(text) > 99 or int(text) < 1:
        raise ArgumentTypeError(f"{text!r} must be a whole number above zero")
    return int(text)


def numbers(size: int, text: str) -> tuple[float, ...]:
    parts = [_quantity(part) for part in text.split(",")]
    if len(parts) != size or any(unit for _, unit in parts):
        raise ArgumentTypeError(f"{text!r} must be {size} plain numbers, parted by commas")
    return tuple(number for number, _ in parts)


def box(text: str) -> tuple[int, ...]:
    if not re.fullmatch(r"\d{1,9}(,\d{1,9}){3}", text):
        raise ArgumentTypeError(f"{text!r} must be four whole numbers: x, y, width and height")
    return tuple(map(int, text.split(",")))


def pupil(text: str) -> tuple[float, ...]:
    return numbers(4 if text.count(",") == 3 else 3, text)


def shear(text: str) -> "Shear | str":
    return text if text == "auto" else Shear.parse(text)


def smoothness(text: str) -> str | int:
    return text if text == "auto" else count(text)


def noise(text: str) -> str | float | None:
    return text if text == "auto" else None if text == "none" else numbers(1, text)[0]


class Shear(NamedTuple):
    """One number, or (dx, dy)."""

    components: tuple[float, ...]
    in_metres: bool

    @classmethod
    def parse(cls, text: str) -> "Shear":
        parts = [_quantity(part) for part in text.split(",")]
        last = parts[-1][1]
        if len(parts) > 2 or last not in ("", "px", *METRES) or parts[0][1] not in ("", last):
            raise ArgumentTypeError(
                f"{text!r} is neither a number nor DX,DY, in pixels or with one unit"
            )
        return cls(tuple(number * METRES.get(last, 1) for number, _ in parts), last in METRES)

    def pixels(self, pixel_size: float | None) -> float | tuple[float, ...]:
        found = self.components
        if self.in_metres:
            if pixel_size is None:
                raise ValueError("a shear with a unit needs --pixel-size")
            # Or rounding would make a whole shear fractional.
            found = tuple(float(f"{component / pixel_size:.13g}") for component in found)
        return found if len(found) == 2 else found[0]
