"""Text with commas, semicolons, tabs, bars or spaces between its cells."""

import csv
import re
from collections.abc import Iterator
from itertools import compress, repeat
from operator import contains

import numpy as np

from diffcap_infer.messages import InputError, Notice, remedy
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.cell_text import looks_numeric
from diffcap_infer.reading.cells.grid import Grid, listed, padded, text_of
from diffcap_infer.reading.formats.decoding import decode
from diffcap_infer.reading.headers.header_rows import find_header, likeliest_header
from diffcap_infer.reading.options import ReadOptions

# Commas and spaces also occur inside cells, so they are tried last.
_SEPARATORS = {"\t": "tab", ";": "semicolon", "|": "bar", ",": "comma", "  ": "space", " ": "space"}
_SAMPLE_CHARACTERS, _FEWEST_LINES = 200_000, 8
_SEP_LINE = re.compile(r'"?sep=(.)"?[,;\t ]*', re.IGNORECASE)
_COMMENT = re.compile(r"\s*#(?!N/A|DIV/0!|VALUE!|NUM!|REF!|NAME\?|NULL!)")
_SPACED_CELL = {
    "  ": re.compile(r'"[^"]*"|[^ \t]+(?: [^ \t]+)*'),
    # A unit in brackets and a "± error" belong to what stands before them.
    " ": re.compile(
        r'"[^"]*"|[^ \t]+(?: \([^()]*\)| (?:±|\+/?-) [^ \t]+'
        r"| \[(?:\w?[mM]|s|min|h|[^\[\]]{1,20}(?:/\w+|-1|¹))\])*"
    ),
}
_Split = tuple[list[str], np.ndarray, np.ndarray, list[int]]
"""All cells end to end, each row's width, each row's number, and the comments' numbers."""


def read_text(data: bytes, name: str, options: ReadOptions) -> Grid:
    text, encoding, notices = decode(data, name, options.encoding)
    if text.lstrip()[:5].lower() in ("<html", "<!doc", "<?xml", "<tabl", "{\\rtf"):
        raise InputError(
            f"{name}: this is a web page, XML or rich text, not a table.",
            remedy("Save the data as CSV."),
            code="unread_format",
        )
    limits.check_shape(name, text.count("\n"), 1)
    lines = text.split("\n")
    limits.check_lines(name, lines)
    separators = [s for s in _SEPARATORS if s != "  " or s in text or "\t" in text]
    if declared := _SEP_LINE.fullmatch(lines[0]):
        separators, lines[0] = [declared[1]], ""
    separator = _choose_separator(lines, name, separators, options)
    _head_row_names(lines, name, separator)
    grid = _split(lines, name, separator)
    grid.form = f"{_SEPARATORS.get(separator, repr(separator))}-separated {encoding} text"
    grid.notices[:0] = notices
    return grid


def _choose_separator(
    lines: list[str], name: str, separators: list[str], options: ReadOptions
) -> str:
    """The separator under which a header stands over numbers. May uncomment that header."""
    content = (i for i, line in enumerate(lines) if line.strip() and not _COMMENT.match(line))
    top = [i for i, _ in zip(content, range(limits.HEADER_ROWS), strict=False)]
    if not top:
        return separators[0]
    size = np.cumsum([len(lines[index]) for index in top])
    top = top[: max(_FEWEST_LINES, int(np.searchsorted(size, _SAMPLE_CHARACTERS)))]
    sample = lines[: top[-1] + 1]
    samples = [sample]
    # NumPy writes its header as a comment, and "#" is also a usual name for an index column.
    above = top[0] - 1
    if above >= 0 and _COMMENT.match(lines[above]):
        bare = lines[above].lstrip().lstrip("#")
        for header in ("index" + bare, bare) if bare[:1].isspace() else (bare,):
            samples.append([*sample[:above], header, *sample[above + 1 :]])
    splits: dict[str, Grid] = {}
    torn: list[str] = []
    refusal: InputError | None = None
    for attempt in samples:
        for separator in separators:
            try:
                grid = _split(attempt, name, separator, strict=False)
            except InputError as error:
                refusal = refusal or error
                continue
            splits.setdefault(separator, grid)
            if (at := find_header(grid, options)) is None:
                # Split on its spaces, a header such as "x [µm]" would seem to name a concentration.
                if separator == "\t" and attempt is sample and _merit(grid, options)[0]:
                    return separator
                continue
            # A split that cuts through quoted labels is the last resort.
            if any('"' in cell for cell in grid.cells[at]):
                torn += [separator] if attempt is sample else []
                continue
            if attempt is sample or (grid.widths is not None and grid.widths[0] == grid.widths[1]):
                lines[: len(attempt)] = attempt
                return separator
    if torn:
        return torn[0]
    if refusal:
        raise refusal
    return max(splits, key=lambda each: _merit(splits[each], options), default=separators[0])


