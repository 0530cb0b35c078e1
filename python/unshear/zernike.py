"""Zernike analysis, of a wavefront or straight from its differences.

Each term has an rms of 1 on the pupil, so coefficients are in the unit of the data. The angle turns
from x (columns) toward y (rows). `coefficients[0]` is the first term of the ordering: the piston.
"""

import math
from collections.abc import Sequence
from copy import deepcopy
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _core, _shears, _zernike_terms
from ._arrays import Array, flag, for_core, frame_shape
from ._frames import DOUBLE, frame
from ._maps import MaskLike, embed, real_maps, result_shape
from ._shears import Border, ShearLike
from ._stored import Stored
from ._validity import Marks
from ._zernike_terms import Term

__all__ = ["Fit", "Fitter", "fit", "fit_differences"]


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The terms that fit best. It prints as a table.

    Attributes
    ----------
    coefficients : one for each term; NaN for those that the shears cannot see.
    residual_rms : of the data less the fit, in the pupil.
    """

    coefficients: Array
    residual_rms: float
    _fitter: "Fitter"
    # With the smallest values that fit, in place of NaN.
    _solution: Array

    @property
    def terms(self) -> tuple[Term, ...]:
        """(n, m) of each term; m < 0 for a sine."""
        return self._fitter.terms

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(map(_zernike_terms.name, self.terms))

    @property
    def pupil(self) -> tuple[float, float, float]:
        """(x, y, radius) in pixels."""
        return self._fitter.pupil

    @cached_property
    def wavefront(self) -> Array:
        """The sum of the terms, and NaN outside the pupil."""
        return self._fitter.evaluate(self._solution)

    @property
    def rms(self) -> float:
        """Of `wavefront`, about its mean."""
        return float(np.nanstd(self.wavefront))

    @property
    def peak_to_valley(self) -> float:
        return float(np.nanmax(self.wavefront) - np.nanmin(self.wavefront))

    def without(self, *names: str) -> "Fit":
        """The same with some terms set to zero: by name ("tilt x") or by family ("tilt")."""
        labels = [{_zernike_terms.family(t), _zernike_terms.name(t)} for t in self.terms]
        for name in names:
            if not any(name in pair for pair in labels):
                raise ValueError(f"no term is called {name!r}; the names are {self.names}")
        kept = [pair.isdisjoint(names) for pair in labels]
        coefficients, solution = (
            np.where(kept, c, 0.0) for c in (self.coefficients, self._solution)
        )
        return Fit(coefficients, self.residual_rms, self._fitter, solution)

    def __repr__(self) -> str:
        ordering = self._fitter.ordering
        lines = [f"{ordering:>6}  {'n':>2} {'m':>3}  {'term':32}{'coefficient':>12}"]
        rows = zip(self.terms, self.names, self.coefficients, strict=True)
        for index, ((n, m), name, value) in enumerate(rows, _zernike_terms.FIRST_INDEX[ordering]):
            shown = "not seen" if math.isnan(value) else f"{value:.4e}"
            lines.append(f"{index:6}  {n:2} {m:3}  {name:32}{shown:>12}")
        summary = f"rms {self.rms:.4g}, peak to valley {self.peak_to_valley:.4g}"
        return "\n".join([*lines, f"{summary}, residual rms {self.residual_rms:.4g}"])


class Fitter(Stored):
    """`fit`, or with a `shear` `fit_differences`, prepared for frames of one shape and mask.

    Call it with one wavefront, or with one frame's maps. The mask must cover the pupil's NaN.
    """

    def __init__(
        self,
        shape: tuple[int, ...],
        terms: int = 36,
        ordering: str = "noll",
        pupil: Sequence[float] | None = None,
        *,
        shear: ShearLike | None = None,
        centered: bool = False,
        mask: MaskLike = None,
        obscuration: float = 0.0,
    ) -> None:
        self._shape = frame_shape(shape)
        self._terms, self._ordering = _zernike_terms.first_terms(terms, ordering), ordering
        if pupil is not None and not (
            np.shape(pupil) == (3,) and np.isfinite(pupil).all() and pupil[2] > 0
        ):
            raise ValueError(f"pupil must be (x, y, radius) in pixels, not {pupil!r}")
        if not 0 <= obscuration < 1:
            raise ValueError(f"obscuration must be a fraction of the radius, not {obscuration}")
        shears = ((0.0, 0.0),) if shear is None else _shears.vectors(shear, None)
        _shears.check_lengths(shears, self._shape)
        self._borders = [Border.of(vector, flag("centered", centered)) for vector in shears]
        masks = Marks(mask, None, self._borders, self._shape).validity().core_masks()
        self._core = _core.ZernikeFitter(
            self._shape,
            shears,
            masks,
            bool(centered),
            self._terms,
            None if pupil is None else list(pupil),
            obscuration,
        )
        self._settings = {
            "shape": self._shape,
            "terms": len(self._terms),
            "ordering": ordering,
            "pupil": None if pupil is None else self.pupil,
            "shear": None if shear is None else list(shears),
            "centered": bool(centered),
            "mask": masks,
            "obscuration": obscuration,
        }

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal fitter."""
        return deepcopy(self._settings)

    @property
    def terms(self) -> tuple[Term, ...]:
        """(n, m) of each term; m < 0 for a sine."""
        return self._terms

    @property
    def ordering(self) -> str:
        return self._ordering

    @property
    def pupil(self) -> tuple[float, float, float]:
        """(x, y, radius) in pixels."""
        return self._core.pupil()

    def __call__(self, *maps: ArrayLike) -> Fit:
        arrays = real_maps(maps)
        if len(arrays) != len(self._borders):
            raise ValueError(f"the fitter takes {len(self._borders)} map(s), but got {len(arrays)}")
        whole = []
        for array, border in zip(arrays, self._borders, strict=True):
            if self._shape not in (array.shape, border.around(array.shape)):
                raise ValueError(
                    f"a map has shape {array.shape}, but the fitter's is {self._shape}"
                )
            whole.append(embed(for_core(array, DOUBLE), border, self._shape, np.nan))
        solution = np.empty(len(self._terms))
        try:
            residual_rms = self._core.fit(whole, solution)
        except _core.NotFinite:
            raise ValueError(
                "the pupil holds NaN or infinity that the mask does not cover"
            ) from None
        return Fit(np.where(self._core.seen(), solution, np.nan), residual_rms, self, solution)

    def evaluate(self, coefficients: ArrayLike) -> Array:
        """The wavefront with these coefficients, and NaN outside the pupil."""
        values = np.array(coefficients, np.float64)
        if values.shape != (len(self._terms),) or not np.isfinite(values).all():
            raise ValueError(f"coefficients must be {len(self._terms)} finite numbers")
        out = np.empty(self._shape)
        self._core.evaluate(values, out)
        return out


