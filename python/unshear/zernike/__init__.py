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

from .. import _core
from .._arrays import DOUBLE, Array, for_core, frame_shape
from .._arrays.arguments import flag
from .._arrays.frames import frame, masked
from .._base.quality import warn
from .._base.stored import Stored
from .._restore.maps import MaskLike, copies, core_maps, mark_missing, or_none, per_map, real_maps
from .._restore.shears import ShearLike, vectors
from . import _terms
from ._terms import Term

__all__ = ["Fit", "Fitter", "fit", "fit_differences"]


@dataclass(frozen=True, eq=False, repr=False)
class Fit:
    """The terms that fit best. It prints as a table.

    Attributes
    ----------
    coefficients : numpy.ndarray
        One for each term; NaN for those that the shears cannot see.
    residual_rms : float
        Of the data less the fit, in the pupil.
    """

    coefficients: Array
    residual_rms: float
    _fitter: "Fitter"
    # With the smallest values that fit, in place of NaN.
    _solution: Array

    @property
    def terms(self) -> tuple[Term, ...]:
        """(n, m) of each term; m < 0 for a sine. For Legendre terms, the degrees in x and y."""
        return self._fitter.terms

    @property
    def names(self) -> tuple[str, ...]:
        """Of each term, such as "coma x"."""
        return tuple(_terms.labels(term, self._fitter.ordering)[1] for term in self.terms)

    @property
    def pupil(self) -> tuple[float, ...]:
        """(x, y, radius) in pixels, or for Legendre terms (x, y, half width, half height)."""
        return self._fitter.pupil

    @property
    def standard_errors(self) -> Array:
        """Of the coefficients, for noise that is independent from sample to sample.

        That holds for measured differences, but not for a wavefront that was restored from them.
        """
        errors = np.empty(len(self.terms))
        self._fitter._core.standard_errors(self.residual_rms, errors)
        return errors

    @cached_property
    def wavefront(self) -> Array:
        """The sum of the terms, and NaN outside the pupil."""
        return self._fitter.evaluate(self._solution)

    @property
    def _measured(self) -> Array:
        return np.asarray(self.wavefront[self._fitter._coverage()])

    @property
    def rms(self) -> float:
        """Of `wavefront` about its mean, where there are data."""
        return float(np.nanstd(self._measured))

    @property
    def peak_to_valley(self) -> float:
        """Of `wavefront`, where there are data."""
        return float(np.nanmax(self._measured) - np.nanmin(self._measured))

    def without(self, *names: str) -> "Fit":
        """The same with some terms set to zero.

        Parameters
        ----------
        *names : str
            Of terms ("tilt x") or of families ("tilt").

        Returns
        -------
        Fit
            A new one.

        Raises
        ------
        ValueError
            If no term has such a name.
        """
        labels = [set(_terms.labels(term, self._fitter.ordering)) for term in self.terms]
        for name in names:
            if not any(name in pair for pair in labels):
                raise ValueError(f"no term is called {name!r}; the names are {self.names}")
        kept = [pair.isdisjoint(names) for pair in labels]
        coefficients, solution = (
            np.where(kept, c, 0.0) for c in (self.coefficients, self._solution)
        )
        return Fit(coefficients, self.residual_rms, self._fitter, solution)

    def subtract(self, phi: ArrayLike, *names: str) -> Array:
        """The wavefront that was fitted, less some terms.

        Parameters
        ----------
        phi : array_like
            The wavefront.
        *names
            As in `without`.

        Returns
        -------
        numpy.ndarray
            NaN where the fit had no data.

        Raises
        ------
        ValueError
            If no term has such a name, or the shape is not the fit's.
        """
        pixels, covered = frame("phi", phi), self._fitter._coverage()
        if pixels.shape != covered.shape:
            raise ValueError(f"phi has shape {pixels.shape}, but the fit has shape {covered.shape}")
        return np.where(covered, pixels - (self.wavefront - self.without(*names).wavefront), np.nan)

    def __repr__(self) -> str:
        ordering = self._fitter.ordering
        lines = [f"{ordering:>6}  {'n':>2} {'m':>3}  {'term':32}{'coefficient':>12}"]
        noisy = self.residual_rms > 1e-10 * np.abs(self._solution).max()
        lines[0] += f"{'std. error':>12}" * bool(noisy)
        rows = zip(self.terms, self.names, self.coefficients, self.standard_errors, strict=True)
        for index, ((n, m), name, value, error) in enumerate(rows, _terms.FIRST_INDEX[ordering]):
            shown = "not seen" if math.isnan(value) else f"{value:.4e}"
            spread = f"{error:.1e}" if noisy and not math.isnan(error) else ""
            lines.append(f"{index:6}  {n:2} {m:3}  {name:32}{shown:>12}{spread:>12}".rstrip())
        summary = f"rms {self.rms:.4g}, peak to valley {self.peak_to_valley:.4g}"
        return "\n".join([*lines, f"{summary}, residual rms {self.residual_rms:.4g}"])


