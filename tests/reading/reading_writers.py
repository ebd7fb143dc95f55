"""Tables as the bytes of each format, and a short way to read them."""

import csv
import io
import tempfile
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import openpyxl

from diffcap_infer.experiment.filament import FILAMENTS
from diffcap_infer.reading import ReadOptions, curves_as_csv, read_curves

UNITS = {"concentration_unit": "nM", "velocity_unit": "nm/s"}


def read(content, name="data.csv", **options):
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, name)
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_curves(path, ReadOptions(**options))


def as_csv(curves):
    return curves_as_csv(curves, [(FILAMENTS["microtubule"], None)] * len(curves))


def rows_of(curves, fields=("concentration", "velocity")):
    """Each protein's rows, with None for "not given"."""
    return {
        curve.protein: [
            tuple(None if np.isnan(value) else value for value in row)
            for row in zip(*(getattr(curve, field).tolist() for field in fields), strict=True)
        ]
        for curve in curves
    }


def days_of(curves):
    """Each protein's day in each row, or None if it has no days."""
    return {c.protein: [c.days[day] for day in c.day] if c.days else None for c in curves}


def notices_of(curves):
    return {notice.code: notice.message for curve in curves for notice in curve.notices}


def text(rows, separator=",", quoting=csv.QUOTE_MINIMAL):
    if separator.isspace() and separator != "\t":
        quoted = ([f'"{c}"' if " " in c or not c else c for c in row] for row in rows)
        return "".join(separator.join(row) + "\n" for row in quoted)
    stream = io.StringIO()
    csv.writer(stream, delimiter=separator, quoting=quoting, lineterminator="\n").writerows(rows)
    return stream.getvalue()


def xlsx(sheets, merge=(), hide_row=None):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append([None if cell == "" else cell for cell in row])
        for cells in merge:
            sheet.merge_cells(cells)
        if hide_row:
            sheet.row_dimensions[hide_row].hidden = True
    stream = io.BytesIO()
    book.save(stream)
    return stream.getvalue()


def prism_table(x, ys, x_title="X", form="replicates", title="Data 1", kind="XY"):
    """`x` and each of `ys` are lists of subcolumns. A value that ends in * is struck out."""

    def cell(value):
        value = str(value)
        return f'<d Excluded="1">{value[:-1]}</d>' if value.endswith("*") else f"<d>{value}</d>"

    def column(tag, name, parts):
        body = "".join(f"<Subcolumn>{''.join(map(cell, part))}</Subcolumn>" for part in parts)
        return f"<{tag}><Title>{escape(name)}</Title>{body}</{tag}>"

    columns = column("XColumn", x_title, x) + "".join(column("YColumn", *y) for y in ys.items())
    return f'<Table YFormat="{form}" TableType="{kind}"><Title>{title}</Title>{columns}</Table>'


def pzfx(*tables, namespace=False):
    xmlns = ' xmlns="http://graphpad.com/prism/Prism.htm"' if namespace else ""
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<GraphPadPrismFile{xmlns}>'
    return f"{head}{''.join(tables)}</GraphPadPrismFile>".encode()
