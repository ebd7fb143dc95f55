"""Excel workbooks."""

import io
import re
import zipfile
from typing import Any

import numpy as np

from diffcap_infer.messages import InputError, Notice
from diffcap_infer.reading import limits
from diffcap_infer.reading.grid import Grid, column_index, listed, quoted, sheet_index
from diffcap_infer.reading.header_rows import find_header
from diffcap_infer.reading.options import ReadOptions

_FILLED_CELL = re.compile(rb"""\sr=["']([A-Z]{1,7})(\d{1,10})["'][^<>/]*>(?!</)""")
_HIDDEN = re.compile(rb'<(?:row|col) [^<>]{0,300}hidden="(?:1|true)"')
_CHUNK_BYTES = 4_000_000


def read_workbook(data: bytes, name: str, options: ReadOptions) -> Grid:
    try:
        hides = _check_archive(data, name)
        grid = _choose_sheet(data, name, options)
    except (InputError, KeyboardInterrupt, SystemExit):
        raise
    # Damage shows as any of a dozen errors, and a panic in calamine is not even an Exception.
    except BaseException as error:
        raise InputError(
            f"{name}: the workbook is damaged or incomplete. Save it again from Excel as .xlsx "
            "or as CSV."
        ) from error
    if hides:
        message = (
            f"{name}: the workbook has hidden or filtered rows or columns. They are read like any "
            "others, so delete those that should not be fitted."
        )
        grid.notices.append(Notice("hidden_cells", message))
    return grid


def _check_archive(data: bytes, name: str) -> bool:
    """Refuse what is no workbook or is too large. True if some sheet hides rows or columns."""
    hides = False
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.namelist()
        if "xl/workbook.xml" not in members:
            if "document.json" in members or name.lower().endswith(".prism"):
                raise InputError(
                    f"{name}: the .prism format of Prism 10 and later is not read. In Prism, use "
                    "File > Save As and choose .pzfx, or export the table as CSV."
                )
            raise InputError(
                f"{name}: this is not an .xlsx workbook. Save an .xlsb, .ods or Numbers "
                "spreadsheet as .xlsx or CSV, and unpack a zip archive first."
            )
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the workbook unpacks to more than the limit of "
                f"{limits.MAX_UNPACKED_BYTES / 1e6:g} MB. Save the sheet with the data as CSV."
            )
        # Calamine allocates the whole rectangle, so one far-off cell could exhaust the memory.
        # Reading each member to its end also shows that its stated size is true.
        for member in members:
            rows, columns, tail = 0, 0, b""
            with archive.open(member) as stream:
                while chunk := stream.read(_CHUNK_BYTES):
                    if "sheets/" in member and (found := _FILLED_CELL.findall(tail + chunk)):
                        letters = {column.decode() for column, _ in found}
                        columns = max(columns, max(map(column_index, letters)) + 1)
                        rows = max(rows, max(int(row) for _, row in found))
                        limits.check_shape(name, rows, columns)
                    if "sheets/" in member and b" hidden=" in chunk:
                        hides |= _HIDDEN.search(tail + chunk) is not None
                    tail = chunk[-200:]
    return hides


def _choose_sheet(data: bytes, name: str, options: ReadOptions) -> Grid:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if options.sheet is not None:
        index = sheet_index([sheet.name for sheet in sheets], options.sheet, "sheet", name)
        return _grid(book.get_sheet_by_name(sheets[index].name), name)
    visible = (s.name for s in sheets if s.visible == SheetVisibleEnum.Visible)
    grids = {title: _grid(book.get_sheet_by_name(title), name) for title in visible}
    grids = {title: grid for title, grid in grids.items() if grid.cells.size}
    if not grids:
        raise InputError(
            f"{name}: no visible sheet holds anything. Check that this is the right file, or "
            "name a hidden sheet with --sheet."
        )
    tables = [t for t, grid in grids.items() if find_header(grid, options) is not None]
    tables = tables or list(grids)
    if len(tables) > 1:
        raise InputError(
            f"{name}: several sheets could hold the data: {listed(map(quoted, tables), most=30)}. "
            "Choose one with --sheet."
        )
    grid = grids.pop(tables[0])
    if grids:
        message = (
            f"{grid.name}: no table was recognised on {listed(map(quoted, grids))}, which went "
            "unread. --sheet chooses another sheet."
        )
        grid.notices.append(Notice("ignored_sheets", message))
    return grid


def _grid(sheet: Any, name: str) -> Grid:
    # Dates and truth values become text, so that they are refused where a number should be.
    rows = [
        [cell if type(cell) is float else str(cell) for cell in row]
        for row in sheet.to_python(skip_empty_area=False)
    ]
    cells = np.array(rows, dtype=object) if rows else np.empty((0, 0), dtype=object)
    where = f"{name}, sheet {quoted(sheet.name)}"
    grid = Grid(where, "Excel workbook", cells, np.arange(1, len(cells) + 1))
    for (top, left), (bottom, _) in sheet.merged_cell_ranges or ():
        if top < bottom:
            grid.merged.append((left, top + 1, bottom + 1))
    return grid
