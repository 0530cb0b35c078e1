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
    wavefront : array_like
        A frame or a stack. NaN is missing.
    background : array_like or str, optional
        By default, all of it. A mask is true where there is no object. "auto" finds the flat part,
        which must be a quarter of the frame or more. An object then stands on zero.

    Returns
    -------
    numpy.ndarray
        Of the wavefront's shape.

    Raises
    ------
    ValueError
        If the background has no valid pixel, or another shape.

    Examples
    --------
    >>> unshear.level([[0, 1, 9, 3]], background=[[1, 1, 0, 1]]).round(6) + 0
    array([[0., 0., 7., 0.]])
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
