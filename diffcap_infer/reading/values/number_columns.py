"""A column of cells as numbers, under the decimal mark that the whole table shows."""

import math
import re
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from diffcap_infer.experiment.units import UNITS, unit_named
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.cell_text import (
    CONTROL,
    is_missing,
    is_starred,
    split_cell,
    to_float,
)
from diffcap_infer.reading.cells.grid import listed, quoted, text_of
from diffcap_infer.reading.headers.header_rows import Table


@dataclass
class Numbers:
    """Arrays of shape (rows,), with NaN or "" where a cell has no such part."""

    value: np.ndarray
    unit: np.ndarray
    error: np.ndarray
    n: np.ndarray


def _evidence(mark: str, other: str) -> re.Pattern[str]:
    """Matches where `mark` cannot be grouping thousands, or `other` can only be doing that."""
    m, o = re.escape(mark), re.escape(other)
    return re.compile(
        rf"{m}(?=\d)(?:(?!\d{{3}}(?![\deE]))|(?<!\d{m})|(?<=(?<!\d)0{m})|(?<=\d{{4}}{m})"
        rf"|(?<=\d[{o}' ]\d{{3}}{m}))|{o}\d{{3}}{o}\d{{3}}(?!\d)"
    )


_EVIDENCE = {".": _evidence(".", ","), ",": _evidence(",", ".")}


def _joined(cells: list[Any]) -> str:
    """The cells that are text, one a line."""
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join([cell for cell in cells if type(cell) is str])


def decimal_mark(table: Table, columns: list[int]) -> str:
    """The mark that the number columns prove; 1,234 alone proves nothing, and is refused."""
    texts = [_joined(table.grid.cells[:, column].tolist()) for column in columns]

    def first(pattern: re.Pattern[str]) -> tuple[int, int, str]:
        column = next(c for c, text in zip(columns, texts, strict=True) if pattern.search(text))
        cells = enumerate(table.grid.cells[:, column])
        row, cell = next((r, c) for r, c in cells if type(c) is str and pattern.search(c))
        return row, column, quoted(cell.strip())

    def shown(pattern: re.Pattern[str]) -> bool:
        return any(pattern.search(text) for text in texts)

    if any("," in text for text in texts):
        comma, point = shown(_EVIDENCE[","]), shown(_EVIDENCE["."])
        if comma and point:
            row, column, cell = first(_EVIDENCE[","])
            other, _, other_cell = first(_EVIDENCE["."])
            raise table.refuse(
                row,
                column,
                f"{cell} has a decimal comma, but {other_cell} in row {table.grid.rows[other]} "
                "has a decimal point.",
                remedy("Use one mark throughout."),
            )
        if comma or point:
            return "," if comma else "."
    elif shown(_EVIDENCE["."]):
        return "."
    doubtful = re.compile(r",\d")
    # 1.234 is in doubt only where something hints at a European table: semicolons, or a 1.500
    # among whole numbers, which would be 500.000 if its zeros were decimals.
    if not shown(doubtful) and table.grid.separator != ",":
        padded, whole = re.compile(r"\.\d\d0"), re.compile(r"^\s*[1-9]\d*\s*$", re.MULTILINE)
        if table.grid.separator == ";":
            doubtful = re.compile(r"\.\d")
        elif any(padded.search(text) and whole.search(text) for text in texts):
            doubtful = padded
    if shown(doubtful):
        row, column, cell = first(doubtful)
        raise table.refuse(
            row,
            column,
            f"{cell} could be a decimal or a number of thousands.",
            remedy(
                "Say which mark is the decimal one with {} or {}",
                Setting("decimal", "."),
                Setting("decimal", ","),
            ),
        )
    return "."


