"""The summary on standard output."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.report import (
    comparison_sentences,
    day_sentences,
    doubts,
    grids,
    least_squares_sentences,
    readout_sentences,
    sentences,
)
from diffcap_infer.report.glossary import SCREEN
from diffcap_infer.report.names import printable, short_names
from diffcap_infer.report.rounding import format_percent

FULL_TABLES = 3
"""More proteins than this get one row each."""
_WIDEST_TEXT = 100
_NARROWEST_NAME = 22
_STYLES = {"strong": "bold", "faint": "dim", "alarm": "bold red", "": ""}
_PLAIN = {"⁻¹": "^-1", "µ": "u", "²": "^2", "±": "+-", "…": "..."}


def print_summary(analysis: Analysis, console: Console) -> None:
    """Print the findings. Warnings are not among them: those belong on standard error."""
    out = _Writer(console)
    for alarm in doubts.alarms(analysis):
        out.line(alarm, "alarm")
        out.gap()
    few = len(analysis.proteins) <= FULL_TABLES
    if few:
        for fit in analysis.proteins:
            _protein(out, analysis, fit)
    else:
        _batch(out, analysis)
    if len(analysis.proteins) <= SCREEN:
        _models(out, analysis, few)
    if analysis.shared:
        out.heading("Shared parameters")
        out.line(comparison_sentences.sharing_answer(analysis))
        if analysis.sharing:
            out.grid(grids.scores(analysis.sharing))
    _comparisons(out, analysis, few)
    if scope := day_sentences.scope(analysis):
        out.gap()
        out.line(scope)


class _Writer:
    """Prints text as it is: never as markup, and only in characters that the stream has."""

    def __init__(self, console: Console) -> None:
        self._console = console
        self._after_gap = True

    def gap(self) -> None:
        if not self._after_gap:
            self._console.print()
        self._after_gap = True

    def heading(self, text: str) -> None:
        self.gap()
        self._wrapped(self._text(text, "bold underline"))

    def line(self, text: str, tone: str = "") -> None:
        if text:
            self._wrapped(self._text(text, _STYLES[tone]))

    def grid(self, grid: grids.Grid) -> None:
        if not grid.rows:
            return
        table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
        for title in grid.header:
            table.add_column(self._text(title), overflow="fold")
        rows = [[self._text(cell) for cell in row.cells[1:]] for row in grid.rows]
        columns = zip(map(self._text, grid.header[1:]), *rows, strict=True)
        room = self._console.width - sum(max(map(len, column)) + 2 for column in columns)
        firsts = [row.cells[0] for row in grid.rows]
        names = short_names(firsts, max(room, _NARROWEST_NAME), self._spell)
        crowded = max(map(len, names.values())) > room
        for row, cells in zip(grid.rows, rows, strict=True):
            if crowded:  # an interval goes below its value, and so stays in one piece
                cells = [Text(cell.plain.replace(" (", "\n(")) for cell in cells]
            table.add_row(self._text(names[row.cells[0]]), *cells, style=_STYLES[row.tone])
        self.gap()
        self._console.print(table)
        self._after_gap = False
        self.gap()

    def _wrapped(self, text: Text) -> None:
        for line in text.wrap(self._console, min(self._console.width, _WIDEST_TEXT)):
            line.rstrip()
            self._console.print(line)
        self._after_gap = False

    def _text(self, text: str, style: str = "") -> Text:
        return Text(self._spell(text), style)

    def _spell(self, text: str) -> str:
        encoding, text = self._console.encoding, printable(text)
        for typeset, plain in _PLAIN.items():
            if typeset.encode(encoding, "ignore").decode(encoding) != typeset:
                text = text.replace(typeset, plain)
        return text.encode(encoding, "backslashreplace").decode(encoding)


def _protein(out: _Writer, analysis: Analysis, fit: ProteinFit) -> None:
    out.heading(f"{sentences.label(fit.name)} ({fit.model.mechanism.title} model)")
    out.line(sentences.route(fit, analysis.options.interval))
    out.line(sentences.answer(fit, analysis.options.interval))
    out.line(readout_sentences.binding(fit))
    out.line(day_sentences.new_day(fit, analysis.options.interval))
    out.grid(grids.estimates(fit, analysis.options.interval))
    out.line(sentences.assumptions(fit))
    for combination in fit.combinations:
        out.line(combination)
    out.gap()
    out.line(least_squares_sentences.beside_ours(fit))
    out.gap()
    out.line(f"Lattice check: {sentences.check_answer(fit)} {sentences.correction_answer(fit)}")
    out.line(f"Sampling: {sentences.sampling_answer([fit])}")


def _batch(out: _Writer, analysis: Analysis) -> None:
    fits = analysis.proteins
    out.heading(f"{len(fits)} proteins ({analysis.model.mechanism.title} model)")
    out.line(sentences.batch_answer(analysis))
    out.line(readout_sentences.batch_binding(fits))
    if len(fits) > SCREEN:
        out.line("Each protein has a row in report.html, and all its quantities in summary.csv.")
    else:
        out.grid(grids.overview(analysis))
        out.line(
            f"In brackets: {format_percent(analysis.options.interval)} credible intervals. "
            "The other quantities are in summary.csv."
        )
    out.line(f"Lattice check: {sentences.batch_check(fits)}")
    out.line(f"Sampling: {sentences.sampling_answer(fits)}")


def _models(out: _Writer, analysis: Analysis, few: bool) -> None:
    if analysis.rankings and not few:
        out.heading("The likelihoods side by side")
    for ranking in analysis.rankings:
        name = sentences.label(ranking.protein)
        if few:
            out.heading(f"{name}: the likelihoods side by side")
            out.grid(grids.side_by_side(grids.candidates(analysis, ranking.protein)))
            out.line("Cross-validation, leaving out one concentration at a time:")
            out.grid(grids.scores(ranking))
        for text in (ranking.conclusion, *ranking.disagreements):
            out.line(text if few else f"{name}: {text}")


def _comparisons(out: _Writer, analysis: Analysis, few: bool) -> None:
    interval = analysis.options.interval
    if few:
        for (protein, reference), group in comparison_sentences.pairs(analysis).items():
            out.heading(f"{sentences.label(protein)} against {sentences.label(reference)}")
            out.line(comparison_sentences.pair_answer(group, interval))
            out.line(comparison_sentences.explained(analysis, protein))
            out.grid(grids.comparisons(group, interval))
            out.line(comparison_sentences.equivalence_note(group))
            out.line(comparison_sentences.left_out(group))
    elif analysis.comparisons:
        out.heading(f"Against {sentences.label(analysis.comparisons[0].reference)}")
        out.line(comparison_sentences.batch_comparison(analysis))
        if len(analysis.proteins) <= SCREEN:
            out.grid(grids.comparison_overview(analysis))
        out.line(comparison_sentences.equivalence_note(analysis.comparisons))
    out.line(day_sentences.designs(analysis))
    out.line(comparison_sentences.screen_note(analysis.comparisons))
