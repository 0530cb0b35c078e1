"""The figures that people report of a wavefront. Lengths are in metres, and NaN is missing.

The wavefront W is a delay, as every instrument of unshear gives it.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import (
    DOUBLE,
    Array,
    Shape,
    core_mask,
    for_core,
    output,
    real_array,
    stacks,
    working_dtype,
)
from ._arrays.arguments import flag, number, positive
from ._arrays.frames import frame, mask_or_auto
from ._base.quality import QualityWarning, warn_of

__all__ = [
    "PSF",
    "Curvature",
    "curvature",
    "dry_mass",
    "optical_volume",
    "psf",
    "strehl",
    "thickness",
]


@dataclass(frozen=True)
class Curvature:
    """What `curvature` found. W = r² / (2 radius), so a diverging beam's radius is positive.

    Attributes
    ----------
    radius : float
        From the mean of the curvatures along x and y.
    radius_x, radius_y : float
        Along each axis. From one direction of shear, only the radius along it means anything.
    principal : tuple of float
        The radius of the greatest curvature, and that across it. They differ by astigmatism.
    axis : float
        The direction of the first of those, in radians from x toward y.
    residual_rms : float
        Of the wavefront less the quadric.
    """

    radius: float
    radius_x: float
    radius_y: float
    principal: tuple[float, float]
    axis: float
    residual_rms: float

    @property
    def focal_length(self) -> float:
        """Minus the radius: how far on the beam comes to its focus."""
        return -self.radius


@dataclass(frozen=True, eq=False, repr=False)
class PSF:
    """What `psf` found.

    Attributes
    ----------
    intensity : numpy.ndarray
        A square image, over the peak of a perfect beam's. Its centre is at ``[n // 2, n // 2]``.
    step : float
        The angle between its samples, in radians. Times a focal length, it is their distance.
    """

    intensity: Array
    step: float

    @property
    def angles(self) -> Array:
        """Of its columns along x, and of its rows along y, in radians."""
        return (np.arange(len(self.intensity)) - len(self.intensity) // 2) * self.step

    def __repr__(self) -> str:
        side = len(self.intensity)
        return (
            f"<PSF of {side} x {side}, {self.step:.3g} rad apart, peak {self.intensity.max():.3g}>"
        )


def _floats(name: str, value: ArrayLike) -> Array:
    pixels = frame(name, value)
    return for_core(pixels, working_dtype(pixels.dtype))


def _light(intensity: ArrayLike | None) -> Array | None:
    return None if intensity is None else _floats("intensity", intensity)


def _of_each(
    wavefront: ArrayLike, figure: Callable[[Array], tuple[float, _core.Report]]
) -> float | Array:
    frames = real_array("wavefront", wavefront, 2)
    found = np.empty(frames.shape[:-2])

    def run(where: Shape, _: int) -> Sequence[QualityWarning]:
        found[where], report = figure(_floats("wavefront", frames[where]))
        return report.warnings

    stacks.each_frame(found.shape, run)
    return found if found.ndim else float(found)


def curvature(
    wavefront: ArrayLike, pixel_size: float, *, intensity: ArrayLike | None = None
) -> Curvature:
    """The radius of curvature and the focal length, from the quadric that fits best.

    This is the paraxial radius: that of a true sphere comes out too long by NA² / 4.

    Parameters
    ----------
    wavefront : array_like
        One frame. Without `intensity`, a surround of exact zeros is missing too.
    pixel_size : float
        In the plane of the wavefront.
    intensity : array_like, optional
        Of the beam, to weight the fit; or a mask of the pupil.

    Returns
    -------
    Curvature
        The radii along several directions, and the focal length.

    Raises
    ------
    ValueError
        If the beam does not span three rows and columns, or the shapes differ.

    Examples
    --------
    >>> y, x = np.mgrid[-50:50, -50:50] * 1e-5
    >>> lens = -(x**2 + y**2) / (2 * 0.25)
    >>> round(unshear.metrics.curvature(lens, 1e-5).focal_length, 6)
    0.25
    """
    w, size = _floats("wavefront", wavefront), number("pixel_size", pixel_size)
    return Curvature(*_core.curvature((w, _light(intensity), 0, size, False)))


def strehl(
    wavefront: ArrayLike,
    wavelength: float,
    *,
    intensity: ArrayLike | None = None,
    refocus: bool = False,
) -> float | Array:
    """The intensity at the centre of the beam's image, over that of a perfect beam.

    It is the exact sum over the pupil, not Maréchal's estimate. The best tilt is taken out first.

    Parameters
    ----------
    wavefront : array_like
        A frame or a stack. Without `intensity`, a surround of exact zeros is missing too.
    wavelength : float
        In the wavefront's unit.
    intensity : array_like, optional
        Of the beam, or a mask of the pupil. By default all valid pixels are evenly lit.
    refocus : bool
        Whether the best defocus is taken out too, as for a lens or a focused beam.

    Returns
    -------
    float or numpy.ndarray
        From 0 to 1, for each frame.

    Raises
    ------
    ValueError
        If the beam is empty or too narrow, or the shapes differ.

    Warns
    -----
    AccuracyWarning
        If the wavefront steps by over half a wave between pixels.

    Examples
    --------
    >>> ripple = 20e-9 * np.cos(np.arange(256) * np.pi / 8) * np.ones((256, 1))
    >>> round(unshear.metrics.strehl(ripple, 550e-9), 3)
    0.974
    """
    beam = _light(intensity), number("wavelength", wavelength), 0.0, flag("refocus", refocus)
    return _of_each(wavefront, lambda w: _core.strehl((w, *beam)))


def psf(
    wavefront: ArrayLike,
    wavelength: float,
    pixel_size: float,
    *,
    intensity: ArrayLike | None = None,
    refocus: bool = False,
    oversampling: float = 2.0,
) -> PSF:
    """The point spread function. Its value at the centre is the Strehl ratio.

    Parameters
    ----------
    wavefront : array_like
        One frame.
    wavelength, pixel_size : float
        The pixel size is that in the plane of the wavefront.
    intensity, refocus
        As in `strehl`.
    oversampling : float
        At least so many samples to wavelength / the frame's longer side. Two lose nothing.

    Returns
    -------
    PSF
        The image, and the angle between its samples.

    Raises
    ------
    ValueError
        As in `strehl`, or if the image would be over 32,768 samples a side.

    Warns
    -----
    AccuracyWarning
        If the wavefront steps by over half a wave between pixels.

    Examples
    --------
    >>> unshear.metrics.psf(np.zeros((64, 64)), 500e-9, 1e-5)
    <PSF of 128 x 128, 0.000391 rad apart, peak 1>
    """
    w, size = _floats("wavefront", wavefront), positive("pixel_size", pixel_size)
    side = _core.psf_side(max(w.shape), number("oversampling", oversampling))
    image = output(None, (side, side), DOUBLE, [])
    beam = w, _light(intensity), number("wavelength", wavelength), size, flag("refocus", refocus)
    warn_of(_core.psf(beam, image).warnings)
    return PSF(image, wavelength / (side * size))


def thickness(
    wavefront: ArrayLike,
    *,
    delta: float | None = None,
    index: float | None = None,
    medium: float = 1.0,
    background: ArrayLike | str | None = None,
) -> Array:
    """The thickness of an object of one material: −W / delta, or W / (index − medium).

    Parameters
    ----------
    wavefront : array_like
        A frame or a stack.
    delta : float, optional
        For X-rays: by how much the material's index is below 1, at this energy.
    index, medium : float, optional
        For light, instead: the refractive index of the object, and that around it.
    background : array_like or "auto", optional
        Where there is no object, as in `unshear.level`. By default nothing is levelled, and the
        thinnest pixel is zero, as suits a lens that fills the frame.

    Returns
    -------
    numpy.ndarray
        In the wavefront's unit.

    Raises
    ------
    ValueError
        Unless just one of `delta` and `index` is given, or if the background is empty.

    Examples
    --------
    >>> unshear.metrics.thickness([[0, -1e-10, -2e-10]], delta=2e-6) * 1e6
    array([[  0.,  50., 100.]])
    """
    if (delta is None) == (index is None):
        raise ValueError("give either delta, for X-rays, or index")
    step = (
        -positive("delta", delta)
        if index is None
        else positive("index", index) - positive("medium", medium)
    )
    frames, found = real_array("wavefront", wavefront, 2), mask_or_auto("background", background)
    result = output(None, frames.shape, working_dtype(frames.dtype), [])

    def run(where: Shape, _: int) -> tuple[()]:
        _core.thickness(_floats("wavefront", frames[where]), step, *found, result[where])
        return ()

    stacks.each_frame(frames.shape[:-2], run)
    return result


def optical_volume(
    wavefront: ArrayLike,
    pixel_size: float,
    *,
    region: ArrayLike | None = None,
    background: ArrayLike | str = "auto",
) -> float | Array:
    """The integral of the wavefront above its background, in m³.

    Parameters
    ----------
    wavefront : array_like
        A frame or a stack. It need not be levelled.
    pixel_size : float
        At the object: that of the result, over a microscope's magnification.
    region : array_like, optional
        True on one object and a margin around it. By default, all objects count.
    background : array_like or "auto"
        True where there is no object; or the flat part, which must be a quarter of the frame.

    Returns
    -------
    float or numpy.ndarray
        For each frame.

    Raises
    ------
    ValueError
        If the region or the background is empty, or the shapes differ.

    Warns
    -----
    AccuracyWarning
        If the frame, a gap or the region cuts an object off, or no background is found.

    Examples
    --------
    >>> w = np.zeros((100, 100))
    >>> w[40:60, 40:60] = 100e-9
    >>> f"{unshear.metrics.optical_volume(w - w.mean(), 0.5e-6) * 1e18:.3f} cubic micrometres"
    '10.000 cubic micrometres'
    """
    masks = core_mask("region", region), mask_or_auto("background", background)[0]
    size = number("pixel_size", pixel_size)
    return _of_each(wavefront, lambda w: _core.optical_volume(w, size, *masks))


def dry_mass(
    wavefront: ArrayLike,
    pixel_size: float,
    *,
    region: ArrayLike | None = None,
    background: ArrayLike | str = "auto",
    increment: float = _core.REFRACTIVE_INCREMENT,
) -> float | Array:
    """A cell's mass without its water, in kg: its optical volume over the refractive increment.

    Parameters
    ----------
    wavefront, pixel_size, region, background
        As in `optical_volume`.
    increment : float
        In m³/kg. The default is 0.18 µm³/pg, which holds for most cells within 10%.

    Returns
    -------
    float or numpy.ndarray
        For each frame.

    Raises
    ------
    ValueError
        As in `optical_volume`.

    Examples
    --------
    >>> w = np.zeros((100, 100))
    >>> w[40:60, 40:60] = 100e-9
    >>> f"{unshear.metrics.dry_mass(w, 0.5e-6) * 1e15:.1f} pg"
    '55.6 pg'
    """
    per_mass = positive("increment", increment)
    return optical_volume(wavefront, pixel_size, region=region, background=background) / per_mass
