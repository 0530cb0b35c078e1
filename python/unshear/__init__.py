"""Restore an optical wavefront from lateral shearing data, f(r) = phi(r + s) - phi(r)."""

import importlib
import sys
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import io as io
    from . import live as live
    from . import metrics, samples, simulate, spectral, zernike
    from . import plot as plot
    from ._base.quality import AccuracyWarning
    from ._base.wisdom import load_wisdom, save_wisdom
    from ._fringes import Demodulator, Fringes, demodulate, find_carriers, phase_steps, unwrap
    from ._fringes.unwrapping import Unwrapper
    from ._instruments.grating_sensor import GratingSensor
    from ._instruments.levelling import level
    from ._instruments.measurement import Measurement
    from ._instruments.profile import Profile
    from ._instruments.shear_plate import ShearPlate
    from ._instruments.stepped_scan import measure_scan
    from ._lab.assembly import load_instrument
    from ._restore.calibration import ShearEstimate, estimate_shear
    from ._restore.diagnosis import Diagnosis
    from ._restore.model import differences, relative_error
    from ._restore.noise import NoiseFilter
    from ._restore.one_call import diagnose, restore, restore_1d
    from ._restore.plan import Plan
    from ._restore.slopes import Integrator, integrate
    from ._restore.smoothness import Smoothness

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "Demodulator",
    "Diagnosis",
    "Fringes",
    "GratingSensor",
    "Integrator",
    "Measurement",
    "NoiseFilter",
    "Plan",
    "Profile",
    "ShearEstimate",
    "ShearPlate",
    "Smoothness",
    "Unwrapper",
    "demodulate",
    "diagnose",
    "differences",
    "estimate_shear",
    "find_carriers",
    "integrate",
    "level",
    "load_instrument",
    "load_wisdom",
    "measure_scan",
    "metrics",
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

# Each name is imported when it is first used, so that `unshear --help` need not wait for NumPy.
_MODULES = ("io", "live", "metrics", "plot", "samples", "simulate", "spectral", "zernike")
_HOMES = {
    "_base.quality": ("AccuracyWarning",),
    "_base.wisdom": ("load_wisdom", "save_wisdom"),
    "_fringes": ("Demodulator", "Fringes", "demodulate", "find_carriers", "phase_steps", "unwrap"),
    "_fringes.unwrapping": ("Unwrapper",),
    "_instruments.grating_sensor": ("GratingSensor",),
    "_instruments.levelling": ("level",),
    "_instruments.measurement": ("Measurement",),
    "_instruments.profile": ("Profile",),
    "_instruments.shear_plate": ("ShearPlate",),
    "_instruments.stepped_scan": ("measure_scan",),
    "_lab.assembly": ("load_instrument",),
    "_restore.calibration": ("ShearEstimate", "estimate_shear"),
    "_restore.diagnosis": ("Diagnosis",),
    "_restore.model": ("differences", "relative_error"),
    "_restore.noise": ("NoiseFilter",),
    "_restore.one_call": ("diagnose", "restore", "restore_1d"),
    "_restore.plan": ("Plan",),
    "_restore.slopes": ("Integrator", "integrate"),
    "_restore.smoothness": ("Smoothness",),
}

# Older pickles look for public names in these modules.
_PICKLED: tuple[str, ...] = (
    "_calibration",
    "_diagnose",
    "_doubts",
    "_grating_sensor",
    "_model",
    "_plan",
)
_PICKLED += ("_shear_plate", "_slopes", "_smoothness", "_unwrap", "_wisdom")
sys.modules.update({f"{__name__}.{name}": sys.modules[__name__] for name in _PICKLED})


def _load(name: str) -> Any:
    if name in _MODULES:
        return importlib.import_module(f".{name}", __name__)
    for home, names in _HOMES.items():
        if name in names:
            globals()[name] = getattr(importlib.import_module(f".{home}", __name__), name)
            return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # Or a type checker would accept any name.
    __getattr__ = _load


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__, "io"})
