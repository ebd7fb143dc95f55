"""The fitted curve with its credible band, for each length, time course and monomer level."""

from dataclasses import dataclass

import numpy as np

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.quantiles import quantiles
from diffcap_infer.analysis.results import Band
from diffcap_infer.experiment.conditions import MIN_CONCENTRATIONS, Conditions
from diffcap_infer.experiment.options import median_and_ends
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.model.terms.velocity import Velocity

_POINTS = 60
_DRAWS = 1000
"""So many give the ends of a band to about a fiftieth of its width."""
_BELOW, _ABOVE = 3.0, 1.5
"""A band reaches so many times below and above the concentrations measured."""
_ABOVE_MONOMER = 1.05
"""Along the monomer it starts at zero, to show the critical concentration, and ends just above."""
_MOST_BANDS, _GROUPS = 8, 4
"""More lengths than the first would make a figure unreadable, and are drawn in groups."""


def credible_bands(
    draws: Draws, readout: type[Readout], interval: float, rng: np.random.Generator
) -> tuple[Band, ...]:
    """The bands along the protein's concentration, and along the time."""
    at, maker = draws.conditions, _Maker(draws.thinned(_DRAWS), readout, interval, rng)
    positive = at.concentration[at.concentration > 0]
    grid = np.r_[0.0, np.geomspace(positive.min() / _BELOW, positive.max() * _ABOVE, _POINTS)]
    bands = []
    for level, there in _titrations(at):
        for rows in _by_length(np.flatnonzero(there & ~at.timed), at.sites):
            bands.append(maker.band(rows, grid, np.nan, level))
        for same_length in _by_length(np.flatnonzero(there & at.timed), at.sites):
            times = at.time_s[same_length].max() * np.linspace(0, 1, _POINTS) ** 2
            for concentration in np.unique(at.concentration[same_length]):
                rows = same_length[at.concentration[same_length] == concentration]
                bands.append(maker.band(rows, concentration, times, level))
    return tuple(bands)


def monomer_bands(draws: Draws, interval: float, rng: np.random.Generator) -> tuple[Band, ...]:
    """The steady velocity along the monomer, at each concentration that has several levels."""
    at, maker = draws.conditions, _Maker(draws.thinned(_DRAWS), Velocity, interval, rng)
    assert at.monomer is not None
    grid, bands = np.linspace(0.0, at.monomer.max() * _ABOVE_MONOMER, _POINTS), []
    for concentration in np.unique(at.concentration):
        rows = np.flatnonzero((at.concentration == concentration) & ~at.timed)
        if len(set(at.monomer[rows])) > 1:
            bands.append(maker.band(rows, concentration, np.nan, grid))
    return tuple(bands)


@dataclass(frozen=True)
class _Maker:
    draws: Draws
    readout: type[Readout]
    interval: float
    rng: np.random.Generator

    def band(
        self,
        rows: np.ndarray,
        concentration: np.ndarray | float,
        time_s: np.ndarray | float,
        monomer: np.ndarray | float | None,
    ) -> Band:
        """One of the three varies along the band."""
        draws, levels = self.draws, median_and_ends(self.interval)
        sites = int(np.median(draws.conditions.sites[rows]))
        c, time = np.atleast_1d(concentration), np.atleast_1d(time_s)
        law = None
        if monomer is not None and self.readout is Velocity:
            law = draws.protein.model.law_at(np.atleast_1d(monomer))
        curves = self.readout.predict(draws.values, draws.density_at(c, sites, time), law=law)
        median, lower, upper = _quantiles(curves, levels)
        new_day = None
        if draws.protein.days:
            curves = draws.on_new_day(c, sites, self.rng, time, self.readout, law)
            new_day = _quantiles(curves, levels[1:])
        c, time = (np.full(median.shape, each) for each in (c, time))
        monomer = None if monomer is None else np.full(median.shape, monomer)
        return Band(sites, c, time, median, lower, upper, rows, new_day, monomer)


def _titrations(at: Conditions) -> list[tuple[float | None, np.ndarray]]:
    """Each monomer level at which the protein was titrated, with a mask of its conditions."""
    if at.monomer is None:
        return [(None, np.ones(len(at), bool))]
    found = [(float(level), at.monomer == level) for level in np.unique(at.monomer)]
    return [
        (level, there)
        for level, there in found
        if len(set(at.concentration[there])) >= MIN_CONCENTRATIONS or at.titrated[there].all()
    ]


def _quantiles(curves: np.ndarray, levels: list[float]) -> np.ndarray:
    """A failed time course is NaN. Skipping those takes several times as long."""
    if np.isnan(curves).any():
        return np.nanquantile(curves, levels, axis=0)
    return quantiles(curves, levels)


def _by_length(rows: np.ndarray, sites: np.ndarray) -> list[np.ndarray]:
    """The rows of each length."""
    lengths = np.unique(sites[rows])
    groups = np.array_split(lengths, _GROUPS) if len(lengths) > _MOST_BANDS else lengths[:, None]
    return [rows[np.isin(sites[rows], group)] for group in groups]
