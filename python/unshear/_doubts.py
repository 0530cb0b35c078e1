"""Warnings about results that may be wrong."""

import math
import os
import sys
import warnings
from collections.abc import Sequence
from types import FrameType
from typing import NamedTuple

from . import _core
from ._shears import Vector

# An estimated error above this fraction of the wavefront's rms is worth a warning.
DOUBTFUL = 0.1
# So are ends of a line that differ by this fraction of its height, where they should be level.
_UNEVEN = 0.01


class AccuracyWarning(UserWarning):
    """The result was computed, but part of it is doubtful."""


def warn(message: str) -> None:
    """Raise an AccuracyWarning at the first line of the call stack that is not ours."""
    package = os.path.dirname(__file__) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


class Doubts(NamedTuple):
    """The figures of a frame, or the worst of a stack, that may call for a warning."""

    islands: int = 1
    # The estimated error, as a fraction of the wavefront's rms.
    harmonic_share: float = 0.0
    unevenness: float = 0.0

    @classmethod
    def of(cls, report: _core.Report) -> "Doubts":
        return cls(report.islands, report.harmonic_share, report.unevenness)

    def worst(*several: "Doubts") -> "Doubts":
        return Doubts(*map(max, zip(*several, strict=True)))

    def warn(self, shears: Sequence[Vector]) -> None:
        for doubt in self.describe(shears):
            warn(doubt)

    def describe(self, shears: Sequence[Vector]) -> list[str]:
        doubts = []
        if self.islands > 1:
            doubts.append(
                f"the valid samples form {self.islands} islands that nothing ties together; "
                "each has zero mean, and their relative heights are unknown"
            )
        if self.unevenness > _UNEVEN:
            doubts.append(
                'method "resample" needs a flat background, one shear wide, at both ends of every '
                f"line, but the ends differ by up to {self.unevenness:.0%} of the wavefront's "
                "height. The background is not flat, or has gaps or noise; use the default method"
            )
        if (share := self.harmonic_share) > DOUBTFUL:
            size = f"about {share:.0%} of the wavefront's rms" if share < 10 else "unknown"
            doubts.append(
                f"the error in the harmonics that the shear loses is {size}, because the wavefront "
                f"has detail that repeats with about the shear's length. {_better_shear(shears)}"
            )
        return doubts


def _better_shear(shears: Sequence[Vector]) -> str:
    """A third of the length moves the first lost harmonic well above the detail at fault."""
    length = math.ceil(max(math.hypot(*shear) for shear in shears))
    shorter = max(length // 3, 1)
    coprime = next(n for n in range(shorter, 0, -1) if math.gcd(n, length) == 1)
    return (
        f"Use a shorter shear, such as {shorter}, or add maps with a shear of {coprime}, "
        "which shares no factor with this one"
    )
