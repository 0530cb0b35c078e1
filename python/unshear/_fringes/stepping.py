"""Phase stepping."""

from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, core_mask, real_array
from .._arrays.frames import frame
from .maps import Fringes, measure_fringes


def stepped_frames(name: str, stack: ArrayLike | None) -> list[Array]:
    return [] if stack is None else [frame(name, image) for image in real_array(name, stack, 3)]


def core_steps(steps: ArrayLike | None) -> tuple[list[float], bool]:
    """Those that are given, and whether they are to be estimated."""
    if steps is None or (isinstance(steps, str) and steps == "estimate"):
        return [], steps is not None
    if isinstance(steps, str) or np.ndim(steps) != 1 or not np.size(steps):
        raise ValueError(
            f'steps must be a list of phases, one for each frame, or "estimate", not {steps!r}'
        )
    return real_array("steps", steps, 1).astype(float).tolist(), False


def phase_steps(
    frames: ArrayLike,
    steps: ArrayLike | None = None,
    reference: ArrayLike | None = None,
    *,
    mask: ArrayLike | None = None,
) -> Fringes:
    """The phase and amplitude of three or more frames, frames[k] = a + b cos(psi + steps[k]).

    Harmonics are fitted too, if there are enough frames.

    Parameters
    ----------
    frames : array_like
        A stack.
    steps : array_like, optional
        In radians. By default they divide one turn evenly. "estimate" finds them, and the lamp's
        flicker, from frames with a fringe or more. They are then taken to rise.
    reference : array_like, optional
        As many frames without the object, whose phase is subtracted.
    mask : array_like, optional
        True where the camera's pixels are valid.

    Returns
    -------
    Fringes
        With the steps and gains that were used.

    Raises
    ------
    ValueError
        For under three frames, or steps that cannot fix a phase.

    Warns
    -----
    AccuracyWarning
        If the steps do not fit the frames, or harmonics spoil the phase.

    Examples
    --------
    >>> frames = [5 + np.cos(np.full((8, 8), 0.3) + k * np.pi / 2) for k in range(4)]
    >>> float(unshear.phase_steps(frames).phase[0, 0].round(3))
    0.3
    """
    images, references = stepped_frames("frames", frames), stepped_frames("reference", reference)
    used, gains = np.empty((2, len(images)))
    fill = partial(
        _core.phase_steps,
        images,
        *core_steps(steps),
        references,
        core_mask("mask", mask),
        used,
        gains,
    )
    return replace(measure_fringes(images[0], np.zeros(2), fill), steps=used, gains=gains)
