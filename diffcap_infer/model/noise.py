"""The noise model: how far a condition's mean may lie from the curve.

Each condition has its own scatter between filaments, drawn around the common `sigma` with
`POOLING_DOF` degrees of freedom (a scaled inverse chi-squared). So an SD from many filaments is
believed, and one from three is pulled toward the rest. `tau` adds scatter between conditions.
"""

from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions

STUDENT_DOF = 2.0
"""With lighter tails, a curve of eight points is explained as noise before one point is let go."""
POOLING_DOF = 5.0
NOISE_FLOOR = 2e-4
"""The least error of a mean, as a share of the velocity range: keeps noise-free data finite."""


class Noise(NamedTuple):
    """The variance of a mean is (`pooled` sigma^2 + tau^2) gain + `own`.

    The gain is 1, unless the scatter grows with the speed.
    """

    pooled: Any
    own: Any
    dof: Any
    """What each SD says about sigma."""
    squares: Any
    """dof * SD^2."""

    def variance(self, sigma: Any, tau: Any, gain: Any = 1.0) -> Any:
        return (self.pooled * sigma**2 + tau**2) * gain + self.own

    def log_density_of_sds(self, sigma: Any, gain: Any, xp: ModuleType) -> Any:
        """Each SD^2 / (gain sigma^2) is F-distributed; these are the terms that depend on sigma."""
        expected = sigma**2 * gain
        pooled = (POOLING_DOF + self.dof) * xp.log(POOLING_DOF + self.squares / expected)
        return -(self.dof * xp.log(expected) + pooled) / 2


def scatter_gain(relative_speed: Any, growth: Any) -> Any:
    """1 at the typical speed. A small `growth` keeps it so, and a large one makes SD ∝ speed."""
    return (1 + (growth * relative_speed) ** 2) / (1 + growth**2)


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


def standard_noise(noise: str, shape: tuple[int, ...], rng: np.random.Generator) -> np.ndarray:
    return rng.standard_normal(shape) if noise == "normal" else rng.standard_t(STUDENT_DOF, shape)