def fit(
    phi: ArrayLike,
    terms: int = 36,
    ordering: str = "noll",
    pupil: Sequence[float] | None = None,
    *,
    mask: ArrayLike | None = None,
    obscuration: float = 0.0,
) -> Fit:
    """Fit Zernike terms to a wavefront, by least squares over its valid pixels in the pupil.

    Parameters
    ----------
    phi : one frame. NaN marks a missing pixel.
    terms : how many, from the piston on.
    ordering : "noll", "ansi" or "fringe".
    pupil : (x, y, radius) in pixels. By default it is the smallest circle around the valid pixels,
        or if all are valid, the largest inside the frame.
    mask : true where a pixel is valid.
    obscuration : the radius of a central hole, as a fraction of the pupil's. The terms are then the
        annular ones, which are orthonormal on that ring.
    """
    pixels = frame("phi", phi, mask=mask)
    return Fitter(
        pixels.shape, terms, ordering, pupil, mask=pixels == pixels, obscuration=obscuration
    )(pixels)


def fit_differences(
    *maps: ArrayLike,
    shear: ShearLike,
    terms: int = 36,
    ordering: str = "noll",
    pupil: Sequence[float] | None = None,
    centered: bool = False,
    mask: MaskLike = None,
    obscuration: float = 0.0,
) -> Fit:
    """Fit the exact differences of Zernike terms to shearing data (Rimmer and Wyant).

    The arguments are those of `restore` and `fit`. A sample needs both its ends in the pupil.
    The piston, and with one direction of shear many more terms, cannot be seen, and are NaN.
    """
    arrays = real_maps(maps)
    shears = _shears.vectors(shear, len(arrays))
    borders = [Border.of(vector, centered) for vector in shears]
    shape = result_shape(arrays, borders)
    if len(shape) != 2:
        raise ValueError(f"fit_differences takes one frame, but the maps have shape {shape}")
    masks = Marks(mask, None, borders, shape).validity((), arrays).masks
    fitter = Fitter(
        shape,
        terms,
        ordering,
        pupil,
        shear=shears,
        centered=centered,
        mask=masks,
        obscuration=obscuration,
    )
    return fitter(*arrays)
