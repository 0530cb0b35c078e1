"""Phase stepping."""

from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import real_array
from .._arrays.frames import frame
from .maps import Fringes, measure_fringes


def phase_steps(
    frames: ArrayLike, steps: ArrayLike | None = None, reference: ArrayLike | None = None
) -> Fringes:
    """The phase and amplitude of three or more frames, frames[k] = a + b cos(psi + steps[k]).

    `steps` are in radians, and by default divide one turn evenly. `reference` is a stack of frames
    with the same steps and without the object, whose phase is subtracted.
    """
    images = [frame("frames", image) for image in real_array("frames", frames, 3)]
    references = (
        []
        if reference is None
        else [frame("reference", image) for image in real_array("reference", reference, 3)]
    )
    even = 2 * np.pi * np.arange(len(images)) / len(images)
    angles = even if steps is None else real_array("steps", steps, 1)
    if angles.ndim != 1:
        raise ValueError(f"steps must be a list of phases, one for each frame, not {steps!r}")
    return measure_fringes(
        images[0],
        np.zeros(2),
        partial(_core.phase_steps, images, angles.astype(float).tolist(), references),
    )
