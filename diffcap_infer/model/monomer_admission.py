"""Whether a protein's model gets a law of the monomer, and at which level it is quoted."""

from dataclasses import replace
from typing import Any

import numpy as np

from diffcap_infer.experiment import arguments
from diffcap_infer.experiment.conditions import Conditions, titrated_level
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.options import Options
from diffcap_infer.experiment.truth import Truth
from diffcap_infer.messages import InputError, Notice, Setting, remedy
from diffcap_infer.model.monomer import (
    CRITICAL_CONCENTRATION,
    LAWS,
    Catalyst,
    Law,
    Linear,
    Saturating,
)
from diffcap_infer.model.parts import Model

_APART = 20
"""A top level this many times the next is no step of a series: it alone would set the slope."""


def with_law(
    model: Model, curve: Curve, conditions: Conditions, options: Options
) -> tuple[Model, list[Notice]]:
    """The model with the law that the options name, if the data have several monomer levels."""
    name, levels = curve.monomer_name or "monomer", conditions.monomer
    if levels is None:
        return model, _unused(curve, options, name)
    law, quoted = LAWS[options.monomer_law], options.at_monomer
    if quoted is None:
        quoted = titrated_level(conditions.concentration, levels)
    assert isinstance(quoted, float)
    if law is Saturating and quoted == 0:
        raise InputError(
            f"{curve.protein!r} would be quoted without {name}, where the saturating law gives the "
            "protein no effect.",
            remedy(
                f"If it acts without {name}, as a depolymerase does, use {{}}. Otherwise choose "
                "another level with {}.",
                Setting("monomer_law", Linear.name),
                Setting("at_monomer"),
            ),
            code="no_monomer",
            protein=curve.protein,
        )
    notices = _stray_level(levels, name)
    if not levels.min() <= quoted <= levels.max():
        cause = (
            f"v0, v_max and the plateau are quoted at {quoted:g} µM {name}, outside the "
            f"{levels.min():g} to {levels.max():g} µM that were measured, so they rest on the law."
        )
        advice = remedy("Check {} and its unit.", Setting("at_monomer"))
        notices.append(Notice("monomer_extrapolated", cause, advice))
    return replace(model, law=law, at_monomer=quoted), notices


def law_of_truth(truth: Truth, monomer: Any, options: Options) -> Law | None:
    """The law at the levels that a prediction asks for, once the truth is found to suffice."""
    law = LAWS[options.monomer_law]
    if monomer is None:
        if options.at_monomer is None and law is Saturating:
            return None
        advice = remedy("List its levels with {}.", Setting("monomer", "5,10,15"))
        raise InputError("No level of the monomer is given.", advice, code="value_missing")
    levels = arguments.numbers("monomer", monomer, "5,10,15")
    quoted = options.at_monomer
    if quoted is None:
        quoted = titrated_level(np.zeros(len(levels)), levels)
    assert isinstance(quoted, float)
    needed = ["v0", *(p.name for p in law.own())]
    if missing := [name for name in needed if name not in truth.stated]:
        raise InputError(
            f"The {law.name} law needs {', '.join(needed)}, with v0 and v_max at {quoted:g} µM.",
            remedy("Add {}.", Setting("set", "VALUE", missing[0])),
            code="value_missing",
        )
    stalls = law is Catalyst and truth.values[CRITICAL_CONCENTRATION.name] == quoted
    if stalls or (law is Saturating and quoted == 0):
        raise InputError(
            f"Under the {law.name} law the protein has no effect at {quoted:g} µM, so v_max cannot "
            "be given there.",
            remedy("Choose another level with {}.", Setting("at_monomer")),
            code="no_monomer",
        )
    return law.at(levels, quoted)


def _stray_level(levels: np.ndarray, name: str) -> list[Notice]:
    """The law's line goes through a far level whatever its velocity, so no check would see it."""
    distinct = np.unique(levels[levels > 0])
    if len(distinct) < 2 or distinct[-1] <= _APART * distinct[-2]:
        return []
    cause = (
        f"{distinct[-1]:g} µM {name} lies far above the next level, {distinct[-2]:g} µM, and "
        "decides the filament's own rates almost alone."
    )
    return [Notice("unusual_value", cause, remedy("Check that value and its unit."))]


def _unused(curve: Curve, options: Options, name: str) -> list[Notice]:
    """A warning on each option that one level of the monomer, or none, has no use for."""
    unused = []
    if options.monomer_law != Options.monomer_law:
        unused.append(Setting("monomer_law"))
    is_there = curve.monomer is not None and np.allclose(curve.monomer, options.at_monomer or 0.0)
    if options.at_monomer is not None and not is_there:
        unused.append(Setting("at_monomer"))
    cause = f"The protein was not measured at several levels of {name}, so its fit has no law."
    return [Notice("setting_unused", cause, remedy("{} had no effect.", each)) for each in unused]
