"""The forward model, and the measure of error."""

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import DOUBLE, Array, Shape, for_core, real_array, stacks, working_dtype
from .._arrays.arguments import flag
from .shears import ShearLike, vectors


def differences(phi: ArrayLike, shear: ShearLike, centered: bool = False) -> tuple[Array, ...]:
    """What a shearing interferometer measures: phi(r + s) - phi(r), one map for each shear.

    Parameters
    ----------
    phi : array_like
        A line, a frame or a stack.
    shear : float or sequence
        In pixels, as in `restore`. A lone number gives two maps, or one for a line. Fractional ends
        are interpolated.
    centered : bool
        Whether it is phi(r + s/2) - phi(r - s/2) instead.

    Returns
    -------
    tuple of numpy.ndarray
        Each has the shape of `phi`, and is NaN where an end lies outside the frame or beside NaN.

    Raises
    ------
    ValueError
        If a shear is zero or leaves the frame.

    Examples
    --------
    >>> unshear.differences([0, 1, 4, 9], shear=2)
    (array([ 4.,  8., nan, nan]),)
    """
    array = real_array("phi", phi, 1)
    shears = vectors(shear, None, axes=min(array.ndim, 2))
    dtype = working_dtype(array.dtype)
    frames = for_core(np.atleast_2d(array), dtype)
    subtract = _core.differences32 if dtype == np.float32 else _core.differences64
    maps = [np.empty(frames.shape, dtype) for _ in shears]

    def run(where: Shape, _: int) -> tuple[()]:
        subtract(frames[where], shears, flag("centered", centered), [f[where] for f in maps])
        return ()

    stacks.each_frame(frames.shape[:-2], run)
    return tuple(result.reshape(array.shape) for result in maps)


def relative_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """The rms of `estimate` - `truth` over the rms of `truth`, each without its mean.

    Parameters
    ----------
    estimate, truth : array_like
        Of one shape. Only pixels that are NaN in neither count.

    Returns
    -------
    float
        Against a flat truth it is 0 for a flat estimate, and otherwise infinite.

    Raises
    ------
    ValueError
        If the shapes differ.

    Examples
    --------
    >>> unshear.relative_error([5, 8], [0, 2])
    0.5
    """
    a, b = real_array("estimate", estimate, 1), real_array("truth", truth, 1)
    if a.shape != b.shape:
        raise ValueError(f"estimate has shape {a.shape}, but truth has shape {b.shape}")
    return _core.relative_error(for_core(a.ravel(), DOUBLE), for_core(b.ravel(), DOUBLE))
