"""The summary on standard output."""

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.report import grids, sentences
from diffcap_infer.report.glossary import FEW_PROTEINS, SCREEN
from diffcap_infer.report.names import printable, short_names
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.short_answer import short_answer, shown
from diffcap_infer.report.symbols import Symbols, glossed

_WIDEST_TEXT = 100
_NARROWEST_NAME = 22
_WIDEST_TITLE = 40
"""The values line up after titles of up to this length, and so stay within 80 columns."""
_STYLES = {"strong": "bold", "faint": "dim", "alarm": "bold red", "": ""}
_PLAIN = {"⁻¹": "^-1", "µ": "u", "²": "^2", "±": "+-", "…": "...", "×": "x"}
_PLAIN |= {"ε": "epsilon", "ω": "omega", "σ": "sigma", "τ": "tau"}


def print_summary(analysis: Analysis, console: Console) -> None:
    """Print the findings. Warnings are not among them: those belong on standard error."""
    out, answer = _Writer(console, Symbols.of(analysis)), short_answer(analysis)
    fits = analysis.proteins
    for alarm in answer.alarms:
        out.line(alarm, "alarm")
    for number, finding in enumerate(answer.findings):
        out.line(finding, "" if number else "strong")
    if len(fits) == 1:
        _quantities(out, fits[0])
    elif len(fits) <= SCREEN:
        _overviews(out, analysis)
    else:
        out.line("Each protein has a row in report.html, and all its quantities in summary.csv.")
    if len(fits) <= SCREEN:
        _models(out, analysis, len(fits) <= FEW_PROTEINS)
    if analysis.sharing:
        out.grid(grids.scores(analysis.sharing))
    for line in answer.context:
        out.line(line)


class _Writer:
    """Prints text as it is: never as markup, and only in characters that the stream has."""

    def __init__(self, console: Console, symbols: Symbols) -> None:
        self._console, self._symbols = console, symbols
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

    def pairs(self, rows: list[tuple[str, str]]) -> None:
        """Names and values, in two columns that need no header."""
        titles = [self._spell(title) for title, _ in rows]
        width = max((len(title) for title in titles if len(title) <= _WIDEST_TITLE), default=0)
        for title, (_, value) in zip(titles, rows, strict=True):
            self.line(f"  {title.ljust(width)}  {value}")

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
        encoding, text = self._console.encoding, self._symbols.plain(printable(text))
        for typeset, plain in _PLAIN.items():
            if typeset.encode(encoding, "ignore").decode(encoding) != typeset:
                text = text.replace(typeset, plain)
        return text.encode(encoding, "backslashreplace").decode(encoding)


def _quantities(out: _Writer, fit: ProteinFit) -> None:
    """What is determined beyond the two quantities of the answer's sentence."""
    rows = []
    for name in shown(fit):
        if name not in ("K_half", "v_max"):
            title = glossed(name)
            rows.append((title, grids.estimate_cell(name, fit.estimates[name], with_unit=True)))
    out.pairs(rows)


def _overviews(out: _Writer, analysis: Analysis) -> None:
    """A few proteins have had a sentence each."""
    if len(analysis.proteins) > FEW_PROTEINS:
        out.grid(grids.overview(analysis))
        out.line(f"In brackets: {format_percent(analysis.options.interval)} credible intervals.")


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
        for text in ranking.disagreements if few else (ranking.conclusion, *ranking.disagreements):
            out.line(text if few else f"{name}: {text}")
