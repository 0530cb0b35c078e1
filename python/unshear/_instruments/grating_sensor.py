"""Quadriwave, cross-grating and X-ray Talbot sensors."""

from collections.abc import Callable, Sequence
from copy import deepcopy
from typing import Any, Self, cast

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import (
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
from .._arrays.arguments import c_int, flag, member, number, positive_or_zero
from .._arrays.frames import frame, level_or_frame, mean_frame
from .._base.quality import QualityWarning, warn_of
from .._base.stored import Stored, public
from .._fringes.demodulation import checked_carriers
from .._restore.diagnosis import Diagnosis, diagnosis
from .._restore.smoothness import SmoothnessLike, parse, to_core
from .measurement import Measurement


def _core_carriers(carriers: ArrayLike | None) -> list[list[float]]:
    both = np.zeros((2, 2))
    if carriers is not None:
        shape = np.shape(carriers) if np.shape(carriers) in ((2,), (1, 2)) else (2, 2)
        given = checked_carriers("carriers", carriers, shape).reshape(-1, 2)
        both[: len(given)] = given
    return both.tolist()


@public
class GratingSensor(Stored):
    """A sensor with a cross grating or a line grating, prepared from a reference frame.

    Calling it turns a frame into the optical path difference W in metres, with zero mean. W is a
    delay: positive for glass or a cell, and negative for matter in X-rays. Pixels without fringes
    are NaN. Stray hits are removed, and narrow gaps are bridged.

    Parameters
    ----------
    reference : array_like
        A frame without the object, or a stack of them to average. NaN marks a missing pixel, and so
        do a detector's own marks for its gaps.
    wavelength : float
        In metres.
    shear : float or sequence of float, optional
        Its length in pixels along each carrier: one number or two.
    distance, pixel_size : float, optional
        Instead of `shear`: from grating to camera, and between the camera's own pixels, in metres.
        Then shear = wavelength * distance / the fringes' period at the grating.
    pitch : float, optional
        That period in metres, for a beam that is not collimated. A point source magnifies the
        fringes on their way to the camera, but not the shear.
    relay : float
        The magnification of a lens between the fringes, as on a scintillator, and the camera.
    carriers : array_like, optional
        One or two rows of (x, y) in cycles per pixel. By default they are found.
    mask : array_like, optional
        True where the camera's pixels are valid.
    downsample : int
        Each pixel of the result stands for a block of this many a side. Up to about the fringes'
        period, that loses nothing.
    dark : array_like
        What the camera reads without light: a level, a frame, or a stack to average. Transmission
        and dark field depend on it.
    saturation : float, optional
        The level at which the camera clips. By default it is guessed for integer frames.
    continuous : bool
        Whether each call follows on from the one before, as the frames of a stack do. A frame fixes
        its tilt only up to whole fringes; alone, it gets the least tilt that fits.
    smoothness
        As in `restore`, for a line grating.
    threads : int
        How many share each frame. No result depends on it.
    effort : str
        Above "estimate", FFTW may take the few small transforms, if it proves faster.
    absolute, period
        See `without_reference`.

    Raises
    ------
    ValueError
        If the reference has no fringes, or the optics are incomplete or out of range.

    Warns
    -----
    AccuracyWarning
        If the reference is saturated, or its carriers are in doubt.

    Examples
    --------
    >>> y, x = np.mgrid[-64:64, -64:64]
    >>> truth = 1e-7 * np.exp(-(x**2 + y**2) / 400)
    >>> optics = {"wavelength": 550e-9, "shear": 4.66}
    >>> sensor = unshear.GratingSensor(unshear.simulate.grating_frame(0 * x, **optics), **optics)
    >>> w = sensor(unshear.simulate.grating_frame(truth, **optics))
    >>> unshear.relative_error(w, truth) < 0.01
    True
    """

    def __init__(
        self,
        reference: ArrayLike,
        *,
        wavelength: float,
        shear: float | Sequence[float] | None = None,
        distance: float | None = None,
        pixel_size: float | None = None,
        pitch: float | None = None,
        relay: float = 1.0,
        carriers: ArrayLike | None = None,
        mask: ArrayLike | None = None,
        downsample: int = 1,
        dark: ArrayLike = 0.0,
        saturation: float | None = None,
        continuous: bool = False,
        smoothness: SmoothnessLike = "auto",
        threads: int = 1,
        effort: str = "estimate",
        absolute: bool = False,
        period: float | None = None,
    ) -> None:
        if np.asarray(shear).shape not in ((), (1,), (2,)):
            raise ValueError(f"shear must be one length in pixels or two, not {shear!r}")
        clips_at, flags = positive_or_zero("saturation", saturation), core_mask("mask", mask)
        pixels = mean_frame("reference", reference, clips_at)
        dark_level, dark_frame = level_or_frame(dark)
        self._continuous = flag("continuous", continuous)
        self._sensor = _core.GratingSensor(
            pixels,
            carriers=_core_carriers(carriers),
            shears=[
                positive_or_zero("shear", length)
                for length in np.broadcast_to(np.asarray(shear), 2)
            ],
            wavelength=number("wavelength", wavelength),
            dark=dark_level,
            downsample=c_int("downsample", downsample),
            smoothness=to_core(parse(smoothness)),
            threads=c_int("threads", threads),
            effort=member("effort", effort, _core.Effort),
            mask=flags,
            saturation=clips_at,
            distance=positive_or_zero("distance", distance),
            pixel_size=positive_or_zero("pixel_size", pixel_size or None),
            pitch=positive_or_zero("pitch", pitch),
            relay=number("relay", relay),
            dark_frame=dark_frame,
            absolute=flag("absolute", absolute),
            period=positive_or_zero("period", period),
        )
        warn_of(self._sensor.reference_report().warnings)
        self._frame = pixels.shape
        self._shape = pixels.shape[0] // int(downsample), pixels.shape[1] // int(downsample)
        found, shears, lengths = zip(*self._sensor.directions(), strict=True)
        self._carriers, self._shears = np.array(found), np.array(shears)
        self._settings = {
            "reference": pixels.copy(),
            "wavelength": float(wavelength),
            "shear": lengths,
            "pixel_size": pixel_size,
            "pitch": pitch,
            "relay": relay,
            "carriers": self._carriers,
            "mask": None if flags is None else flags.astype(bool),
            "downsample": int(downsample),
            "dark": dark_level if dark_frame is None else dark_frame.copy(),
            "saturation": saturation,
            "continuous": self._continuous,
            "smoothness": smoothness,
            "threads": threads,
            "effort": effort,
            "absolute": absolute,
            "period": period,
        }

    @classmethod
    def without_reference(
        cls, frame: ArrayLike, period: float | None = None, **options: Any
    ) -> Self:
        """A sensor that measures beams against a perfect, collimated one.

        The grating's own errors stay in every result.

        Parameters
        ----------
        frame : array_like
            Any frame of the sensor. It shows the grating, which must be square or of lines, and its
            mean tilt counts as none.
        period : float, optional
            Of a collimated beam's fringes, in pixels. By default it follows from `pitch` and
            `pixel_size`. Without those it is the frame's own, so that this frame has no defocus.
        **options
            Those of `GratingSensor`.

        Returns
        -------
        GratingSensor
            A new one.

        Raises
        ------
        ValueError
            If the frame has no fringes.
        """
        return cls(frame, absolute=True, period=period, **options)

    def with_reference(self, reference: ArrayLike) -> Self:
        """A sensor like this one that measures against another reference.

        Parameters
        ----------
        reference : array_like
            A frame, or a stack to average. The grating must not have turned.

        Returns
        -------
        GratingSensor
            A new one.

        Raises
        ------
        ValueError
            If the frame has no fringes.
        """
        changed: dict[str, Any] = {"reference": reference, "absolute": False, "period": None}
        return type(self)(**self.settings | changed)

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal sensor, which has not yet seen a frame."""
        return deepcopy(self._settings)

    @property
    def carriers(self) -> Array:
        """A row of (x, y) for each, in cycles per pixel."""
        return self._carriers.copy()

    @property
    def shear(self) -> Array:
        """The centred shear along each carrier: rows of (dx, dy), in pixels."""
        return self._shears.copy()

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns) of a result."""
        return self._shape

    @property
    def pixel_size(self) -> float | None:
        """Of the result, in metres at the grating. It needs `pixel_size` or `pitch`."""
        return self._sensor.pixel_size() or None

    @property
    def realtime(self) -> bool:
        """Whether the core allocates nothing and takes no lock for a frame, whatever its pupil."""
        return self._sensor.realtime()

    @property
    def nbytes(self) -> int:
        """The memory that the core holds."""
        return self._sensor.nbytes()

    def __call__(self, image: ArrayLike, out: Array | None = None) -> Array:
        """Measure the wavefront.

        A Dask array gives a lazy result, in which each chunk starts anew with the least tilt.

        Parameters
        ----------
        image : array_like
            A frame or a stack.
        out : numpy.ndarray, optional
            Where to write the result.

        Returns
        -------
        numpy.ndarray
            W in metres. It is float32 if `image` or `out` is.

        Raises
        ------
        ValueError
            If a frame has no fringes, or not the reference's shape.

        Warns
        -----
        AccuracyWarning
            If the camera clips, a place is too steep, or the beam is in pieces.
        """
        if out is None and not self._continuous and lazy.is_lazy(image):
            frames = real_array("image", lazy.stand_in(image), 2)
            if frames.shape[-2:] != self._frame:  # The core would say so only once it is computed.
                self._sensor.measure(np.empty(frames.shape[-2:]), False)
            return cast(
                Array, lazy.map_frames(self, [image], self._shape, working_dtype(frames.dtype))
            )
        return self._one_map(image, out, self._sensor.measure)

    def measure(self, image: ArrayLike) -> Measurement:
        """Wavefront, transmission, dark field and differences in one pass.

        Parameters
        ----------
        image : array_like
            A frame or a stack.

        Returns
        -------
        Measurement
            All of those.

        Raises
        ------
        ValueError
            If a frame has no fringes, or not the reference's shape.
        """
        frames, count = real_array("image", image, 2), len(self._carriers)
        shape = frames.shape[:-2] + self._shape
        maps = output(None, (2 + 2 * count, *shape), working_dtype(frames.dtype), [])
        valid, errors = np.empty(shape, bool), np.empty(shape[:-2])

        def fill(pixels: Array, follows: bool, where: Shape) -> _core.Report:
            w, passed, *others = (stack[where] for stack in maps)
            report = self._sensor.measure(
                pixels,
                follows,
                w,
                transmission=passed,
                dark_field=others[:count],
                differences=others[count:],
                valid=valid[where].view(np.uint8),
            )
            errors[where] = report.error_rms
            return report

        self._each_frame(frames, fill)
        w, passed, *others = maps
        error = errors if errors.ndim else float(errors)
        return Measurement(w, passed, tuple(others[:count]), tuple(others[count:]), valid, error)

    def diagnose(self, image: ArrayLike) -> Diagnosis:
        """W for one frame, with the residual along each carrier and the estimated error.

        Parameters
        ----------
        image : array_like
            One frame.

        Returns
        -------
        Diagnosis
            In metres.

        Raises
        ------
        ValueError
            If a frame has no fringes, or not the reference's shape.
        """
        return self._diagnose(image)

    def _diagnose(self, image: ArrayLike, **maps: Any) -> Diagnosis:
        """It fills these further maps in the same pass."""
        pixels = frame("image", image)
        w, *residuals = np.empty(
            (1 + len(self._carriers), *self._shape), working_dtype(pixels.dtype)
        )
        report = self._sensor.measure(pixels, self._continuous, w, residuals=residuals, **maps)
        return diagnosis(w, residuals, report)

    def transmission(self, image: ArrayLike, out: Array | None = None) -> Array:
        """The intensity without its fringes, as a fraction of the reference's.

        Parameters
        ----------
        image : array_like
            A frame or a stack.
        out : numpy.ndarray, optional
            Where to write the result.

        Returns
        -------
        numpy.ndarray
            Of the result's shape.

        Raises
        ------
        ValueError
            If a frame has no fringes, or not the reference's shape.
        """
        return self._one_map(
            image, out, lambda pixels, _, to: self._sensor.measure(pixels, False, transmission=to)
        )

    def _one_map(
        self,
        image: ArrayLike,
        out: Array | None,
        call: Callable[[Array, bool, Array], _core.Report],
    ) -> Array:
        frames = real_array("image", image, 2)
        narrow = isinstance(out, np.ndarray) and out.dtype == np.float32
        dtype = working_dtype(np.float32 if narrow else frames.dtype)
        result = output(out, frames.shape[:-2] + self._shape, dtype, [image])
        self._each_frame(
            frames,
            lambda pixels, follows, where: write_through(
                result[where], dtype, lambda target: call(pixels, follows, target)
            ),
        )
        return result

    def _each_frame(
        self, frames: Array, fill: Callable[[Array, bool, Shape], _core.Report]
    ) -> None:
        """fill(pixels, whether they follow the frame before, their place) is the core's call."""

        def run(where: Shape, _: int) -> Sequence[QualityWarning]:
            return fill(
                frame("image", frames[where]), self._continuous or any(where), where
            ).warnings

        stacks.each_frame(frames.shape[:-2], run)
