"""Draws of one protein's parameters, and the curves and quantities that follow from them."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from diffcap_infer.analysis.results import QUANTITY_UNITS, ProteinFit
from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.model.correction import Correction, corrected_between, shift_odds
from diffcap_infer.model.evaluate import half_saturation, tip_density
from diffcap_infer.model.noise import noise_terms
from diffcap_infer.model.priors import PARAMETERS
from diffcap_infer.model.subject import Subject
from diffcap_infer.theory import Rates
from diffcap_infer.theory.michaelis_menten import k_on_diffusive

_SAMPLED = tuple(name for name in PARAMETERS if name != "amplitude")


@dataclass(frozen=True, eq=False)
class Draws:
    """Arrays have the shape (draws,), or (draws, conditions) where they describe the curve."""

    subject: Subject
    model: str
    values: dict[str, np.ndarray]
    correction: Correction | None = None

    @classmethod
    def sampled(
        cls, subject: Subject, model: str, values: np.ndarray, correction: Correction | None = None
    ) -> Self:
        """From an array whose last axis is `priors.PARAMETERS`."""
        named = {name: values[..., PARAMETERS.index(name)].ravel() for name in _SAMPLED}
        return cls(subject, model, named, correction)

    @classmethod
    def of(cls, fit: ProteinFit) -> Self:
        subject = Subject(fit.curve, fit.config, fit.conditions, fit.specs, ())
        named = {name: fit.draws[name].ravel() for name in _SAMPLED}
        return cls(subject, fit.model, named, fit.corrected.correction if fit.corrected else None)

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

    def density_at(self, concentration: Any, sites: int, time_s: ArrayLike = np.nan) -> np.ndarray:
        """The tip density at `concentration`, of shape (points,) or (draws, points)."""
        density = tip_density(self.model, self.rates, concentration, sites, time_s)
        if self.correction is None:
            return density
        return corrected_between(
            self.conditions, self.density, self.shifts, concentration, sites, density
        )

    def velocity_of(self, density: np.ndarray) -> np.ndarray:
        return self.column("v0") + self.column("v_max") * density

    @cached_property
    def density(self) -> np.ndarray:
        at = self.conditions
        density = tip_density(self.model, self.rates, at.concentration, at.sites, at.time_s)
        return shift_odds(density, self.shifts) if self.correction else density

    @cached_property
    def shifts(self) -> Any:
        """What the correction adds to the log-odds at each condition."""
        return self.correction.shift(self.log_rates) if self.correction else 0.0

    @property
    def velocity(self) -> np.ndarray:
        return self.velocity_of(self.density)

    @cached_property
    def variance(self) -> np.ndarray:
        """Of each condition's mean, as the likelihood has it."""
        noise = noise_terms(self.conditions).variance(self.column("sigma"), self.column("tau"))
        return noise + (self.correction.variance if self.correction else 0.0)

    @cached_property
    def quantities(self) -> dict[str, np.ndarray]:
        """Everything reported. K_half is that of the longest filament measured."""
        rates = Rates(*(self.values[name] for name in RATES))
        filament, longest = self.subject.config.filament, int(self.conditions.sites.max())
        diffusive = np.asarray(k_on_diffusive(rates))
        diffusion = rates.epsilon * filament.spacing_um**2
        subunits = filament.subunits_per_s(self.subject.curve.velocity_unit)
        found = self.values | {
            "K_half": half_saturation(lambda c: self.density_at(c[:, None], longest)[:, 0], rates),
            "k_cat": np.abs(self.values["v_max"]) * subunits,
            "D": diffusion,
            "K_eff": rates.k_off / (rates.k_on + diffusive),
            "k_on_D": diffusive,
            "capture_fraction": diffusive / (rates.k_on + diffusive),
            "depletion_length": np.sqrt(diffusion / rates.omega_off),
        }
        return {name: found[name] for name in QUANTITY_UNITS}

    def typical(self) -> Self:
        """The one draw nearest the medians of the rates, and above all of K_half."""
        logs = np.column_stack([self.log_rates, np.log(self.quantities["K_half"])])
        distance = (logs - np.median(logs, axis=0)) / (logs.std(axis=0) + 1e-9)
        return self.take([np.argmin(distance**2 @ np.array([1, 1, 1, 1, 1, 5]))])
