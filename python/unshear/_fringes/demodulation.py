"""Carriers, and Takeda's method."""

from copy import deepcopy
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, core_mask, real_array
from .._arrays.arguments import c_int, member
from .._arrays.frames import frame
from .._base.quality import warn_of
from .._base.stored import Stored, public
from .maps import Fringes, measure_fringes


def find_carriers(image: ArrayLike, count: int = 1) -> Array:
    """The frequencies of a frame's fringes.

    Of c and -c, which give the same fringes, it picks the one whose angle to the x axis is from
    -22.5 up to 157.5 degrees. Of two carriers, the one with the smaller angle comes first.

    Parameters
    ----------
    image : array_like
        One frame.
    count : int
        One or two.

    Returns
    -------
    numpy.ndarray
        A row of (x, y) for each, in cycles per pixel.

    Raises
    ------
    ValueError
        If the frame does not have so many.

    Warns
    -----
    AccuracyWarning
        If the choice is close.

    Examples
    --------
    >>> y, x = np.mgrid[:96, :96]
    >>> flat = 2 + np.cos(2 * np.pi * (0.2 * x + 0.1 * y))
    >>> unshear.find_carriers(flat).round(3)
    array([[0.2, 0.1]])
    """
    carriers, report = _core.find_carriers(frame("image", image), c_int("count", count))
    warn_of(report.warnings)
    return np.array(carriers)


def checked_carriers(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    carriers = real_array(name, value, 1).astype(float)
    if carriers.shape != shape:
        raise ValueError(
            f"{name} must have shape {shape}, and be (x, y) in cycles per pixel, not {value!r}"
        )
    for carrier in carriers.reshape(-1, 2):
        _core.require_carrier(carrier.tolist())
    return carriers


def demodulate(
    image: ArrayLike,
    carrier: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    *,
    mask: ArrayLike | None = None,
) -> Fringes:
    """The phase and amplitude of a frame's fringes, by Takeda's method.

    Parameters
    ----------
    image : array_like
        One frame. NaN marks a missing pixel.
    carrier : array_like, optional
        (x, y) in cycles per pixel. By default it is found, in the reference if there is one.
    reference : array_like, optional
        A frame without the object, whose phase is subtracted.
    mask : array_like, optional
        True where the pixels of both are valid.

    Returns
    -------
    Fringes
        Phase, amplitude and background.

    Raises
    ------
    ValueError
        If a frame has no fringes, or the shapes differ.

    Warns
    -----
    AccuracyWarning
        If the camera clips, or the carrier is in doubt.

    Examples
    --------
    >>> y, x = np.mgrid[:96, :96]
    >>> flat = 2 + np.cos(2 * np.pi * (0.2 * x + 0.1 * y))
    >>> image = 2 + np.cos(2 * np.pi * (0.2 * x + 0.1 * y) + 0.5)
    >>> float(unshear.demodulate(image, reference=flat).phase[48, 48].round(2))
    0.5
    """
    if reference is None:
        return Demodulator(image, carrier, mask=mask, subtract=False)(image)
    return Demodulator(reference, carrier, mask=mask)(image)


@public
class Demodulator(Stored):
    """`demodulate`, prepared for many frames. Call it with one frame.

    Parameters
    ----------
    reference : array_like
        A frame, which sets the shape and, unless it is given, the `carrier`.
    carrier : array_like, optional
        (x, y) in cycles per pixel.
    mask : array_like, optional
        True where the camera's pixels are valid.
    subtract : bool
        Whether the reference's phase is subtracted. If not, any frame will do for it.
    effort : str
        Has no effect, since frames are filtered and not transformed.

    Raises
    ------
    ValueError
        If the reference has no fringes.

    Examples
    --------
    >>> y, x = np.mgrid[:96, :96]
    >>> flat = 2 + np.cos(2 * np.pi * (0.2 * x + 0.1 * y))
    >>> image = 2 + np.cos(2 * np.pi * (0.2 * x + 0.1 * y) + 0.5)
    >>> float(unshear.Demodulator(flat)(image).phase[48, 48].round(2))
    0.5
    """

    def __init__(
        self,
        reference: ArrayLike,
        carrier: ArrayLike | None = None,
        *,
        mask: ArrayLike | None = None,
        subtract: bool = True,
        effort: str = "estimate",
    ) -> None:
        pixels, flags = (
            frame("reference" if subtract else "image", reference),
            core_mask("mask", mask),
        )
        self._core = _core.Demodulator(
            pixels,
            carrier=None
            if carrier is None
            else checked_carriers("carrier", carrier, (2,)).tolist(),
            mask=flags,
            subtract=bool(subtract),
            effort=member("effort", effort, _core.Effort),
        )
        warn_of(self._core.reference_report().warnings)
        self._carrier = np.array(self._core.carrier())
        self._settings = {
            "reference": pixels.copy(),
            "carrier": self._carrier,
            "mask": None if flags is None else flags.astype(bool),
            "subtract": subtract,
            "effort": effort,
        }

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal demodulator."""
        return deepcopy(self._settings)

    def __call__(self, image: ArrayLike) -> Fringes:
        """Demodulate one frame.

        Parameters
        ----------
        image : array_like
            Of the reference's shape.

        Returns
        -------
        Fringes
            Phase, amplitude and background.

        Raises
        ------
        ValueError
            If a frame has no fringes, or the shapes differ.
        """
        pixels = frame("image", image)
        return measure_fringes(pixels, self._carrier.copy(), partial(self._core.execute, pixels))
