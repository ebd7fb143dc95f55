"""From what the user names to proteins: files, and each protein's config."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from diffcap_infer.analysis.results import Failure
from diffcap_infer.config.setup import EVERY_OTHER, ConfigChoice, Overrides, Setup
from diffcap_infer.experiment.curve import ROW_FIELDS, Curve
from diffcap_infer.experiment.filament import SUBUNITS_PER_S
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.experiment.options import Options
from diffcap_infer.messages import InputError, Notice, Setting, remedy, unknown_name
from diffcap_infer.model.protein import Protein, prepare
from diffcap_infer.reading import ReadOptions, expand_wildcards, read_curves
from diffcap_infer.reading.cells.grid import listed

__all__ = [
    "EVERY_OTHER",
    "ConfigChoice",
    "Overrides",
    "Setup",
    "molecule_notices",
    "read_options",
    "take_in",
]


def molecule_notices(configs: Sequence[Config]) -> list[list[Notice]]:
    """For each protein, the warnings on its single molecules that need no fit."""
    every = [config.molecules for config in configs]
    if not any(every):
        return [[] for _ in every]
    from diffcap_infer.analysis.molecule_checks import check_molecules, used_again

    return [
        [*own.notices, *check_molecules(own), *used_again(own, every[:i] + every[i + 1 :])]
        if own
        else []
        for i, own in enumerate(every)
    ]


def read_options(keywords: Mapping[str, Any], others: Sequence[str] = ()) -> ReadOptions:
    """`others` are the caller's own keywords, for the message about a misspelt one."""
    known = list(ReadOptions.__dataclass_fields__)
    for name in keywords:
        if name not in known:
            raise unknown_name("option", name, [*others, *known])
    return ReadOptions(**keywords)


def take_in(
    data: Any, reading: ReadOptions, setup: Setup, options: Options, strict: bool
) -> tuple[list[Protein], list[Failure]]:
    """Unless `strict`, a bad file or curve is set aside as long as a good one remains.

    So, even then, is one condition among several that has too few concentrations.
    """
    curves, failures = _read(data, reading, strict)
    proteins, configs = [], setup.configs(curves)
    said = zip(setup.overruled(curves), molecule_notices(configs), strict=True)
    for curve, config, (overruled, filmed) in zip(curves, configs, said, strict=True):
        try:
            curve = replace(curve, notices=(*curve.notices, *overruled, *filmed))
            proteins.append(prepare(curve, config, options))
        except InputError as error:
            if strict and not (curve.factors and error.code == "too_few_concentrations"):
                raise
            failures.append(Failure.of(curve, error))
    if not proteins:
        raise failures[0].error()
    if not strict and len({each.model.mechanism for each in proteins}) > 1:
        failures += [
            _of_the_monomer(each.curve) for each in proteins if each.curve.titrates_monomer
        ]
        proteins = [each for each in proteins if not each.curve.titrates_monomer]
    return proteins, failures


def _of_the_monomer(curve: Curve) -> Failure:
    """A result has one mechanism, which its report and its methods describe."""
    error = InputError(
        f"{curve.protein!r} is a curve against {curve.monomer_name}, and the others are against a "
        "protein, so they take different models.",
        remedy(
            "Fit it by itself. If it is part of a protein's experiment, give its rows that "
            "protein's name and concentration."
        ),
        code="titrants_differ",
        protein=curve.protein,
    )
    return Failure.of(curve, error)


def _read(data: Any, reading: ReadOptions, strict: bool) -> tuple[list[Curve], list[Failure]]:
    sources = expand_wildcards(data)
    try:
        curves, failures = read_curves(sources, reading), list[Failure]()
    except InputError:
        # A mistyped name is better mended before a long run than reported after it.
        files = all(isinstance(s, str | Path) and os.path.isfile(s) for s in sources)
        if strict or reading.joins or reading.leave_out or not files or len(sources) < 2:
            raise
        refused = {str(source): _refusal(source, reading) for source in sources}
        good = [source for source in sources if not refused[str(source)]]
        failures = [failure for failure in refused.values() if failure]
        curves = read_curves(good, reading) if good and failures else []
        # A curve that is joined from several files would be fitted with a piece missing.
        if not curves or not all(os.path.isfile(curve.source) for curve in curves):
            raise
    if len(curves) > 1 and all(np.ptp(curve.concentration) == 0 for curve in curves):
        _refuse_scattered(curves, reading)
    return curves, failures


def _refusal(source: str | Path, reading: ReadOptions) -> Failure | None:
    try:
        read_curves(source, reading)
    except InputError as error:
        empty: dict[str, Any] = dict.fromkeys(ROW_FIELDS, np.empty(0))
        name = str(source).encode(errors="replace").decode()
        return Failure.of(Curve(name, SUBUNITS_PER_S, **empty), error)
    return None


def _refuse_scattered(curves: list[Curve], reading: ReadOptions) -> None:
    """Curves of one concentration each, from several files, are likely pieces of one."""
    if len({curve.source for curve in curves}) > 1 and not reading.joins:
        names = listed((repr(curve.protein) for curve in curves), most=4)
        raise InputError(
            f"Each of {names} has a single concentration.",
            remedy(
                "If the files are pieces of one curve, give them one protein's name, and join "
                "them with {}.",
                Setting("merge"),
            ),
            code="scattered_curve",
        )
