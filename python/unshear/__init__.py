"""Restore an optical wavefront from lateral shearing data, f(r) = phi(r + s) - phi(r)."""

from . import samples, simulate, spectral, zernike
from ._calibration import ShearEstimate, estimate_shear
from ._diagnose import Diagnosis, diagnose
from ._doubts import AccuracyWarning
from ._fringes import Demodulator, Fringes, demodulate, find_carriers, phase_steps
from ._grating_sensor import GratingSensor
from ._model import differences, relative_error
from ._plan import Plan
from ._restore import restore, restore_1d
from ._shear_plate import Profile, ShearPlate
from ._slopes import integrate
from ._smoothness import Smoothness
from ._unwrap import unwrap
from ._wisdom import load_wisdom, save_wisdom

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Demodulator",
    "Diagnosis",
    "Fringes",
    "GratingSensor",
    "Plan",
    "Profile",
    "ShearEstimate",
    "ShearPlate",
    "Smoothness",
    "demodulate",
    "diagnose",
    "differences",
    "estimate_shear",
    "find_carriers",
    "integrate",
    "load_wisdom",
    "phase_steps",
    "relative_error",
    "restore",
    "restore_1d",
    "samples",
    "save_wisdom",
    "simulate",
    "spectral",
    "unwrap",
    "zernike",
]