def _merit(grid: Grid, options: ReadOptions) -> tuple[bool, bool, int, bool]:
    """Of a split that shows no concentration: best is a header as wide as the numbers below it."""
    at = likeliest_header(grid, options)
    start = 0 if at is None else at + 1
    below = grid.cells[start : start + 30]
    numeric = np.array([sum(looks_numeric(text_of(c)) for c in row[:50]) for row in below], int)
    fits = wide = False
    if at is not None and grid.widths is not None and not any('"' in c for c in grid.cells[at]):
        fits = bool(((grid.widths[start : start + 30] == grid.widths[at]) & (numeric > 0)).any())
        wide = bool(grid.widths[at] > 1)
    return fits and wide, fits, int((numeric > 1).sum()), grid.cells.shape[1] > 1


def _head_row_names(lines: list[str], name: str, separator: str) -> None:
    """R's write.table quotes its row numbers, and leaves their column out of the header."""
    body = [line for line in lines[1 : limits.HEADER_ROWS] if line]
    if body and all(re.match(rf'"\d+"{re.escape(separator)}', line) for line in body):
        widths = _split([lines[0], *body], name, separator, strict=False).widths
        if widths is not None and (widths[1:] == widths[0] + 1).all():
            lines[0] = f'""{separator}{lines[0]}'


def _split(lines: list[str], name: str, separator: str, strict: bool = True) -> Grid:
    flat, widths, rows, comments = _split_plain(lines, name, separator) or _split_quoted(
        lines, name, separator, strict
    )
    grid = Grid(name, "", padded(name, flat, widths), rows, separator[0], widths)
    # Such a line may be a row switched off on purpose, or a protein called "#1".
    hidden = [
        f"row {row}"
        for row in comments
        if len(rows)
        and row > rows[0]
        and looks_numeric(lines[row - 1].split(separator)[-1].strip())
    ]
    if hidden:
        grid.notices.append(
            Notice(
                "ignored_rows",
                f"{name}: skipped as comments, because they start with '#': {listed(hidden)}.",
                remedy("Put a name that starts with '#' in double quotes."),
            )
        )
    return grid


def _split_plain(lines: list[str], name: str, separator: str) -> _Split | None:
    """The same as `_split_quoted` with no loop in Python, or None if the text needs that one."""
    if separator in _SPACED_CELL:
        return None
    filled = np.fromiter(map(bool, map(str.strip, lines)), bool, len(lines))
    marked = np.flatnonzero(np.fromiter(map(contains, lines, repeat("#")), bool, len(lines)))
    comments = [index + 1 for index in marked.tolist() if _COMMENT.match(lines[index])]
    filled[np.array(comments, dtype=np.int64) - 1] = False
    content = list(compress(lines, filled.tolist()))
    text = separator.join(content)
    if not text or '"' in text or f"{separator} " in text or text.startswith(" "):
        return None
    widths = np.fromiter(map(str.count, content, repeat(separator)), np.int64, len(content)) + 1
    limits.check_shape(name, len(widths), int(widths.max()))
    return text.split(separator), widths, np.flatnonzero(filled) + 1, comments


def _split_quoted(lines: list[str], name: str, separator: str, strict: bool) -> _Split:
    number, in_row = 0, False
    comments: list[int] = []
    rows: list[int] = []

    def content() -> Iterator[str]:
        # Inside a quoted cell, a blank line or a "#" is part of the cell.
        nonlocal number, in_row
        for line in lines:
            number += 1
            if not in_row:
                if not line or line.isspace():
                    continue
                if "#" in line and _COMMENT.match(line):
                    comments.append(number)
                    continue
                rows.append(number)
                in_row = True
            yield line + "\n"
        if in_row and strict:
            raise csv.Error

    records: Iterator[list[str]]
    if pattern := _SPACED_CELL.get(separator):
        records = ([c.strip('"') for c in pattern.findall(line[:-1])] for line in content())
    else:
        records = csv.reader(content(), delimiter=separator, skipinitialspace=True)
    flat: list[str] = []
    widths: list[int] = []
    try:
        for record in records:
            in_row = False
            flat += record
            widths.append(len(record))
            if len(flat) > limits.MAX_CELLS:
                break
    except (csv.Error, ValueError):
        raise InputError(
            f"{name}, row {rows[-1] if rows else 1}: a quotation mark is never closed, or a cell "
            "is far too long.",
            remedy("Mend that row, or save the file again as CSV."),
            code="bad_cell",
        ) from None
    return flat, np.array(widths, dtype=np.int64), np.array(rows, dtype=np.int64), comments
