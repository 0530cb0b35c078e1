"""Restore an optical wavefront from lateral shearing data, f(r) = phi(r + s) - phi(r)."""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from . import io as io
    from . import plot as plot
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

# Each name is imported when it is first used, so that `unshear --help` need not wait for NumPy.
_MODULES = ("io", "plot", "samples", "simulate", "spectral", "zernike")
_HOMES = {
    "_calibration": ("ShearEstimate", "estimate_shear"),
    "_diagnose": ("Diagnosis", "diagnose"),
    "_doubts": ("AccuracyWarning",),
    "_fringes": ("Demodulator", "Fringes", "demodulate", "find_carriers", "phase_steps"),
    "_grating_sensor": ("GratingSensor",),
    "_model": ("differences", "relative_error"),
    "_plan": ("Plan",),
    "_restore": ("restore", "restore_1d"),
    "_shear_plate": ("Profile", "ShearPlate"),
    "_slopes": ("integrate",),
    "_smoothness": ("Smoothness",),
    "_unwrap": ("unwrap",),
    "_wisdom": ("load_wisdom", "save_wisdom"),
}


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