class Fitter(Stored):
    """`fit`, or with a `shear` `fit_differences`, prepared for frames of one shape and mask.

    Parameters
    ----------
    shape : tuple of int
        (rows, columns) of the wavefront.
    terms, ordering, pupil, obscuration, weights
        As in `fit`.
    shear, centered
        As in `fit_differences`.
    mask : array_like or list of them, optional
        True where a sample is valid. It must cover the pupil's NaN.

    Raises
    ------
    ValueError
        If the samples in the pupil cannot fix so many terms.

    Examples
    --------
    >>> y, x = np.mgrid[-50:51, -50:51] / 50
    >>> phi = 0.3 * np.sqrt(3) * (2 * (x**2 + y**2) - 1)
    >>> fitter = unshear.zernike.Fitter(phi.shape, terms=6, pupil=(50, 50, 50))
    >>> float(fitter(phi).coefficients[3].round(6))
    0.3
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
        weights: MaskLike = None,
    ) -> None:
        self._shape = frame_shape(shape)
        self._terms, self._ordering = _terms.first_terms(terms, ordering), ordering
        legendre = ordering == "legendre"
        if pupil is not None and np.shape(pupil) != (3 + legendre,):
            size = "half width, half height" if legendre else "radius"
            raise ValueError(f"pupil must be (x, y, {size}) in pixels, not {pupil!r}")
        shears = ((0.0, 0.0),) if shear is None else vectors(shear, None)
        if shear is not None:  # To the core, a shear of zero is the wavefront itself.
            _core.frame_of([self._shape] * len(shears), shears, False)
        masks = copies(per_map("mask", mask, len(shears)), flags=True)
        shares = copies(per_map("weights", weights, len(shears)))
        self._core = _core.ZernikeFitter(
            self._shape,
            core_maps(shears, masks, shares),
            centered=flag("centered", centered),
            terms=self._terms,
            pupil=None if pupil is None else [*pupil, 0][:4],
            obscuration=obscuration,
            legendre=legendre,
        )
        self._settings: dict[str, Any] = {
            "shape": self._shape,
            "terms": len(self._terms),
            "ordering": ordering,
            "pupil": None if pupil is None else self.pupil,
            "shear": None if shear is None else list(shears),
            "centered": bool(centered),
            "mask": masks,
            "obscuration": obscuration,
            "weights": or_none(shares),
        }

    @property
    def settings(self) -> dict[str, Any]:
        """The arguments that make an equal fitter."""
        return deepcopy(self._settings)

    @property
    def terms(self) -> tuple[Term, ...]:
        """(n, m) of each term; m < 0 for a sine. For Legendre terms, the degrees in x and y."""
        return self._terms

    @property
    def ordering(self) -> str:
        """As it was given."""
        return self._ordering

    @property
    def pupil(self) -> tuple[float, ...]:
        """(x, y, radius) in pixels, or for Legendre terms (x, y, half width, half height)."""
        return self._core.pupil()[: 3 + (self._ordering == "legendre")]

    def __call__(self, *maps: ArrayLike) -> Fit:
        """Fit one frame.

        Parameters
        ----------
        *maps : array_like
            The wavefront, or with a shear its maps.

        Returns
        -------
        Fit
            It prints as a table.

        Raises
        ------
        ValueError
            If a shape is not the fitter's, or a valid sample is not finite.
        """
        arrays = [for_core(frame("a map", array), DOUBLE) for array in real_maps(maps)]
        solution = np.empty(len(self._terms))
        residual_rms = self._core.fit(arrays, solution)
        if all(self._settings[name] is None for name in ("pupil", "shear")):
            self._warn_of_padding(arrays[0])
        return Fit(np.where(self._core.seen(), solution, np.nan), residual_rms, self, solution)

    def _coverage(self) -> Array:
        covered = np.empty(self._shape, bool)
        self._core.coverage(covered.view(np.uint8))
        return covered

    def _warn_of_padding(self, phi: Array) -> None:
        if self._settings["mask"][0] is not None or phi[0, 0] * phi[-1, -1] != 0:
            return
        covered = self._coverage()
        kept = covered.copy()
        if _core.clear_padding(phi, kept.view(np.uint8)) and kept.sum() < 0.99 * covered.sum():
            warn(
                "the wavefront has zeros around it, which were fitted as data; give the fitter a "
                "mask or a pupil, or use zernike.fit"
            )

    def evaluate(self, coefficients: ArrayLike) -> Array:
        """The sum of the terms.

        Parameters
        ----------
        coefficients : array_like
            One for each term.

        Returns
        -------
        numpy.ndarray
            The wavefront, and NaN outside the pupil.

        Raises
        ------
        ValueError
            If they are too few, too many or not finite.
        """
        values = np.array(coefficients, np.float64)
        if values.ndim != 1:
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
    weights: MaskLike = None,
) -> Fit:
    """Fit Zernike terms to a wavefront, by least squares over its valid pixels in the pupil.

    Parameters
    ----------
    phi : array_like
        One frame. NaN marks a missing pixel. Without a mask or a pupil, so does a surround of exact
        zeros.
    terms : int
        How many, from the piston on.
    ordering : str
        "noll", "ansi" or "fringe"; or "legendre" for the terms of a rectangle.
    pupil : sequence of float, optional
        (x, y, radius) in pixels. By default it is the smallest circle around the valid pixels,
        without stray ones; or if all are valid, the largest inside the frame. For Legendre terms it
        is (x, y, half width, half height), and by default the smallest such around the data.
    mask : array_like, optional
        True where a pixel is valid.
    obscuration : float
        The radius of a central hole, as a fraction of the pupil's. The terms are then the annular
        ones, which are orthonormal on that ring.
    weights : array_like or list of them, optional
        Of the pixels, ideally 1 / their variance.

    Returns
    -------
    Fit
        It prints as a table.

    Raises
    ------
    ValueError
        If the samples in the pupil cannot fix so many terms.

    Examples
    --------
    >>> y, x = np.mgrid[-50:51, -50:51] / 50
    >>> phi = 0.3 * np.sqrt(3) * (2 * (x**2 + y**2) - 1)
    >>> found = unshear.zernike.fit(phi, terms=6, pupil=(50, 50, 50))
    >>> found.names[3], float(found.coefficients[3].round(6))
    ('defocus', 0.3)
    """
    pixels = masked("phi", frame("phi", phi), mask)
    valid = np.ascontiguousarray(pixels == pixels)
    if mask is None and pupil is None:
        _core.clear_padding(for_core(pixels, DOUBLE), valid.view(np.uint8))
    return Fitter(
        pixels.shape,
        terms,
        ordering,
        pupil,
        mask=valid,
        obscuration=obscuration,
        weights=weights,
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
    weights: MaskLike = None,
) -> Fit:
    """Fit the exact differences of Zernike terms to shearing data (Rimmer and Wyant).

    A sample needs both its ends in the pupil.

    Parameters
    ----------
    *maps, shear, centered, mask, weights
        As in `unshear.restore`, for one frame.
    terms, ordering, pupil, obscuration
        As in `fit`.

    Returns
    -------
    Fit
        The piston, and with one direction of shear many more terms, cannot be seen, and are NaN.

    Raises
    ------
    ValueError
        If the samples in the pupil cannot fix so many terms.

    Examples
    --------
    >>> y, x = np.mgrid[-50:51, -50:51] / 50
    >>> phi = 0.3 * np.sqrt(3) * (2 * (x**2 + y**2) - 1)
    >>> maps = unshear.differences(phi, 5)
    >>> found = unshear.zernike.fit_differences(*maps, shear=5, pupil=(50, 50, 50))
    >>> float(found.coefficients[3].round(6))
    0.3
    """
    arrays = real_maps(maps)
    shears = vectors(shear, len(arrays))
    whole = mark_missing(arrays, shears, centered, mask, "fit_differences")
    fitter = Fitter(
        whole[0].shape,
        terms,
        ordering,
        pupil,
        shear=shears,
        centered=centered,
        mask=[f == f for f in whole],
        obscuration=obscuration,
        weights=weights,
    )
    return fitter(*whole)
