"""Proteins made ready for one fit, with parameters or days in common."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from diffcap_infer.experiment.conditions import reduce_rows
from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.experiment.molecules import measured_alike
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.model.controls import share_a_control, with_the_control
from diffcap_infer.model.parameters import Parameter
from diffcap_infer.model.parts import all_quantities
from diffcap_infer.model.priors import DEFAULT_SOURCE, keys_of
from diffcap_infer.model.protein import Protein, with_priors


def common_days(*curves: Curve) -> list[str]:
    """The days on which at least two of these proteins were measured together."""
    labels = [day for curve in curves if curve.paired for day in curve.days]
    return [day for day in dict.fromkeys(labels) if labels.count(day) > 1]


def needs_pair_fit(protein: Protein, reference: Protein) -> bool:
    """Whether their days or their control cancel, or only one shows how much days differ."""
    if share_a_control(protein, reference):
        return True
    if protein.days and reference.days:
        return bool(common_days(protein.curve, reference.curve))
    return bool(protein.days or reference.days)


def monomer_levels(*proteins: Protein) -> list[float]:
    """The distinct levels of the monomer, in µM, at which their velocities are quoted."""
    levels = set()
    for protein in proteins:
        if protein.model.at_monomer is not None:
            levels.add(protein.model.at_monomer)
        elif protein.curve.monomer is not None:
            levels.add(float(protein.curve.monomer[0]))
    return sorted(levels)


def for_joint_fit(proteins: Sequence[Protein], shared: Sequence[str] = ()) -> list[Protein]:
    """The proteins in the first one's velocity unit, with one prior for each shared parameter.

    Each keeps its own terms, its warnings and its lattice correction. Proteins with one control
    also share what that measures.
    """
    shared = with_the_control(proteins, shared)
    _refuse_double_counting(proteins, shared)
    _refuse_other_levels(proteins, shared)
    unit = proteins[0].curve.velocity_unit
    with_days = any(protein.days for protein in proteins)
    paired = with_days and bool(common_days(*(protein.curve for protein in proteins)))
    joint = [
        replace(_like_the_rest(each, unit, with_days, paired), shared=tuple(shared))
        for each in proteins
    ]
    parameters = joint_parameters(joint)
    _refuse_absent(shared, parameters)
    for parameter in parameters:
        if parameter.scope == "shared" and parameter.reported:
            joint = _with_one_prior(joint, parameter, must_agree=parameter.name in shared)
    return joint


def joint_parameters(proteins: Sequence[Protein]) -> tuple[Parameter, ...]:
    """Every protein's parameters with their ties and their sharing, each after its parent."""
    table = {p.name: p for protein in proteins for p in protein.parameters}
    ties = {(name, s.tied_to) for each in proteins for name, s in each.specs.items() if s.tied_to}
    leaders = dict(sorted(ties))
    if len(leaders) < len(ties) or leaders.keys() & set(leaders.values()):
        raise InputError(
            "The configs tie the rates in different ways, and these proteins are fitted together.",
            remedy("Write each tie the same way in all of them."),
            code="ties_differ",
        )
    for follower, leader in leaders.items():
        table[follower] = replace(table.pop(follower), parent=leader)
    for name in (name for name in proteins[0].shared if name in table):
        for each in filter(None, (name, table[name].parent)):
            table[each] = replace(table[each], scope="shared")
    return tuple(table.values())


def _like_the_rest(protein: Protein, unit: str, with_days: bool, paired: bool) -> Protein:
    """In a fit `with_days`, even a single day has effects, which `paired` proteins share."""
    factor = protein.config.filament.velocity_factor(protein.curve.velocity_unit, unit)
    curve, config = _in_unit(protein, unit, factor)
    conditions, _ = reduce_rows(curve, config)
    if with_days and conditions.day is None:
        conditions = replace(conditions, day=np.zeros(len(conditions), np.int64))
    converted = with_priors(curve, config, conditions, protein.model, paired)
    correction = protein.correction
    return replace(
        converted,
        notices=protein.notices,
        half_maxima=protein.half_maxima,
        correction=correction and correction._replace(variance=correction.variance * factor**2),
    )


