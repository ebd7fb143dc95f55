"""The noise model: how far a condition's mean may lie from the curve.

Each condition has its own scatter between filaments, drawn around the common `sigma` with
`POOLING_DOF` degrees of freedom (a scaled inverse chi-squared). So an SD from many filaments is
believed, and one from three is pulled toward the rest. `tau` adds scatter between conditions.
"""

from math import lgamma
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions

STUDENT_DOF = 2.0
"""With lighter tails, a curve of eight points is explained as noise before one point is let go."""
POOLING_DOF = 5.0
NOISE_FLOOR = 2e-4
"""The least error of a mean, as a share of the velocity range: keeps noise-free data finite."""


class Noise(NamedTuple):
    """The variance of a mean is `pooled` sigma^2 + `own` + tau^2."""

    pooled: Any
    own: Any
    dof: Any
    """What each SD says about sigma."""
    squares: Any
    """dof * SD^2."""

    def variance(self, sigma: Any, tau: Any) -> Any:
        return self.pooled * sigma**2 + self.own + tau**2


def noise_terms(conditions: Conditions, scale: float = 1.0) -> Noise:
    """The noise model of these conditions, with velocities in units of `scale`."""
    n, known = conditions.n, np.isfinite(conditions.sd)
    square = np.nan_to_num(conditions.sd / scale) ** 2
    # An SD of a single value cannot have been computed from it, so it is that value's stated error.
    stated = known & (n <= 1)
    dof = np.where(stated, POOLING_DOF, np.where(known, n - 1, 0.0))
    total = POOLING_DOF + dof - 2  # gives the posterior mean of the condition's variance
    pooled = np.where(stated, 0.0, np.where(known, POOLING_DOF / total, 1.0))
    own = np.where(stated, square, dof * square / total)
    floor = (NOISE_FLOOR * conditions.scale / scale) ** 2
    return Noise(pooled / n, np.maximum(own / n, floor), dof, dof * square)


def log_density(residual: np.ndarray, variance: np.ndarray, noise: str) -> np.ndarray:
    """The log density of residuals of means. For Student-t noise `variance` is the scale^2."""
    square = residual**2 / variance
    if noise == "normal":
        return -(square + np.log(2 * np.pi * variance)) / 2
    half = (STUDENT_DOF + 1) / 2
    constant = lgamma(half) - lgamma(STUDENT_DOF / 2) - np.log(STUDENT_DOF * np.pi * variance) / 2
    return constant - half * np.log1p(square / STUDENT_DOF)


def standard_noise(noise: str, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(shape) if noise == "normal" else rng.standard_t(STUDENT_DOF, shape)
