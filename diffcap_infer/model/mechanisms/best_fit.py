"""A mechanism's best fit to some readouts under its priors, by least squares."""

from collections.abc import Sequence
from typing import NamedTuple, Self

import numpy as np
from scipy.optimize import least_squares

from diffcap_infer.model.evaluate import tip_density
from diffcap_infer.model.mechanisms.base import Mechanism
from diffcap_infer.model.mechanisms.guide import Frame, RoughFit

_CANDIDATES, _SEARCHES = 128, 3
"""The best few of so many prior draws start a search each, since the fit may have several modes."""
_MOST_STEPS = 60
"""A search that creeps for longer is already somewhere on the ridge, which is all that counts."""


class BestFit(NamedTuple):
    """The data as a Gaussian in the frame's z, linearised at the best fit."""

    z: np.ndarray
    jacobian: np.ndarray
    residual: np.ndarray

    @classmethod
    def of(
        cls, mechanism: Mechanism, frame: Frame, fits: Sequence[RoughFit], starts: np.ndarray
    ) -> Self:
        """The best of the searches from these `starts`, each of which is a row."""

        def with_priors(z: np.ndarray) -> np.ndarray:
            return np.r_[z, residuals(mechanism, frame, fits, z)]

        searches = (least_squares(with_priors, z, max_nfev=_MOST_STEPS) for z in starts)
        best, size = min(searches, key=lambda search: search.cost), len(frame.centre)
        return cls(best.x, best.jac[size:], best.fun[size:])

    @classmethod
    def from_anywhere(cls, mechanism: Mechanism, frame: Frame, fits: Sequence[RoughFit]) -> Self:
        z = np.random.default_rng(0).uniform(-1.0, 1.0, (_CANDIDATES, len(frame.centre)))
        misfit = [np.sum(residuals(mechanism, frame, fits, each) ** 2) for each in z]
        return cls.of(mechanism, frame, fits, z[np.argsort(misfit)[:_SEARCHES]])

    @property
    def information(self) -> np.ndarray:
        return self.jacobian.T @ self.jacobian


def density_at(
    mechanism: Mechanism, frame: Frame, fit: RoughFit, z: np.ndarray, k_shift: float = 0.0
) -> np.ndarray:
    """The tip density at the fit's conditions. One that cannot be solved for counts as empty."""
    at, values = fit.conditions, frame.values(mechanism, z)
    concentration = at.concentration * np.exp(k_shift)
    return np.nan_to_num(tip_density(mechanism, values, concentration, at.sites, at.time_s))


def residuals(
    mechanism: Mechanism,
    frame: Frame,
    fits: Sequence[RoughFit],
    z: np.ndarray,
    k_shift: float = 0.0,
) -> np.ndarray:
    densities = (density_at(mechanism, frame, fit, z, k_shift) for fit in fits)
    return np.concatenate(list(map(left_by_a_line, fits, densities)))


def left_by_a_line(fit: RoughFit, density: np.ndarray) -> np.ndarray:
    """What the best baseline and height leave of one readout and of their own priors."""
    at, (mean, sd) = fit.conditions, fit.linear
    weight = fit.chosen / np.sqrt(fit.variance)
    response = 1.0 if at.response is None else at.response
    curves = np.column_stack([np.ones(len(at)), response * density])
    design = np.vstack([weight[:, None] * curves * sd, np.eye(2)])
    wanted = np.r_[weight * (at.mean - curves @ mean), 0.0, 0.0]
    return wanted - design @ np.linalg.lstsq(design, wanted)[0]
