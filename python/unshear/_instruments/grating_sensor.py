"""Quadriwave, cross-grating and X-ray Talbot sensors."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import (
    DOUBLE,
    Array,
    Shape,
    core_mask,
    lazy,
    output,
    real_array,
    stacks,
    working_dtype,
    write_through,
)
from .._arrays.arguments import c_int, flag, member, number, positive
from .._arrays.frames import frame
from .._base.quality import QualityWarning, warn_of
from .._base.stored import Stored, public
from .._fringes.demodulation import checked_carriers
from .._restore.diagnosis import Diagnosis, diagnosis
from .._restore.smoothness import SmoothnessLike, parse, to_core


def _or_zero(name: str, value: Any) -> float:
    """To the core, zero means that it was not given."""
    return 0.0 if value is None else positive(name, value)


@public
class GratingSensor(Stored):
    """A sensor whose frames have two crossed sets of fringes, prepared from a reference frame.

    Calling it turns a frame into the optical path difference W in metres, with zero mean. A thicker
    or denser object gives positive W. Pixels without fringes are NaN.

    Parameters
    ----------
    reference : a frame without the object. NaN marks a missing pixel.
    wavelength : in metres.
    shear : its length in pixels along each carrier: one number or two.
    distance, pixel_size : instead of `shear`: from grating to camera, and the camera's own pixel
        pitch, in metres. Then shear = wavelength * distance / (the fringes' period).
    carriers : two rows of (x, y) in cycles per pixel. By default they are found in the reference.
    mask : true where the camera's pixels are valid.
    downsample : each pixel of the result stands for a block of this many a side. Up to about the
        fringes' period, that loses nothing.
    dark : what the camera reads without light. Only `transmission` depends on it.
    saturation : the level at which the camera clips. By default it is guessed for integer frames.
    continuous : whether each call follows on from the one before, as the frames of a stack do.
        A frame fixes its tilt only up to whole fringes; alone, it gets the least tilt that fits.
    smoothness, threads : as in `restore`.
    effort : how hard FFTW plans: "estimate", "measure" or "patient". See `save_wisdom`.
    """

    def __init__(
        self,
        reference: ArrayLike,
        *,
        wavelength: float,
        shear: float | Sequence[float] | None = None,
        distance: float | None = None,
        pixel_size: float | None = None,
        carriers: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        downsample: int = 1,
        dark: float = 0.0,
        saturation: float | None = None,
        continuous: bool = False,
        smoothness: SmoothnessLike = "auto",
        threads: int = 1,
        effort: str = "estimate",
    ) -> None:
        if np.asarray(shear).shape not in ((), (2,)):
            raise ValueError(f"shear must be one length in pixels or two, not {shear!r}")
        pixels, flags = frame("reference", reference), core_mask("mask", mask)
        self._continuous = flag("continuous", continuous)
        self._sensor = _core.GratingSensor(
            pixels,
            carriers=[(0, 0)] * 2
            if carriers is None
            else checked_carriers("carriers", carriers, (2, 2)).tolist(),
            shears=[_or_zero("shear", length) for length in np.broadcast_to(np.asarray(shear), 2)],
            wavelength=number("wavelength", wavelength),
            dark=float(dark),
            downsample=c_int("downsample", downsample),
            smoothness=to_core(parse(smoothness)),
            threads=c_int("threads", threads),
            effort=member("effort", effort, _core.Effort),
            mask=flags,
            saturation=_or_zero("saturation", saturation),
            distance=_or_zero("distance", distance),
            pixel_size=0.0 if distance is None else _or_zero("pixel_size", pixel_size),
        )
        warn_of(self._sensor.reference_report().warnings)
        self._frame = pixels.shape
        self._shape = pixels.shape[0] // int(downsample), pixels.shape[1] // int(downsample)
        self._carriers, lengths = np.array(self._sensor.carriers()), self._sensor.shears()
        self._shears = self._carriers * (lengths / np.hypot(*self._carriers.T))[:, np.newaxis]
        self._settings = {
            "reference": pixels.copy(),
            "wavelength": float(wavelength),
            "shear": tuple(lengths),
            "carriers": self._carriers,
            "mask": None if flags is None else flags.astype(bool),
            "downsample": int(downsample),
            "dark": float(dark),
            "saturation": saturation,
            "continuous": self._continuous,
            "smoothness": smoothness,
            "threads": threads,
            "effort": effort,
        }

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal sensor, which has not yet seen a frame."""
        return deepcopy(self._settings)

    @property
    def carriers(self) -> Array:
        """Two rows of (x, y), in cycles per pixel."""
        return self._carriers.copy()

    @property
    def shear(self) -> Array:
        """The centred shear along each carrier: two rows of (dx, dy), in pixels."""
        return np.asarray(self._shears.copy())

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns) of a result."""
        return self._shape

    def __call__(self, image: ArrayLike, out: Array | None = None) -> Array:
        """W in metres, for a frame or a stack. It is float32 only if `image` is.

        A Dask array gives a lazy result, in which each chunk starts anew with the least tilt.
        """
        if out is None and not self._continuous and lazy.is_lazy(image):
            frames = real_array("image", lazy.stand_in(image), 2)
            if frames.shape[-2:] != self._frame:  # The core would say so only once it is computed.
                self._sensor.measure(np.empty(frames.shape[-2:]), False, np.empty(self._shape))
            return cast(
                Array, lazy.map_frames(self, [image], self._shape, working_dtype(frames.dtype))
            )
        return self._each_frame(
            image,
            out,
            lambda pixels, first, target: self._sensor.measure(
                pixels, self._continuous or not first, target
            ),
        )

    def diagnose(self, image: ArrayLike) -> Diagnosis:
        """W for one frame, with the residual along each carrier and the estimated error."""
        pixels = frame("image", image)
        maps = np.empty((3, *self._shape))
        report = self._sensor.diagnose(pixels, self._continuous, maps[0], list(maps[1:]))
        w, *residuals = maps.astype(working_dtype(pixels.dtype), copy=False)
        return diagnosis(w, residuals, report)

    def transmission(self, image: ArrayLike, out: Array | None = None) -> Array:
        """The intensity without its fringes, as a fraction of the reference's."""
        return self._each_frame(
            image, out, lambda pixels, _, target: self._sensor.transmission(pixels, target)
        )

    def _each_frame(
        self,
        image: ArrayLike,
        out: Array | None,
        fill: Callable[[Array, bool, Array], _core.Report],
    ) -> Array:
        """fill(pixels, whether they are the first frame, target) is the core's call."""
        frames = real_array("image", image, 2)
        result = output(out, frames.shape[:-2] + self._shape, working_dtype(frames.dtype), [image])

        def run(where: Shape, _: int) -> Sequence[QualityWarning]:
            pixels = frame("image", frames[where])
            return write_through(
                result[where], DOUBLE, lambda target: fill(pixels, not any(where), target)
            ).warnings

        stacks.each_frame(frames.shape[:-2], run)
        return result
