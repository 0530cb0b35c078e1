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
    wavefront : as `restore` gives it.
    residuals : for each map, itself minus the differences of the wavefront. NaN where a sample
        is missing or its difference leaves the frame.
    residual_rms : their weighted rms. White noise on two maps shows as 0.7 times its own rms.
    harmonic_error_rms : the estimated rms error of the harmonics that the shears lose.
    smoothness : the one that chose those harmonics.
    notes : what is doubtful about the result, and what the data cannot tell.
    error_rms : from a grating sensor, the estimated rms error with its noise.
    """

    wavefront: Array
    residuals: tuple[Array, ...]
    residual_rms: float
    harmonic_error_rms: float
    smoothness: Smoothness
    notes: tuple[str, ...]
    error_rms: float = math.nan

    def __repr__(self) -> str:
        lines = [
            f"wavefront rms       {np.nanstd(self.wavefront, dtype=float):.3g}",
            f"residual rms        {self.residual_rms:.3g}",
            f"harmonic error rms  {self.harmonic_error_rms:.3g} (estimated)",
            f"smoothness          {self.smoothness}",
        ]
        if not math.isnan(self.error_rms):
            lines.insert(1, f"error rms           {self.error_rms:.3g} (estimated)")
        return "\n".join(lines + [f"note: {note}" for note in self.notes])


def diagnosis(
    wavefront: Array, residuals: Sequence[Array], report: _core.Report, has_flat: bool = False
) -> Diagnosis:
    """Raise the report's warnings, and gather it all."""
    warn_of(report.warnings)
    notes = [text for _, _, text in report.warnings]
    if len(residuals) == 1:
        assumed = "level in the flat region" if has_flat else "level across the shear"
        notes.append(
            "one direction of shear cannot know anything that is constant along the shear, such as "
            f"tilt or cylinder across it; the wavefront was assumed to be {assumed}. One map "
            "always fits, so the residual says nothing of noise, and the estimated error leaves "
            "this out"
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
    )
