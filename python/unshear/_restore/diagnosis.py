"""A wavefront together with the evidence for it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._arrays import Array
from .._base.quality import warn_of
from .._base.stored import public
from .smoothness import Smoothness, from_core


@public
@dataclass(frozen=True, eq=False, repr=False)
class Diagnosis:
    """What `diagnose` found. All sizes are in the unit of the maps.

    Attributes
    ----------
    wavefront : numpy.ndarray
        As `restore` gives it.
    residuals : tuple of numpy.ndarray
        For each map, itself minus the differences of the wavefront. NaN where a sample is missing
        or its difference leaves the frame.
    residual_rms : float
        Their weighted rms before the noise filter, and without outliers. White noise on two maps
        shows as 0.7 times its own rms.
    harmonic_error_rms : float
        The estimated rms error of the harmonics that the shears lose.
    smoothness : Smoothness
        The one that chose those harmonics.
    notes : tuple of str
        What is doubtful about the result, and what the data cannot tell.
    error_rms : float
        The whole estimated rms error: the noise's and the harmonics' together.
    noise_error_rms : float
        The part of it that noise causes.
    noise_rms : float
        The noise's standard deviation on the samples with the greatest weight.
    filtered, unfiltered_error_rms
        Whether it was filtered, and its error in the exact fit.
    outliers : tuple of numpy.ndarray
        For each map, true at the samples that were set aside.
    """

    wavefront: Array
    residuals: tuple[Array, ...]
    residual_rms: float
    harmonic_error_rms: float
    smoothness: Smoothness
    notes: tuple[str, ...]
    error_rms: float = math.nan
    noise_error_rms: float = math.nan
    noise_rms: float = math.nan
    filtered: bool = False
    unfiltered_error_rms: float = math.nan
    outliers: tuple[Array, ...] = ()

    def __repr__(self) -> str:
        filtered = f"filtered; the exact fit's error from it is {self.unfiltered_error_rms:.3g}"
        set_aside = sum(map(np.count_nonzero, self.outliers))
        rows = {
            "wavefront rms": f"{np.nanstd(self.wavefront, dtype=float):.3g}",
            "error rms": f"{self.error_rms:.3g} (estimated)",
            "noise error rms": f"{self.noise_error_rms:.3g} (estimated)",
            "harmonic error rms": f"{self.harmonic_error_rms:.3g} (estimated)",
            "residual rms": f"{self.residual_rms:.3g}",
            "noise rms": f"{self.noise_rms:.3g}, {filtered if self.filtered else 'not filtered'}",
            "outliers": f"{set_aside} set aside" if set_aside else "none",
            "smoothness": str(self.smoothness),
        }
        lines = [f"{name:20}{text}" for name, text in rows.items() if not text.startswith("nan")]
        return "\n".join(lines + [f"note: {note}" for note in self.notes])


def diagnosis(
    wavefront: Array,
    residuals: Sequence[Array],
    report: _core.Report,
    has_flat: bool = False,
    outliers: tuple[Array, ...] = (),
) -> Diagnosis:
    """Raise the report's warnings, and gather it all."""
    warn_of(report.warnings)
    notes = [text for _, _, text in report.warnings]
    if len(residuals) == 1:
        assumed = "level in the flat region" if has_flat else "level across the shear"
        notes.append(
            "one direction of shear cannot know anything that is constant along the shear, such as "
            f"tilt or cylinder across it; the wavefront was assumed to be {assumed}. The "
            "estimated error leaves this out"
        )
    # The spectral methods report no order, and only the command line examines them.
    chosen = from_core(report.smoothness) if report.smoothness.order else Smoothness(1)
    return Diagnosis(
        wavefront,
        tuple(residuals),
        report.residual_rms,
        report.harmonic_error,
        chosen,
        tuple(notes),
        report.error_rms,
        report.noise_error,
        report.noise,
        report.filter is not None,
        report.unfiltered_noise_error,
        outliers or tuple(np.zeros(residual.shape, bool) for residual in residuals),
    )
