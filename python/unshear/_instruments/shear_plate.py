"""The shear plate (Murty's interferometer)."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import DOUBLE, Array, core_mask, for_core, real_array
from .._arrays.arguments import c_int, number, positive_or_zero
from .._arrays.frames import CHANNELS, frame
from .._base.quality import warn_of
from .._base.stored import checked_state, public
from .._fringes.demodulation import checked_carriers
from .._restore.diagnosis import Diagnosis, diagnosis
from .._restore.smoothness import SmoothnessLike, parse, to_core
from .profile import Profile, from_core

# Format 1 had only the first five, and format 0 was the object's own attributes.
_FORMAT = 2
_FIRST_STORED = ("wavelength", "pixel_size", "shear", "carriers", "reference_phases")


def shear_direction(along: str) -> int:
    """0 for "x" and 1 for "y"."""
    if along not in ("x", "y"):
        raise ValueError(f'along must be "x" or "y", not {along!r}')
    return "xy".index(along)


def _is_auto(value: object) -> bool:
    return isinstance(value, str) and value == "auto"


def _is_colour(array: Array) -> bool:
    return array.ndim >= 3 and array.shape[-1] in (3, 4)


def grey(name: str, image: ArrayLike, mask: Array | None = None) -> tuple[Array, str | None]:
    """A frame, or the channel of a photograph that has the best fringes, with its name."""
    array = real_array(name, image, 2)
    if array.ndim != 3 or not _is_colour(array):
        return frame(name, array), None
    channels = [frame(name, array[..., n]) for n in range(len(CHANNELS))]
    best = _core.best_channel(channels, mask)
    return channels[best], CHANNELS[best]


@public
class ShearPlate:
    """A wedged shear plate, whose frames are I = a + b h(2 pi c.r + 2 pi f / wavelength).

    f = W(r + s/2) - W(r - s/2). A pair of frames has s along x and then along y, or turned from
    those by `direction`. Frames need two fringes or more, of any profile h, and may be photographs
    in colour, with the channels last.

    Defocus only turns the fringes, so the plate's own carrier c must be known. It comes from
    `reference` or `carrier`. Without either, the wedge is taken to give fringes parallel to the
    shear, as in a collimation tester, and their spacing is taken from the frame; astigmatism at
    45 degrees then shows only in a turned pair. Tilt is never known, and is removed.

    Parameters
    ----------
    wavelength, pixel_size : float
        In metres. The pixel size is that in the plane of the beam.
    shear : float or str, optional
        In pixels; negative for the other direction. "auto" reads it from the beams' outlines.
    thickness, index, angle
        Instead of `shear`: the plate's thickness in metres, its refractive index, and the angle of
        incidence in radians.
    reference : array_like, optional
        Frames of a collimated beam: one with the first shear, or a pair.
    carrier : array_like, optional
        Instead of `reference`: (x, y) in cycles per pixel, or a pair of those. Its sign sets the
        sign of W; by default it is the one that `find_carriers` picks.
    direction : float or str
        Of the first shear, in radians from x toward y. "auto" reads it from the beams' outlines or
        the engraved line: in the reference, or without one in each frame.
    pair : str, optional
        "turned" if the whole plate is turned by 90 degrees for the second frame, or "mirrored" if
        that frame's shear and wedge are the first one's with x and y swapped. Unsaid, it is
        "mirrored", with a warning if the frames seem turned.
    mask : array_like, optional
        True where the camera's pixels are valid.
    smoothness, threads
        As in `restore`, for a whole wavefront.

    Raises
    ------
    ValueError
        If the shear is not given in just one way, or a reference has no fringes.

    Examples
    --------
    >>> y, x = np.mgrid[-150:150, -150:150] * 20e-6
    >>> beam = np.where(np.hypot(x, y) < 2.4e-3, (x**2 + y**2) / (2 * 5.0), np.nan)
    >>> optics = {"wavelength": 633e-9, "shear": 40}
    >>> frame = unshear.simulate.shear_plate_frame(beam, **optics)
    >>> round(unshear.ShearPlate(pixel_size=20e-6, **optics).profile(frame).radius, 1)
    5.0
    """

    def __init__(
        self,
        *,
        wavelength: float,
        pixel_size: float,
        shear: float | str | None = None,
        thickness: float | None = None,
        index: float | None = None,
        angle: float = math.pi / 4,
        reference: ArrayLike | Sequence[ArrayLike] | None = None,
        carrier: ArrayLike | None = None,
        direction: float | str = 0.0,
        pair: str | None = None,
        mask: ArrayLike | None = None,
        smoothness: SmoothnessLike = "auto",
        threads: int = 1,
    ) -> None:
        if pair not in (None, "turned", "mirrored"):
            raise ValueError(f'pair must be "turned" or "mirrored", not {pair!r}')
        flags = core_mask("mask", mask)
        references: list[Array] = []
        if reference is not None:
            frames = real_array("reference", np.ma.asarray(reference), 2)
            one = frames.shape[-3 if _is_colour(frames) else -2 :]
            if frames.shape[: -len(one)] not in ((), (1,), (2,)):
                raise ValueError(
                    f"reference must be one frame or two, but its shape is {frames.shape}"
                )
            references = [grey("reference", f, flags)[0] for f in frames.reshape(-1, *one)]
        carriers = []
        if carrier is not None:
            shape = (2,) if np.ndim(carrier) < 2 else (2, 2)
            carriers = checked_carriers("carrier", carrier, shape).reshape(-1, 2).tolist()
        self._prepare(
            {
                "wavelength": number("wavelength", wavelength),
                "pixel_size": number("pixel_size", pixel_size),
                "shear": shear,
                "carriers": carriers,
                "direction": direction,
                "pair": pair,
                "mask": None if flags is None else flags.copy(),
                "smoothness": smoothness,
                "threads": c_int("threads", threads),
            },
            thickness=positive_or_zero("thickness", thickness),
            index=0.0 if index is None else number("index", index),
            angle=number("angle", angle),
            references=references,
        )
        warn_of(self._plate.reference_report().warnings)

    def _prepare(self, settings: dict[str, Any], **more: Any) -> None:
        shear, direction = settings["shear"], settings["direction"]
        unused = {"thickness": 0, "index": 0, "angle": 0, "references": [], "reference_phases": []}
        self._plate = _core.ShearPlate(
            **settings
            | unused
            | more
            | {
                "shear": 0 if shear is None or _is_auto(shear) else number("shear", shear),
                "direction": 0 if _is_auto(direction) else number("direction", direction),
                "find_shear": _is_auto(shear),
                "find_direction": _is_auto(direction),
                "pair": getattr(_core.PlatePair, settings["pair"] or "unsaid"),
                "smoothness": to_core(parse(settings["smoothness"])),
            }
        )
        self._shear, self._direction, carriers = self._plate.geometry()
        self._settings: dict[str, Any] = settings | {
            "shear": "auto" if self._shear is None else self._shear,
            "direction": "auto" if self._direction is None else self._direction,
            "carriers": carriers,
        }

    def with_reference(self, reference: ArrayLike | Sequence[ArrayLike]) -> "ShearPlate":
        """A plate like this one that takes these frames for a collimated beam's.

        Parameters
        ----------
        reference : array_like
            One frame with the first shear, or a pair.

        Returns
        -------
        ShearPlate
            A new one.

        Raises
        ------
        ValueError
            If a frame has no fringes.
        """
        kept = dict(self._settings)
        known = kept.pop("carriers")  # They keep the wavefront's sign.
        return ShearPlate(**kept, reference=reference, carrier=np.squeeze(known) if known else None)

    def __getstate__(self) -> dict[str, Any]:
        phases = self._plate.reference_phases()
        return {"format": _FORMAT, **self._settings, "reference_phases": phases}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:
            state = {"format": 0} | {name: state[f"_{name}"] for name in _FIRST_STORED}
        later = {"direction": 0.0, "pair": None, "mask": None, "smoothness": "auto", "threads": 1}
        settings: dict[str, Any] = later | checked_state(state, _FORMAT)
        phases = [for_core(phase, DOUBLE) for phase in settings.pop("reference_phases")]
        self._prepare(settings, reference_phases=phases)

    @property
    def shear(self) -> float:
        """In pixels. It is NaN if each frame shows its own."""
        return math.nan if self._shear is None else self._shear

    @property
    def direction(self) -> float:
        """Of the first shear, in radians. It is NaN if each frame shows its own."""
        return math.nan if self._direction is None else self._direction

    def __call__(self, image_x: ArrayLike, image_y: ArrayLike) -> Array:
        """Measure the wavefront from a pair of frames.

        Parameters
        ----------
        image_x, image_y : array_like
            With the first shear, and with the second.

        Returns
        -------
        numpy.ndarray
            W in metres, and NaN outside the beam.

        Raises
        ------
        ValueError
            If a frame has no fringes, or the shapes differ.

        Warns
        -----
        AccuracyWarning
            If the beams' outlines contradict the shear, or the fringes are in doubt.
        """
        frames = [self._grey(image)[0] for image in (image_x, image_y)]
        w = np.empty(frames[0].shape)
        warn_of(self._plate.measure(frames, w, []).warnings)
        return w

    def diagnose(self, image_x: ArrayLike, image_y: ArrayLike | None = None) -> Diagnosis:
        """W with its residuals and estimated error, from a pair of frames or from the first.

        Parameters
        ----------
        image_x, image_y
            With the first shear, and optionally with the second.

        Returns
        -------
        Diagnosis
            In metres.

        Raises
        ------
        ValueError
            If a frame has no fringes, or the shapes differ.
        """
        frames = [self._grey(image)[0] for image in (image_x, image_y) if image is not None]
        w, *residuals = np.empty((1 + len(frames), *frames[0].shape))
        return diagnosis(w, residuals, self._plate.measure(frames, w, residuals))

    def profile(self, image: ArrayLike, along: str = "x") -> Profile:
        """The radius of curvature and more, from one frame.

        Parameters
        ----------
        image : array_like
            A frame or a photograph.
        along : str
            "x" for the first frame of a pair, and "y" for the second.

        Returns
        -------
        Profile
            It prints as a summary.

        Raises
        ------
        ValueError
            If the frame has no fringes.

        Warns
        -----
        AccuracyWarning
            If the beams' outlines contradict the shear, or the fringes are in doubt.
        """
        which, reading = shear_direction(along), _core.PlateReading()
        pixels, channel = self._grey(image)
        warn_of(self._plate.read(pixels, which, reading).warnings)
        return from_core(reading, self._settings["pixel_size"], channel)

    def difference(self, image: ArrayLike, along: str = "x") -> Array:
        """The wavefront's difference over the shear.

        Parameters
        ----------
        image, along
            As in `profile`.

        Returns
        -------
        numpy.ndarray
            In metres with zero mean, and NaN outside the overlap of the two beams.

        Raises
        ------
        ValueError
            If the frame has no fringes.
        """
        return self._map("difference", image, along)

    def phase(self, image: ArrayLike, along: str = "x") -> Array:
        """The fitted fringes' whole phase, which `unshear.plot.fringes` draws over the frame.

        Parameters
        ----------
        image, along
            As in `profile`.

        Returns
        -------
        numpy.ndarray
            0 modulo 2 pi on the bright fringes, and NaN outside the overlap.

        Raises
        ------
        ValueError
            If the frame has no fringes.
        """
        return self._map("phase", image, along)

    def _grey(self, image: ArrayLike) -> tuple[Array, str | None]:
        return grey("image", image, self._settings["mask"])

    def _map(self, name: str, image: ArrayLike, along: str) -> Array:
        which, pixels = shear_direction(along), self._grey(image)[0]
        out = np.empty(pixels.shape)
        warn_of(self._plate.read(pixels, which, None, **{name: out}).warnings)
        return out
