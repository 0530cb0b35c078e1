"""From fringes to phase. A frame is I = a + b cos(2 pi c.r + psi)."""

import contextlib
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core
from ._arrays import Array, integer, real_array, working_dtype
from ._frames import frame, notice_saturation
from ._stored import Stored
from ._wisdom import effort_to_core

# Fringes count where they have this share of the amplitude that the best of the frame has.
_FAINTEST = 0.1


@dataclass(frozen=True, eq=False)
class Fringes:
    """What a frame holds at each pixel. The maps are NaN where a pixel is missing.

    Attributes
    ----------
    phase : psi in radians, from -pi to pi, less that of the reference.
    amplitude : b, in the frame's unit.
    background : a, in the frame's unit.
    valid : true where frame and reference have fringes of at least a tenth of their best amplitude.
    carrier : c in cycles per pixel, as (x, y). It is zero for phase steps.
    """

    phase: Array
    amplitude: Array
    background: Array
    valid: Array
    carrier: Array


def find_carriers(image: ArrayLike, count: int = 1) -> Array:
    """The frequencies of a frame's fringes in cycles per pixel, as `count` (1 or 2) rows of (x, y).

    Of c and -c, which give the same fringes, it picks the one whose angle to the x axis is from
    -22.5 up to 157.5 degrees. Of two carriers, the one with the smaller angle comes first.
    """
    return np.array(_core.find_carriers(frame("image", image), integer("count", count, 1, 2)))


def checked_carriers(name: str, value: ArrayLike, shape: tuple[int, ...]) -> Array:
    carriers = real_array(name, value, 1).astype(float)
    if carriers.shape != shape or not (abs(carriers) <= 0.5).all() or not carriers.any(-1).all():
        raise ValueError(
            f"{name} must have shape {shape}, and be (x, y) in cycles per pixel, not zero and at "
            f"most 0.5, but is {value!r}"
        )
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
    frame("reference", reference, frame("image", image).shape)
    return Demodulator(reference, carrier, mask=mask)(image)


class Demodulator(Stored):
    """`demodulate`, prepared for many frames. Call it with one frame.

    Parameters
    ----------
    reference : a frame, which sets the shape and, unless it is given, the `carrier`.
    mask : true where the camera's pixels are valid.
    subtract : whether the reference's phase is subtracted. If not, any frame will do for it.
    effort : how hard FFTW plans: "estimate", "measure" or "patient". See `save_wisdom`.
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
        self._mask = None if mask is None else real_array("mask", mask, 2).copy()
        pixels = frame("reference" if subtract else "image", reference, mask=self._mask)
        self._shape = pixels.shape
        if carrier is None:
            carrier = _core.find_carriers(pixels, 1)[0]
        self._carrier = checked_carriers("carrier", carrier, (2,))
        self._core = _core.Demodulator(
            self._shape,
            [self._carrier.tolist(), *_crossing(self._carrier, pixels)],
            effort_to_core(effort),
        )
        self._reference = _Reference(self._maps(pixels)) if subtract else None
        self._settings = {
            "reference": pixels.copy(),
            "carrier": self._carrier,
            "mask": self._mask,
            "subtract": subtract,
            "effort": effort,
        }

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal demodulator."""
        return deepcopy(self._settings)

    def __call__(self, image: ArrayLike) -> Fringes:
        given = real_array("image", image, 2)
        maps = self._maps(frame("image", given, self._shape, self._mask))
        notice_saturation("image", given)
        return _fringes(maps, self._reference, self._carrier.copy(), given)

    def _maps(self, pixels: Array) -> list[Array]:
        maps = _empty_maps(self._shape)
        self._core.execute(pixels, maps)
        return maps


def _crossing(carrier: Array, image: Array) -> list[tuple[float, float]]:
    """The other carrier of a cross grating, whose fringes must be continued at the borders too."""
    with contextlib.suppress(ValueError):
        pair = _core.find_carriers(image, 2)
        gaps = [min(np.hypot(*(carrier - c)), np.hypot(*(carrier + c))) for c in pair]
        if min(gaps) < 0.2 * np.hypot(*carrier):
            return [pair[int(np.argmax(gaps))]]
    return []


def phase_steps(
    frames: ArrayLike, steps: ArrayLike | None = None, reference: ArrayLike | None = None
) -> Fringes:
    """The phase and amplitude of three or more frames, frames[k] = a + b cos(psi + steps[k]).

    `steps` are in radians, and by default divide one turn evenly. `reference` is a stack of frames
    with the same steps and without the object, whose phase is subtracted.
    """
    stacks = {"frames": real_array("frames", frames, 3)}
    shape = stacks["frames"].shape
    if len(shape) != 3 or shape[0] < 3:
        raise ValueError(f"frames must be three or more frames, but its shape is {shape}")
    if reference is not None:
        stacks["reference"] = real_array("reference", reference, 3)
        if stacks["reference"].shape != shape:
            raise ValueError(
                f"reference has shape {stacks['reference'].shape}, but frames has {shape}"
            )
    angles = (
        2 * np.pi * np.arange(shape[0]) / shape[0]
        if steps is None
        else real_array("steps", steps, 1)
    )
    if angles.shape != shape[:1] or not np.isfinite(angles).all():
        raise ValueError(
            f"steps must be {shape[0]} finite phases, one for each frame, not {steps!r}"
        )
    maps = [_empty_maps(shape[1:]) for _ in stacks]
    for (name, stack), out in zip(stacks.items(), maps, strict=True):
        notice_saturation(name, stack)
        _core.phase_steps([frame(name, pixels) for pixels in stack], angles.tolist(), out)
    return _fringes(
        maps[0], _Reference(maps[1]) if maps[1:] else None, np.zeros(2), stacks["frames"]
    )


def _empty_maps(shape: tuple[int, ...]) -> list[Array]:
    """Background, amplitude and phase."""
    return [np.empty(shape) for _ in range(3)]


def _has_fringes(background: Array, amplitude: Array) -> Array:
    sample = np.arange(0, amplitude.size, amplitude.size // 4000 | 1)
    if np.isnan(amplitude.take(sample)).any():
        known = np.flatnonzero(np.isfinite(amplitude))
        sample = known[:: len(known) // 4000 | 1]
    if len(sample):
        best = np.quantile(amplitude.take(sample), 0.99)
        if best > 1e-9 * np.abs(background.take(sample)).max():
            return np.asarray(amplitude > _FAINTEST * best)
    raise ValueError("the frames have no fringes: their modulation is zero everywhere")


class _Reference:
    """A reference's maps. Where it has fringes is found once, when first needed."""

    def __init__(self, maps: Sequence[Array]) -> None:
        self._maps, self.phase = maps, maps[2]

    @cached_property
    def valid(self) -> Array:
        return _has_fringes(*self._maps[:2])


def _fringes(
    maps: Sequence[Array], reference: _Reference | None, carrier: Array, like: Array
) -> Fringes:
    background, amplitude, phase = maps
    valid = _has_fringes(background, amplitude)
    if reference:
        valid &= reference.valid
        phase -= reference.phase
        np.subtract(phase, 2 * np.pi, out=phase, where=phase > np.pi)
        np.add(phase, 2 * np.pi, out=phase, where=phase < -np.pi)
    dtype = working_dtype(like.dtype)
    phase, amplitude, background = (
        m.astype(dtype, copy=False) for m in (phase, amplitude, background)
    )
    return Fringes(phase, amplitude, background, valid, carrier)
