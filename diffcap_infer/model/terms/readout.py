"""A readout: a term whose mean at each condition is linear in the tip density.

    mean = (baseline + shift + height * tip_density) * exp(log_factor)

The shift and the log factor are a day's effects, and absent without days. Under a law of the
monomer, the baseline and the height change with its level. The methods work on NumPy and on JAX
arrays. Values may have leading axes, for proteins or for draws, and the conditions come last.
"""

from collections.abc import Iterator
from types import ModuleType
from typing import Any, ClassVar, NamedTuple, Self, TypeGuard

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.model.errors import Errors, scatter_gain
from diffcap_infer.model.mechanisms.base import Values
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.priors import DEFAULT_SOURCE
from diffcap_infer.model.terms.base import Observation, Term, TipDensity
from diffcap_infer.model.titration import day_table, on_its_day

_BASELINE_REACH = 3.0
"""The SD of a baseline's default prior, in multiples of the largest mean, which makes it flat."""

# The central 95% of the default priors that all readouts have, in multiples of the data's range.
AMPLITUDE_RANGE = (0.1, 100.0)
SIGMA_RANGE = (0.002, 5.0)
TAU_RANGE = (0.0003, 0.3)
GROWTH_RANGE = (0.05, 20.0)
"""This one is a pure number. Its ends are a constant SD and one in proportion to the mean."""


class Roles(NamedTuple):
    """A readout's parameters, by the part that each plays."""

    baseline: Parameter
    height: Parameter
    """What a saturated tip adds to the baseline."""
    amplitude: Parameter
    """The SD of the height's default prior. It makes that a scale mixture, which is nearly flat in
    the height's logarithm from the data's range to far above it."""
    sigma: Parameter
    tau: Parameter
    growth: Parameter
    """How far the scatter follows the mean. This and the rest exist only with days."""
    factor_sd: Parameter
    log_factor: Parameter
    shift_sd: Parameter | None = None
    shift: Parameter | None = None

    @property
    def linear(self) -> tuple[Parameter, Parameter]:
        return self.baseline, self.height

    @property
    def of_days(self) -> tuple[Parameter, ...]:
        every = self.growth, self.factor_sd, self.log_factor, self.shift_sd, self.shift
        return tuple(filter(None, every))

    @property
    def every(self) -> tuple[Parameter, ...]:
        return self.amplitude, *self.linear, self.sigma, self.tau, *self.of_days


class _Means(NamedTuple):
    observed: Any
    used: Any
    """This is zero for padding, and where a mean is missing or left out. None uses every mean."""
    errors: Errors
    typical_size: Any
    """The mean at which sigma and tau hold if the scatter grows, of the shape (1,)."""
    scale: Any
    day: Any
    """See `titration.day_table`."""
    law: Law | None = None
    """Only the velocity can have one."""


