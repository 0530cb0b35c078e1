"""Taking the tilt out of a wavefront."""

from functools import partial

from numpy.typing import ArrayLike

from .. import _core
from .._arrays import Array, Shape, for_core, output, real_array, stacks, working_dtype
from .._arrays.frames import mask_or_auto


def level(wavefront: ArrayLike, background: ArrayLike | str | None = None) -> Array:
    """The wavefront less the plane that fits its background best, frame by frame.

    Parameters
    ----------
    wavefront : a frame or a stack. NaN is missing.
    background : by default, all of it. A mask is true where there is no object. "auto" finds the
        flat part, which must be a quarter of the frame or more. An object then stands on zero.
    """
    frames = real_array("wavefront", wavefront, 2)
    flags, find = mask_or_auto("background", background)
    result = output(None, frames.shape, working_dtype(frames.dtype), [])
    native = partial(for_core, dtype=result.dtype)

    def run(where: Shape, _: int) -> tuple[()]:
        _core.remove_plane(native(frames[where]), flags, find, result[where])
        return ()

    stacks.each_frame(frames.shape[:-2], run)
    return result
