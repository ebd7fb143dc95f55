"""A quick weighted fit of one law of the monomer, which knows no priors.

It starts the pilot, and it compares the laws. The velocity is linear in all but K_half and the
law's curved parameter, so only those two are searched for, on a grid that is narrowed in steps.
"""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.knowledge import Spec
from diffcap_infer.model.errors import Errors, likely_gain
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.sliding_fit import Shape, effect_sign, hyperbola, typical_sd

_POINTS, _ZOOMS = 21, 4
"""Each step narrows the grid fivefold, which ends below the error of any real estimate."""
_KEPT_STEPS = 2
_K_MARGIN = 4.0
"""This far beyond the log concentrations, a hyperbola is a line or a step to within 2%."""
_SCATTER = np.geomspace(0.001, 1.0, 19)
"""The scatter between conditions that is tried, as a share of the velocities' range."""
_FIRST_SCATTER = 0.02
_FITTED, _LEAST_FREE = 5, 0.1
"""So many conditions count as spent on the curve, under every law alike so that their deviances
can be compared. The rest, and at least this share, tell the scatter."""
_RIDGE = 1e-10
"""This lets a column that the data cannot tell from the others be solved for."""


class LawFit(NamedTuple):
    values: dict[str, np.ndarray]
    """The best v0, v_max and parameters of the law."""
    log_k: float
    deviance: float
    """Minus twice the log likelihood, with the scatter between conditions integrated out."""


def fit_law(
    means: Conditions,
    law: Law,
    shape: Shape | None = None,
    used: np.ndarray | None = None,
    nuisance: np.ndarray | None = None,
) -> LawFit:
    """Fit the `used` means. Any multiple of each row of `nuisance` may be added to the curve."""
    used = means.measured if used is None else used
    nuisance = np.zeros((0, len(means))) if nuisance is None else nuisance
    search = _Search(means, law, shape or hyperbola(means), nuisance)
    variances = _variances(means, _SCATTER[:, None] * means.scale)
    variance = _variances(means, _FIRST_SCATTER * means.scale)
    free_share = max(1 - (_FITTED + len(nuisance)) / used.sum(), _LEAST_FREE)
    for _ in range(2):  # the second round has the scatter that the first one found
        values, log_k, residual = search.best(used / variance)
        deviances = (residual**2 / variances + free_share * np.log(variances)) @ used
        variance = variances[deviances.argmin()]
    return LawFit(values, log_k, float(-2 * np.logaddexp.reduce(-deviances / 2)))


def levelled(
    means: Conditions, law: Law | None, used: np.ndarray | None = None, shape: Shape | None = None
) -> Conditions:
    """The means as at the quoted level of the monomer, going by a quick fit."""
    return means if law is None else law.levelled(means, fit_law(means, law, shape, used).values)


def sign_of_effect(means: Conditions, law: Law | None, specs: Mapping[str, Spec]) -> float:
    """The sign of v_max, which a given k_cat lacks."""
    if "k_cat" not in specs:
        return 1.0
    if law:
        return float(np.copysign(1.0, fit_law(means, law).values["v_max"]))
    return effect_sign(means, specs["v0"])


def _variances(means: Conditions, scatter: np.ndarray | float) -> np.ndarray:
    errors, gain = Errors.of(means), likely_gain(means) if means.gain is None else means.gain
    if means.has_errors:
        return errors.variance(typical_sd(means), scatter, gain)
    return errors.variance(scatter, 0.0, gain)


class _Search(NamedTuple):
    means: Conditions
    law: Law
    shape: Shape
    nuisance: np.ndarray

    def best(self, weight: np.ndarray) -> tuple[dict[str, np.ndarray], float, np.ndarray]:
        """The best values and log K under these weights, and the residuals that they leave."""
        log_c = np.log(self.means.concentration[self.means.concentration > 0])
        log_ks = np.linspace(log_c.min() - _K_MARGIN, log_c.max() + _K_MARGIN, _POINTS)
        places = np.linspace(0.0, 1.0, _POINTS if self.law.curved else 1)
        for _ in range(_ZOOMS):
            curved = self.law.trials(places)
            values = {name: each[:, None] for name, each in curved.items()}
            density = self.shape(log_ks)[None]
            linear, residual = self._solved(self.law.columns(values, density), weight)
            row, column = np.unravel_index(np.argmin(residual**2 @ weight), residual.shape[:2])
            log_k = float(log_ks[column])
            places, log_ks = _around(places, row), _around(log_ks, column)
        found = dict(zip(self.law.linear_names, linear[row, column], strict=False))
        found |= {name: each[row] for name, each in curved.items()}
        return {name: np.asarray(x) for name, x in found.items()}, log_k, residual[row, column]

    def _solved(self, columns: list[np.ndarray], weight: np.ndarray) -> tuple[np.ndarray, ...]:
        """The coefficients of the columns and the residuals, at each point of the grid."""
        design = np.stack(np.broadcast_arrays(*columns, *self.nuisance), axis=-2)
        size = np.sqrt(design**2 @ weight)[..., None] + 1e-300
        design = design / size
        information = (design * weight) @ design.swapaxes(-1, -2)
        information += _RIDGE * np.eye(design.shape[-2])
        solved = np.linalg.solve(information, (design @ (weight * self.means.mean))[..., None])
        return (solved / size)[..., 0], self.means.mean - np.sum(solved * design, axis=-2)


def _around(grid: np.ndarray, best: np.intp) -> np.ndarray:
    """As many points again, between the neighbours of the best one."""
    low, high = np.clip([best - _KEPT_STEPS, best + _KEPT_STEPS], 0, len(grid) - 1)
    return np.linspace(grid[low], grid[high], len(grid))
