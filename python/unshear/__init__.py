"""Restore an optical wavefront from lateral shearing data, f(r) = phi(r + s) - phi(r)."""

from . import samples, spectral
from ._calibration import ShearEstimate, estimate_shear
from ._diagnose import Diagnosis, diagnose
from ._doubts import AccuracyWarning
from ._model import differences, relative_error
from ._plan import Plan
from ._restore import restore, restore_1d
from ._smoothness import Smoothness

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Diagnosis",
    "Plan",
    "ShearEstimate",
    "Smoothness",
    "diagnose",
    "differences",
    "estimate_shear",
    "relative_error",
    "restore",
    "restore_1d",
    "samples",
    "spectral",
]
