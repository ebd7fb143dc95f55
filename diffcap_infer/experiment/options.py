"""The choices that shape a run, checked before anything costly starts."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any

import numpy as np

from diffcap_infer.experiment.units import find_units, in_micromolar, to_standard
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name

CORRELATED, MEAN_FIELD, CLOSED_FORM = LIKELIHOODS = ("correlated", "mean-field", "michaelis-menten")
LATTICES = ("lattice", "lattice-exact")
ALL_MODELS = "all"
"""This asks for each of `LIKELIHOODS`."""
SAMPLERS = ("nuts", "importance")
MAX_BUDGET = 10_000
MONOMER_LAWS = ("saturating", "linear", "catalyst")


@dataclass(frozen=True)
class Options:
    model: str = CORRELATED
    """The name of a mechanism, or "all". `Model.named` checks it and the noise."""
    noise: str = "normal"
    interval: float = 0.95
    seed: int = 0
    check: bool = True
    check_budget: float = 1.0
    """A multiple of the default work for the lattice check and the correction."""
    sampler: str = "nuts"
    monomer_law: str = MONOMER_LAWS[0]
    at_monomer: float | str | None = None
    """The monomer's level at which velocities are quoted. Text such as "500nM" becomes µM."""

    def __post_init__(self) -> None:
        choose("sampler", self.sampler, SAMPLERS)
        choose("monomer_law", self.monomer_law, MONOMER_LAWS)
        if not (_is_number(self.interval) and 0.5 <= self.interval <= 0.999):
            advice = "Give a probability from 0.5 to 0.999, such as 0.95."
            raise _unusable("interval", self.interval, advice)
        checked = {
            "interval": float(self.interval),
            "seed": whole("seed", self.seed, 0, 2**63 - 1),
            "check": bool(self.check),
            "check_budget": positive("check_budget", self.check_budget, MAX_BUDGET),
            "at_monomer": micromolar("at_monomer", self.at_monomer),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)

    @property
    def mechanisms(self) -> tuple[str, ...]:
        return LIKELIHOODS if self.model == ALL_MODELS else (self.model,)


def choose(option: str, value: str, known: tuple[str, ...]) -> str:
    if value not in known:
        raise unknown_name(option, str(value), known, Setting(option))
    return value


def whole(option: str, value: Any, least: int, most: int) -> int:
    if not (isinstance(value, Integral) and least <= int(value) <= most):
        raise _unusable(option, value, f"Give a whole number from {least} to {most:,}.")
    return int(value)


def positive(option: str, value: Any, most: float = math.inf) -> float:
    if not (_is_number(value) and 0 < value <= most):
        limit = f", {most:,} at most" if most < math.inf else ""
        raise _unusable(option, value, f"Give a number above zero{limit}.")
    return float(value)


def micromolar(option: str, value: Any) -> float | None:
    """A concentration of the monomer in µM, which is the unit of a bare number."""
    if value is None:
        return None
    text = str(value).strip()
    unit = next((u for u in find_units(text, "concentration") if u.end == len(text)), None)
    try:
        number = float(text[: unit.start] if unit else text)
    except ValueError:
        number = math.nan
    if not 0 <= number < math.inf:
        raise _unusable(option, value, "Give a concentration such as 10uM or 500nM.")
    return float(in_micromolar(to_standard(np.array([number]), unit.unit))[0]) if unit else number


def median_and_ends(interval: float) -> list[float]:
    """The quantile levels of a median and of the two ends of a central `interval`."""
    return [0.5, (1 - interval) / 2, (1 + interval) / 2]


def _unusable(option: str, value: Any, advice: str) -> InputError:
    field = Setting(option)
    return InputError(f"{value!r} cannot be used.", remedy(advice), code="bad_value", field=field)


def _is_number(value: Any) -> bool:
    return isinstance(value, Real) and math.isfinite(value)
