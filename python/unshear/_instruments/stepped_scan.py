"""Talbot and Talbot-Lau interferometers whose grating is stepped."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, core_mask, real_array
from .._arrays.arguments import c_int, number, positive_or_zero
from .._arrays.frames import level_or_frame, mask_or_auto, mean_frame
from .._fringes.stepping import core_steps, stepped_frames
from .._restore.diagnosis import Diagnosis, diagnosis
from .._restore.smoothness import SmoothnessLike, parse, to_core
from .measurement import Measurement


def _directions(name: str, scan: ArrayLike) -> list[list[Array]]:
    """The frames of each direction."""
    if isinstance(scan, list | tuple) and len(scan) <= 2 and np.ndim(scan[0]) == 3:
        return [stepped_frames(name, one) for one in scan]
    stack = real_array(name, scan, 3)
    if stack.ndim == 3:
        return [stepped_frames(name, stack)]
    if stack.ndim != 4:
        raise ValueError(f"{name} must be a stack of frames or two, but its shape is {stack.shape}")
    if len(stack) <= 2:
        return [stepped_frames(name, one) for one in stack]
    # In a raster, the mean over one axis's steps leaves the other's fringes.
    return [[mean_frame(name, line) for line in lines] for lines in (stack.swapaxes(0, 1), stack)]


def measure_scan(
    scan: ArrayLike,
    reference: ArrayLike,
    *,
    wavelength: float,
    shear: float | None = None,
    distance: float | None = None,
    pitch: float | None = None,
    pixel_size: float | None = None,
    steps: ArrayLike | None = None,
    direction: ArrayLike = 0.0,
    dark: ArrayLike = 0.0,
    mask: ArrayLike | None = None,
    flat: ArrayLike | None = None,
    smoothness: SmoothnessLike = "auto",
    threads: int = 1,
) -> Measurement:
    """Wavefront, transmission and dark field from a phase-stepping scan and its reference.

    Each pixel is a + b cos(psi + steps[k]), and the object adds -2 pi / wavelength times the
    difference of W to psi. That holds if the analyser is stepped along `direction`.

    Parameters
    ----------
    scan : array_like
        A stack of frames for one direction, two stacks for x and y, or a raster with the axes (step
        along y, step along x, row, column).
    reference : array_like
        The same without the object.
    wavelength : float
        In metres.
    shear : float, optional
        Its length in pixels.
    distance, pitch, pixel_size : float, optional
        Instead of `shear`, in metres: from the grating to the analyser, the fringes' period at the
        grating, and a pixel's size at the object. Then shear = wavelength * distance / pitch.
    steps
        As in `phase_steps`.
    direction : array_like
        Of the first scan, in radians from x toward y; the second is 90 degrees on. Or one for each.
        Add pi for a scan that steps the other way.
    dark : array_like
        What the camera reads without light: a level, a frame, or a stack to average.
    mask : array_like, optional
        True where the camera's pixels are valid.
    flat, smoothness, threads
        As in `restore`. `flat` is for one direction.

    Returns
    -------
    Measurement
        With a dark field and a difference for each direction.

    Raises
    ------
    ValueError
        If scan and reference differ in shape, or the shear is not given in just one way.

    Warns
    -----
    AccuracyWarning
        If the steps do not fit the frames.

    Examples
    --------
    >>> phases = np.arange(5).reshape(5, 1, 1) * 2 * np.pi / 5 + np.zeros((32, 32))
    >>> flats = 100 + 40 * np.cos(phases)
    >>> found = unshear.measure_scan(flats / 2, flats, wavelength=5e-11, shear=2)
    >>> float(np.nanmean(found.transmission).round(3))
    0.5
    """
    return examine_scan(**locals())[0]


def examine_scan(
    scan: ArrayLike,
    reference: ArrayLike,
    *,
    wavelength: float,
    steps: ArrayLike | None,
    direction: ArrayLike,
    dark: ArrayLike,
    mask: ArrayLike | None,
    flat: ArrayLike | None,
    smoothness: SmoothnessLike,
    threads: int,
    **lengths: Any,
) -> tuple[Measurement, Diagnosis]:
    scans, references = _directions("scan", scan), _directions("reference", reference)
    count, angles = len(scans), np.array(direction, float)
    if len(references) != count:
        raise ValueError(f"scan has {count} direction(s), but reference has {len(references)}")
    if angles.shape not in ((), (count,)):
        raise ValueError(f"direction must be one angle, or one for each scan, not {direction!r}")
    if not angles.ndim:
        angles = np.array([angles, math.remainder(angles + math.pi / 2, 2 * math.pi)])[:count]
    given, estimate = core_steps(steps)
    dark_level, dark_frame = level_or_frame(dark)
    flat_mask, find_flat = mask_or_auto("flat", flat)
    w, passed, *maps = np.empty((2 + 3 * count, *scans[0][0].shape))
    dark_field, differences, residuals = (maps[n * count : (n + 1) * count] for n in range(3))
    valid = np.empty(w.shape, bool)
    report = _core.measure_scans(
        list(zip(scans, references, angles.tolist(), strict=True)),
        wavelength=number("wavelength", wavelength),
        **{name: positive_or_zero(name, value) for name, value in lengths.items()},
        steps=given,
        estimate=estimate,
        mask=core_mask("mask", mask),
        dark=dark_level,
        dark_frame=dark_frame,
        flat=flat_mask,
        find_flat=find_flat,
        smoothness=to_core(parse(smoothness)),
        threads=c_int("threads", threads),
        wavefront=w,
        transmission=passed,
        dark_field=dark_field,
        differences=differences,
        residuals=residuals,
        valid=valid.view(np.uint8),
    )
    found = Measurement(w, passed, tuple(dark_field), tuple(differences), valid, report.error_rms)
    return found, diagnosis(w, residuals, report, flat is not None)
