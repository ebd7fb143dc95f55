"""The marks that several figures make: bands, measured points and intervals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from diffcap_infer.report.figures.looks import Look
from diffcap_infer.report.plotted import Points, Series

BAND_ALPHA = 0.16


def bars(axes: Axes, at: ArrayLike, low: ArrayLike, high: ArrayLike, **style: Any) -> None:
    """Vertical bars, as one line: far cheaper than `errorbar`."""
    axes.plot(*_segments(at, low, high), **{"solid_capstyle": "butt", "linewidth": 1.0, **style})


def spans(axes: Axes, at: ArrayLike, low: ArrayLike, high: ArrayLike, **style: Any) -> None:
    """Horizontal bars."""
    across, along = _segments(at, low, high)
    axes.plot(along, across, **{"solid_capstyle": "butt", "linewidth": 1.4, **style})


def fitted(axes: Axes, series: Series, look: Look, with_band: bool = True) -> None:
    x, band = series.along, series.band
    if with_band:
        outline = np.r_[x, x[::-1]], np.r_[band.lower, band.upper[::-1]]
        axes.fill(*outline, color=look.colour, alpha=BAND_ALPHA, linewidth=0)
    axes.plot(x, band.median, **look.line())


def measured(axes: Axes, points: Points, look: Look, size: float = 4.0) -> None:
    """The points, with their errors where they have any."""
    low, high = points.y - points.error, points.y + points.error
    bars(axes, points.x, low, high, color=look.colour, linewidth=0.8)
    axes.plot(points.x, points.y, **look.dots(size), zorder=3)


def _segments(at: ArrayLike, low: ArrayLike, high: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    at, low, high, gap = np.broadcast_arrays(np.atleast_1d(at), low, high, np.nan)
    return np.column_stack([at, at, gap]).ravel(), np.column_stack([low, high, gap]).ravel()
