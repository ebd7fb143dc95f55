"""The velocity curve as an observation term.

    mean = (v0 + baseline + v_max * tip_density(c * exp(potency))) * exp(speed)

Without days, the three day effects are absent. The methods work on NumPy and on JAX arrays. Values
may have leading axes, for proteins or for draws, and the conditions come last.
"""

from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.model.correction import Correction
from diffcap_infer.model.noise import STUDENT_DOF, Noise, noise_terms, scatter_gain
from diffcap_infer.model.priors import Values


class Velocities(NamedTuple):
    concentration: Any
    sites: Any
    time_s: Any
    """Negative for a steady state."""
    observed: Any
    used: Any
    """Zero for padding, and for conditions that cross-validation leaves out."""
    noise: Noise
    correction: Correction
    typical_speed: Any
    """(1,): where sigma and tau hold, if the scatter grows with the speed."""
    day: Any
    """(days, conditions): one where a condition was measured on that day. None without days."""

    @classmethod
    def of(cls, conditions: Conditions, correction: Correction | None = None) -> Self:
        count, noise = len(conditions), noise_terms(conditions)
        correction = correction or Correction.none(count)
        day = conditions.day
        return cls(
            concentration=conditions.concentration,
            sites=conditions.sites.astype(float),
            time_s=np.nan_to_num(conditions.time_s, nan=-1.0),
            observed=conditions.mean,
            used=np.ones(count),
            noise=noise._replace(own=noise.own + correction.variance),
            correction=correction,
            typical_speed=np.array([conditions.typical_speed]),
            day=None if day is None else 1.0 * (day == np.arange(day.max() + 1)[:, None]),
        )

    def on_its_day(self, effect: Any) -> Any:
        """(..., days) -> (..., conditions). Indexing would need a scatter in the gradient."""
        return (effect[..., :, None] * self.day).sum(axis=-2)

    def active_concentration(self, values: Values, xp: ModuleType = np) -> Any:
        if self.day is None:
            return self.concentration
        potency = values["potency"] + values.get("aliquot", 0.0)
        return self.concentration * self.on_its_day(xp.exp(potency))

    def day_effects(self, values: Values, xp: ModuleType = np) -> tuple[Any, Any]:
        """At each condition, the shift of the baseline and the factor on the speed."""
        if self.day is None:
            return 0.0, 1.0
        return self.on_its_day(values["baseline"]), self.on_its_day(xp.exp(values["speed"]))

    def mean(self, values: Values, density: Any, xp: ModuleType = np) -> Any:
        shift, factor = self.day_effects(values, xp)
        return (values["v0"][..., None] + shift + values["v_max"][..., None] * density) * factor

    def gain(self, values: Values, mean: Any) -> Any:
        if self.day is None:
            return 1.0
        return scatter_gain(mean / self.typical_speed, values["scatter_growth"][..., None])

    def variance(self, values: Values, mean: Any) -> Any:
        sigma, tau = values["sigma"][..., None], values["tau"][..., None]
        return self.noise.variance(sigma, tau, self.gain(values, mean))

    def distribution(self, values: Values, mean: Any, noise: str) -> Any:
        """Of the means. For Student-t noise the variance is the squared scale."""
        from numpyro import distributions as dist

        scale = self.variance(values, mean) ** 0.5
        if noise == "normal":
            return dist.Normal(mean, scale, validate_args=False)
        return dist.StudentT(STUDENT_DOF, mean, scale, validate_args=False)

    def padded(self, capacity: int) -> Self:
        """With unused conditions added, which repeat the first."""
        count = len(self.observed)
        rows, real = (
            np.arange(capacity) * (np.arange(capacity) < count),
            np.arange(capacity) < count,
        )
        noise, correction = Noise(*(field[rows] for field in self.noise)), self.correction
        return self._replace(
            concentration=self.concentration[rows] * real,
            sites=self.sites[rows],
            time_s=np.where(real, self.time_s[rows], -1.0),
            observed=self.observed[rows],
            used=self.used[rows] * real,
            noise=noise._replace(dof=noise.dof * real, squares=noise.squares * real),
            correction=correction._replace(
                offset=correction.offset[rows],
                slope=correction.slope[rows],
                variance=correction.variance[rows],
            ),
            day=None if self.day is None else self.day[:, rows],
        )
