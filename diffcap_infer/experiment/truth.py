"""A config read as exact values, for predicting and simulating."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from diffcap_infer.experiment.filament import SUBUNITS_PER_S, VELOCITY_UNITS
from diffcap_infer.experiment.knowledge import RATES, Config
from diffcap_infer.experiment.units import unit_named
from diffcap_infer.messages import InputError, Setting, remedy, unknown_name

DEFAULT_SCATTER = 0.05
"""This is sigma, as a share of the size of v_max, where the config has none."""


@dataclass(frozen=True)
class Truth:
    """A measurement or a prior counts at its centre."""

    values: dict[str, Any]
    """Each is an array of no dimensions. v_max is NaN if the config has neither it nor k_cat."""
    unit: str
    """The unit of the velocities among them."""
    stated: frozenset[str] = frozenset()
    """The names that the config gives. The other values are defaults."""

    @classmethod
    def of(
        cls, config: Config, velocity_unit: str | None = None, needed: Sequence[str] = RATES
    ) -> Self:
        """`needed` are the parameters of the mechanism, which the config must give."""
        leaders = {name: spec.tied_to or name for name, spec in config.specs.items()}
        specs = {name: config.specs[to] for name, to in leaders.items() if to in config.specs}
        if missing := [name for name in needed if name not in specs]:
            raise _incomplete(missing, needed)
        stated = specs["v_max"].unit if "v_max" in specs else ""
        unit = unit_named(velocity_unit, "velocity") if velocity_unit else stated or SUBUNITS_PER_S
        if unit is None:
            raise unknown_name("unit", str(velocity_unit), VELOCITY_UNITS, Setting("velocity_unit"))

        def velocity(name: str, default: float) -> float:
            if name not in specs:
                return default
            given = SUBUNITS_PER_S if name == "k_cat" else specs[name].unit or unit
            return specs[name].centre * config.filament.velocity_factor(given, unit)

        # Only a velocity, or a velocity per µM of the monomer, can have a unit here.
        values = {n: velocity(n, 0.0) if spec.unit else spec.centre for n, spec in specs.items()}
        values |= {name: velocity(name, 0.0) for name in ("v0", "tau", "day_baseline")}
        values["v_max"] = velocity("v_max", velocity("k_cat", math.nan))
        values["sigma"] = velocity("sigma", DEFAULT_SCATTER * abs(values["v_max"]))
        arrays = {name: np.array(value) for name, value in values.items()}
        return cls(arrays, unit, frozenset(specs))

    @property
    def rates(self) -> tuple[float, ...]:
        return tuple(float(self.values[name]) for name in RATES)


def _incomplete(missing: Sequence[str], needed: Sequence[str]) -> InputError:
    verb = "has" if len(missing) == 1 else "have"
    first = Setting("set", "VALUE", missing[0])
    if tuple(needed) != RATES:
        cause = f"Each of {', '.join(needed)} is needed, and {', '.join(missing)} {verb} no value."
        return InputError(cause, remedy("Add {}.", first), code="value_missing")
    return InputError(
        f"All five rates are needed, and {', '.join(missing)} {verb} no value.",
        remedy("Add {}, or use a full preset such as {}.", first, Setting("config", "xmap215")),
        code="value_missing",
    )
