"""The priors: defaults, the user's specs in the data's unit, and their array form."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.filament import SUBUNITS_PER_S
from diffcap_infer.experiment.knowledge import RATES, Config, Spec

DEFAULT_SOURCE = "default"
DEFAULT_RANGES = {
    "epsilon": (100.0, 1e5),
    "omega_on": (1e-7, 0.1),
    "omega_off": (0.01, 100.0),
    "k_on": (1e-6, 1.0),
    "k_off": (0.01, 10.0),
}
USUAL_NM = (0.01, 1e4)
"""The on-rates' default priors follow concentrations that lie outside this range."""
# These are in units of the data's velocity range.
_SIGMA_RANGE = (0.002, 5.0)
_TAU_RANGE = (0.0003, 0.3)
_AMPLITUDE_RANGE = (0.1, 100.0)

# The order of the sampled parameters. The first eight are log-normal and the last two normal.
# `amplitude` is the size of v_max where k_cat is given, and the SD of v_max's default prior, which
# it turns into a scale mixture: nearly flat in log |v_max| from the data's range to far above it.
PARAMETERS = (*RATES, "sigma", "tau", "amplitude", "v0", "v_max")
SIGMA, TAU, AMPLITUDE, V0, V_MAX = range(5, 10)
RATE_SLICE = slice(0, 5)
LOG_ZERO = -300.0


class Priors(NamedTuple):
    """parameter = centre + spread * (a standard normal), in logarithms for the first eight."""

    centre: Any
    spread: Any
    """Zero for a fixed parameter."""
    amplitude_mean: Any
    """v_max's mean has this multiple of the amplitude added: the sign where k_cat is given."""
    amplitude_sd: Any
    """v_max's SD has this multiple of the amplitude added: 1 under the default prior."""


def default_rate_specs() -> dict[str, Spec]:
    return {
        name: Spec.log_range(*ends, source=DEFAULT_SOURCE) for name, ends in DEFAULT_RANGES.items()
    }


def in_unit(spec: Spec, factor: float) -> Spec:
    """The spec with its values multiplied by `factor`."""
    spread = spec.spread if spec.log else spec.spread * factor
    return replace(spec, centre=spec.centre * factor, spread=spread, unit="")


def concentration_factor(conditions: Conditions) -> float:
    """How far the concentrations lie outside the usual ones; 1 if they lie inside."""
    typical = np.exp(np.log(conditions.concentration[conditions.concentration > 0]).mean())
    return float(typical / np.clip(typical, *USUAL_NM))


def resolve_specs(config: Config, conditions: Conditions, unit: str) -> dict[str, Spec]:
    """A spec for everything sampled, with velocities in `unit`.

    v_max's entry is `v_max` if the user gave it, `k_cat` if they gave that, else `amplitude`.
    """
    scale = conditions.scale
    specs = default_rate_specs()
    for name in "omega_on", "k_on":
        specs[name] = in_unit(specs[name], 1 / concentration_factor(conditions))
    for name, ends in ("sigma", _SIGMA_RANGE), ("tau", _TAU_RANGE):
        specs[name] = in_unit(Spec.log_range(*ends, source=DEFAULT_SOURCE), scale)
    if not conditions.has_errors:
        # With single values and no error bars, the two kinds of scatter cannot be told apart.
        specs["tau"] = Spec("fixed", 0.0, source=DEFAULT_SOURCE)
    reach = 3 * max(float(np.abs(conditions.mean).max()), scale)
    specs["v0"] = Spec("prior", 0.0, reach, log=False, source=DEFAULT_SOURCE)
    for name, spec in config.specs.items():
        given = SUBUNITS_PER_S if name == "k_cat" else spec.unit or unit
        factor = 1.0 if name in RATES else config.filament.velocity_factor(given, unit)
        specs[name] = in_unit(spec, factor)
    if not {"v_max", "k_cat"} & specs.keys():
        specs["amplitude"] = in_unit(
            Spec.log_range(*_AMPLITUDE_RANGE, source=DEFAULT_SOURCE), scale
        )
    return specs


def prior_arrays(specs: Mapping[str, Spec], sign: float, scale: float) -> Priors:
    """The specs as arrays, with velocities in units of `scale`."""
    centre, spread = np.zeros(len(PARAMETERS)), np.zeros(len(PARAMETERS))
    for name, spec in specs.items():
        spec = spec if name in RATES else in_unit(spec, 1 / scale)
        index = PARAMETERS.index("amplitude" if name == "k_cat" else name)
        log_centre = math.log(spec.centre) if spec.centre > 0 else LOG_ZERO
        centre[index], spread[index] = log_centre if spec.log else spec.centre, spec.spread
    return Priors(centre, spread, sign * ("k_cat" in specs), float("amplitude" in specs))


def sample_priors(priors: Priors, count: int, rng: np.random.Generator) -> np.ndarray:
    """Draws of shape (count, parameters), on the parameters' own scales."""
    normal = rng.standard_normal((count, len(PARAMETERS)))
    values = priors.centre + priors.spread * normal
    values[:, :V0] = np.exp(values[:, :V0])
    mixing = priors.amplitude_mean + priors.amplitude_sd * normal[:, V_MAX]
    values[:, V_MAX] += mixing * values[:, AMPLITUDE]
    return values
