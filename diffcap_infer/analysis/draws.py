"""Draws of one protein's parameters, and the curves and quantities that follow from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.model.correction import corrected_between, direct_share, shift_odds
from diffcap_infer.model.evaluate import half_saturation, tip_density
from diffcap_infer.model.parameters import DAY_EFFECTS, QUANTITIES, Parameter
from diffcap_infer.model.quantities import derived
from diffcap_infer.model.subject import Subject
from diffcap_infer.model.velocities import Velocities
from diffcap_infer.theory import Rates


def subject_of(fit: ProteinFit) -> Subject:
    correction = fit.corrected.correction if fit.corrected else None
    return Subject(fit.curve, fit.config, fit.conditions, fit.specs, correction=correction)


@dataclass(frozen=True, eq=False)
class Draws:
    """Arrays have the draws on their first axis, and any days or conditions on their second.

    Curves at the measured conditions include each day's effects. All else is of a typical day.
    """

    subject: Subject
    model: str
    values: dict[str, np.ndarray]

    @classmethod
    def of(cls, fit: ProteinFit) -> Self:
        subject, stored = subject_of(fit), fit.draws | fit.latent
        names = [p.name for p in subject.table if p.name in stored]
        return cls(subject, fit.model, {name: np.concatenate(stored[name]) for name in names})

    def __len__(self) -> int:
        return len(self.values["v0"])

    def take(self, index: Any) -> Self:
        return replace(self, values={name: each[index] for name, each in self.values.items()})

    def thinned(self, count: int) -> Self:
        return self.take(np.linspace(0, len(self) - 1, min(count, len(self))).astype(int))

    def column(self, name: str) -> np.ndarray:
        return self.values[name][:, None]

    @property
    def conditions(self) -> Conditions:
        return self.subject.conditions

    @property
    def rates(self) -> Rates:
        """Each of shape (draws, 1)."""
        return Rates(*map(self.column, RATES))

    @cached_property
    def log_rates(self) -> np.ndarray:
        return np.log(np.hstack(self.rates))

    def density_at(
        self, concentration: Any, sites: int, time_s: ArrayLike = np.nan, rows: Any = slice(None)
    ) -> np.ndarray:
        """At `concentration`, of shape (points,) or (draws, points). `rows` picks some draws."""
        rates = Rates(*(each[rows] for each in self.rates))
        density = tip_density(self.model, rates, concentration, sites, time_s)
        if self.subject.correction is None:
            return density
        known = self.typical_density[rows], self.shifts[rows]
        return corrected_between(self.conditions, *known, concentration, sites, density)

    def velocity_of(self, density: np.ndarray) -> np.ndarray:
        return self.column("v0") + self.column("v_max") * density

    @cached_property
    def curve(self) -> Velocities:
        return Velocities.of(self.conditions, self.subject.correction)

    def _uncorrected(self, concentration: np.ndarray) -> tuple[np.ndarray, Any]:
        """The density at each condition, and what the correction adds to its log-odds."""
        at, correction = self.conditions, self.subject.correction
        density = tip_density(self.model, self.rates, concentration, at.sites, at.time_s)
        if correction is None:
            return density, 0.0
        direct = direct_share(self.rates, concentration, density)
        return density, correction.shift(self.log_rates, direct)

    @cached_property
    def density(self) -> np.ndarray:
        if not self.subject.days:
            return self.typical_density
        return shift_odds(*self._uncorrected(self.curve.active_concentration(self.values)))

    @cached_property
    def _typical(self) -> tuple[np.ndarray, Any]:
        return self._uncorrected(self.conditions.concentration)

    @cached_property
    def typical_density(self) -> np.ndarray:
        """At each condition, without its day's potency."""
        return shift_odds(*self._typical) if self.subject.correction else self._typical[0]

    @property
    def shifts(self) -> Any:
        """What the correction adds to the log-odds of `typical_density`."""
        return self._typical[1]

    @property
    def plain_density(self) -> np.ndarray:
        """`typical_density` without the correction."""
        return self._typical[0]

    @property
    def lattice_share(self) -> np.ndarray:
        """Of the arrivals at the tip, at each condition of a typical day."""
        return 1 - direct_share(self.rates, self.conditions.concentration, self.plain_density)

    @cached_property
    def velocity(self) -> np.ndarray:
        return self.curve.mean(self.values, self.density)

    @cached_property
    def variance(self) -> np.ndarray:
        """Of each condition's mean, as the likelihood has it."""
        return self.curve.variance(self.values, self.velocity)

    @property
    def effects(self) -> dict[str, np.ndarray]:
        """Of this protein's days, with its own aliquot counted in the potency."""
        effects = {p.name: self.values[p.name] for p in DAY_EFFECTS}
        return effects | {"potency": effects["potency"] + self.values.get("aliquot", 0.0)}

    def new_day(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """The effects of one more day, for each draw."""
        sds = {p.name: self.values[p.parent] for p in DAY_EFFECTS}
        sds["potency"] = np.hypot(sds["potency"], self.values.get("day_aliquot", 0.0))
        return {name: sd * rng.standard_normal(len(self)) for name, sd in sds.items()}

    def on_new_day(
        self, concentration: np.ndarray, sites: int, rng: np.random.Generator, time_s: Any = np.nan
    ) -> np.ndarray:
        """The curve of one more day, without its noise. Without days, it is the curve itself."""
        if not self.subject.days:
            return self.velocity_of(self.density_at(concentration, sites, time_s))
        day = self.curve._replace(concentration=concentration, day=np.ones((1, len(concentration))))
        values = self.values | {name: x[:, None] for name, x in self.new_day(rng).items()}
        values.pop("aliquot", None)
        return day.mean(values, self.density_at(day.active_concentration(values), sites, time_s))

    @property
    def reported(self) -> dict[str, Parameter]:
        """The rows of the summary."""
        return QUANTITIES | {p.name: p for p in self.subject.table if p.reported}

    @cached_property
    def quantities(self) -> dict[str, np.ndarray]:
        """Everything reported. K_half is that of the longest filament measured."""
        rates = Rates(*(self.values[name] for name in RATES))
        longest, subject = int(self.conditions.sites.max()), self.subject
        found = self.values | derived(
            self.values, subject.config.filament, subject.curve.velocity_unit
        )
        found["K_half"] = half_saturation(
            lambda c, rows: self.density_at(c[:, None], longest, rows=rows)[:, 0], rates
        )
        return {name: found[name] for name in self.reported}

    def central(self) -> Self:
        """The one draw nearest the medians of the rates, and above all of K_half."""
        logs = np.column_stack([self.log_rates, np.log(self.quantities["K_half"])])
        distance = (logs - np.median(logs, axis=0)) / (logs.std(axis=0) + 1e-9)
        return self.take([np.argmin(distance**2 @ np.array([1, 1, 1, 1, 1, 5]))])


def with_log_likelihood(fit: ProteinFit, noise: str) -> ProteinFit:
    draws = Draws.of(fit)
    error = draws.curve.distribution(draws.values, draws.velocity, noise)
    pointwise = np.asarray(error.log_prob(fit.conditions.mean)).reshape(*fit.draws["v0"].shape, -1)
    return replace(fit, log_likelihood={"velocity": pointwise} | fit.log_likelihood)
