"""The shears, from the maps themselves."""

from collections.abc import Sequence
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._base.quality import warn
from .._base.stored import public
from .maps import MaskLike, mark_missing, real_maps
from .shears import ShearLike, vectors


@public
class ShearEstimate(tuple[Any, ...]):
    """The two shears in the form of the guess, numbers or (dx, dy) pairs, to pass as `shear=`.

    Attributes
    ----------
    uncertainty : tuple of float
        Each shear's standard deviation in pixels; infinite if the data cannot tell.
    reliable : bool
        Whether the data fix both shears to 1%. If not, the shears are the guess.
    """

    uncertainty: tuple[float, ...]
    reliable: bool

    def __new__(
        cls, shears: Sequence[Any], uncertainty: Sequence[float] = (), reliable: bool = False
    ) -> Self:
        estimate = super().__new__(cls, shears)
        estimate.uncertainty, estimate.reliable = tuple(uncertainty), reliable
        return estimate

    def __repr__(self) -> str:
        doubt = f"uncertainty={self.uncertainty}, reliable={self.reliable}"
        return f"ShearEstimate({tuple(self)}, {doubt})"


def estimate_shear(
    fx: ArrayLike, fy: ArrayLike, guess: ShearLike, *, centered: bool = False, mask: MaskLike = None
) -> ShearEstimate:
    """Refine a guess of the shears until the two maps agree best.

    Shearing fx by the second shear must give what shearing fy by the first gives. That fixes the
    ratio of the shears well, but their sizes only through the wavefront's fine detail.

    Parameters
    ----------
    fx, fy : array_like
        One frame of each map.
    guess : float or sequence
        Good to about 20%. Numbers keep the shears along the axes; (dx, dy) pairs free the angles.
    centered, mask
        As in `restore`.

    Returns
    -------
    ShearEstimate
        The shears, in the form of the guess.

    Raises
    ------
    ValueError
        If the maps are not two frames of one shape.

    Warns
    -----
    AccuracyWarning
        If the wavefront is too smooth or too noisy to tell.

    Examples
    --------
    >>> rough = np.random.default_rng(0).normal(size=(96, 96)).cumsum(0).cumsum(1)
    >>> found = unshear.estimate_shear(*unshear.differences(rough, shear=6), guess=5.5)
    >>> [round(shear, 1) for shear in found]
    [6.0, 6.0]
    """
    start = vectors(guess, 2)
    a, b = mark_missing(real_maps([fx, fy]), start, centered, mask, "estimate_shear")
    along_axes = not (np.iterable(guess) and any(np.ndim(entry) for entry in guess))
    found, uncertainty, reliable = _core.estimate_shear(a, b, start, bool(centered), along_axes)
    if not reliable:
        warn(
            "the data cannot tell the shears, so the guess is returned: the wavefront has too "
            "little fine detail above the noise, or the guess is far off. Try a rougher object"
        )
    first, second = found if reliable else start
    return ShearEstimate(
        (first[0], second[1]) if along_axes else (first, second), uncertainty, reliable
    )
