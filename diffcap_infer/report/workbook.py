"""The paper's table as an Excel workbook, with the figure's source data and least squares."""

import math
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from io import BytesIO
from typing import Any

from diffcap_infer.analysis.results import Analysis, ProteinFit
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.glossary import MAKER
from diffcap_infer.report.names import printable
from diffcap_infer.report.paper_table import CAUTION, PaperTable
from diffcap_infer.report.plotted import Series, error_words, series_of
from diffcap_infer.report.rounding import format_percent, format_unit

_LAST_ROW = 1_048_576
"""Excel has no more."""
_WIDTHS = (9, 45)
"""A column is as wide as its cells, within so many characters."""
_ROWS_MEASURED = 200
_SQUARES = ("K_half", "v_max", "v0", "hill")

_Row = Sequence[Any]


def workbook(table: PaperTable, analysis: Analysis, choices: Choices) -> bytes:
    import xlsxwriter

    file, series = BytesIO(), series_of(choices.drawn(analysis.proteins))
    sheets: dict[str, Sequence[_Row]] = {
        "Table": [table.header, *table.rows],
        "Notes": [["Notes to the table"], *([note] for note in table.notes)],
        "Figure points": list(_points(series, choices)),
        "Figure lines": list(_lines(series, choices, analysis.options.interval)),
        "Least squares": list(_least_squares(analysis.proteins, choices)),
    }
    with xlsxwriter.Workbook(file, {"in_memory": True}) as book:
        for title, rows in sheets.items():
            for start in range(1, max(len(rows), 2), _LAST_ROW - 1):
                part = f"{title} {start // (_LAST_ROW - 1) + 1}" if start > 1 else title
                _write_sheet(book, part, rows[0], rows[start : start + _LAST_ROW - 1])
    # Excel drops this mark when it saves, so a workbook that was edited is never replaced.
    with zipfile.ZipFile(file, "a") as archive:
        archive.comment = MAKER.encode()
    return file.getvalue()


def _write_sheet(book: Any, title: str, header: _Row, rows: Sequence[_Row]) -> None:
    """Text is written as text, so that no name becomes a formula, a link or a date."""
    sheet, text = book.add_worksheet(title), {"num_format": "@"}
    top = book.add_format({**text, "bold": True, "bottom": 1, "text_wrap": True, "valign": "top"})
    plain, alarm = book.add_format(text), book.add_format({**text, "bold": True, "color": "red"})
    for column, name in enumerate(header):
        sheet.write_string(0, column, name, top)
        texts = [row[column] for row in rows[:_ROWS_MEASURED] if isinstance(row[column], str)]
        widest = max([len(name) // 2 + 4, *map(len, texts)]) + 2
        sheet.set_column(column, column, min(max(widest, _WIDTHS[0]), _WIDTHS[1]))
    for number, row in enumerate(rows, start=1):
        for column, cell in enumerate(row):
            if cell == "":
                continue
            if isinstance(cell, str):
                sheet.write_string(
                    number, column, cell, alarm if header[column] == CAUTION else plain
                )
            elif math.isfinite(cell):
                sheet.write_number(number, column, cell)
    sheet.freeze_panes(1, 1 if len(header) > 1 else 0)


def _whose(series: Series, choices: Choices) -> list[str]:
    words = filter(None, (choices.label_of(series.fit.name), series.detail))
    return [printable(", ".join(words)), series.x_title, series.y_title]


def _points(series: Iterable[Series], choices: Choices) -> Iterator[_Row]:
    """The points of every kind, so that the sheet holds whichever the figure shows."""
    yield "Curve", "x is", "y is", "Point", "Day", "x", "y", "Error", "n", "Error is"
    for each in series:
        kinds = {"mean of days" if each.has_days else "mean": each.means()}
        if each.has_days:
            kinds["one day"] = each.days()
        kinds["filament"] = each.filaments()
        whose, days, error_is = _whose(each, choices), each.fit.curve.days, error_words([each])
        for kind, points in kinds.items():
            for x, y, error, n, day in zip(*(column.tolist() for column in points), strict=True):
                named = printable(days[day]) if day >= 0 else ""
                yield *whose, kind, named, x, y, error, n, error_is if error > 0 else ""


def _lines(series: Iterable[Series], choices: Choices, interval: float) -> Iterator[_Row]:
    band = f"{format_percent(interval)} band"
    yield "Curve", "x is", "y is", "x", "Median", f"Lower end of {band}", f"Upper end of {band}"
    for each in series:
        for point in zip(
            each.along, each.band.median, each.band.lower, each.band.upper, strict=True
        ):
            yield *_whose(each, choices), *map(float, point)


def _least_squares(fits: Iterable[ProteinFit], choices: Choices) -> Iterator[_Row]:
    titles = "K_half (nM)", "v_max", "v0", "Hill coefficient"
    with_errors = [text for title in titles for text in (title, f"SE of {title}")]
    yield "Protein", "Curve", "Velocity unit", *with_errors, "R²", "Degrees of freedom", "Remark"
    for fit in fits:
        for kind, found in fit.least_squares.items():
            values, errors = ({}, {}) if found.ambiguous else (found.values, found.errors)
            yield (
                printable(choices.label_of(fit.name)),
                kind.replace("hill", "Hill curve"),
                format_unit(fit.curve.velocity_unit),
                *(numbers.get(name, math.nan) for name in _SQUARES for numbers in (values, errors)),
                math.nan if found.ambiguous else found.r_squared,
                found.dof,
                "ambiguous" if found.ambiguous else "",
            )
