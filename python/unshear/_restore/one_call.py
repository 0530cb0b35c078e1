"""Restoration in one call."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, frame_shape, lazy, working_dtype
from .._arrays.arguments import integer
from .diagnosis import Diagnosis
from .maps import MaskLike, per_map, real_maps, result_shape
from .noise import NoiseLike
from .plan import Plan
from .shears import ShearLike, vectors
from .smoothness import SmoothnessLike


def plan_for(
    maps: Sequence[ArrayLike],
    shear: ShearLike,
    mask: MaskLike = None,
    weights: MaskLike = None,
    **options: Any,
) -> Plan:
    """A plan that finds NaN, for maps of this shape and type. It keeps no copies of the masks."""
    arrays = real_maps([lazy.stand_in(array) for array in maps])
    shears = vectors(shear, len(arrays))
    shape = result_shape(arrays, shears, options.get("centered", False))
    options.setdefault("reused", math.prod(shape[:-2]) > 1)
    plan = Plan.__new__(Plan)
    plan._prepare(
        frame_shape(shape[-2:]),
        shears,
        working_dtype(*(array.dtype for array in arrays)),
        per_map("mask", mask, len(arrays), shape[:-2]),
        per_map("weights", weights, len(arrays), shape[:-2]),
        **options,
    )
    return plan


def restore(
    *maps: ArrayLike,
    shear: ShearLike,
    method: str = "auto",
    centered: bool = False,
    mask: MaskLike = None,
    weights: MaskLike = None,
    smoothness: SmoothnessLike = "auto",
    flat: ArrayLike | None = None,
    extension: str = "truncate",
    threads: int = 1,
    out: Array | None = None,
    fft: str = "auto",
    effort: str = "estimate",
    noise: NoiseLike = "auto",
) -> Array:
    """The wavefront phi whose differences are `maps`: f(r) = phi(r + s) - phi(r).

    Parameters
    ----------
    *maps : array_like
        Arrays indexed [y, x]; leading axes are a stack of frames. NaN marks a missing sample. Dask
        arrays give a lazy result, unless there is `out` or a mask for each frame.
    shear : float or sequence
        In pixels, of any size and sign. One number, or one entry for each map: a number is along x,
        y, x, ... in turn, and a pair is a vector (dx, dy).
    method : str
        "least_squares", "origin_shift", "average", "resample" (for an object on a flat background),
        or "auto" for the most accurate there is.
    centered : bool
        Whether f(r) = phi(r + s/2) - phi(r - s/2) instead.
    mask : array_like or list of them, optional
        True where a sample of the maps is valid; one array, or one for each map.
    weights : array_like or list of them, optional
        Likewise, each sample's weight in the least-squares fit, ideally 1 / its variance.
    smoothness : "auto", int or Smoothness
        How least squares chooses the lost harmonics. "auto" lets the data decide, an order such as
        4 is the fastest, and a `Smoothness` also sets reweighting.
    flat : array_like, optional
        For one map alone, true where the wavefront is known to be flat, or "auto" to find that. One
        shear cannot see what is constant along it; without `flat`, the result is made level across
        the shear.
    extension : str
        How "origin_shift" and "average" bring a line to whole periods of the shear: "truncate" it,
        or continue it, "smooth".
    threads : int
        How many to use, each on its own frames of a stack. The result does not depend on it.
    out : numpy.ndarray, optional
        Where to write the result.
    fft : str
        What takes the Fourier transforms of the spectral methods: "fftw", "lanes" (one line in each
        vector lane), or "auto" for the faster.
    effort : str
        How hard FFTW plans: "estimate", "measure" or "patient". See `save_wisdom`.
    noise : "auto", float, NoiseFilter or None
        With "auto" and an automatic smoothness, least squares measures the noise, filters it, and
        sets wild samples aside. A number is the maps' standard deviation, and is filtered at any
        smoothness. None gives the exact, linear fit, as for frames that you average later.

    Returns
    -------
    numpy.ndarray
        The wavefront, in the unit of the maps, with zero mean, and NaN where no difference reaches.
        It is float32 if all maps are, and otherwise float64.

    Raises
    ------
    ValueError
        If the shapes disagree, a shear is zero or leaves the frame, a sample is infinite, or none
        is valid.
    TypeError
        If the maps are not real numbers.
    MemoryError
        If the problem would not fit the memory.

    Warns
    -----
    AccuracyWarning
        If the valid samples form islands, the lost harmonics are uncertain, or the maps do not fit
        one wavefront.

    Examples
    --------
    >>> y, x = np.mgrid[-32:32, -32:32]
    >>> truth = np.exp(-(x**2 + y**2) / 200)
    >>> fx, fy = unshear.differences(truth, shear=4)
    >>> unshear.relative_error(unshear.restore(fx, fy, shear=4), truth) < 1e-6
    True
    """
    plan = plan_for(
        maps,
        shear,
        mask,
        weights,
        method=method,
        centered=centered,
        smoothness=smoothness,
        flat=flat,
        extension=extension,
        threads=threads,
        fft=fft,
        effort=effort,
        noise=noise,
    )
    return plan._run(maps, out)


def diagnose(
    *maps: ArrayLike,
    shear: ShearLike,
    method: str = "auto",
    centered: bool = False,
    mask: MaskLike = None,
    weights: MaskLike = None,
    smoothness: SmoothnessLike = "auto",
    flat: ArrayLike | None = None,
    threads: int = 1,
    noise: NoiseLike = "auto",
) -> Diagnosis:
    """Restore one frame by least squares, and say how far the result can be trusted.

    Parameters
    ----------
    *maps, shear, method, centered, mask, weights, smoothness
        As in `restore`.
    flat, threads, noise
        As in `restore`.

    Returns
    -------
    Diagnosis
        The wavefront, its residuals and its estimated error.

    Raises
    ------
    ValueError
        As in `restore`, or for a stack or a spectral method.

    Warns
    -----
    AccuracyWarning
        For each doubt in the notes.

    Examples
    --------
    >>> y, x = np.mgrid[-32:32, -32:32]
    >>> truth = np.exp(-(x**2 + y**2) / 200)
    >>> fx, fy = unshear.differences(truth, shear=4)
    >>> noise = np.random.default_rng(0).normal(0, 0.01, (2, 64, 64))
    >>> round(unshear.diagnose(fx + noise[0], fy + noise[1], shear=4).noise_rms, 2)
    0.01
    """
    return plan_for(
        maps,
        shear,
        mask,
        weights,
        method=method,
        centered=centered,
        smoothness=smoothness,
        flat=flat,
        threads=threads,
        noise=noise,
    ).diagnose(*maps)


def restore_1d(
    *lines: ArrayLike,
    shear: ShearLike,
    axis: int = -1,
    method: str = "auto",
    centered: bool = False,
    smoothness: SmoothnessLike = "auto",
    extension: str = "truncate",
    fft: str = "auto",
    effort: str = "estimate",
) -> Array:
    """The profile phi whose differences along `axis` are `lines`: f[i] = phi[i + s] - phi[i].

    Parameters
    ----------
    *lines : array_like
        One array for each shear. NaN marks a missing sample.
    shear : float or sequence
        In pixels: one number for each array.
    axis : int
        Along which the lines run.
    method, centered, smoothness, extension, fft, effort
        As in `restore`.

    Returns
    -------
    numpy.ndarray
        Each line restored on its own, with zero mean.

    Raises
    ------
    ValueError
        If the shapes disagree, a shear is zero or leaves the frame, a sample is infinite, or none
        is valid.

    Examples
    --------
    >>> truth = unshear.samples.wave_packet(np.arange(-64, 64))
    >>> (f,) = unshear.differences(truth, shear=8)
    >>> unshear.relative_error(unshear.restore_1d(f, shear=8), truth) < 1e-3
    True
    """
    arrays = real_maps(lines, least_ndim=1)
    shears = vectors(shear, len(arrays), axes=1)
    if not all(-array.ndim <= integer("axis", axis) < array.ndim for array in arrays):
        raise ValueError(f"axis is {axis}, but the lines have shape {arrays[0].shape}")
    arrays = [np.moveaxis(array, axis, -1)[..., np.newaxis, :] for array in arrays]
    shape = result_shape(arrays, shears, centered)
    # Each line is a frame. The spectral methods can take all as one, if none needs interpolating.
    whole = all(dx % (2 if centered else 1) == 0 for dx, _ in shears)
    rows = math.prod(shape[:-1]) if whole and method not in ("auto", "least_squares") else 1
    arrays = [array.reshape(-1, rows, array.shape[-1]) for array in arrays]
    plan = plan_for(
        arrays,
        shears,
        method=method,
        centered=centered,
        smoothness=smoothness,
        extension=extension,
        fft=fft,
        effort=effort,
        separate_rows=True,
    )
    # A line without data lies outside the pupil, unless all do.
    known = np.all([~np.isnan(array).all((1, 2)) for array in arrays], 0)
    if known.all() or not known.any():
        result = plan._run(arrays, None)
    else:
        result = np.full((len(known), *plan.shape), np.nan, plan.dtype)
        result[known] = plan._run([array[known] for array in arrays], None)
    return np.moveaxis(result.reshape(*shape[:-2], -1), -1, axis)
