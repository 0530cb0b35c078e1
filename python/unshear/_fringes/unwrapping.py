"""Phase unwrapping."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, for_core, frame_shape, real_array, working_dtype
from .._arrays.frames import masked


def unwrap(
    phase: ArrayLike, mask: ArrayLike | None = None, quality: ArrayLike | None = None
) -> Array:
    """Add whole turns to `phase`, in radians, so that it is as continuous as it can be.

    Parameters
    ----------
    phase : a line, a frame or a stack of frames. NaN marks a missing pixel, and stays NaN.
    mask : true where a pixel is valid.
    quality : higher where the phase can be trusted, such as the fringes' amplitude. It matters
        only where the phase has residues. By default, smoother phase is better.

    Each frame, and each island in it, is unwrapped on its own, from its first pixel.
    """
    array = real_array("phase", phase, 1)
    frame_shape(np.atleast_2d(array).shape[-2:])
    dtype = working_dtype(array.dtype)
    frames = for_core(np.atleast_2d(masked("phase", array, mask)), dtype)
    ranks = None
    if quality is not None:
        ranks = real_array("quality", quality, 1)
        if ranks.shape not in (array.shape, array.shape[-2:]):
            raise ValueError(f"quality has shape {ranks.shape}, but phase has shape {array.shape}")
        ranks = np.broadcast_to(for_core(ranks, np.dtype(np.float32)), frames.shape)
    result = np.empty(frames.shape, dtype)
    run = _core.unwrap32 if dtype == np.float32 else _core.unwrap64
    for where in np.ndindex(frames.shape[:-2]):
        run(frames[where], None if ranks is None else ranks[where], result[where])
    return result.reshape(array.shape)
