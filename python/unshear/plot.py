"""Figures. This module needs Matplotlib, which the `plot` extra installs."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from . import level, metrics, zernike
from ._arrays import Array, real_array
from ._base.extras import require
from ._base.files import plain
from ._base.units import prefixed

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure
else:
    Figure = require("matplotlib.figure", "a figure").Figure

__all__ = ["fringes", "panels", "summary"]

_Panel = Callable[["Axes"], object]
# A screen shows no more than this many pixels a side.
_MOST_SHOWN = 2048
_BARS = 21


def panels(maps: Mapping[str, Array], title: str = "", columns: int = 4) -> Figure:
    """One panel for each named 2-D map, on a colour scale centred on zero. NaN is grey.

    Parameters
    ----------
    maps : dict of numpy.ndarray
        Frames, by name.
    title : str
        Of the figure.
    columns : int
        Of panels.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Examples
    --------
    >>> unshear.plot.panels({"ramp": np.eye(8)}).savefig("panels.png")
    """
    return _figure(
        [partial(_map, name, values, colours="RdBu_r") for name, values in maps.items()],
        title,
        columns,
    )


def fringes(image: ArrayLike, phase: ArrayLike, title: str = "") -> Figure:
    """A frame or photograph, with the dark fringes and outline of a plate's fit on it.

    Parameters
    ----------
    image : array_like
        As the plate took it.
    phase : array_like
        From `unshear.ShearPlate.phase`.
    title : str
        Of the figure.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Raises
    ------
    ValueError
        If the shapes differ.

    Examples
    --------
    >>> phase = np.indices((60, 80))[0] / 2
    >>> unshear.plot.fringes(np.cos(phase), phase).savefig("fitted.png")
    """
    return _figure([partial(_fitted, "fitted fringes", image, _frame("phase", phase))], title, 1)


def summary(
    wavefront: ArrayLike,
    inputs: Mapping[str, ArrayLike] | None = None,
    *,
    unit: str | None = None,
    pixel_size: float | None = None,
    residuals: Sequence[ArrayLike] = (),
    fit: zernike.Fit | None = None,
    carriers: ArrayLike | None = None,
    title: str = "",
    keep_tilt: bool = False,
    phases: Sequence[ArrayLike] = (),
    input_unit: str | None = None,
    terms: Mapping[str, float] | None = None,
    psf: metrics.PSF | None = None,
) -> Figure:
    """One figure with the inputs, the wavefront, the residual and the Zernike coefficients.

    Parameters
    ----------
    wavefront : array_like
        One frame.
    inputs : dict of array_like, optional
        The maps or camera frames, by name.
    unit, pixel_size
        Of the wavefront. "m" is shown with a fitting prefix. Pixels are in metres.
    residuals : list of array_like
        As a `Diagnosis` has them. Their root sum of squares is shown.
    fit : zernike.Fit, optional
        By default, of 21 terms to the wavefront.
    carriers : array_like, optional
        Rows of (x, y). The inputs are then camera frames, and the first one's spectrum is shown
        with these marked.
    title : str
        Of the figure.
    keep_tilt : bool
        Whether the wavefront is shown as it is. Tilt often hides all else, so by default it is
        taken out, and the panel's title gives its size.
    phases : list of array_like
        Of a shear plate's inputs, which are then shown with the fitted fringes on them.
    input_unit : str, optional
        Of inputs that are maps, if it is not the wavefront's.
    terms : dict of float, optional
        By name, for the bars in place of the fit's; such as `Profile.zernike`.
    psf : metrics.PSF, optional
        For one more panel.

    Returns
    -------
    matplotlib.figure.Figure
        Save it with its ``savefig``.

    Raises
    ------
    ValueError
        If an array is not one frame.

    Examples
    --------
    >>> y, x = np.mgrid[-32:32, -32:32]
    >>> truth = np.exp(-(x**2 + y**2) / 200)
    >>> unshear.plot.summary(truth, unit="rad").savefig("bump.png")
    """
    phi = _frame("wavefront", wavefront)
    label = "wavefront"
    if not keep_tilt and np.isfinite(phi).any():
        levelled = level(np.where(np.isfinite(phi), phi, np.nan))
        tilt = float(np.nanstd(phi - levelled, dtype=float))
        prefix, size = prefixed(unit, tilt)
        amount = f"{tilt / size:.3g} {prefix}".rstrip()
        phi, label = levelled + np.nanmean(phi - levelled), f"wavefront, less {amount} rms of tilt"
    photos = list((inputs or {}).items())
    shown = {name: _frame(name, values) for name, values in photos[len(phases) :]}
    if fit is None:
        try:
            fit = zernike.fit(phi, _BARS)
        except ValueError:  # The frame is too small or too slender for them.
            fit = None
    own = unit if input_unit is None else input_unit or None
    kind = {"unit": own} if carriers is None else {"unit": "counts", "colours": "gray"}
    drawn: list[_Panel] = [
        partial(_fitted, *photo, _frame("phases", phase))
        for photo, phase in zip(photos, phases, strict=False)
    ]
    drawn += [partial(_map, name, values, **kind) for name, values in shown.items()]
    if carriers is not None and shown:
        drawn.append(partial(_spectrum, next(iter(shown.values())), np.reshape(carriers, (-1, 2))))
    drawn.append(partial(_wavefront, label, phi, unit, pixel_size, fit))
    if len(residuals):
        squares = np.square([_frame("residuals", residual) for residual in residuals], dtype=float)
        total = np.where(np.isnan(squares).all(0), np.nan, np.sqrt(np.nansum(squares, 0)))
        drawn.append(
            partial(_map, "residual", total, unit=unit, pixel_size=pixel_size, colours="magma")
        )
    drawn += [partial(_point_spread, psf)] if psf else []
    columns = 2 if len(drawn) == 4 else min(len(drawn), 3)
    heading = "Zernike terms seen, x along the shear"
    if terms is None and fit is not None:
        terms = dict(zip(fit.names[1:_BARS], fit.coefficients[1:_BARS], strict=True))
        heading = "Legendre terms" if len(fit.pupil) > 3 else "Zernike terms, in the circle"
    return _figure(drawn, title, columns, partial(_bars, heading, terms, unit))


def _frame(name: str, values: ArrayLike) -> Array:
    array = real_array(name, values, 2)
    if array.ndim != 2:
        raise ValueError(f"{name} must be one frame, but its shape is {array.shape}")
    return array


def _figure(
    drawn: Sequence[_Panel], title: str, columns: int, last: _Panel | None = None
) -> Figure:
    """The `last` panel takes a spare place at the end, or else a column of its own."""
    columns = min(columns, len(drawn))
    rows = math.ceil(len(drawn) / columns)
    apart = last is not None and len(drawn) == rows * columns
    figure = Figure(figsize=(4.6 * (columns + apart), 3.7 * rows + 0.3), layout="constrained")
    figure.suptitle(plain(title), parse_math=False, usetex=False)
    grid = figure.add_gridspec(rows, columns + apart)
    for index, draw in enumerate(drawn):
        draw(figure.add_subplot(grid[divmod(index, columns)]))
    if last:
        last(figure.add_subplot(grid[:, -1] if apart else grid[-1, -1]))
    return figure


def _name(axes: "Axes", name: str) -> None:
    text = plain(name)
    axes.set_title(
        text if len(text) <= 40 else f"{text[:13]}…{text[-26:]}",
        parse_math=False,
        usetex=False,
        size=11,
    )


def _map(
    name: str,
    values: Array,
    axes: "Axes",
    unit: str | None = None,
    pixel_size: float | None = None,
    colours: str | None = None,
) -> float:
    """Returns the size of a pixel on the axes."""
    rows, cols = values.shape
    sample = values[:: math.ceil(rows / _MOST_SHOWN), :: math.ceil(cols / _MOST_SHOWN)].astype(
        float
    )
    finite = sample[np.isfinite(sample)] if np.isfinite(sample).any() else np.zeros(1)
    colours = colours or (
        "RdBu_r" if finite.min() < 0 < finite.max() or not finite.any() else "viridis"
    )
    if colours == "RdBu_r":
        high = float(np.abs(finite).max()) or 1.0
        low = -high
    else:  # A few hot pixels must not set the scale.
        low, high = np.percentile(finite, [0.2, 99.8])
    label, size = prefixed(unit, max(abs(low), abs(high)))
    length, scale = prefixed("m", pixel_size * max(rows, cols)) if pixel_size else ("pixels", 1.0)
    step = (pixel_size or 1.0) / scale
    axes.set_facecolor("0.75")
    image = axes.imshow(
        sample / size,
        colours,
        vmin=low / size,
        vmax=high / size,
        aspect="auto" if max(rows, cols) > 8 * min(rows, cols) else "equal",
        extent=(-step / 2, (cols - 0.5) * step, (rows - 0.5) * step, -step / 2),
    )
    _name(axes, name)
    axes.set(xlabel=f"x ({length})", ylabel=f"y ({length})")
    axes.figure.colorbar(image, ax=axes, shrink=0.85).set_label(label, parse_math=False)
    return step


def _wavefront(
    name: str,
    phi: Array,
    unit: str | None,
    pixel_size: float | None,
    fit: zernike.Fit | None,
    axes: "Axes",
) -> None:
    step = _map(name, phi, axes, unit, pixel_size)
    if fit:
        x, y, *size = np.multiply(fit.pupil, step)
        angles = np.linspace(0, 2 * np.pi, 201)
        unit_shape = np.array([np.cos(angles), np.sin(angles)])
        if len(size) > 1:
            unit_shape /= abs(unit_shape).max(0)
        axes.plot(
            x + size[0] * unit_shape[0],
            y + size[-1] * unit_shape[1],
            "k:",
            linewidth=0.8,
            scalex=False,
            scaley=False,
        )


def _fitted(name: str, image: ArrayLike, phase: Array, axes: "Axes") -> None:
    pixels = real_array(name, image, 2)
    if pixels.shape[:2] != phase.shape:
        raise ValueError(f"{name} has shape {pixels.shape}, but its phase has shape {phase.shape}")
    rows, cols = phase.shape
    step = math.ceil(max(rows, cols) / _MOST_SHOWN)
    sample, phase = pixels[::step, ::step].astype(float), phase[::step, ::step]
    low, high = np.nanpercentile(sample, [0.2, 99.8])
    shades = np.clip((sample - low) / (high - low or 1), 0, 1)
    extent = (-0.5, cols - 0.5, rows - 0.5, -0.5)
    axes.imshow(shades[..., :3] if sample.ndim > 2 else shades, "gray", extent=extent)
    x, y = (np.arange(size) * step for size in phase.shape[::-1])
    if np.isfinite(phase).any():
        # Of many fringes only some are marked, so that they can still be seen.
        turns = np.arange(np.nanmin(phase) // math.tau, np.nanmax(phase) / math.tau) + 0.5
        levels = math.tau * turns[:: math.ceil(len(turns) / 30) or 1]
        axes.contour(x, y, phase, levels, colors="#00e5ff", linewidths=0.8, linestyles="solid")
        axes.contour(x, y, np.isfinite(phase), [0.5], colors="#ffd400", linewidths=0.8)
    _name(axes, name)
    axes.set(xlabel="x (pixels); blue: dark fringes, yellow: overlap", ylabel="y (pixels)")


def _spectrum(image: Array, carriers: Array, axes: "Axes") -> None:
    top, left = (max(size - _MOST_SHOWN // 2, 0) // 2 for size in image.shape)
    middle = image[top : image.shape[0] - top, left : image.shape[1] - left].astype(float)
    known = np.isfinite(middle)
    window = np.outer(*map(np.hanning, middle.shape))
    mean = middle[known].mean() if known.any() else 0
    power = np.abs(np.fft.fftshift(np.fft.fft2(np.where(known, middle - mean, 0) * window)))
    decibels = 20 * np.log10(np.maximum(power / (power.max() or 1), 1e-5))
    shown = axes.imshow(
        decibels, "viridis", vmin=min(np.median(decibels), -20), extent=(-0.5, 0.5, 0.5, -0.5)
    )
    for number, (x, y) in enumerate(carriers):
        axes.plot(x, y, "o", markersize=16, markerfacecolor="none", markeredgecolor="red")
        note: dict[str, Any] = {
            "color": "white",
            "size": 8,
            "ha": "center",
            "textcoords": "offset points",
        }
        axes.annotate(f"{x:.3f}, {y:.3f}", (x, y), (0, -18 - 10 * number), **note)
    _name(axes, "spectrum, and the carriers")
    axes.set(xlabel="x (cycles per pixel)", ylabel="y (cycles per pixel)")
    axes.figure.colorbar(shown, ax=axes, shrink=0.85, label="dB")


def _point_spread(psf: metrics.PSF, axes: "Axes") -> None:
    """The part that is above a thousandth of its peak."""
    peak, middle = psf.intensity.max(), len(psf.intensity) // 2
    half = min(
        max(np.abs(np.argwhere(psf.intensity > 1e-3 * peak) - middle).max() + 2, 12), middle - 1
    )
    part = slice(middle - half, middle + half + 1)
    unit, size = ("mrad", 1e-3) if half * psf.step > 1e-3 else ("µrad", 1e-6)
    edge = (half + 0.5) * psf.step / size
    shown = axes.imshow(
        np.maximum(psf.intensity[part, part], 1e-4 * peak),
        "inferno",
        norm="log",
        extent=(-edge, edge, edge, -edge),
    )
    _name(axes, f"PSF, Strehl ratio {psf.intensity[middle, middle]:.3f}")
    axes.set(xlabel=f"x ({unit})", ylabel=f"y ({unit})")
    axes.figure.colorbar(shown, ax=axes, shrink=0.85, label="of a perfect beam's peak")


def _bars(heading: str, terms: Mapping[str, float] | None, unit: str | None, axes: "Axes") -> None:
    if terms is None:
        axes.set_axis_off()
        axes.text(0.5, 0.5, "too few pixels for Zernike terms", ha="center")
        return
    values = np.nan_to_num(list(terms.values()))
    label, size = prefixed(unit, np.abs(values).max(initial=0))
    axes.barh(range(len(values)), values / size, color=np.where(values < 0, "#2166ac", "#b2182b"))
    axes.axvline(0, color="black", linewidth=0.6)
    for row, (name, value) in enumerate(zip(terms, values, strict=True)):
        # Each name stands across the axis from its bar.
        axes.text(0, row, f"  {name}  ", ha="left" if value < 0 else "right", va="center", size=7.5)
    axes.spines[["left", "right", "top"]].set_visible(False)
    limit = 1.05 * np.abs(values).max(initial=0) / size or 1
    axes.set(xlim=(-limit, limit), ylim=(len(values) - 0.3, -0.7), yticks=[])
    axes.set_xlabel(f"rms ({label})" if label else "rms", parse_math=False)
    _name(axes, heading)
