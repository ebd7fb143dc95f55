"""What a protein's data say with no priors on the mechanism: is there an effect, and a wild mean?

The curve is the fitted model's own, slid along the concentration axis. The data are first moved
to a typical day and to the quoted level of the monomer, by the fitted effects.
"""

from functools import cached_property

import numpy as np
from scipy.special import chdtrc

from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.quantiles import quantiles
from diffcap_infer.experiment.conditions import VELOCITY
from diffcap_infer.model.correction import shift_odds
from diffcap_infer.model.evaluate import tip_density
from diffcap_infer.model.sliding_fit import Scan, outliers, rising_chance, scan

_SURE, _SURE_OF_FEW = 0.995, 0.95
"""How likely one direction must be. Three or four bare values could never reach the first."""
_MISSED_SD = 3.0
_VARIES_P = 1e-4
"""Stated errors understate the scatter between chambers, so only a gross excess is an effect."""
_MONOTONIC = 0.9
"""A curve rises or falls steadily if a monotonic one explains this share of its variation."""


class FreeCurve:
    """One readout of a protein. It must be part of the posterior's model."""

    def __init__(self, posterior: Draws, readout: str = VELOCITY) -> None:
        term, means = posterior.protein.readouts[readout], posterior.conditions.of(readout)
        assert means is not None
        self.posterior, self.means, self.roles = posterior, means, term.roles
        self._central = posterior.central()
        self.fitted = quantiles(term.mean(posterior.values, posterior.density), 0.5)
        medians = dict(posterior.medians)
        active = posterior.titration.active_concentration(medians)
        self.data = term.on_typical_day(means, medians, active, term.gain(medians, self.fitted))
        # Only repeated days show what scatter between conditions is usual.
        if not posterior.protein.days:
            medians[term.roles.tau.name] = np.zeros(())
        self.variance = term.variance(medians, self.fitted)
        """The variance that each mean should have."""

    def shape(self, log_k: np.ndarray) -> np.ndarray:
        """The tip density at each condition, for each log K_half."""
        draw, at = self._central, self.data
        stretched = at.concentration * draw.quantities["K_half"] / np.exp(log_k)[:, None]
        density = tip_density(draw.mechanism, draw.columns, stretched, at.sites, at.time_s)
        return shift_odds(density, draw.shifts)

    @cached_property
    def wild(self) -> np.ndarray:
        """The conditions that lie far off the curve through the others."""
        wild = outliers(self.data, self.shape)
        if not self.means.has_errors:
            return wild
        # The sliding shape is stiffer than the model, so the fit itself must miss the point too.
        return wild & ((self.means.mean - self.fitted) ** 2 > _MISSED_SD**2 * self.variance)

    @property
    def kept(self) -> np.ndarray:
        return self.means.measured & ~self.wild

    @cached_property
    def scan(self) -> Scan:
        return scan(self.data, self.shape, self.kept)

    @property
    def few_bare_values(self) -> bool:
        """Three or four values without errors leave almost nothing to judge the noise by."""
        return self.means.measured.sum() <= 4 and not self.means.has_errors

    @cached_property
    def direction(self) -> int:
        """It is 1 if the curve clearly rises, -1 if it clearly falls, and else 0."""
        baseline = self.posterior.protein.specs[self.roles.baseline.name]
        rising = rising_chance(self.data, self.shape, self.kept, baseline)
        clear = max(rising, 1 - rising) >= (_SURE_OF_FEW if self.few_bare_values else _SURE)
        # A curve through three or four points leaves nothing to judge their scatter by. Their own
        # errors can still show an effect.
        if clear or (self.varies and _mostly_monotonic(*self.by_concentration)):
            return 1 if rising > 0.5 else -1
        return 0

    @cached_property
    def by_concentration(self) -> tuple[np.ndarray, np.ndarray]:
        """The mean at each concentration, in order, and its weight."""
        rows = self.kept & self.means.titrated
        level = np.unique(self.means.concentration[rows], return_inverse=True)[1]
        weight = 1 / self.variance[rows]
        total = np.bincount(level, weight)
        return np.bincount(level, weight * self.data.mean[rows]) / total, total

    @cached_property
    def varies(self) -> bool:
        """Whether the concentrations differ by far more than their errors."""
        mean, weight = self.by_concentration
        sigma = self.posterior.protein.specs[self.roles.sigma.name]
        errors_known = self.means.has_errors or sigma.kind != "prior"
        return errors_known and bool(chdtrc(len(mean) - 1, spread(mean, weight)) < _VARIES_P)


def spread(mean: np.ndarray, weight: np.ndarray) -> float:
    """The chi-squared of these means around their average."""
    return float(weight @ (mean - np.average(mean, weights=weight)) ** 2)


def _mostly_monotonic(mean: np.ndarray, weight: np.ndarray) -> bool:
    from scipy.optimize import isotonic_regression  # late, since it is slow to import

    steady = (isotonic_regression(mean, weights=weight, increasing=up).x for up in (True, False))
    return max(spread(each, weight) for each in steady) > _MONOTONIC * spread(mean, weight)
