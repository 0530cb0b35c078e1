"""Warnings about results that may be wrong. The core decides them, and has their words."""

import os
import sys
import warnings
from collections.abc import Iterable
from types import FrameType
from typing import TypeAlias

from .stored import public

# The flag of its kind, its severity, and its text.
QualityWarning: TypeAlias = tuple[int, float, str]


@public
class AccuracyWarning(UserWarning):
    """The result was computed, but part of it is doubtful."""


def warn(message: str) -> None:
    """Raise an AccuracyWarning at the first line of the call stack that is not ours."""
    package = os.path.dirname(os.path.dirname(__file__)) + os.sep
    frame: FrameType | None = sys._getframe()
    level = 1
    while frame is not None and frame.f_code.co_filename.startswith(package):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, AccuracyWarning, stacklevel=level)


def worst(found: Iterable[QualityWarning]) -> list[QualityWarning]:
    """The most severe of each kind."""
    return list({warning[0]: warning for warning in sorted(found)}.values())


def warn_of(found: Iterable[QualityWarning]) -> None:
    for _, _, text in worst(found):
        warn(text)
