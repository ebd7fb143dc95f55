"""Proteins made ready for one fit, with parameters or days in common."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.experiment.knowledge import Config, Spec
from diffcap_infer.experiment.molecules import measured_alike
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import InputError
from diffcap_infer.model.parameters import BUILT_IN, Parameter
from diffcap_infer.model.priors import DEFAULT_SOURCE
from diffcap_infer.model.subject import Subject, prepare

_V_MAX_KEYS = ("v_max", "k_cat", "amplitude")


def common_days(*curves: Curve) -> list[str]:
    """The days on which at least two of these proteins were measured together."""
    labels = [day for curve in curves if curve.paired for day in curve.days]
    return [day for day in dict.fromkeys(labels) if labels.count(day) > 1]


def needs_pair_fit(subject: Subject, reference: Subject) -> bool:
    """Whether their days cancel, or only one of the two shows how much days differ."""
    repeated = bool(subject.days), bool(reference.days)
    return any(repeated) and (
        not all(repeated) or bool(common_days(subject.curve, reference.curve))
    )


def for_joint_fit(
    subjects: Sequence[Subject], shared: Sequence[str], options: Options
) -> list[Subject]:
    """The subjects in the first one's velocity unit, with one prior for each shared parameter."""
    _refuse_double_counting(subjects, shared)
    unit = subjects[0].curve.velocity_unit
    days = any(subject.days for subject in subjects)
    paired = days and bool(common_days(*(subject.curve for subject in subjects)))
    joint = [
        prepare(*_in_unit(each.curve, each.config, unit), options, days, paired, each.extra_terms)
        for each in subjects
    ]
    for parameter in joint_table(joint, shared):
        if parameter.scope == "shared" and parameter.name != "amplitude":
            joint = _with_one_prior(joint, parameter.name, agreeing=parameter.name in shared)
    return joint


def joint_table(subjects: Sequence[Subject], shared: Sequence[str]) -> tuple[Parameter, ...]:
    """Every subject's parameters with their ties and their sharing, each after its parent."""
    table = {p.name: p for subject in subjects for p in subject.table}
    ties = {(name, s.tied_to) for each in subjects for name, s in each.specs.items() if s.tied_to}
    followers = dict(sorted(ties))
    if len(followers) < len(ties) or followers.keys() & set(followers.values()):
        raise InputError(
            "The configs tie the rates in different ways, and these proteins are fitted together. "
            "Write each tie the same way in all of them."
        )
    for name, leader in followers.items():
        table[name] = replace(table.pop(name), parent=leader)
    for name in {*shared, *(table[name].parent for name in shared if name in table)} & table.keys():
        table[name] = replace(table[name], scope="shared")
    return tuple(table.values())


def _refuse_double_counting(subjects: Sequence[Subject], shared: Sequence[str]) -> None:
    for one, other in combinations(subjects, 2):
        twice = measured_alike(one.config.molecules, other.config.molecules) & set(shared)
        if twice:
            raise InputError(
                f"--share {min(twice)}: {one.curve.protein!r} and {other.curve.protein!r} have the "
                "same single molecules, which would count twice. Give them to one protein, with "
                "--config PROTEIN=FILE; sharing carries the rate to the rest."
            )


def _with_one_prior(subjects: Sequence[Subject], name: str, agreeing: bool) -> list[Subject]:
    keys = _V_MAX_KEYS if name == "v_max" else (name,)
    held = [(key, each.specs[key]) for each in subjects for key in keys if key in each.specs]
    stated = [(key, spec) for key, spec in held if spec.source != DEFAULT_SOURCE]
    key, spec = stated[0] if stated else max(held, key=lambda pair: pair[1].range95()[1])
    for other_key, other in stated if agreeing else ():
        if other_key != key or not np.allclose(other.range95(), spec.range95(), atol=0):
            raise InputError(
                f"--share {name}: the configs disagree about it ({spec.stated}, and "
                f"{other.stated}). Give all proteins one value with --set, or do not share it."
            )
    return [
        replace(each, specs={k: v for k, v in each.specs.items() if k not in keys} | {key: spec})
        for each in subjects
    ]


def _in_unit(curve: Curve, config: Config, unit: str) -> tuple[Curve, Config]:
    if curve.velocity_unit == unit:
        return curve, config

    def explicit(name: str, spec: Spec) -> Spec:
        is_velocity = name in BUILT_IN and BUILT_IN[name].unit is None
        return replace(spec, unit=spec.unit or curve.velocity_unit) if is_velocity else spec

    factor = config.filament.velocity_factor(curve.velocity_unit, unit)
    return (
        replace(curve, velocity=curve.velocity * factor, sd=curve.sd * factor, velocity_unit=unit),
        replace(config, specs={name: explicit(name, spec) for name, spec in config.specs.items()}),
    )
