"""Quadriwave, cross-grating and X-ray Talbot sensors."""

import math
from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _lazy, _smoothness
from ._arrays import Array, core_can_use, flag, integer, output, real_array, working_dtype
from ._diagnose import Diagnosis, diagnosis, rms
from ._doubts import Doubts
from ._engine import MOST_THREADS
from ._frames import DOUBLE, frame, notice_saturation, positive
from ._fringes import checked_carriers
from ._smoothness import SmoothnessLike
from ._stored import Stored
from ._wisdom import effort_to_core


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
        wavelength = positive("wavelength", wavelength)
        if (shear is None) == (distance is None) or (shear is None and pixel_size is None):
            raise ValueError("give either shear in pixels, or distance and pixel_size in metres")
        if not math.isfinite(dark):
            raise ValueError(f"dark must be finite, not {dark}")
        self._saturation = None if saturation is None else positive("saturation", saturation)
        self._continuous = flag("continuous", continuous)
        self._mask = None if mask is None else real_array("mask", mask, 2).copy()
        given = real_array("reference", reference, 2)
        pixels = frame("reference", given, mask=self._mask)
        notice_saturation("reference", given, self._saturation)
        self._frame = pixels.shape
        block = integer("downsample", downsample, 1, min(pixels.shape))
        self._shape = pixels.shape[0] // block, pixels.shape[1] // block

        found = _core.find_carriers(pixels, 2) if carriers is None else carriers
        self._carriers = checked_carriers("carriers", found, (2, 2))
        frequencies = np.hypot(*self._carriers.T)
        if shear is None:
            pitch = positive("pixel_size", pixel_size)
            lengths = wavelength * positive("distance", distance) * frequencies / pitch**2
        elif np.shape(shear) in ((), (2,)):
            lengths = np.array([positive("shear", length) for length in np.broadcast_to(shear, 2)])
        else:
            raise ValueError(f"shear must be one length in pixels or two, not {shear!r}")
        if not 1e-3 < lengths.min() <= lengths.max() < min(pixels.shape) / 2:
            raise ValueError(
                f"the shears are {lengths[0]:g} and {lengths[1]:g} pixels, but must be between "
                "0.001 and half the frame; give shear in pixels, and other lengths in metres"
            )
        self._shears = self._carriers * (lengths / frequencies)[:, np.newaxis]
        self._sensor = _core.GratingSensor(
            pixels,
            self._carriers.tolist(),
            (lengths[0], lengths[1]),
            wavelength,
            dark,
            block,
            _smoothness.to_core(_smoothness.parse(smoothness)),
            integer("threads", threads, 1, MOST_THREADS),
            effort_to_core(effort),
        )
        self._settings = {
            "reference": given.copy(),
            "wavelength": wavelength,
            "shear": tuple(lengths.tolist()),
            "carriers": self._carriers,
            "mask": self._mask,
            "downsample": block,
            "dark": float(dark),
            "saturation": self._saturation,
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
        if out is None and not self._continuous and _lazy.is_lazy(image):
            frames = real_array("image", _lazy.stand_in(image), 2)
            frame("image", frames[(0,) * (frames.ndim - 2)], self._frame)
            return cast(
                Array, _lazy.map_frames(self, [image], self._shape, working_dtype(frames.dtype))
            )
        doubts, follows = Doubts(), self._continuous

        def measure(pixels: Array, target: Array) -> None:
            nonlocal doubts, follows
            doubts = doubts.worst(Doubts.of(self._sensor.measure(pixels, follows, target)))
            follows = True

        result = self._each_frame(image, out, measure)
        doubts.warn(self._shears.tolist())
        return result

    def diagnose(self, image: ArrayLike) -> Diagnosis:
        """W for one frame, with the residual along each carrier and the estimated error."""
        given = real_array("image", image, 2)
        pixels = frame("image", given, self._frame, self._mask)
        notice_saturation("image", given, self._saturation)
        w, *residuals = np.empty((3, *self._shape))
        report = self._sensor.diagnose(pixels, self._continuous, w, residuals)
        doubts = Doubts.of(report).describe(self._shears.tolist())
        dtype = working_dtype(given.dtype)
        return diagnosis(
            w.astype(dtype),
            tuple(r.astype(dtype) for r in residuals),
            rms(residuals),
            report,
            doubts,
        )

    def transmission(self, image: ArrayLike, out: Array | None = None) -> Array:
        """The intensity without its fringes, as a fraction of the reference's."""
        return self._each_frame(image, out, self._sensor.transmission)

    def _each_frame(
        self, image: ArrayLike, out: Array | None, run: Callable[[Array, Array], None]
    ) -> Array:
        frames = real_array("image", image, 2)
        stack = frames.shape[:-2]
        result = output(out, stack + self._shape, working_dtype(frames.dtype), [image])
        direct = core_can_use(result, DOUBLE)
        for where in np.ndindex(stack):
            pixels = frame("image", frames[where], self._frame, self._mask)
            notice_saturation("image", frames[where], self._saturation)
            target = result[where] if direct else np.empty(self._shape)
            run(pixels, target)
            if not direct:
                result[where] = target
        return result
