"""The tables that people read, as cells of text for the terminal and the report to lay out."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from diffcap_infer.analysis.results import (
    DIFFERENT,
    Analysis,
    Comparison,
    Estimate,
    ProteinFit,
    Ranking,
)
from diffcap_infer.experiment.options import LIKELIHOODS
from diffcap_infer.model.parts import all_quantities, of_the_assay
from diffcap_infer.report.doubts import stamps
from diffcap_infer.report.glossary import meanings
from diffcap_infer.report.groups import concluded, conclusion, interactions, pair_title, pairs
from diffcap_infer.report.quoted import as_quoted, with_dwells
from diffcap_infer.report.rounding import (
    NOT_DETERMINED,
    comparison_parts,
    estimate_parts,
    format_comparison,
    format_estimate,
    format_percent,
    format_probability,
    format_unit,
    in_cell,
    is_quotable,
    round_interval,
)
from diffcap_infer.report.sentences import label


class Row(NamedTuple):
    cells: tuple[str, ...]
    tone: str = ""
    """strong, faint, alarm, or nothing."""
    note: str = ""
    """Explains the first cell, where there is room."""


class Grid(NamedTuple):
    header: tuple[str, ...]
    rows: list[Row]


def estimates(fit: ProteinFit, interval: float) -> Grid:
    """What the fit says anything about. A sentence names the rest."""
    rows, words = [], meanings()
    for name, estimate in with_dwells(fit).items():
        if estimate.determined_by != "prior":
            value, ends = map(in_cell, estimate_parts(name, estimate))
            verdict = f"{estimate.determined_by} *" if estimate.rests_on else estimate.determined_by
            cells = name, value, ends, format_unit(estimate.unit), verdict
            tone = "strong" if estimate.determined_by == "data" else ""
            rows.append(Row(cells, tone, words.get(name, "")))
    span = f"{format_percent(interval)} interval"
    return Grid(("quantity", "value", span, "unit", "determined by"), rows)


def estimate_cell(name: str, estimate: Estimate, with_unit: bool = False) -> str:
    return in_cell(format_estimate(name, estimate if with_unit else replace(estimate, unit="")))


def overview(analysis: Analysis) -> Grid:
    """One row for each protein. A unit that all have goes into the header."""
    fits, names = analysis.proteins, ("K_half", "v_max")
    units = {name: {as_quoted(fit, name).unit for fit in fits} for name in names}
    rows = []
    for fit in fits:
        cells = (estimate_cell(n, as_quoted(fit, n), len(units[n]) > 1) for n in names)
        rows.append(Row((label(fit.name), *cells, _status(fit)), "alarm" if stamps(fit) else ""))
    titles = [f"{n} ({format_unit(min(units[n]))})" if len(units[n]) == 1 else n for n in names]
    return Grid(("protein", *titles, "check"), rows)


def comparisons(group: Sequence[Comparison], interval: float) -> Grid:
    """One protein against the reference, in the quantities where the data have a say."""
    rows = []
    for c in group:
        if c.conclusion == "none":
            continue
        value = format_comparison(c)
        chances = [
            format_probability(p) if is_quotable(c) else ""
            for p in (c.probability_greater, c.probability_equivalent)
        ]
        text = value if c.kind == "ratio" or value == NOT_DETERMINED else f"diff. {value}"
        tone = "strong" if conclusion(c) in DIFFERENT else ""
        alone = "" if conclusion(c) == c.conclusion else f" ({c.conclusion} if alone)"
        rows.append(Row((c.parameter, text, *chances, conclusion(c) + alone), tone))
    span = f"ratio ({format_percent(interval)} interval)"
    return Grid(("quantity", span, "P(greater)", "P(equiv.)", "conclusion"), rows)


def comparison_groups(analysis: Analysis) -> list[list[Comparison]]:
    """The comparisons of each pair of curves, and of each ratio of ratios."""
    return [*pairs(analysis).values(), *interactions(analysis)]


def group_labels(analysis: Analysis) -> list[str]:
    """What each of `comparison_groups` is called. Without conditions, its protein will do."""
    groups = comparison_groups(analysis)
    if any(fit.curve.factors for fit in analysis.proteins):
        return [pair_title(analysis, group) for group in groups]
    return [label(group[0].protein) for group in groups]


def compared_names(comparisons: Sequence[Comparison], differing: bool = False) -> list[str]:
    """The main quantities that were compared, and if asked, any other in which a curve differs."""
    compared = {c.parameter for c in comparisons}
    names: list[str] = [name for name in ("effect", "K_half", "v_max") if name in compared]
    if differing:
        names += [c.parameter for c in concluded(comparisons, *DIFFERENT)]
    return list(dict.fromkeys(names))


def comparison_cell(group: Sequence[Comparison], name: str) -> str:
    c = next((c for c in group if c.parameter == name), None)
    if c is None:
        return ""
    plain = c.kind == "ratio" or comparison_parts(c)[0] in (NOT_DETERMINED, "shared")
    return format_comparison(c) if plain else f"diff. {format_comparison(c)}"


def verdict_cell(group: Sequence[Comparison]) -> str:
    """What the sentences conclude of this pair, in a few words."""
    if different := concluded(group, *DIFFERENT):
        return f"differs in {', '.join(c.parameter for c in different)}"
    is_settled = concluded(group, "equivalent") and not concluded(group, "undecided")
    return "equivalent" if is_settled else "undecided"


def comparison_overview(analysis: Analysis) -> Grid:
    """One row for each comparison."""
    names, rows = compared_names(analysis.comparisons), []
    for group, title in zip(comparison_groups(analysis), group_labels(analysis), strict=True):
        cells = (comparison_cell(group, name) for name in names)
        tone = "strong" if concluded(group, *DIFFERENT) else ""
        rows.append(Row((title, *cells, verdict_cell(group)), tone))
    return Grid(("compared", *(f"{name} ratio" for name in names), "verdict"), rows)


def scores(ranking: Ranking) -> Grid:
    rows = []
    for place, score in enumerate(ranking.scores):
        behind = f"{abs(score.behind_best):.1f} ± {score.standard_error:.1f}" if place else "best"
        rows.append(Row((score.name, f"{score.elpd:.1f}", behind, str(score.refits))))
    return Grid(("fit", "elpd", "behind the best", "refits"), rows)


def candidates(analysis: Analysis, protein: str) -> list[ProteinFit]:
    """The protein under every likelihood that it was fitted with."""
    fits = [fit for fit in (*analysis.proteins, *analysis.alternatives) if fit.name == protein]
    return sorted(fits, key=lambda fit: LIKELIHOODS.index(fit.model.name))


def side_by_side(fits: Sequence[ProteinFit]) -> Grid:
    """The likelihoods' estimates, where the data have a say under any of them."""
    rows = [
        Row(
            (
                f"{name} ({format_unit(estimate.unit)})" if estimate.unit else name,
                *(estimate_cell(name, fit.estimates[name]) for fit in fits),
            )
        )
        for name, estimate in fits[0].estimates.items()
        if name not in of_the_assay()
        and any(fit.estimates[name].determined_by in ("data", "bound") for fit in fits)
    ]
    if any(fit.check for fit in fits):
        rows.append(Row(("gap to the lattice", *map(_gap, fits))))
    rows.append(Row(("check", *map(_status, fits))))
    return Grid(("quantity", *(fit.model.name for fit in fits)), rows)


