"""How least squares chooses the lost harmonics."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from . import _core
from ._arrays import integer

HIGHEST_ORDER = 8
MOST_ROUNDS = 100


@dataclass(frozen=True)
class Smoothness:
    """Choose the lost harmonics so that the differences of `order` (1 to 8) are smallest.

    Smooth wavefronts want a high order, and rough ones 2. Each round of `reweight` repeats the
    choice with less weight where the wavefront is rough, which makes steps nearly exact.
    """

    order: int
    reweight: int = 0

    def __post_init__(self) -> None:
        integer("the order of smoothness", self.order, 1, HIGHEST_ORDER)
        integer("reweight", self.reweight, 0, MOST_ROUNDS)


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
    return _core.Smoothness(*((smoothness.order, smoothness.reweight) if smoothness else (0, 0)))


def from_core(smoothness: _core.Smoothness) -> Smoothness:
    return Smoothness(smoothness.order, smoothness.reweight)