def _in_unit(protein: Protein, unit: str, factor: float) -> tuple[Curve, Config]:
    curve, config = protein.curve, protein.config
    if curve.velocity_unit == unit:
        return curve, config
    # A velocity that was stated without a unit is in the unit that its own curve had.
    velocities = {p.name for p in protein.parameters if p.unit is None}
    specs = {
        name: replace(spec, unit=spec.unit or curve.velocity_unit) if name in velocities else spec
        for name, spec in config.specs.items()
    }
    return (
        replace(curve, velocity=curve.velocity * factor, sd=curve.sd * factor, velocity_unit=unit),
        replace(config, specs=specs),
    )


def _refuse_double_counting(proteins: Sequence[Protein], shared: Sequence[str]) -> None:
    for one, other in combinations(proteins, 2):
        twice = measured_alike(one.config.molecules, other.config.molecules) & set(shared)
        if twice:
            raise InputError(
                f"{one.curve.protein!r} and {other.curve.protein!r} have the same single "
                "molecules, which would count twice.",
                remedy(
                    "Give them to one protein, with {}; sharing carries the rate to the rest.",
                    Setting("config", "PROTEIN=FILE"),
                ),
                code="counted_twice",
                field=Setting("share", min(twice)),
            )


def _refuse_other_levels(proteins: Sequence[Protein], shared: Sequence[str]) -> None:
    levels = monomer_levels(*proteins)
    if len(levels) > 1 and {"v0", "v_max"} & set(shared):
        raise InputError(
            f"Curves that have a velocity in common are quoted at {levels[0]:g} and at "
            f"{levels[-1]:g} µM of the monomer, where it cannot be the same.",
            remedy("If each has a series of the monomer, choose one {}.", Setting("at_monomer")),
            code="monomer_differs",
        )


def follows_from_the_rates(name: str) -> InputError:
    """The refusal to share a derived quantity."""
    return InputError(
        f"{name} follows from the rates, so it cannot be shared by itself.",
        remedy("Share the rates behind it."),
        code="not_a_parameter",
        field=Setting("share"),
    )


def _refuse_absent(shared: Sequence[str], parameters: Sequence[Parameter]) -> None:
    names = [p.name for p in parameters if p.reported]
    for name in shared:
        if name == "K_half" and name not in names:
            raise follows_from_the_rates(name)
        # The SDs between days are always shared, so naming one changes nothing, with days or none.
        if name not in names and all_quantities()[name].scope != "shared":
            raise InputError(
                f"{name} is not among the parameters that the model of these data samples.",
                remedy("Share some of: {}.", ", ".join(names)),
                code="not_a_parameter",
                field=Setting("share"),
            )


def _with_one_prior(
    proteins: Sequence[Protein], parameter: Parameter, must_agree: bool
) -> list[Protein]:
    """Give all proteins the first prior that a user stated, or else the widest default."""
    keys = list(keys_of(parameter))
    if parameter.signed and parameter.parent:  # a height's default prior is its amplitude's
        keys.append(parameter.parent)
    held = [(key, each.specs[key]) for each in proteins for key in keys if key in each.specs]
    stated = [(key, spec) for key, spec in held if spec.source != DEFAULT_SOURCE]
    key, spec = stated[0] if stated else max(held, key=lambda pair: pair[1].range95()[1])
    for other_key, other in stated if must_agree else ():
        if other_key != key or not np.allclose(other.range95(), spec.range95(), atol=0):
            raise _disagreement(parameter.name, spec, other)
    return [
        replace(each, specs={k: v for k, v in each.specs.items() if k not in keys} | {key: spec})
        for each in proteins
    ]


def _disagreement(name: str, one: Spec, other: Spec) -> InputError:
    return InputError(
        f"the configs disagree about it ({one.stated}, and {other.stated}).",
        remedy(
            "Give all proteins one value with {}, or do not share it. Curves that have one control "
            "always share their baseline.",
            Setting("set"),
        ),
        code="configs_disagree",
        field=Setting("share", name),
    )
