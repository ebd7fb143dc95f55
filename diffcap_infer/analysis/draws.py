"""Draws of one protein's parameters, and the curves and quantities that follow from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from diffcap_infer.analysis.quantiles import quantiles
from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.model.correction import corrected_between, shift_odds
from diffcap_infer.model.days import ALIQUOT, DAY_ALIQUOT, POTENCY
from diffcap_infer.model.evaluate import half_saturation, tip_density
from diffcap_infer.model.mechanisms import Mechanism
from diffcap_infer.model.monomer import Law
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.protein import Protein
from diffcap_infer.model.terms.readout import Readout
from diffcap_infer.model.terms.velocity import Velocity, of_the_velocity
from diffcap_infer.model.titration import Titration

_K_HALF_WEIGHT = 5.0
"""In choosing a central draw, K_half counts as much as five rates, since it places the curve."""


def protein_of(fit: ProteinFit) -> Protein:
    """The protein as it was fitted."""
    correction = fit.corrected.correction if fit.corrected else None
    return Protein(
        fit.curve, fit.config, fit.conditions, fit.model, fit.specs, correction=correction
    )


@dataclass(frozen=True, eq=False)
class Draws:
    """Arrays have the draws on their first axis, and any days or conditions on their second.

    Curves at the measured conditions include each day's effects. All else is of a typical day.
    """

    protein: Protein
    values: dict[str, np.ndarray]

    @classmethod
    def of(cls, fit: ProteinFit) -> Self:
        protein, stored = protein_of(fit), fit.draws | fit.latent
        names = [p.name for p in protein.parameters if p.name in stored]
        return cls(protein, {name: np.concatenate(stored[name]) for name in names})

    def __len__(self) -> int:
        return len(next(iter(self.values.values())))

    def take(self, index: Any) -> Self:
        taken = replace(self, values={name: each[index] for name, each in self.values.items()})
        if known := vars(self).get("quantities"):  # K_half need not be searched for again
            vars(taken)["quantities"] = {name: each[index] for name, each in known.items()}
        return taken

    def thinned(self, count: int) -> Self:
        return self.take(np.linspace(0, len(self) - 1, min(count, len(self))).astype(int))

    def column(self, name: str) -> np.ndarray:
        return self.values[name][:, None]

    @property
    def conditions(self) -> Conditions:
        return self.protein.conditions

    @property
    def mechanism(self) -> Mechanism:
        return self.protein.model.mechanism

    @property
    def columns(self) -> dict[str, np.ndarray]:
        """The mechanism's parameters, each of the shape (draws, 1)."""
        return {name: self.column(name) for name in self.mechanism.names}

    @cached_property
    def medians(self) -> dict[str, np.ndarray]:
        return {name: quantiles(each, 0.5) for name, each in self.values.items()}

    @cached_property
    def even_parameters(self) -> np.ndarray:
        """The mechanism's parameters side by side, as logarithms unless they are signed."""
        pairs = ((p.signed, self.values[p.name]) for p in self.mechanism.parameters)
        return np.column_stack([each if signed else np.log(each) for signed, each in pairs])

    @cached_property
    def titration(self) -> Titration:
        return Titration.of(self.conditions, self.protein.correction, timed=False)

    def density_at(
        self, concentration: Any, sites: int, time_s: ArrayLike = np.nan, rows: Any = slice(None)
    ) -> np.ndarray:
        """The tip density at concentrations (points,) or (draws, points). `rows` picks draws."""
        chosen = {name: each[rows] for name, each in self.columns.items()}
        density = tip_density(self.mechanism, chosen, concentration, sites, time_s)
        if self.protein.correction is None:
            return density
        known = self.typical_density[rows], self.shifts[rows]
        return corrected_between(self.conditions, *known, concentration, sites, density)

    def _uncorrected(self, concentration: np.ndarray) -> tuple[np.ndarray, Any]:
        """The density at each condition, and what the correction adds to its log-odds."""
        at, correction = self.conditions, self.protein.correction
        density = tip_density(self.mechanism, self.columns, concentration, at.sites, at.time_s)
        if correction is None:
            return density, 0.0
        direct = self.mechanism.direct_share(self.columns, concentration, density)
        return density, correction.shift(self.even_parameters, direct)

    @cached_property
    def density(self) -> np.ndarray:
        """The tip density at each condition, on its own day."""
        if not self.protein.days:
            return self.typical_density
        return shift_odds(*self._uncorrected(self.titration.active_concentration(self.values)))

    @cached_property
    def _typical(self) -> tuple[np.ndarray, Any]:
        return self._uncorrected(self.conditions.concentration)

    @cached_property
    def typical_density(self) -> np.ndarray:
        """The tip density at each condition, without its day's potency."""
        return shift_odds(*self._typical) if self.protein.correction else self._typical[0]

    @property
    def shifts(self) -> Any:
        """What the correction adds to the log-odds of `typical_density`."""
        return self._typical[1]

    @property
    def plain_density(self) -> np.ndarray:
        """The `typical_density` without the correction."""
        return self._typical[0]

    @property
    def lattice_share(self) -> np.ndarray:
        """The share of the arrivals at the tip that come along the lattice, at each condition."""
        concentration = self.conditions.concentration
        return 1 - self.mechanism.direct_share(self.columns, concentration, self.plain_density)

    @property
    def velocity_term(self) -> Readout:
        return self.protein.readouts[Velocity.name]

    @cached_property
    def velocity(self) -> np.ndarray:
        """The mean velocity at each condition."""
        return self.velocity_term.mean(self.values, self.density)

    @property
    def height(self) -> np.ndarray:
        """What a saturated tip adds on a typical day, at each condition's level of the monomer."""
        return Velocity.line(self.values, self.protein.law)[1]

    @cached_property
    def variance(self) -> np.ndarray:
        """The variance of each condition's mean velocity, as the likelihood has it."""
        # Only with days does it follow the mean, which takes a root for every draw and condition.
        mean = self.velocity if self.protein.days else None
        return self.velocity_term.variance(self.values, mean)

    @property
    def day_effects(self) -> list[Parameter]:
        """The kinds of effect that a day has. A protein's own aliquot counts in the potency."""
        return [p for p in self.protein.parameters if p.per_day and p.name != ALIQUOT.name]

    @property
    def effects(self) -> dict[str, np.ndarray]:
        """The `day_effects` of this protein's days."""
        effects = {p.name: self.values[p.name] for p in self.day_effects}
        effects[POTENCY.name] = effects[POTENCY.name] + self.values.get(ALIQUOT.name, 0.0)
        return effects

    def new_day(self, rng: np.random.Generator) -> dict[str, np.ndarray]:
        """The `day_effects` of one more day, for each draw."""
        sds = {p.name: self.values[p.parent] for p in self.day_effects}
        sds[POTENCY.name] = np.hypot(sds[POTENCY.name], self.values.get(DAY_ALIQUOT.name, 0.0))
        return {name: sd * rng.standard_normal(len(self)) for name, sd in sds.items()}

    def on_new_day(
        self,
        concentration: np.ndarray,
        sites: int,
        rng: np.random.Generator,
        time_s: Any = np.nan,
        readout: type[Readout] = Velocity,
        law: Law | None = None,
    ) -> np.ndarray:
        """The curve of one more day, without its noise. Without days, it is the curve itself.

        It is at the quoted level of the monomer, unless a `law` gives each point's.
        """
        if not self.protein.days:
            density = self.density_at(concentration, sites, time_s)
            return readout.predict(self.values, density, law=law)
        effects = self.new_day(rng)
        active = concentration * np.exp(effects[POTENCY.name])[:, None]
        return readout.on_a_day(self.values | effects, self.density_at(active, sites, time_s), law)

    @cached_property
    def quantities(self) -> dict[str, np.ndarray]:
        """Everything that is reported. K_half is that of the longest filament measured."""
        protein, longest = self.protein, int(self.conditions.sites.max())

        def density_at(concentration: np.ndarray, rows: np.ndarray) -> np.ndarray:
            return self.density_at(concentration[:, None], longest, rows=rows)[:, 0]

        found = self.values | self.mechanism.derive(self.values, protein.config.filament)
        found |= of_the_velocity(
            self.values, protein.config.filament, protein.curve.velocity_unit, protein.law
        )
        found["K_half"] = half_saturation(self.mechanism, self.values, density_at)
        return {name: found[name] for name in protein.reported}

    def central(self) -> Self:
        """The one draw nearest the medians of the mechanism's parameters and of K_half."""
        even = np.column_stack([self.even_parameters, np.log(self.quantities["K_half"])])
        distance = (even - quantiles(even, 0.5)) / (even.std(axis=0) + 1e-9)
        weights = np.append(np.ones(even.shape[1] - 1), _K_HALF_WEIGHT)
        return self.take([np.argmin(distance**2 @ weights)])
