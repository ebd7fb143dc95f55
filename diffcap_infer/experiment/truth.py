"""A config read as exact values, for predicting and simulating."""

import math
from dataclasses import dataclass
from typing import Self

from diffcap_infer.experiment.filament import SUBUNITS_PER_S, VELOCITY_UNITS
from diffcap_infer.experiment.knowledge import RATES, Config
from diffcap_infer.experiment.units import unit_named
from diffcap_infer.messages import InputError, unknown_name

DEFAULT_SCATTER = 0.05
"""sigma, as a share of |v_max|, where the config has none."""


@dataclass(frozen=True)
class Truth:
    """A measurement or a prior counts at its centre. Velocities are in `unit`."""

    rates: tuple[float, ...]
    unit: str
    v0: float
    v_max: float
    """NaN if the config has neither v_max nor k_cat."""
    sigma: float
    tau: float
    between_days: dict[str, float]
    """The SDs between days that the config gives."""

    @classmethod
    def of(cls, config: Config, velocity_unit: str | None = None) -> Self:
        leaders = {name: spec.tied_to or name for name, spec in config.specs.items()}
        specs = {name: config.specs[to] for name, to in leaders.items() if to in config.specs}
        missing = [name for name in RATES if name not in specs]
        if missing:
            raise InputError(
                f"All five rates are needed, and {', '.join(missing)} "
                f"{'has' if len(missing) == 1 else 'have'} no value. Add --set {missing[0]}=VALUE, "
                "or use a full preset such as --config xmap215."
            )
        stated = specs["v_max"].unit if "v_max" in specs else ""
        unit = unit_named(velocity_unit, "velocity") if velocity_unit else stated or SUBUNITS_PER_S
        if unit is None:
            raise unknown_name("unit", str(velocity_unit), VELOCITY_UNITS, "--velocity-unit")

        def velocity(name: str, default: float) -> float:
            if name not in specs:
                return default
            given = SUBUNITS_PER_S if name == "k_cat" else specs[name].unit or unit
            return specs[name].centre * config.filament.velocity_factor(given, unit)

        v_max = velocity("v_max", velocity("k_cat", math.nan))
        return cls(
            tuple(specs[name].centre for name in RATES),
            unit,
            velocity("v0", 0.0),
            v_max,
            velocity("sigma", DEFAULT_SCATTER * abs(v_max)),
            velocity("tau", 0.0),
            {name: specs[name].centre for name in ("day_speed", "day_potency") if name in specs}
            | {"day_baseline": velocity("day_baseline", 0.0)},
        )
