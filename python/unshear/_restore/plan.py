"""Restoration prepared once, for many frames."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any, cast

import numpy as np
from numpy.typing import ArrayLike, DTypeLike

from .. import _core
from .._arrays import (
    Array,
    Shape,
    float_dtype,
    for_core,
    frame_shape,
    lazy,
    output,
    stacks,
    write_through,
)
from .._arrays.arguments import c_int, choice, flag, member
from .._arrays.frames import mask_or_auto
from .._base.quality import QualityWarning, warn_of
from .._base.stored import Stored, public
from .diagnosis import Diagnosis, diagnosis
from .maps import MaskLike, PerMap, copies, core_maps, or_none, per_map, real_maps, stack_of, varies
from .noise import NoiseFilter, NoiseLike, noise_options
from .shears import ShearLike, Vector, vectors
from .smoothness import Smoothness, SmoothnessLike, from_core, parse, to_core


@public
class Plan(Stored):
    """`restore`, prepared for frames of one shape, shear and mask.

    Calling a plan gives what `restore` gives, without the planning. Calls from several threads
    take turns; give each thread its own plan to run them at once. It pickles by its `settings`.

    Parameters
    ----------
    shape : tuple of int
        (rows, columns) of the wavefront.
    shear
        As in `restore`. A lone number means two maps, along x and along y, and so do two numbers.
        For one map, give a list: [8] or [(3, 4)].
    dtype : data-type
        Float64 or float32. Maps of another type are converted on every call.
    method, centered, mask, weights, smoothness, noise, flat, extension, threads, fft, effort
        As in `restore`. Arrays are copied.
    find_nan : bool
        Whether NaN marks missing samples, as in `restore`. The plan then looks through every frame,
        and prepares again when they change. Otherwise the mask must cover every NaN.

    Raises
    ------
    ValueError
        As in `restore`.
    TypeError
        For another `dtype`.

    Examples
    --------
    >>> y, x = np.mgrid[-32:32, -32:32]
    >>> truth = np.exp(-(x**2 + y**2) / 200)
    >>> fx, fy = unshear.differences(truth, shear=4)
    >>> plan = unshear.Plan(truth.shape, shear=4, smoothness=4)
    >>> plan.realtime, unshear.relative_error(plan(fx, fy), truth) < 1e-4
    (True, True)
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        shear: ShearLike,
        dtype: DTypeLike = np.float64,
        *,
        method: str = "auto",
        centered: bool = False,
        mask: MaskLike = None,
        weights: MaskLike = None,
        smoothness: SmoothnessLike = "auto",
        flat: ArrayLike | None = None,
        extension: str = "truncate",
        threads: int = 1,
        fft: str = "auto",
        effort: str = "estimate",
        find_nan: bool = False,
        noise: NoiseLike = "auto",
    ) -> None:
        frame, shears = frame_shape(shape), vectors(shear, None)
        self._prepare(
            frame,
            shears,
            float_dtype(dtype),
            copies(per_map("mask", mask, len(shears)), flags=True),
            copies(per_map("weights", weights, len(shears))),
            method=method,
            centered=centered,
            smoothness=smoothness,
            flat=flat,
            extension=extension,
            threads=threads,
            fft=fft,
            effort=effort,
            find_nan=find_nan,
            noise=noise,
        )

    def _prepare(
        self,
        frame: tuple[int, int],
        shears: tuple[Vector, ...],
        dtype: np.dtype[Any],
        masks: PerMap,
        weights: PerMap,
        *,
        method: str = "auto",
        centered: bool = False,
        smoothness: SmoothnessLike = "auto",
        flat: ArrayLike | None = None,
        extension: str = "truncate",
        threads: int = 1,
        fft: str = "auto",
        effort: str = "estimate",
        find_nan: bool = True,
        noise: NoiseLike = "auto",
        **private: Any,
    ) -> None:
        """With `find_nan`, masks and weights may be stacks. `private` goes to the core as it is."""
        self._shape, self._shears, self._dtype = frame, shears, dtype
        self._masks, self._weights = masks, weights
        self._method, self._smoothness = method, parse(smoothness)
        self._noise = noise
        flat_mask, find_flat = mask_or_auto("flat", flat)
        self._options: dict[str, Any] = {
            "method": member("method", method, _core.Method),
            "centered": flag("centered", centered),
            "flat": deepcopy(flat_mask),
            "find_flat": find_flat,
            "smooth_extension": choice("extension", extension, ("truncate", "smooth")) == "smooth",
            "threads": c_int("threads", threads),
            "fft": member("fft", fft, _core.Fft),
            "effort": member("effort", effort, _core.Effort),
            "find_nan": flag("find_nan", find_nan),
        } | private
        self._named = {"extension": extension, "fft": fft, "effort": effort}
        if self._smoothness and self._is_spectral:
            raise ValueError(f"smoothness belongs to least squares, but method is {method!r}")
        self._core = self._make_core()
        # With one thread each, for the frames of a stack that run at once.
        self._lanes: dict[int, _core.Plan64] = {}
        self._try_execute = self._core.try_execute

    def _make_core(self, **changes: Any) -> _core.Plan64:
        unmasked: PerMap = [None] * len(self._shears)
        marks = (unmasked, unmasked) if self._varies else (self._masks, self._weights)
        options: dict[str, Any] = self._options | noise_options(self._noise)
        options |= {"smoothness": to_core(self._smoothness)} | changes
        core = _core.Plan32 if self._dtype == np.float32 else _core.Plan64
        return core(self._shape, core_maps(self._shears, *marks), **options)

    @property
    def _is_spectral(self) -> bool:
        return self._method not in ("auto", "least_squares")

    @property
    def _varies(self) -> bool:
        return varies(self._masks, self._weights)

    @property
    def shape(self) -> tuple[int, int]:
        """(rows, columns) of the wavefront."""
        return self._shape

    @property
    def shear(self) -> tuple[Vector, ...]:
        """One (dx, dy) for each map."""
        return self._shears

    @property
    def dtype(self) -> np.dtype[Any]:
        """Of the maps and the wavefront."""
        return self._dtype

    @property
    def smoothness(self) -> Smoothness | None:
        """The one that every frame gets. None if each chooses its own, or the method has none."""
        return self._smoothness

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal plan."""
        flat = self._options["flat"]
        return deepcopy(
            {
                "shape": self.shape,
                "shear": list(self.shear),
                "dtype": self.dtype.name,
                "method": self._method,
                "mask": or_none(self._masks),
                "weights": or_none(self._weights),
                "smoothness": self.smoothness or "auto",
                "noise": self._noise,
                "flat": "auto"
                if self._options["find_flat"]
                else None
                if flat is None
                else flat.view(bool),
            }
            | {name: self._options[name] for name in ("centered", "threads", "find_nan")}
            | self._named
        )

    @property
    def route(self) -> str:
        """How it solves, in the words of the manual's page on theory."""
        return self._core.route()

    @property
    def realtime(self) -> bool:
        """Whether the core allocates nothing and takes no lock for a frame, from the first on.

        That needs one thread, and a fixed smoothness or a spectral method without FFTW.
        """
        return self._core.realtime()

    @property
    def nbytes(self) -> int:
        """The memory that the core holds. Unless `realtime`, it grows over the first frames."""
        return sum(core.nbytes() for core in (self._core, *self._lanes.values()))

    def __repr__(self) -> str:
        return (
            f"Plan({self.shape}, {list(self.shear)}, dtype='{self.dtype}', method={self._method!r})"
        )

    def __call__(self, *maps: ArrayLike, out: Array | None = None) -> Array:
        """Restore one frame or a stack.

        Parameters
        ----------
        *maps : array_like
            The samples whose difference leaves the frame may be missing from all maps together, as
            NaN (which `differences` gives) or cut off. Dask arrays give a lazy result.
        out : numpy.ndarray, optional
            Where to write the result.

        Returns
        -------
        numpy.ndarray
            The wavefront, as from `restore`.

        Raises
        ------
        ValueError
            If a shape is not the plan's, or a sample that the mask calls valid is not finite.
        """
        result = np.empty(self._shape, self._dtype) if out is None else out
        warnings = self._try_execute(maps, result)
        if warnings is None:
            return self._run(maps, out)
        if warnings:
            warn_of(warnings)
        return result

    def diagnose(self, *maps: ArrayLike) -> Diagnosis:
        """As `unshear.diagnose`.

        Parameters
        ----------
        *maps : array_like
            One frame of each.

        Returns
        -------
        Diagnosis
            The wavefront, its residuals and its estimated error.

        Raises
        ------
        ValueError
            For a stack, or if the method is a spectral one.
        """
        if self._is_spectral:
            raise ValueError(
                f'diagnose needs method "auto" or "least_squares", not {self._method!r}'
            )
        return self._diagnose(maps)

    def choose_smoothness(self, *maps: ArrayLike) -> Smoothness:
        """Let one sample frame choose the smoothness and the noise filter, and keep both.

        Later frames are restored linearly. Detail that the sample lacks is filtered out of them.

        Parameters
        ----------
        *maps : array_like
            One frame of each.

        Returns
        -------
        Smoothness
            What it chose.

        Raises
        ------
        ValueError
            For a stack, or if the method is a spectral one.
        """
        if self._is_spectral:
            raise ValueError(f"a plan with method {self._method!r} has no smoothness")
        arrays = self._one_frame("choose_smoothness", maps)
        report = self._core.choose_smoothness(arrays, np.empty(self.shape, self.dtype))
        if report.filter:
            self._noise = NoiseFilter(*map(tuple, report.filter))
        elif isinstance(self._noise, NoiseFilter):
            self._noise = "auto"
        self._smoothness, self._lanes = from_core(report.smoothness), {}
        warn_of(report.warnings)
        return self._smoothness

    def _one_frame(self, purpose: str, maps: Sequence[ArrayLike]) -> list[Array]:
        arrays = real_maps(maps)
        if stack_of(arrays):
            raise ValueError(
                f"{purpose} takes one frame, but the maps are a stack of shape {arrays[0].shape}"
            )
        return [for_core(array, self.dtype) for array in arrays]

    def _set_masks(self, mask: MaskLike, weights: MaskLike) -> None:
        """Those of the next frames, for a plan with `find_nan`."""
        count = len(self.shear)
        self._masks, self._weights = (
            per_map("mask", mask, count),
            per_map("weights", weights, count),
        )
        self._core.set_masks(core_maps(self.shear, self._masks, self._weights))

    def _diagnose(self, maps: Sequence[ArrayLike]) -> Diagnosis:
        """By any method."""
        arrays = self._one_frame("diagnose", maps)
        wavefront, *residuals = (
            output(None, self.shape, self.dtype, []) for _ in range(len(arrays) + 1)
        )
        outliers = np.empty((len(arrays), *self.shape), bool)
        report = self._core.diagnose(
            arrays, wavefront, residuals, True, list(outliers.view(np.uint8))
        )
        has_flat = self._options["find_flat"] or self._options["flat"] is not None
        return diagnosis(wavefront, residuals, report, has_flat, tuple(outliers))

    def _run(self, maps: Sequence[ArrayLike], out: Array | None) -> Array:
        deferred = out is None and lazy.is_lazy(*maps) and not self._varies
        arrays = real_maps([lazy.stand_in(array) for array in maps] if deferred else maps)
        self._core.require_shapes([array.shape[-2:] for array in arrays])
        stack, threads = stack_of(arrays), self._options["threads"]
        if deferred:
            return cast(Array, lazy.map_frames(self, maps, self.shape, self.dtype))
        result = output(out, stack + self.shape, self.dtype, [*maps, *self._masks, *self._weights])
        count, masks_vary = stacks.lanes(stack, threads), self._varies
        lanes = self._lanes if count > 1 else {0: self._core}

        def run(where: Shape, lane: int) -> Sequence[QualityWarning]:
            core = lanes.get(lane) or lanes.setdefault(lane, self._make_core(threads=1))
            if masks_vary:
                core.set_masks(core_maps(self.shear, self._masks, self._weights, where))
            frames = [for_core(array[where], self.dtype) for array in arrays]
            return write_through(
                result[where], self.dtype, lambda target: core.execute(frames, target)
            ).warnings

        stacks.each_frame(stack, run, count)
        return result
