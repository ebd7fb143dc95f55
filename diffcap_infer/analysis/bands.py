"""The fitted curve with its credible band, for each filament length and each time course."""

import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.results import Band
from diffcap_infer.experiment.options import median_and_ends
from diffcap_infer.model.terms.readout import Readout

_POINTS = 60
_DRAWS = 1000
"""So many give the ends of a band to about a fiftieth of its width."""
_BELOW, _ABOVE = 3.0, 1.5
"""A band reaches so many times below and above the concentrations measured."""
_MOST_BANDS, _GROUPS = 8, 4
"""More lengths than the first would make a figure unreadable, and are drawn in groups."""


def credible_bands(
    draws: Draws, readout: type[Readout], interval: float, rng: np.random.Generator
) -> tuple[Band, ...]:
    at, draws = draws.conditions, draws.thinned(_DRAWS)
    positive = at.concentration[at.concentration > 0]
    grid = np.r_[0.0, np.geomspace(positive.min() / _BELOW, positive.max() * _ABOVE, _POINTS)]
    levels = median_and_ends(interval)

    def band(rows: np.ndarray, concentration: np.ndarray, time_s: np.ndarray) -> Band:
        sites = int(np.median(at.sites[rows]))
        curves = readout.predict(draws.values, draws.density_at(concentration, sites, time_s))
        median, lower, upper = _quantiles(curves, levels)
        new_day = None
        if draws.protein.days:
            curves = draws.on_new_day(concentration, sites, rng, time_s, readout)
            new_day = _quantiles(curves, levels[1:])
        return Band(sites, concentration, time_s, median, lower, upper, rows, new_day)

    bands = []
    for rows in _by_length(np.flatnonzero(~at.timed), at.sites):
        bands.append(band(rows, grid, np.full_like(grid, np.nan)))
    for same_length in _by_length(np.flatnonzero(at.timed), at.sites):
        times = at.time_s[same_length].max() * np.linspace(0, 1, _POINTS) ** 2
        for concentration in np.unique(at.concentration[same_length]):
            rows = same_length[at.concentration[same_length] == concentration]
            bands.append(band(rows, np.full_like(times, concentration), times))
    return tuple(bands)


def _quantiles(curves: np.ndarray, levels: list[float]) -> np.ndarray:
    """A failed time course is NaN. Skipping those takes several times as long."""
    return (np.nanquantile if np.isnan(curves).any() else np.quantile)(curves, levels, axis=0)


def _by_length(rows: np.ndarray, sites: np.ndarray) -> list[np.ndarray]:
    """The rows of each length."""
    lengths = np.unique(sites[rows])
    groups = np.array_split(lengths, _GROUPS) if len(lengths) > _MOST_BANDS else lengths[:, None]
    return [rows[np.isin(sites[rows], group)] for group in groups]