def _plain(cells: list[str | float], decimal: str) -> np.ndarray:
    """Bare numbers at full speed, with NaN for every cell that needs a closer look."""
    text = _joined(cells)
    if "_" not in text and (decimal == "." or "." not in text):
        pointed = cells
        if decimal == ",":
            pointed = [cell.replace(",", ".") if type(cell) is str else cell for cell in cells]
        with suppress(ValueError):
            return np.fromiter(map(float, pointed), np.float64, len(cells))
    values = []
    for cell in cells:
        if type(cell) is str:
            # float() takes 1_0 for ten, and a point for the decimal mark whatever the table uses.
            if not cell or "_" in cell:
                cell = math.nan
            elif decimal == ",":
                cell = math.nan if "." in cell else cell.replace(",", ".")
        try:
            values.append(float(cell))
        except ValueError:
            values.append(math.nan)
    return np.array(values, dtype=np.float64)


def read_numbers(
    table: Table, column: int, decimal: str, quantity: str | None, drop_starred: bool | None = None
) -> Numbers:
    """Read a column whose cells may carry a unit of `quantity`, a key of `units.UNITS`.

    `drop_starred` is None for a table that has no such option.
    """
    cells = table.grid.cells[:, column]
    values = _plain(cells.tolist(), decimal)
    blank = np.full(len(cells), np.nan)
    numbers = Numbers(values, np.full(len(cells), "", dtype=object), blank, blank.copy())
    rest = np.flatnonzero(np.isnan(values))
    rest = rest[cells[rest] != ""]
    known: dict[str, tuple[float, str, float, float]] = {}
    texts = [text_of(cell) for cell in cells[rest].tolist()]
    for row, text in zip(rest.tolist(), texts, strict=True):
        if text not in known:
            try:
                dropped = drop_starred and is_starred(text)
                known[text] = _parse("" if dropped else text, decimal, quantity)
            except InputError as error:
                fix = error.remedy
                if drop_starred is not None and is_starred(text):
                    advice = fix.template + " Use {} to leave out all such values."
                    fix = remedy(advice, *fix.parts, Setting("drop_starred"))
                raise table.refuse(row, column, f"{quoted(text)} {error.cause}", fix) from None
    if controls := [quoted(text) for text in known if CONTROL.fullmatch(text)]:
        message = f"in column {table.title(column)}, {listed(controls)} was taken as 0."
        table.notice(
            "control_assumed", message, remedy("If that is wrong, write the concentration.")
        )
    for index, array in enumerate((numbers.value, numbers.unit, numbers.error, numbers.n)):
        array[rest] = [known[text][index] for text in texts]
    for array in (numbers.value, numbers.error, numbers.n):
        if (huge := np.abs(array) > limits.MAX_MAGNITUDE).any():
            row = int(huge.argmax())
            problem = "is infinite or far too large. Correct it, or leave the cell empty."
            raise table.refuse(row, column, f"{quoted(text_of(cells[row]))} {problem}")
    return numbers


def _parse(text: str, decimal: str, quantity: str | None) -> tuple[float, str, float, float]:
    if is_missing(text):
        return math.nan, "", math.nan, math.nan
    if quantity == "concentration" and CONTROL.fullmatch(text):
        return 0.0, "", math.nan, math.nan
    parts = split_cell(text)
    if is_starred(text):
        raise InputError(
            "has an asterisk, which in Prism marks an excluded value.",
            remedy("Remove the asterisk to keep the value, or leave the cell empty to drop it."),
            code="bad_cell",
        )
    if parts is None:
        zero = "write 0 for a control, " * (quantity == "concentration")
        raise InputError(
            "is not a number.",
            remedy("Correct it, {}or leave the cell empty to drop it.", zero),
            code="bad_cell",
        )
    spelt = [unit for unit in (parts.unit, parts.error_unit) if unit]
    units = {unit_named(unit, quantity) if quantity else None for unit in spelt}
    if None in units or len(units) > 1:
        allowed = f", or with one unit out of {', '.join(UNITS[quantity])}" if quantity else ""
        raise InputError(
            "is not a number.", remedy("Write the number alone{}.", allowed), code="bad_cell"
        )
    value = to_float(parts.value, decimal)
    error = to_float(parts.error, decimal) if parts.error else math.nan
    if value is None or error is None:
        raise InputError(
            f"is not a number with {decimal!r} as the decimal mark.",
            remedy("Correct it, or set {}.", Setting("decimal")),
            code="bad_cell",
        )
    return value, next(iter(units), "") or "", error, float(parts.n or "nan")
