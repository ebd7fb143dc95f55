"""The cells of factors' columns as levels."""

from diffcap_infer.experiment.factors import ABSENT
from diffcap_infer.reading.cells.cell_text import is_missing, split_cell, to_float
from diffcap_infer.reading.columns.column_groups import Series
from diffcap_infer.reading.columns.label_columns import texts
from diffcap_infer.reading.tables.parts import Rows, factor_key
from diffcap_infer.reading.values.measurements import RowReader


def levels_of(reader: RowReader, series: Series) -> Rows:
    """Each factor's level in every row of the table, with "" where it is missing."""

    def level(text: str) -> str:
        if is_missing(text) and text.lower() not in ABSENT:
            return ""
        parts = split_cell(text)
        if not (parts and text.startswith(parts.value)):
            return text
        value = to_float(parts.value, reader.decimal)
        number = parts.value.replace(",", ".") if value is None else f"{value:.12g}"
        # Only a mark is mended here, so that a label such as "007" or "1e" stays as it is.
        is_marked = any(mark in parts.value for mark in ".,")
        return number + text.removeprefix(parts.value) if is_marked else text

    return {
        factor_key(header): texts(reader.table, column, level)
        for header, column in series.factors.items()
    }
