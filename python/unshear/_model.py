"""The forward model, and the measure of error."""

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _shears
from ._arrays import Array, flag, for_core, real_array, refuse_infinity, working_dtype
from ._shears import ShearLike


def differences(phi: ArrayLike, shear: ShearLike, centered: bool = False) -> tuple[Array, ...]:
    """What a shearing interferometer measures: phi(r + s) - phi(r), one map for each shear.

    `shear` is as in `restore`. A lone number gives two maps, or one for a 1-D `phi`.
    Each map has the shape of `phi`, and is NaN where an end lies outside the frame or beside NaN.
    With `centered`, it is phi(r + s/2) - phi(r - s/2). Fractional ends are interpolated.
    """
    array = real_array("phi", phi, 1)
    refuse_infinity("phi", array)
    shears = _shears.vectors(shear, None, axes=min(array.ndim, 2))
    _shears.check_lengths(shears, array.shape)
    dtype = working_dtype(array.dtype)
    frames = for_core(np.atleast_2d(array), dtype)
    subtract = _core.differences32 if dtype == np.float32 else _core.differences64
    maps = [np.empty(frames.shape, dtype) for _ in shears]
    for where in np.ndindex(frames.shape[:-2]):
        subtract(
            frames[where], shears, flag("centered", centered), [result[where] for result in maps]
        )
    return tuple(result.reshape(array.shape) for result in maps)


def relative_error(estimate: ArrayLike, truth: ArrayLike) -> float:
    """rms(estimate - truth) / rms(truth), each without its mean, where neither is NaN.

    Against a flat truth it is 0 for a flat estimate, and otherwise infinite.
    """
    a, b = real_array("estimate", estimate, 1), real_array("truth", truth, 1)
    if a.shape != b.shape:
        raise ValueError(f"estimate has shape {a.shape}, but truth has shape {b.shape}")
    refuse_infinity("estimate", a)
    refuse_infinity("truth", b)
    double = np.dtype(np.float64)
    return _core.relative_error(for_core(a.ravel(), double), for_core(b.ravel(), double))
