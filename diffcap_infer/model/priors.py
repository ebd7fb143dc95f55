"""The priors: defaults, the user's specs in the data's unit, and their array form."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from types import ModuleType
from typing import Any, NamedTuple

import numpy as np

from diffcap_infer.experiment.conditions import Conditions
from diffcap_infer.experiment.filament import SUBUNITS_PER_S
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.model.parameters import BUILT_IN, Parameter

DEFAULT_SOURCE = "default"
USUAL_NM = (0.01, 1e4)
"""The on-rates' default priors follow concentrations that lie outside this range."""

Values = Mapping[str, Any]
"""Arrays by parameter, in the units of the table."""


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


def concentration_factor(conditions: Conditions) -> float:
    """How far the concentrations lie outside the usual ones; 1 if they lie inside."""
    typical = np.exp(np.log(conditions.concentration[conditions.concentration > 0]).mean())
    return float(typical / np.clip(typical, *USUAL_NM))


def default_spec(parameter: Parameter, conditions: Conditions) -> Spec | None:
    """None where the parent alone sets the prior."""
    if parameter.name == "v0":
        reach = 3 * max(float(np.abs(conditions.mean).max()), conditions.scale)
        return Spec("prior", 0.0, reach, log=False, source=DEFAULT_SOURCE)
    if parameter.name == "tau" and not conditions.has_errors:
        # With single values and no error bars, the two kinds of scatter cannot be told apart.
        return Spec("fixed", 0.0, source=DEFAULT_SOURCE)
    if parameter.default is None:
        return None
    ranged = Spec.normal_range if parameter.signed else Spec.log_range
    factors = {None: conditions.scale, "1/(nM s)": 1 / concentration_factor(conditions)}
    return in_unit(
        ranged(*parameter.default, source=DEFAULT_SOURCE), factors.get(parameter.unit, 1.0)
    )


def resolve_specs(
    table: Iterable[Parameter], config: Config, conditions: Conditions, unit: str
) -> dict[str, Spec]:
    """A spec for each parameter of the table that needs one, with velocities in `unit`.

    v_max's entry is `v_max` if the user gave it, `k_cat` if they gave that, else `amplitude`.
    A tied rate repeats the numbers of the rate that it follows.
    """
    known = {p.name: p for p in table}
    order = sorted(known, key=lambda name: [*BUILT_IN, name].index(name))
    specs = {name: spec for name in order if (spec := default_spec(known[name], conditions))}
    for name, spec in config.specs.items():
        if name == "k_cat" or (name in known and known[name].unit is None):
            given = SUBUNITS_PER_S if name == "k_cat" else spec.unit or unit
            specs[name] = in_unit(spec, config.filament.velocity_factor(given, unit))
        elif name in known:
            specs[name] = spec
    if {"v_max", "k_cat"} & specs.keys():
        del specs["amplitude"]
    for name, spec in specs.items():
        if spec.tied_to:
            leader = specs[spec.tied_to]
            specs[name] = replace(spec, centre=leader.centre, spread=leader.spread)
    return specs


def prior_of(parameter: Parameter, specs: Mapping[str, Spec], sign: float) -> Prior:
    """`sign` is that of v_max, which a given k_cat lacks."""
    name = parameter.name
    spec = specs.get("k_cat" if name == "amplitude" and "k_cat" in specs else name)
    if spec is None and name == "v_max" and "k_cat" in specs:
        return Prior(0.0, 0.0, centre_by_parent=sign)
    if spec is None:  # it follows its parent, or else this protein has no use for it
        return Prior(0.0, 0.0, spread_by_parent=float(parameter.signed and bool(parameter.parent)))
    if spec.tied_to:
        return Prior(0.0, 0.0, centre_by_parent=1.0)
    with np.errstate(divide="ignore"):
        return Prior(np.log(spec.centre) if spec.log else spec.centre, spec.spread)


def draw_priors(
    table: Iterable[Parameter], priors: Mapping[str, Prior], count: int, rng: np.random.Generator
) -> dict[str, np.ndarray]:
    """Draws of one protein's parameters, with the draws on the first axis."""
    values: dict[str, np.ndarray] = {}
    for parameter in table:
        prior = Prior(*(np.asarray(field)[..., None] for field in priors[parameter.name]))
        centre, spread = prior.given(parameter, values)
        normal = centre + spread * rng.standard_normal((*prior.centre.shape[:-1], count))
        values[parameter.name] = normal if parameter.signed else np.exp(normal)
    return {name: np.moveaxis(each, -1, 0) for name, each in values.items()}
