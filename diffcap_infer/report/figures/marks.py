"""The marks that several figures make: bands, measured means and intervals."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import ArrayLike

from diffcap_infer.analysis.results import Band, ProteinFit
from diffcap_infer.report.figures.lettering import with_unit
from diffcap_infer.report.figures.sheet import colour, dots

BAND_ALPHA = 0.2


def bars(axes: Axes, at: ArrayLike, low: ArrayLike, high: ArrayLike, **style: Any) -> None:
    """Vertical bars, as one line: far cheaper than `errorbar`."""
    axes.plot(*_segments(at, low, high), **{"solid_capstyle": "butt", "linewidth": 1.0, **style})


def spans(axes: Axes, at: ArrayLike, low: ArrayLike, high: ArrayLike, **style: Any) -> None:
    """Horizontal bars."""
    across, along = _segments(at, low, high)
    axes.plot(along, across, **{"solid_capstyle": "butt", "linewidth": 1.4, **style})


def along(band: Band) -> np.ndarray:
    return band.time_s if band.over_time else band.concentration


def measured_at(fit: ProteinFit, band: Band) -> np.ndarray:
    """Where the band's conditions lie on its axis."""
    conditions = fit.conditions
    return (conditions.time_s if band.over_time else conditions.concentration)[band.conditions]


def extent(fit: ProteinFit, band: Band) -> np.ndarray:
    return np.r_[along(band), measured_at(fit, band)]


def fitted_band(axes: Axes, band: Band, index: int, linestyle: str = "-") -> None:
    x, shade = along(band), colour(index)
    outline = np.r_[x, x[::-1]], np.r_[band.lower, band.upper[::-1]]
    axes.fill(*outline, color=shade, alpha=BAND_ALPHA, linewidth=0)
    axes.plot(x, band.median, color=shade, linewidth=1.3, linestyle=linestyle)


def means(axes: Axes, fit: ProteinFit, band: Band, index: int, size: float = 4.0) -> None:
    """The band's measured means, with their standard errors where they have any."""
    data = fit.conditions.take(band.conditions)
    x, error = measured_at(fit, band), data.sd / np.sqrt(data.n)
    bars(axes, x, data.mean - error, data.mean + error, color=colour(index))
    axes.plot(x, data.mean, **dots(index, size), markeredgecolor="white", mew=0.4, zorder=3)


def velocity_label(fit: ProteinFit) -> str:
    return with_unit("Velocity", fit.curve.velocity_unit)


def _segments(at: ArrayLike, low: ArrayLike, high: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    at, low, high, gap = np.broadcast_arrays(np.atleast_1d(at), low, high, np.nan)
    return np.column_stack([at, at, gap]).ravel(), np.column_stack([low, high, gap]).ravel()