def checks(fits: Sequence[ProteinFit]) -> Grid:
    statistics = list(dict.fromkeys(key for f in fits if f.check for key in f.check.p_values))
    rows = []
    for fit in fits:
        if fit.check:
            chances = [format_probability(fit.check.p_values.get(s, math.nan)) for s in statistics]
            done = fit.corrected
            corrected = "no" if done is None else "yes" if done.settled else "not settled"
            cells = label(fit.name), fit.check.verdict, *chances, _gap(fit), corrected
            rows.append(Row(cells, "alarm" if fit.check.verdict == "inconsistent" else ""))
    titles = (f"p ({name})" for name in statistics)
    return Grid(("protein", "verdict", *titles, "largest gap", "corrected"), rows)


def diagnostics(analysis: Analysis) -> Grid:
    found = [
        (label(fit.name) + (f", {fit.model}" if analysis.alternatives else ""), fit.diagnostics)
        for fit in (*analysis.proteins, *analysis.alternatives)
    ]
    found += [
        (f"{label(pair.protein)} with {label(pair.reference) or 'the reference'}", pair.diagnostics)
        for pair in analysis.pair_fits
    ]
    rows = []
    for name, d in found:
        verdict = ("yes" if d.converged else "NO") + (", after a retry" if d.retried else "")
        mixing = f"{d.r_hat_max:.3f}" if d.pareto_k is None else f"Pareto k {d.pareto_k:.2f}"
        cells = name, mixing, f"{d.ess_bulk_min:.0f}", str(d.divergences), verdict
        rows.append(Row(cells, "" if d.converged else "alarm"))
    return Grid(("protein", "largest R-hat", "least bulk ESS", "divergences", "converged"), rows)


def day_effects(fit: ProteinFit) -> Grid:
    """Each day against a typical one."""
    labels, effects = (fit.days.labels, fit.days.effects) if fit.days else ((), {})
    cells = [
        ["{} ({} to {})".format(*round_interval(*x)) for x in each] for each in effects.values()
    ]
    rows = [Row((label(day), *row)) for day, *row in zip(labels, *cells, strict=True)]
    return Grid(("day", *(_effect_title(fit, name) for name in effects)), rows)


def _effect_title(fit: ProteinFit, name: str) -> str:
    effect = all_quantities()[name]
    if effect.unit == "":
        return f"{effect.meaning} factor"
    return f"{effect.meaning} shift ({format_unit(effect.unit or fit.curve.velocity_unit)})"


def _gap(fit: ProteinFit) -> str:
    known = fit.check is not None and math.isfinite(fit.check.max_model_gap)
    return f"{fit.check.max_model_gap:.3f}" if fit.check and known else "n/a"


def _status(fit: ProteinFit) -> str:
    if found := stamps(fit):
        return found[0]
    if fit.check:
        return fit.check.verdict
    return "not run" if fit.model.mechanism.has_lattice else "none"
