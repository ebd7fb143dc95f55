"""The files of the figure and of the table, by the ending of their names."""

import os
from pathlib import Path
from typing import Any

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.messages import InputError, Setting, remedy
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.glossary import MAKER
from diffcap_infer.report.names import listing
from diffcap_infer.report.paper_table import INTERVAL, PaperTable, paper_table
from diffcap_infer.report.symbols import Symbols
from diffcap_infer.storage.tables import csv_lines

FIGURE_KINDS = ("pdf", "svg", "png", "tif", "tiff")
TABLE_KINDS = ("xlsx", "csv")
_OUT = Setting("out")


def plain_table(analysis: Analysis, choices: Choices) -> PaperTable:
    return paper_table(analysis, choices).spelt(Symbols.of(analysis).plain)


def content(analysis: Analysis, choices: Choices, kind: str) -> bytes:
    """The figure or the table, as a file of this kind."""
    if kind in FIGURE_KINDS:
        from diffcap_infer.report.figures.journal import figure_file

        return figure_file(analysis, choices, kind)
    table = plain_table(analysis, choices)
    if kind == "xlsx":
        from diffcap_infer.report.workbook import workbook

        return workbook(table, analysis, choices)
    # The header goes in as a row, since it too can hold a user's text.
    header = {str(place): title for place, title in enumerate(table.header)}
    rows: list[dict[str, Any]] = [
        header,
        *(dict(zip(header, row, strict=True)) for row in table.rows),
    ]
    # Without the byte-order mark, Excel would show Δ and µ as two wrong letters each.
    return "".join(csv_lines(rows)).partition("\n")[2].encode("utf-8-sig")


def write_file(analysis: Analysis, choices: Choices, out: str, kinds: tuple[str, ...]) -> None:
    """An earlier figure or table of ours is replaced, and no other file."""
    path = Path(out).expanduser()
    kind = path.suffix.lower().removeprefix(".")
    if kind not in kinds:
        endings = listing([f".{each}" for each in kinds], "or")
        advice = remedy("End its name in {}.", endings)
        raise InputError(f"{out} is of no kind that can be written.", advice, field=_OUT)
    mark = f"% {INTERVAL})" if kind == "csv" else MAKER
    draft = path.with_name(f".{path.name}.{os.getpid()}")
    try:
        if path.exists() and path.stat().st_size and mark.encode() not in path.read_bytes():
            cause = f"{out} exists, and is not as this command wrote it."
            raise InputError(cause, remedy("Move it, or choose another name."), field=_OUT)
        made = content(analysis, choices, kind)
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            draft.write_bytes(made)
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"could not write {out}: {error.strerror}.",
            remedy("Close it if another program has it open, or choose another place."),
            code="cannot_write",
            field=_OUT,
        ) from error
