"""How least squares chooses the lost harmonics."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from .. import _core
from .._arrays.arguments import c_int, integer
from .._base.stored import public


@public
@dataclass(frozen=True)
class Smoothness:
    """How least squares chooses the harmonics that the shears lose.

    Parameters
    ----------
    order : int
        From 1 to 8. The differences of this order are made smallest. Smooth wavefronts want a high
        order, and rough ones 2.
    reweight : int
        So many rounds repeat the choice with less weight where the wavefront is rough, which makes
        steps nearly exact.

    Raises
    ------
    ValueError
        If either is out of range.

    Examples
    --------
    >>> unshear.Smoothness(2, reweight=3)
    Smoothness(order=2, reweight=3)
    """

    order: int
    reweight: int = 0

    def __post_init__(self) -> None:
        integer("the order of smoothness", self.order, 1)  # To the core, 0 is "auto".
        to_core(self)


SmoothnessLike: TypeAlias = Literal["auto"] | int | Smoothness


def parse(smoothness: SmoothnessLike) -> Smoothness | None:
    """None stands for "auto"."""
    if isinstance(smoothness, Smoothness):
        return smoothness
    if not isinstance(smoothness, str):
        return Smoothness(smoothness)
    if smoothness != "auto":
        raise ValueError(f'smoothness must be "auto", an order or a Smoothness, not {smoothness!r}')
    return None


def to_core(smoothness: Smoothness | None) -> _core.Smoothness:
    if smoothness is None:
        return _core.Smoothness(0, 0)
    return _core.Smoothness(
        c_int("order", smoothness.order), c_int("reweight", smoothness.reweight)
    )


def from_core(smoothness: _core.Smoothness) -> Smoothness:
    return Smoothness(smoothness.order, smoothness.reweight)
