"""Warnings about results that may be wrong."""

import os
import sys
import warnings
from types import FrameType

from . import _core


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


def warn_about(report: _core.Report) -> None:
    if report.islands > 1:
        warn(
            f"the valid samples form {report.islands} islands that nothing ties together; "
            "each has zero mean, and their relative heights are unknown"
        )
