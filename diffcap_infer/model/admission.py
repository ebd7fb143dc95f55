"""Which of a protein's data and settings its model can use, and a word on each that it cannot."""

from collections.abc import Mapping

import numpy as np

from diffcap_infer.experiment.conditions import MIN_CONCENTRATIONS, VELOCITY, Conditions
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.filament_hints import filament_in_headers
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.messages import InputError, Notice, Setting, remedy
from diffcap_infer.model.half_maxima import HalfMaxima, compare_half_maxima
from diffcap_infer.model.mechanisms import MECHANISMS, OF_THE_MONOMER, Mechanism
from diffcap_infer.model.parameters import PER_CONCENTRATION
from diffcap_infer.model.parts import Model, sampled_parameters
from diffcap_infer.model.priors import data_scales
from diffcap_infer.model.terms import TERMS, Term
from diffcap_infer.model.terms.readout import Readout, is_readout

_FAR = 20.0
"""A value this many times outside its default prior is more likely a slip of units than news."""
_SWITCHED_OFF = 1.5e-9
"""A rate this small shuts its route on purpose."""


def admitted_mechanism(chosen: Mechanism, curve: Curve) -> Mechanism:
    """The monomer is no protein that diffuses along a lattice, so no such mechanism explains it."""
    return OF_THE_MONOMER if curve.titrates_monomer and chosen.has_lattice else chosen


def refuse_unfit(
    mechanism: Mechanism, curve: Curve, config: Config, conditions: Conditions
) -> None:
    """Raise an `InputError` if the mechanism cannot be fitted to these data with this config."""
    if conditions.timed.any() and curve.titrates_monomer:
        raise InputError(
            f"{curve.source}: {curve.protein!r} has rows with time_s, and growth against "
            f"{curve.monomer_name} has no time course.",
            remedy("Drop the time column."),
            code="no_time_course",
            protein=curve.protein,
        )
    if conditions.timed.any() and not mechanism.has_time_course:
        able = next(each for each in MECHANISMS.values() if each.has_time_course)
        raise InputError(
            f"{curve.source}: {curve.protein!r} has rows with time_s, and only the {able.name} "
            "model has a time course.",
            remedy(
                "Use {}, or drop the time column if the velocities are steady.",
                Setting("model", able.name),
            ),
            code="no_time_course",
            protein=curve.protein,
        )
    if "K_half" in config.specs and "K_half" not in mechanism.names:
        able = next(each for each in MECHANISMS.values() if "K_half" in each.names)
        raise InputError(
            f"K_half follows from the parameters of the {mechanism.title} model, so it cannot be "
            "stated.",
            remedy("State those instead, or use {}.", Setting("model", able.name)),
            code="not_a_parameter",
            protein=curve.protein,
        )
    mechanism.refuse(config)


def admitted_terms(
    model: Model, curve: Curve, config: Config, conditions: Conditions
) -> tuple[tuple[type[Term], ...], dict[str, HalfMaxima], list[Notice]]:
    """The terms that join the fit, each further readout's half-maxima, and why others do not."""
    terms, half_maxima, notices = list[type[Term]](), dict[str, HalfMaxima](), list[Notice]()
    for name, kind in TERMS.items():
        if kind.of(curve, config, conditions) is None:
            continue
        objection = _lacks_parameters(kind, model.mechanism)
        if not objection and is_readout(kind) and name != VELOCITY:
            objection = _too_sparse(kind, conditions)
            if not objection:
                half_maxima[name] = compare_half_maxima(conditions, name)
                objection = _conflict(kind, half_maxima[name])
        if objection:
            notices.append(objection)
        else:
            terms.append(kind)
    return tuple(terms), half_maxima, notices


def _lacks_parameters(kind: type[Term], mechanism: Mechanism) -> Notice | None:
    if set(kind.needs) <= set(mechanism.names):
        return None
    able = next(each for each in MECHANISMS.values() if set(kind.needs) <= set(each.names))
    return Notice(
        "setting_unused",
        f"The {mechanism.title} model has nothing that the {kind.title} measure, so they were "
        "not used.",
        remedy("To use them, fit with {}.", Setting("model", able.name)),
    )