class Readout(_Means, Term):
    """A subclass declares its names and its `roles`, and inherits all of its behaviour."""

    roles: ClassVar[Roles]
    sd_site: ClassVar[str]
    """The name of the site at which the conditions' SDs are observed."""
    words: ClassVar[str] = ""
    """What the methods say of it."""

    @classmethod
    def of(cls, curve: Curve, config: Config, conditions: Conditions) -> Self | None:
        means = conditions.of(cls.name)
        return None if means is None else cls.from_means(means)

    @classmethod
    def from_means(cls, means: Conditions) -> Self:
        return cls(
            observed=means.mean,
            used=1.0 * means.measured,
            errors=Errors.of(means),
            typical_size=np.array([means.typical_size]),
            scale=np.array([means.scale]),
            day=day_table(means),
        )

    def parameters(self) -> dict[Parameter, Spec | None]:
        roles = self.roles
        absent = roles.of_days if self.day is None else ()
        specs: dict[Parameter, Spec | None] = {p: None for p in roles.every if p not in absent}
        reach = _BASELINE_REACH * float(max(np.abs(self.observed).max(), self.scale[0]))
        specs[roles.baseline] = Spec("prior", 0.0, reach, log=False, source=DEFAULT_SOURCE)
        if not self.errors.dof.any():
            # With single values and no error bars, the two kinds of scatter cannot be told apart.
            specs[roles.tau] = Spec("fixed", 0.0, source=DEFAULT_SOURCE)
        return specs | dict.fromkeys(self.law.parameters if self.law else ())

    @property
    def linear(self) -> tuple[Parameter, ...]:
        """The parameters in which the mean is linear."""
        return self.roles.baseline, *(self.law.linear if self.law else ()), self.roles.height

    def columns(self, values: Values, density: Any) -> list[Any]:
        """What one unit of each `linear` parameter adds to the mean on a typical day."""
        return self.law.columns(values, density) if self.law else [1.0, density]

    def on_typical_day(
        self, means: Conditions, values: Values, active: Any, gain: Any
    ) -> Conditions:
        """These means without what the `values` put down to their days and their monomer."""
        if self.day is not None:
            means = means.on_typical_day(active, *self.day_effects(values), gain)
        return self.law.levelled(means, values) if self.law else means

    @classmethod
    def line(cls, values: Values, law: Law | None = None) -> tuple[Any, Any]:
        """The baseline and the height: as quoted, or at the monomer levels of a `law`."""
        if law:
            return law.baseline(values), law.height(values)
        return values[cls.roles.baseline.name][..., None], values[cls.roles.height.name][..., None]

    @classmethod
    def predict(
        cls,
        values: Values,
        density: Any,
        shift: Any = 0.0,
        factor: Any = 1.0,
        law: Law | None = None,
    ) -> Any:
        """The mean at these tip densities: on a typical day, unless a day's effects are given."""
        baseline, height = cls.line(values, law)
        return (baseline + shift + height * density) * factor

    @classmethod
    def on_a_day(cls, values: Values, density: np.ndarray, law: Law | None = None) -> np.ndarray:
        """The mean on the one day whose effects are among the `values`, in NumPy."""
        shift = values[cls.roles.shift.name][..., None] if cls.roles.shift else 0.0
        factor = np.exp(values[cls.roles.log_factor.name])[..., None]
        return cls.predict(values, density, shift, factor, law)

    def day_effects(self, values: Values, xp: ModuleType = np) -> tuple[Any, Any]:
        """The shift and the factor of each condition's day."""
        if self.day is None:
            return 0.0, 1.0
        roles = self.roles
        shift = on_its_day(values[roles.shift.name], self.day) if roles.shift else 0.0
        return shift, on_its_day(xp.exp(values[roles.log_factor.name]), self.day)

    def mean(self, values: Values, density: Any, xp: ModuleType = np) -> Any:
        """The mean at each condition, on its own day."""
        return self.predict(values, density, *self.day_effects(values, xp), self.law)

    def gain(self, values: Values, mean: Any) -> Any:
        """The factor by which the variance has grown at this mean."""
        if self.day is None:
            return 1.0
        return scatter_gain(mean / self.typical_size, values[self.roles.growth.name][..., None])

    def variance(self, values: Values, mean: Any) -> Any:
        """The variance of each condition's mean. Under Student-t noise it is the squared scale."""
        sigma, tau = (values[p.name][..., None] for p in (self.roles.sigma, self.roles.tau))
        return self.errors.variance(sigma, tau, self.gain(values, mean))

    def log_density_of_sds(self, values: Values, mean: Any, xp: ModuleType = np) -> Any:
        sigma = values[self.roles.sigma.name][..., None]
        return self.errors.log_density_of_sds(sigma, self.gain(values, mean), xp)

    def observations(self, values: Values, tip_density: TipDensity) -> Iterator[Observation]:
        import jax.numpy as jnp
        from numpyro import distributions as dist

        mean = self.mean(values, tip_density.at_conditions, jnp)
        means = tip_density.noise.distribution(mean, jnp.sqrt(self.variance(values, mean)))
        if self.used is not None:
            means = means.mask(self.used > 0)
        yield Observation(self.name, means, self.observed)
        of_sds = self.log_density_of_sds(values, mean, jnp)
        yield Observation(self.sd_site, dist.Unit(of_sds), jnp.empty((*of_sds.shape, 0)))

    def padded(self, rows: np.ndarray, real: np.ndarray) -> Self:
        """The readout at these `rows`, of which only the `real` ones count."""
        errors = Errors(*(field[rows] for field in self.errors))
        return self._replace(
            observed=self.observed[rows],
            used=self.used[rows] * real,
            errors=errors._replace(dof=errors.dof * real, squares=errors.squares * real),
            day=None if self.day is None else self.day[:, rows],
            law=self.law and self.law._replace(level=self.law.level[rows]),
        )


def is_readout(kind: type) -> TypeGuard[type[Readout]]:
    return issubclass(kind, Readout)
