"""Figures. This module needs Matplotlib, which the `plot` extra installs."""

import math
from collections.abc import Mapping

import numpy as np

from ._arrays import Array

try:
    from matplotlib.figure import Figure
except ImportError as error:
    raise ImportError(
        "figures need Matplotlib: install unshear's `plot` extra, or run `pip install matplotlib`"
    ) from error

__all__ = ["panels"]


def panels(maps: Mapping[str, Array], title: str = "", columns: int = 4) -> Figure:
    """One panel for each named 2-D map, on a colour scale centred on zero. NaN is grey."""
    columns = min(columns, len(maps))
    rows = math.ceil(len(maps) / columns)
    figure = Figure(figsize=(4.2 * columns, 3.5 * rows + 0.3), layout="constrained")
    figure.suptitle(title, parse_math=False)
    for index, (name, values) in enumerate(maps.items(), 1):
        axes = figure.add_subplot(rows, columns, index, facecolor="0.75")
        limit = float(np.max(np.abs(values), where=np.isfinite(values), initial=0)) or 1.0
        slender = max(values.shape) > 8 * min(values.shape)
        image = axes.imshow(
            values, cmap="RdBu_r", vmin=-limit, vmax=limit, aspect="auto" if slender else "equal"
        )
        axes.set_title(name, parse_math=False)
        axes.set(xlabel="x (pixels)", ylabel="y (pixels)")
        figure.colorbar(image, ax=axes, shrink=0.85)
    return figure
