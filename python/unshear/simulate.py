"""Camera frames from a known wavefront, for tests and for trying unshear without hardware.

A wavefront is an array of optical path differences in metres. `photons` is the mean count of a lit
pixel: with it, a frame has shot noise from `seed`, and without it, a lit pixel's mean is 1.
"""

import math

import numpy as np
from numpy.typing import ArrayLike

from ._arrays import Array
from ._arrays.arguments import positive
from ._arrays.frames import frame
from ._fringes.demodulation import checked_carriers
from ._instruments.shear_plate import shear_direction
from ._restore.model import differences

__all__ = ["grating_frame", "shear_plate_frame"]


def grating_frame(
    wavefront: ArrayLike,
    *,
    wavelength: float,
    shear: float,
    period: float = 4.0,
    angle: float = 0.5,
    transmission: ArrayLike = 1.0,
    photons: float | None = None,
    seed: int | None = None,
) -> Array:
    """What a `unshear.GratingSensor` sees. A flat wavefront gives its reference.

    Parameters
    ----------
    wavefront : array_like
        In metres. NaN is dark.
    wavelength : float
        In metres.
    shear, period : float
        The shear and the fringes' period, in pixels.
    angle : float
        From the x axis to the first carrier, in radians.
    transmission : array_like
        Of the object.
    photons, seed
        The mean count of a lit pixel, and the seed of its shot noise.

    Returns
    -------
    numpy.ndarray
        Of the wavefront's shape.

    Raises
    ------
    ValueError
        If a length is not positive, or the period is under two pixels.

    Examples
    --------
    >>> unshear.simulate.grating_frame(np.zeros((64, 80)), wavelength=5e-7, shear=4).shape
    (64, 80)
    """
    w = frame("wavefront", wavefront).astype(float)
    directions = np.array([[math.cos(angle), math.sin(angle)], [-math.sin(angle), math.cos(angle)]])
    carriers = checked_carriers("1 / period", directions / positive("period", period), (2, 2))
    intensity = np.ones(w.shape) * np.asarray(transmission, float)
    for direction, carrier in zip(directions, carriers, strict=True):
        f = _difference(w, direction * positive("shear", shear))
        intensity *= 1 + _fringes(carrier, -f / positive("wavelength", wavelength))
    return _exposed(np.nan_to_num(intensity), photons, seed)


def shear_plate_frame(
    wavefront: ArrayLike,
    *,
    wavelength: float,
    shear: float,
    along: str = "x",
    carrier: ArrayLike | None = None,
    photons: float | None = None,
    seed: int | None = None,
) -> Array:
    """What a `unshear.ShearPlate` sees: two copies of the beam, which ends where it is NaN.

    Parameters
    ----------
    wavefront : array_like
        In metres. NaN is dark.
    wavelength : float
        In metres.
    shear : float
        Between the copies, in pixels.
    along : str
        "x" or "y".
    carrier : array_like, optional
        The wedge's, as (x, y) in cycles per pixel. By default its fringes are parallel to the shear
        and 8 pixels apart.
    photons, seed
        The mean count of a lit pixel, and the seed of its shot noise.

    Returns
    -------
    numpy.ndarray
        Of the wavefront's shape.

    Raises
    ------
    ValueError
        If the shear is zero, or the carrier is finer than the pixels.

    Examples
    --------
    >>> unshear.simulate.shear_plate_frame(np.zeros((64, 80)), wavelength=5e-7, shear=9).shape
    (64, 80)
    """
    component = shear_direction(along)
    w = frame("wavefront", wavefront).astype(float)
    direction = np.eye(2)[component]
    wedge = checked_carriers("carrier", direction[::-1] / 8 if carrier is None else carrier, (2,))
    f = _difference(w, direction * shear)
    axis = 1 - component
    positions = np.arange(w.shape[axis])
    copies = sum(
        np.isfinite(w).take(np.rint(positions + s / 2).astype(int), axis, mode="clip") / 2
        for s in (shear, -shear)
    )
    fringes = np.nan_to_num(_fringes(wedge, f / positive("wavelength", wavelength)))
    return _exposed(copies + fringes, photons, seed)


def _difference(w: Array, shear: Array) -> Array:
    """Centred. Beyond the frame, the wavefront goes on by point reflection."""
    pad = math.ceil(abs(shear).max() / 2) + 1
    (f,) = differences(
        np.pad(w, pad, "reflect", reflect_type="odd"), [shear.tolist()], centered=True
    )
    return f[pad:-pad, pad:-pad]


def _fringes(carrier: Array, cycles: Array) -> Array:
    y, x = np.indices(cycles.shape)
    return np.asarray(np.cos(2 * np.pi * (carrier[0] * x + carrier[1] * y + cycles)))


def _exposed(intensity: Array, photons: float | None, seed: int | None) -> Array:
    if photons is None:
        return intensity
    mean = positive("photons", photons) * np.maximum(intensity, 0)
    return np.asarray(np.random.default_rng(seed).poisson(mean), np.float64)
