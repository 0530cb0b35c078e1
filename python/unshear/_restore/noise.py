"""What least squares does about noise."""

import math
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

from .._arrays.arguments import number
from .._base.stored import public


@public
@dataclass(frozen=True, repr=False)
class NoiseFilter:
    """A filter that `Plan.choose_smoothness` fixed. Give it as `noise=` to a plan of that shape.

    Attributes
    ----------
    signal, weak_signal : tuple of float
        For each ring of frequencies, the wavefront's power over the noise's: in all bins, and in
        those that the shears pass weakly.
    """

    signal: tuple[float, ...]
    weak_signal: tuple[float, ...]

    def __repr__(self) -> str:
        return f"<NoiseFilter that passes {sum(power > 0 for power in self.signal)} rings>"


NoiseLike: TypeAlias = Literal["auto"] | float | NoiseFilter | None


def noise_options(noise: NoiseLike) -> dict[str, Any]:
    """The core's arguments."""
    if isinstance(noise, NoiseFilter):
        return {"filter": (noise.signal, noise.weak_signal)}
    if isinstance(noise, str | bool):
        if noise != "auto":
            raise ValueError(f'noise must be "auto", None or a standard deviation, not {noise!r}')
        return {}
    sigma = 0.0 if noise is None else number("noise", noise)
    if math.isnan(sigma):
        raise ValueError("noise must be a standard deviation of at least 0, not nan")
    return {"noise": sigma}
