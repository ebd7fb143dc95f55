"""The table for a paper: a row for each curve, with the same numbers as the report's text."""

import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from diffcap_infer.analysis.results import PROTEIN, Analysis, Comparison, Estimate, ProteinFit
from diffcap_infer.experiment.factors import level_words, name_and_unit
from diffcap_infer.report import day_sentences, doubts, grids, monomer_sentences, quoted, sentences
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.glossary import meanings
from diffcap_infer.report.names import listing, printable
from diffcap_infer.report.rounding import format_percent, format_unit
from diffcap_infer.report.symbols import symbol

CAUTION, INTERVAL = "Caution", "CrI"
_NOT_GIVEN = "not given"

Cell = str | int


class PaperTable(NamedTuple):
    """Its texts have code names, which `Symbols` rewrites for the place where they are shown."""

    header: list[str]
    rows: list[list[Cell]]
    notes: list[str]

    def spelt(self, spell: Callable[[str], str]) -> "PaperTable":
        """The first cell of a row is the user's own text, and stays as it is."""
        rows = [
            [name, *(spell(cell) if isinstance(cell, str) else cell for cell in cells)]
            for name, *cells in self.rows
        ]
        return PaperTable(list(map(spell, self.header)), rows, list(map(spell, self.notes)))


def paper_table(analysis: Analysis, choices: Choices) -> PaperTable:
    """Every curve, with the labels of the figure, and in its order as far as that goes."""
    place = {name: index for index, name in enumerate(choices.protein)}
    fits = sorted(analysis.proteins, key=lambda fit: place.get(fit.name, len(place)))
    mass = f"{format_percent(analysis.options.interval)} {INTERVAL}"
    # A result of the first format has no plateau.
    names = [name for name in quoted.OF_THE_CURVE if name in fits[0].estimates]
    names += quoted.further(fits)

    columns: dict[str, list[Cell]] = {
        "Protein": [printable(choices.label_of(f.name)) for f in fits]
    }
    if any(cautions := _cautions(analysis, fits)):
        columns[CAUTION] = cautions
    sizes = [day_sentences.counts(fit) for fit in fits]
    for noun in sizes[0]:
        columns[f"{noun.capitalize()}s"] = [size[noun] or _NOT_GIVEN for size in sizes]
    if any(levels := [monomer_sentences.quoted_at(fit) for fit in fits]):
        columns["Velocities hold"] = [printable(level) for level in levels]
    for name in names:
        title, cells = _quantity(name, fits)
        columns[f"{title} ({mass})"] = cells
    columns |= _ratios(analysis, fits, choices, mass)
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return PaperTable(list(columns), rows, _notes(analysis, names, mass))


def _cautions(analysis: Analysis, fits: Sequence[ProteinFit]) -> list[Cell]:
    pairs = {pair.protein for pair in analysis.pair_fits if not pair.diagnostics.converged}
    of_pair = [f"RATIOS {doubts.NOT_CONVERGED}"]
    return ["; ".join(doubts.stamps(f) + (of_pair if f.name in pairs else [])) for f in fits]


def _quantity(name: str, fits: Sequence[ProteinFit]) -> tuple[str, list[Cell]]:
    """A column's title and its cells. A unit that all have goes into the title."""
    estimates = [quoted.as_quoted(fit, name) if name in fit.estimates else None for fit in fits]
    units = {format_unit(each.unit) for each in estimates if each}
    is_common = len(units) == 1
    word = "Hill coefficient" if name == "hill" else name
    title = ", ".join(filter(None, (word, min(units) if is_common else "")))
    return title, [_estimate(name, each, not is_common) if each else "" for each in estimates]


def _estimate(name: str, estimate: Estimate, with_unit: bool) -> str:
    text = _typeset(grids.estimate_cell(name, estimate, with_unit))
    return f"{text}, measured" if estimate.determined_by == "measurement" else text


def _typeset(text: str) -> str:
    """With a true minus and no plus, so that no spreadsheet takes a cell for a formula."""
    return re.sub(r"(?<![\w.])-(?=\d)", "−", text.replace("+", ""))


def _ratios(
    analysis: Analysis, fits: Sequence[ProteinFit], choices: Choices, mass: str
) -> dict[str, list[Cell]]:
    """For each kind of reference: the ratios, and what each curve differs in."""
    by_name = {fit.name: fit for fit in fits}
    kinds: dict[str, dict[str, list[Comparison]]] = {}
    for group in grids.comparison_groups(analysis):
        against = _against(group[0], by_name[group[0].reference], choices)
        kinds.setdefault(against, {})[group[0].protein] = group
    columns: dict[str, list[Cell]] = {}
    for against, groups in kinds.items():
        own = [groups.get(fit.name, []) for fit in fits]
        for name in grids.compared_names([c for group in own for c in group], differing=True):
            cells: list[Cell] = [_typeset(grids.comparison_cell(group, name)) for group in own]
            columns[f"{name}, {against} ({mass})"] = cells
        verdicts: list[Cell] = [grids.verdict_cell(group) if group else "" for group in own]
        columns[f"Verdict, {against}"] = verdicts
    return columns


def _against(c: Comparison, reference: ProteinFit, choices: Choices) -> str:
    """Such as "ratio to WT" or "ratio to 75 mM KCl"."""
    curve = reference.curve
    if c.is_interaction:
        header = next(header for header in curve.factors if c.factor.endswith(header))
        return printable(f"ratio of ratios, protein × {name_and_unit(header)[0]}")
    if c.factor == PROTEIN:
        words = curve.construct if curve.factors else choices.label_of(curve.protein)
    else:
        words = level_words(c.factor, curve.factors[c.factor])
    return printable(f"ratio to {words}")


def _notes(analysis: Analysis, names: Sequence[str], mass: str) -> list[str]:
    fits, words = analysis.proteins, meanings()
    if analysis.comparisons:
        names = list(dict.fromkeys([*names, *grids.compared_names(analysis.comparisons)]))
    notes = [
        *doubts.alarms(analysis, None),
        *(sentences.answer(fit, analysis.options.interval) for fit in fits if fit.without_wild),
        f"Values are posterior medians with {mass.replace(INTERVAL, 'credible intervals')} "
        f"({INTERVAL}). A value after < or > is a bound, and ~ marks an uncertain last digit.",
        "; ".join(f"{symbol(name)}: {words[name]}" for name in names if name != "hill") + ".",
        *_assumptions(fits, names),
        *monomer_sentences.context(fits),
        day_sentences.scope(analysis),
        day_sentences.how_counted(fits),
        *day_sentences.left_out(fits),
    ]
    verdicts = {fit.estimates[n].determined_by for fit in fits for n in names if n in fit.estimates}
    if "measurement" in verdicts:
        notes.append("Measured: from single molecules or a supplied value, and not the curve.")
    if analysis.comparisons:
        notes.append("The verdicts allow for the number of comparisons, and the intervals do not.")
    if analysis.model.mechanism.has_lattice:
        notes.append(f"Check against lattice simulations: {sentences.check_verdicts(fits)}")
    return list(filter(None, notes))


def _assumptions(fits: Sequence[ProteinFit], names: Sequence[str]) -> list[str]:
    whose: dict[str, list[str]] = {}
    for fit in fits:
        whose.setdefault(sentences.assumptions(fit, names), []).append(sentences.label(fit.name))
    if len(whose) == 1:
        return list(whose)
    return [f"{listing(proteins)}: {text}" for text, proteins in whose.items() if text]