def _too_sparse(kind: type[Readout], conditions: Conditions) -> Notice | None:
    measured = np.isfinite(conditions.readouts[kind.name].mean)
    count = len(set(conditions.concentration[measured]))
    if count >= MIN_CONCENTRATIONS:
        return None
    return Notice(
        f"{kind.name}_unused",
        f"The {kind.title} is given at only {count} of the concentrations, so it was not used.",
        remedy(f"A curve needs {MIN_CONCENTRATIONS} at least. Measure it at the others too."),
    )


def _conflict(kind: type[Readout], found: HalfMaxima) -> Notice | None:
    if not found.conflict:
        return None
    return Notice(
        f"{kind.name}_conflict",
        f"The {kind.title} reaches half of its effect {found.place(found.own)} and the velocity "
        f"{found.place(found.velocity)}, but the model has one half-maximum for both. So the "
        "velocity was fitted alone.",
        remedy(
            f"Its K_half is that of the effect, and need not be that of binding. Check whether the "
            f"{kind.title} also counts protein on the lattice or in solution, or saturates the "
            "camera."
        ),
    )


def setting_notices(
    curve: Curve, config: Config, specs: Mapping[str, Spec], model: Model, conditions: Conditions
) -> list[Notice]:
    """Warnings on values that are likely slips, and on those that the model had no use for."""
    unusual = _unusual(config, model.mechanism, conditions)
    return [*_other_filament(curve, config), *unusual, *_unused(config, specs, model)]


def _other_filament(curve: Curve, config: Config) -> list[Notice]:
    named = filament_in_headers([curve])
    if named in ("", config.filament.name):
        return []
    cause = (
        f"The headers speak of {named}, but the filament is set to {config.filament.name}, which "
        "changes k_cat and D."
    )
    return [
        Notice(
            "filament_conflict", cause, remedy("Check it, or use {}.", Setting("filament", named))
        )
    ]


def _unusual(config: Config, mechanism: Mechanism, conditions: Conditions) -> list[Notice]:
    found, scales = [], data_scales(conditions)
    if scales[PER_CONCENTRATION] != 1 and mechanism is not OF_THE_MONOMER:
        found.append(f"concentrations up to {conditions.concentration.max():g} nM")
    for parameter in mechanism.parameters:
        spec = config.specs.get(parameter.name)
        if not (spec and spec.log and parameter.default):
            continue
        if spec.tied_to or spec.centre <= _SWITCHED_OFF:
            continue
        # Unusual concentrations do not make an unusual on-rate usual.
        scale = 1.0 if parameter.relative_to == PER_CONCENTRATION else scales[parameter.relative_to]
        (low, high), (least, most) = scale * np.array(parameter.default), spec.range95()
        if most < low / _FAR or least > high * _FAR:
            found.append(spec.stated)
    if not found:
        return []
    cause = f"Far outside the usual range: {'; '.join(found)}."
    return [Notice("unusual_value", cause, remedy("Check the units."))]


def _unused(config: Config, specs: Mapping[str, Spec], model: Model) -> list[Notice]:
    known = sampled_parameters()
    unused = [name for name in config.specs if name not in specs]
    of_its_terms = {p.name for kind in model.terms for p in kind.declared}
    of_any_term = {p.name for kind in TERMS.values() for p in kind.declared}
    between_days = [
        name
        for name in unused
        if known[name].scope == "shared" and (name in of_its_terms or name not in of_any_term)
    ]
    foreign = [name for name in unused if name not in between_days]
    # The SD between aliquots counts only when proteins are compared, which comes later.
    between_days = [name for name in between_days if name != "day_aliquot"]
    notices = []
    if between_days:
        cause = f"The data hold no more than one day, so {', '.join(between_days)} had no effect."
        advice = remedy("Name the days in a `day` column, or with {}.", Setting("day_column"))
        notices.append(Notice("setting_unused", cause, advice))
    if foreign:
        cause = (
            f"The {model.mechanism.title} model of these data has no {', '.join(foreign)}, so "
            "what was stated of that had no effect."
        )
        notices.append(Notice("setting_unused", cause, remedy("Check {}.", Setting("model"))))
    return notices
