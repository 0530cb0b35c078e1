"""Arguments that are not arrays, as the types that the core takes. It checks their ranges."""

import math
import numbers
import operator
from collections.abc import Sequence
from typing import Any, TypeVar

_Enum = TypeVar("_Enum")


def integer(name: str, value: Any, least: int | None = None, most: int | None = None) -> int:
    if isinstance(value, bool) or not hasattr(value, "__index__"):
        raise TypeError(f"{name} must be an integer, not {value!r}")
    if least is not None and value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")
    if most is not None and value > most:
        raise ValueError(f"{name} must be at most {most}, not {value}")
    return operator.index(value)


def c_int(name: str, value: Any) -> int:
    """A value too large for the core becomes one that it can take, and refuse."""
    return max(-(2**31), min(integer(name, value), 2**31 - 1))


def number(name: str, value: Any) -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a number, not {value!r}")
    return float(value)


def positive(name: str, value: Any) -> float:
    if not 0 < number(name, value) < math.inf:
        raise ValueError(f"{name} must be positive and finite, not {value}")
    return float(value)


def flag(name: str, value: Any) -> bool:
    if value not in (True, False):
        raise TypeError(f"{name} must be True or False, not {value!r}")
    return bool(value)


def choice(name: str, value: Any, known: Sequence[str]) -> str:
    if not isinstance(value, str) or value not in known:
        error = ValueError if isinstance(value, str) else TypeError
        raise error(f"{name} must be one of {tuple(known)}, not {value!r}")
    return value


def member(name: str, value: Any, enum: type[_Enum]) -> _Enum:
    """The value of one of the core's enumerations."""
    members: dict[str, _Enum] = enum.__members__  # type: ignore[attr-defined]
    return members[choice(name, value, tuple(members))]


def positive_or_zero(name: str, value: Any) -> float:
    """To the core, zero means that it was not given."""
    return 0.0 if value is None else positive(name, value)
