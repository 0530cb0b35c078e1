"""A wavefront together with the evidence for it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _doubts, _smoothness
from ._arrays import Array, output
from ._maps import MaskLike, map_name
from ._model import differences
from ._restore import Job
from ._shears import ShearLike
from ._smoothness import Smoothness, SmoothnessLike
from ._validity import Marks, Validity

# As fractions of the maps' rms: a residual worth explaining, and one too large for plain noise.
_NOTABLE_RESIDUAL = 0.02
_LARGE_RESIDUAL = 0.2
# Another reading of the maps is named if its residual is this much smaller.
_MUCH_BETTER = 1 / 2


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
    """

    wavefront: Array
    residuals: tuple[Array, ...]
    residual_rms: float
    harmonic_error_rms: float
    smoothness: Smoothness
    notes: tuple[str, ...]

    def __repr__(self) -> str:
        lines = [
            f"wavefront rms       {rms([self.wavefront]):.3g}",
            f"residual rms        {self.residual_rms:.3g}",
            f"harmonic error rms  {self.harmonic_error_rms:.3g} (estimated)",
            f"smoothness          {self.smoothness}",
        ]
        return "\n".join(lines + [f"note: {note}" for note in self.notes])


def diagnose(
    *maps: ArrayLike,
    shear: ShearLike,
    method: str = "auto",
    centered: bool = False,
    mask: MaskLike = None,
    weights: MaskLike = None,
    smoothness: SmoothnessLike = "auto",
    flat: ArrayLike | None = None,
    threads: int = 1,
) -> Diagnosis:
    """Restore one frame by least squares, and say how far the result can be trusted.

    The arguments are those of `restore`. Each doubt in the notes is also an `AccuracyWarning`.
    """
    job = Job.of(maps, shear, method, centered, mask, weights, smoothness, flat, threads)
    if job.recipe.is_spectral:
        raise ValueError(f'diagnose needs method "auto" or "least_squares", not {method!r}')
    if len(job.shape) != 2:
        raise ValueError(f"diagnose takes one frame, but the maps are a stack of shape {job.shape}")
    return examine(job)


def examine(job: Job, explain: bool = True) -> Diagnosis:
    """Of one frame, by any method. To `explain` a large residual takes a few more restorations."""
    wavefront = output(None, job.shape, job.recipe.dtype, [])
    report = job.run_frame(wavefront, estimate=True)
    validity = job.marks.validity((), job.maps)
    job = job.with_gaps_as_nan()
    residuals = _residuals(job, wavefront)
    residual_rms = rms(residuals, validity.weights)
    doubts = _doubts.Doubts.of(report).describe(job.recipe.shears)
    doubts += _explain_residual(job, validity, residual_rms) if explain else []
    return diagnosis(wavefront, residuals, residual_rms, report, doubts, _blind_spots(job))


def diagnosis(
    wavefront: Array,
    residuals: tuple[Array, ...],
    residual_rms: float,
    report: _core.Report,
    doubts: Sequence[str],
    remarks: Sequence[str] = (),
) -> Diagnosis:
    """Warn of the doubts, and gather it all."""
    for doubt in doubts:
        _doubts.warn(doubt)
    # The spectral methods report no order, and only the command line examines them.
    chosen = _smoothness.from_core(report.smoothness) if report.smoothness.order else Smoothness(1)
    return Diagnosis(
        wavefront, residuals, residual_rms, report.harmonic_error, chosen, (*doubts, *remarks)
    )


def _blind_spots(job: Job) -> list[str]:
    if len(job.maps) > 1:
        return []
    assumed = "level across the shear" if job.recipe.flat is None else "level in the flat region"
    return [
        "one direction of shear cannot know anything that is constant along the shear, such as "
        f"tilt or cylinder across it; the wavefront was assumed to be {assumed}. One map always "
        "fits, so the residual says nothing of noise, and the estimated error leaves this out"
    ]


def _residuals(job: Job, wavefront: Array) -> tuple[Array, ...]:
    model = differences(wavefront, job.recipe.shears, job.recipe.centered)
    return tuple(measured - fitted for measured, fitted in zip(job.maps, model, strict=True))


def rms(arrays: Sequence[Array], weights: Sequence[Array | None] | None = None) -> float:
    power = total = 0.0
    for array, weight in zip(arrays, weights or [None] * len(arrays), strict=True):
        counted = np.isfinite(array) * (1.0 if weight is None else weight)
        power += np.nansum(counted * array * array)
        total += counted.sum()
    return math.sqrt(power / total) if total else 0.0


def _explain_residual(job: Job, validity: Validity, residual_rms: float) -> list[str]:
    share = residual_rms / (rms(job.maps, validity.weights) or 1)
    if share < _NOTABLE_RESIDUAL or len(job.maps) == 1:
        return []
    opening = f"the maps do not fit one wavefront: the residual is {share:.0%} of their rms"
    best, cause = _MUCH_BETTER * residual_rms, None
    for name, order, signs in _other_readings(len(job.maps)):
        weights = [validity.weights[m] for m in order]
        other = Job(
            replace(job.recipe, method="auto", smoothness=Smoothness(2), extension="truncate"),
            [sign * job.maps[m] for m, sign in zip(order, signs, strict=True)],
            Marks(None, weights, job.recipe.borders, job.shape),
            job.shape,
        )
        wavefront = np.empty(job.shape, job.recipe.dtype)
        other.run_frame(wavefront)
        left = rms(_residuals(other, wavefront), weights)
        if left < best:
            best, cause = left, f"{opening}. It is {left / residual_rms * share:.1%} if {name}"
    if cause:
        return [cause]
    if share < _LARGE_RESIDUAL:
        return []
    return [
        f"{opening}. Likely causes: noise, a wrong shear, phase that is still wrapped, "
        "maps in different units or out of register, or bad samples that need a mask"
    ]


def _other_readings(count: int) -> Iterator[tuple[str, list[int], list[int]]]:
    """Common mix-ups: what to call each, and the order and signs of the maps that undo it."""
    same = list(range(count))
    # Flipping all maps only flips the wavefront, so of two maps one need be tried.
    for m in range(1 if count <= 2 else 0, count):
        signs = [-1 if n == m else 1 for n in same]
        name = "one map" if count == 2 else map_name(m)
        yield f"the sign of {name} is flipped", same, signs
    for m in range(0, count - 1, 2):
        order = [*same[:m], m + 1, m, *same[m + 2 :]]
        swapped = f"{map_name(m)} and {map_name(m + 1)} are swapped"
        yield swapped, order, [1] * count
        yield f"{swapped} and one sign is flipped", order, [-1 if n == m else 1 for n in same]
