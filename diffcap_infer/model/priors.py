"""The priors: defaults, the user's specs in the data's unit, and their array form."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import VELOCITY, Conditions
from diffcap_infer.experiment.filament import SUBUNITS_PER_S
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.model.mechanisms.base import Values
from diffcap_infer.model.parameters import (
    CONCENTRATION,
    MONOMER,
    PER_CONCENTRATION,
    VELOCITY_PER_MONOMER,
    Parameter,
)

DEFAULT_SOURCE = "default"
USUAL_NM = (0.01, 1e4)
"""The on-rates' default priors follow concentrations that lie outside this range."""


class Prior(NamedTuple):
    """A normal distribution of a parameter, or of its logarithm. A spread of zero fixes it.

    The parent's value adds to the centre (a tie, or a given k_cat) or to the spread (a scale
    mixture, or an SD between days). All four are arrays, so one program serves every prior.
    """

    centre: Any
    spread: Any
    centre_by_parent: Any = 0.0
    spread_by_parent: Any = 0.0

    def given(self, parameter: Parameter, values: Values, xp: ModuleType = np) -> tuple[Any, Any]:
        """The centre and the spread, once the parent has its value."""
        if not parameter.parent:
            return self.centre, self.spread
        parent = values[parameter.parent] if parameter.signed else xp.log(values[parameter.parent])
        return (
            self.centre + self.centre_by_parent * parent,
            self.spread + self.spread_by_parent * parent,
        )


def in_unit(spec: Spec, factor: float) -> Spec:
    """The spec with its values multiplied by `factor`."""
    spread = spec.spread if spec.log else spec.spread * factor
    return replace(spec, centre=spec.centre * factor, spread=spread, unit="")


def data_scales(conditions: Conditions) -> dict[str, float]:
    """The scales that a parameter can be `relative_to`. A readout's scale is its range."""
    typical = float(np.exp(np.log(conditions.concentration[conditions.concentration > 0]).mean()))
    means = {name: conditions.of(name) for name in (VELOCITY, *conditions.readouts)}
    scales = {name: each.scale for name, each in means.items() if each is not None}
    if conditions.monomer is not None:
        scales[MONOMER] = float(conditions.monomer.max())
        scales[VELOCITY_PER_MONOMER] = conditions.scale / float(np.ptp(conditions.monomer))
    return scales | {
        "": 1.0,
        CONCENTRATION: typical,
        PER_CONCENTRATION: float(np.clip(typical, *USUAL_NM)) / typical,
    }


def default_spec(parameter: Parameter, scales: Mapping[str, float]) -> Spec | None:
    """The declared prior at the data's scale, or None where the parent alone sets the prior."""
    if parameter.default is None:
        return None
    ranged = Spec.normal_range if parameter.signed else Spec.log_range
    return in_unit(ranged(*parameter.default, source=DEFAULT_SOURCE), scales[parameter.relative_to])


def resolve_specs(
    offered: Mapping[Parameter, Spec | None], config: Config, conditions: Conditions, unit: str
) -> dict[str, Spec]:
    """A spec for each parameter that needs one, with velocities in `unit`.

    The config comes first, then what the parameter's own part `offered`, then its default.
    A tied parameter repeats the numbers of the one that it follows.
    """
    scales, specs = data_scales(conditions), dict[str, Spec]()
    for parameter, own in offered.items():
        key = next((k for k in keys_of(parameter) if k in config.specs), None)
        if key is None:
            if spec := own or default_spec(parameter, scales):
                specs[parameter.name] = spec
            continue
        specs[key] = spec = config.specs[key]
        if parameter.unit is None:
            given = SUBUNITS_PER_S if key == "k_cat" else spec.unit or unit
            specs[key] = in_unit(spec, config.filament.velocity_factor(given, unit))
        if parameter.parent:
            del specs[parameter.parent]
    for name, spec in specs.items():
        if spec.tied_to:
            leader = specs[spec.tied_to]
            specs[name] = replace(spec, centre=leader.centre, spread=leader.spread)
    return specs


def keys_of(parameter: Parameter) -> Sequence[str]:
    """The keys under which a config can state this parameter. k_cat is the size of v_max."""
    return ("v_max", "k_cat") if parameter.name == "v_max" else (parameter.name,)


def prior_of(parameter: Parameter, specs: Mapping[str, Spec], sign: float) -> Prior:
    """The array form of a parameter's spec. `sign` is that of v_max, which a given k_cat lacks."""
    name = parameter.name
    if "k_cat" in specs and name == "v_max":
        return Prior(0.0, 0.0, centre_by_parent=sign)
    spec = specs.get("k_cat" if "k_cat" in specs and name == "amplitude" else name)
    if spec is None and parameter.signed and parameter.parent:
        return Prior(0.0, 0.0, spread_by_parent=1.0)
    if spec is None:  # this protein has no use for it, so it is fixed at anything
        return Prior(0.0, 0.0)
    if spec.tied_to:
        return Prior(0.0, 0.0, centre_by_parent=1.0)
    with np.errstate(divide="ignore"):
        return Prior(np.log(spec.centre) if spec.log else spec.centre, spec.spread)


def draw_priors(
    parameters: Iterable[Parameter],
    priors: Mapping[str, Prior],
    count: int,
    rng: np.random.Generator,
) -> dict[str, np.ndarray]:
    """Draws of one protein's parameters, with the draws on the first axis."""
    values: dict[str, np.ndarray] = {}
    for parameter in parameters:
        prior = Prior(*(np.asarray(field)[..., None] for field in priors[parameter.name]))
        centre, spread = prior.given(parameter, values)
        normal = centre + spread * rng.standard_normal((*prior.centre.shape[:-1], count))
        values[parameter.name] = normal if parameter.signed else np.exp(normal)
    return {name: np.moveaxis(each, -1, 0) for name, each in values.items()}
