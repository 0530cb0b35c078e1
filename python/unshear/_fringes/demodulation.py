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
    """The frequencies of a frame's fringes in cycles per pixel, as `count` (1 or 2) rows of (x, y).

    Of c and -c, which give the same fringes, it picks the one whose angle to the x axis is from
    -22.5 up to 157.5 degrees. Of two carriers, the one with the smaller angle comes first. Where
    the choice is close, it raises an AccuracyWarning.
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
    image : one frame. NaN marks a missing pixel.
    carrier : (x, y) in cycles per pixel. By default it is found, in the reference if there is one.
    reference : a frame without the object, whose phase is subtracted.
    mask : true where the pixels of both are valid.
    """
    if reference is None:
        return Demodulator(image, carrier, mask=mask, subtract=False)(image)
    return Demodulator(reference, carrier, mask=mask)(image)


@public
class Demodulator(Stored):
    """`demodulate`, prepared for many frames. Call it with one frame.

    Parameters
    ----------
    reference : a frame, which sets the shape and, unless it is given, the `carrier`.
    mask : true where the camera's pixels are valid.
    subtract : whether the reference's phase is subtracted. If not, any frame will do for it.
    effort : has no effect, since frames are filtered and not transformed.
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
        pixels = frame("image", image)
        return measure_fringes(pixels, self._carrier.copy(), partial(self._core.execute, pixels))
