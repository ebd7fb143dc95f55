"""The first screen, for the terminal, the report and the app alike."""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from diffcap_infer.analysis.misfit import is_withdrawn
from diffcap_infer.analysis.results import ESTIMATED, Analysis, ProteinFit
from diffcap_infer.messages import Notice, Setting, as_flag
from diffcap_infer.model.parts import all_quantities, of_the_assay
from diffcap_infer.report import (
    comparison_sentences,
    day_sentences,
    doubts,
    grids,
    least_squares_sentences,
    monomer_sentences,
    quoted,
    readout_sentences,
    sentences,
)
from diffcap_infer.report.glossary import FEW_PROTEINS
from diffcap_infer.report.groups import pairs
from diffcap_infer.report.names import listing
from diffcap_infer.report.rounding import format_percent

_MOST_MEASUREMENTS = 3
"""To name more of the measurements that are missing would take a second line."""


class ShortAnswer(NamedTuple):
    alarms: list[str]
    findings: list[str]
    """The first is the headline."""
    context: list[str]
    """What is not determined, what to quote, and how far the numbers reach."""


def short_answer(analysis: Analysis, name: Callable[[Setting], str] = as_flag) -> ShortAnswer:
    """`name` words the settings that its remedies speak of."""
    fits = analysis.proteins
    findings = [
        *comparison_sentences.comparison_answer(analysis),
        *_curves(analysis),
        *_models(analysis),
    ]
    is_level_told = len(fits) == 1 and monomer_sentences.quoted_at(fits[0]) in " ".join(findings)
    context = [
        *_explanations(analysis),
        comparison_sentences.sharing_answer(analysis),
        sentences.assumptions(fits[0], shown(fits[0])) if len(fits) == 1 else "",
        *monomer_sentences.context(fits, is_level_told),
        not_determined(fits),
        _which_k(fits),
        day_sentences.designs(analysis, name),
        day_sentences.scope(analysis),
        _status(analysis),
    ]
    return ShortAnswer(doubts.alarms(analysis, name), _said(findings), _said(context))


def before_first_words(interval: float) -> str:
    return f"Each curve as it finishes, with {format_percent(interval)} credible intervals:"


def first_word(fit: ProteinFit) -> str:
    """One protein's numbers with any doubt on them, while the others are still being fitted."""
    values = (
        f"{name} {grids.estimate_cell(name, quoted.as_quoted(fit, name), with_unit=True)}"
        for name in ("K_half", "v_max")
    )
    parts = [f"{sentences.label(fit.name)}: {', '.join(values)}", *doubts.stamps(fit)]
    if codes := dict.fromkeys(notice.code for notice in warnings_of(fit)):
        parts.append(f"Warnings follow: {', '.join(codes)}")
    return ". ".join(parts) + "."


def shown(fit: ProteinFit) -> list[str]:
    """The quantities of a single protein's short answer. What the user supplied is no finding."""
    names = [n for n in (*quoted.OF_THE_CURVE, *quoted.further([fit])) if n in fit.estimates]
    verdicts = ("data", "bound", "measurement") if fit.config.molecules else ("data", "bound")
    return [n for n in names if fit.estimates[n].determined_by in verdicts]


def warnings_of(fit: ProteinFit) -> list[Notice]:
    """The warnings to show. The usual three days are told once, in the answer's context."""
    if day_sentences.has_usual_days(fit):
        return [notice for notice in fit.notices if notice.code != "few_days"]
    return list(fit.notices)


def not_determined(fits: Sequence[ProteinFit]) -> str:
    """One line on the parameters that the data leave open, and on how to get them."""
    declared, aside = all_quantities(), {*quoted.OF_THE_CURVE, "k_cat", *of_the_assay()}
    open_in = [
        [
            name
            for name, estimate in fit.estimates.items()
            if estimate.determined_by == "prior"
            and not is_withdrawn(estimate)
            and name not in aside
            and name not in (derived.name for derived in fit.model.mechanism.derived)
        ]
        for fit in fits
    ]
    names = list(dict.fromkeys(name for own in open_in for name in own))
    if not names:
        return ""
    whose = "" if all(len(own) == len(names) for own in open_in) else " for every protein"
    measurements = [declared[name].measured_by for name in names if declared[name].measured_by]
    if len(measurements) > _MOST_MEASUREMENTS:
        how = "They need single-molecule data."
    elif measurements:
        how = f"Measure {listing(measurements)} with single molecules."
    else:
        how = "Measure over a wider range."
    words = ["the Hill coefficient" if name == "hill" else name for name in names]
    return f"Not determined{whose}: {', '.join(words)}. {how}"


def _said(lines: Iterable[str]) -> list[str]:
    return list(filter(None, lines))


def _explanations(analysis: Analysis) -> list[str]:
    """Of a single pair. With more, each stands with its comparison in the report."""
    groups = list(pairs(analysis).values())
    return [comparison_sentences.explained(analysis, groups[0])] if len(groups) == 1 else []


def _curves(analysis: Analysis) -> list[str]:
    fits, interval = analysis.proteins, analysis.options.interval
    if len(fits) > FEW_PROTEINS:
        return [sentences.batch_answer(analysis), readout_sentences.batch_binding(fits)]
    lines = []
    for fit in fits:
        answer = f"{sentences.answer(fit, interval)} {readout_sentences.binding(fit)}"
        lines += [sentences.route(fit, interval), answer.strip()]
    return lines


def _models(analysis: Analysis) -> list[str]:
    lines = []
    for ranking in analysis.rankings if len(analysis.proteins) <= FEW_PROTEINS else ():
        name, models = sentences.label(ranking.protein), len(ranking.scores)
        lines.append(f"{name} was fitted with {models} models. {ranking.conclusion}")
        if ranking.disagreements:
            lines[-1] += " Their estimates disagree, so the choice of model matters."
    return lines


def _which_k(fits: Sequence[ProteinFit]) -> str:
    sound = [fit for fit in fits if not doubts.stamps(fit)]
    if not any(fit.estimates["K_half"].determined_by in ESTIMATED for fit in sound):
        return ""
    if len(fits) == 1 and (found := least_squares_sentences.hyperbola_k(fits[0])):
        rows = f", from the rows {monomer_sentences.quoted_at(fits[0])}" if fits[0].monomer else ""
        return f"The K to quote is K_half. A hyperbola in Prism gives {found} for it{rows}."
    return "The K to quote is K_half, the counterpart of a hyperbola's K in Prism."


def _status(analysis: Analysis) -> str:
    fits, mechanism = analysis.proteins, analysis.model.mechanism
    parts = [f"Sampling: {'converged' if analysis.converged else 'NOT converged'}."]
    if mechanism.has_lattice:
        parts.append(f"Lattice check: {sentences.check_verdicts(fits)}")
    return " ".join([*parts, f"Model: {mechanism.title}."])
