"""The tables that people read, as cells of text for the terminal and the report to lay out."""

import math
from collections.abc import Iterator, Sequence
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
from diffcap_infer.report.comparison_sentences import concluded, conclusion
from diffcap_infer.report.glossary import dwells, meanings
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
    rows, words = [], meanings()
    for name, estimate in _with_dwells(fit):
        value, ends = estimate_parts(name, estimate)
        unit = "" if value == NOT_DETERMINED else format_unit(estimate.unit)
        tone = {"data": "strong", "prior": "faint"}.get(estimate.determined_by, "")
        verdict = f"{estimate.determined_by} *" if estimate.rests_on else estimate.determined_by
        cells = name, in_cell(value), in_cell(ends), unit, verdict
        rows.append(Row(cells, tone, words.get(name, "")))
    span = f"{format_percent(interval)} interval"
    return Grid(("quantity", "value", span, "unit", "determined by"), rows)


def _with_dwells(fit: ProteinFit) -> Iterator[tuple[str, Estimate]]:
    """Each estimate, and below an off-rate that is known at all, its dwell time."""
    inverses = dwells()
    for name, rate in fit.estimates.items():
        yield name, rate
        if name in inverses and rate.determined_by != "prior":
            values = rate.median, rate.lower, rate.upper, rate.at_least or rate.at_most or 1.0
            errors = [e / x**2 for e, x in zip(rate.monte_carlo_errors, values, strict=False)]
            errors[1:3] = errors[2:0:-1]
            dwell = replace(
                rate,
                median=1 / rate.median,
                lower=1 / rate.upper,
                upper=1 / rate.lower,
                unit="s",
                at_least=rate.at_most and 1 / rate.at_most,
                at_most=rate.at_least and 1 / rate.at_least,
                monte_carlo_errors=tuple(errors),
            )
            yield inverses[name], dwell


def overview(analysis: Analysis) -> Grid:
    """One row for each protein. A unit that all have goes into the header."""
    fits, names = analysis.proteins, ("K_half", "v_max")
    units = {name: {fit.estimates[name].unit for fit in fits} for name in names}

    def cell(fit: ProteinFit, name: str) -> str:
        if len(units[name]) > 1:
            return in_cell(format_estimate(name, fit.estimates[name]))
        return _bare(fit, name)

    rows = [
        Row(
            (label(fit.name), *(cell(fit, name) for name in names), _status(fit)),
            "" if fit.diagnostics.converged else "alarm",
        )
        for fit in fits
    ]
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


def compared_names(analysis: Analysis) -> list[str]:
    """The quantities of an overview. A result of an earlier format may have no effect."""
    has_effect = any(c.parameter == "effect" for c in analysis.comparisons)
    return ["effect", "K_half", "v_max"] if has_effect else ["K_half", "v_max"]


def comparison_overview(analysis: Analysis) -> Grid:
    """One row for each protein against the reference."""
    names = compared_names(analysis)
    found: dict[str, dict[str, Comparison]] = {}
    for c in analysis.comparisons:
        found.setdefault(c.protein, {})[c.parameter] = c

    def cell(c: Comparison | None) -> str:
        if c is None:
            return ""
        plain = c.kind == "ratio" or comparison_parts(c)[0] in (NOT_DETERMINED, "shared")
        return format_comparison(c) if plain else f"diff. {format_comparison(c)}"

    rows = []
    for protein, by_name in found.items():
        differs = ", ".join(c.parameter for c in concluded(list(by_name.values()), *DIFFERENT))
        cells = label(protein), *(cell(by_name.get(name)) for name in names), differs or "-"
        rows.append(Row(cells, "strong" if differs else ""))
    return Grid(("protein", *(f"{name} ratio" for name in names), "differs in"), rows)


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
                *(_bare(fit, name) for fit in fits),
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
    found += [(f"{label(p.protein)} with the reference", p.diagnostics) for p in analysis.pair_fits]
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


def _bare(fit: ProteinFit, name: str) -> str:
    """An estimate without its unit."""
    value, ends = estimate_parts(name, fit.estimates[name])
    note = "fixed" if fit.estimates[name].determined_by == "fixed" else ends
    return in_cell(f"{value} ({note})" if note else value)


def _gap(fit: ProteinFit) -> str:
    known = fit.check is not None and math.isfinite(fit.check.max_model_gap)
    return f"{fit.check.max_model_gap:.3f}" if fit.check and known else "n/a"


def _status(fit: ProteinFit) -> str:
    if not fit.diagnostics.converged:
        return "NOT converged"
    if fit.check:
        return fit.check.verdict
    return "not run" if fit.model.mechanism.has_lattice else "none"
