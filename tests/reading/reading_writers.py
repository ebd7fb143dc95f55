"""Tables as the bytes of each format, and a short way to read them."""

import csv
import io
import json
import tempfile
import zipfile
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


def prism_zip(tables, form="y_replicates", row_titles=False):
    """A .prism file. Each table maps titles to subcolumns, X first; * marks a struck-out value."""
    members = {"document.json": {"sheets": {"data": [f"s{i}" for i in range(len(tables))]}}}
    for index, (title, sets) in enumerate(tables.items()):
        x, *ys = uids = [f"{index}-{place}" for place in range(len(sets))]
        for uid, (name, parts) in zip(uids, sets.items(), strict=True):
            struck = [[i for i, v in enumerate(part) if str(v).endswith("*")] for part in parts]
            marks = [[{"rows": str(i), "attributes": ["EXCLUDED"]} for i in s] for s in struck]
            described = [{"cellAttributes": mark} for mark in marks]
            ranges = [{"range": str(i), "replicate": each} for i, each in enumerate(described)]
            ranged = form == "y_replicates" and uid != x
            own = {"replicate ranges": ranges} if ranged else {"replicates": described}
            members[f"data/sets/{uid}.json"] = {"title": name, **own}
        table = {"uid": f"t{index}", "format": "xy", "dataFormat": form, "xDataSet": x}
        table |= {"dataSets": ys, "replicatesCount": len(parts)}
        columns = [[str(v).rstrip("*") for v in part] for parts in sets.values() for part in parts]
        if row_titles:
            table["rowTitlesDataSet"], columns = "titles", [["a, b"] * len(columns[0]), *columns]
        members[f"data/sheets/s{index}/sheet.json"] = {"title": title, "table": table}
        members[f"data/tables/t{index}/data.csv"] = text(zip(*columns, strict=True))
    stream = io.BytesIO()
    with zipfile.ZipFile(stream, "w") as archive:
        for name, content in members.items():
            member = zipfile.ZipInfo(name)
            archive.writestr(member, content if isinstance(content, str) else json.dumps(content))
    return stream.getvalue()


def pzfx(*tables, namespace=False):
    xmlns = ' xmlns="http://graphpad.com/prism/Prism.htm"' if namespace else ""
    head = f'<?xml version="1.0" encoding="UTF-8"?>\n<GraphPadPrismFile{xmlns}>'
    return f"{head}{''.join(tables)}</GraphPadPrismFile>".encode()
