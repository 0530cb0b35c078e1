"""What one frame of a shear plate tells."""

import math
from dataclasses import dataclass

import numpy as np

from .. import _core
from .._arrays import Array
from .._base.stored import public

TERMS = ("defocus", "astigmatism 45 deg", "coma x", "coma y", "trefoil 0 deg", "spherical")
# A beam within this many waves is called flat (Rayleigh's limit).
_FLAT = 0.25


@public
@dataclass(frozen=True, eq=False, repr=False)
class Profile:
    """What `ShearPlate.profile` found. Lengths are in metres, and it prints as a summary.

    Attributes
    ----------
    position : numpy.ndarray
        Of each pixel along the shear, from the first.
    height : numpy.ndarray
        W there, through the middle of the overlap, with zero mean. It is NaN where no difference
        reaches.
    radius : float
        Of curvature along the shear: W = position**2 / (2 radius). Brighter parts of the overlap
        count more. For a round beam with spherical aberration, it is the best sphere's.
    curvature_error : float
        The standard deviation of 1 / radius, from the frame's noise and from a direction or shear
        that was read in it.
    defocus, defocus_error : float
        The sag that this radius gives at the beam's edge, in waves.
    flatness : float
        The peak to valley of all that the frame can see, plus two standard deviations, in waves.
    zernike : dict of float or None
        The rms of each term that the frame can see, by name, with x along the shear.
    shear : tuple of float or None
        (dx, dy) in pixels.
    beam : tuple of float or None
        (x, y, radius) in pixels, midway between the two copies.
    fringes : float
        How many cross the overlap.
    channel : str or None
        "red", "green" or "blue" for a photograph in colour.
    """

    position: Array
    height: Array
    radius: float
    curvature_error: float = math.nan
    defocus: float = math.nan
    defocus_error: float = math.nan
    flatness: float = math.nan
    zernike: dict[str, float] | None = None
    shear: tuple[float, float] | None = None
    beam: tuple[float, float, float] | None = None
    fringes: float = math.nan
    channel: str | None = None

    @property
    def radius_error(self) -> float:
        """Its standard deviation. That means little once it nears the radius itself."""
        return self.curvature_error * self.radius**2

    def __repr__(self) -> str:
        parts = (
            [f"flat to within lambda/{int(1 / self.flatness)}"]
            if 0 < self.flatness <= _FLAT
            else []
        )
        if 3 * self.radius_error >= abs(self.radius):
            least = 1 / (1 / abs(self.radius) + 2 * self.curvature_error)
            parts.append(f"radius beyond {least:.3g} m")
        else:
            parts.append(f"radius {self.radius:.4g} +/- {self.radius_error:.2g} m")
        parts.append(f"defocus {self.defocus:.3f} +/- {self.defocus_error:.3f} waves")
        parts.append(
            f"from {self.fringes:.1f} fringes"
            + f" in the {self.channel} channel" * bool(self.channel)
        )
        return ", ".join(parts)


def from_core(reading: _core.PlateReading, pixel_size: float, channel: str | None) -> Profile:
    height = np.array(reading.height)
    return Profile(
        np.arange(len(height)) * pixel_size,
        height,
        1 / reading.curvature if reading.curvature else math.inf,
        reading.curvature_error,
        reading.defocus,
        reading.defocus_error,
        reading.flatness,
        {
            name: rms
            for name, rms in zip(TERMS, reading.zernike, strict=True)
            if not math.isnan(rms)
        },
        reading.shear,
        reading.beam,
        reading.fringes,
        channel,
    )
