"""From what the user names to curves: opening each source and telling its format."""

import os
import stat
import sys
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, BinaryIO, TypeAlias

from diffcap_infer.experiment.curve import Curve
from diffcap_infer.messages import InputError, Notice
from diffcap_infer.reading import limits
from diffcap_infer.reading.curves import curves_of
from diffcap_infer.reading.formats import dataframe as frame
from diffcap_infer.reading.formats.delimited import read_text
from diffcap_infer.reading.formats.prism import read_prism
from diffcap_infer.reading.formats.workbook import read_workbook
from diffcap_infer.reading.grid import quoted
from diffcap_infer.reading.header_rows import Table, table_of
from diffcap_infer.reading.options import ReadOptions, standardised

if TYPE_CHECKING:
    import pandas as pd

Source: TypeAlias = "str | os.PathLike[str] | pd.DataFrame"

_STANDARD_INPUT = "standard input"
_UNNAMED = "protein"
_NO_OPTIONS = ReadOptions()
_UNREAD_FORMATS = {
    b"\xd0\xcf\x11\xe0": (
        "an old .xls workbook, or one with a password. In Excel, use File > Save As and choose "
        ".xlsx without a password, or CSV"
    ),
    b"PCFFGRA": "a binary Prism .pzf file. In Prism, use File > Save As and choose .pzfx",
    b"\x1f\x8b": "compressed. Unpack it first",
    b"%PDF": "a PDF. Copy the table into a spreadsheet and save it as CSV",
}


def read_curves(
    sources: "Source | Sequence[Source]", options: ReadOptions = _NO_OPTIONS
) -> list[Curve]:
    """One curve a protein, in order of first appearance.

    A source is a path, "-" for standard input, or a DataFrame. The curves of one source share its
    `reading` line and the notices about it. Bad or ambiguous data raise `InputError`.
    """
    options = standardised(options)
    several = isinstance(sources, Sequence) and not isinstance(sources, str | bytes)
    every = list(sources) if isinstance(sources, Sequence) and several else [sources]
    if not every:
        raise InputError("No data were given. Name a file, or pass a DataFrame.")
    paths = [
        os.path.realpath(s)
        for s in every
        if isinstance(s, str | os.PathLike) and "\0" not in str(s)
    ]
    for path, count in Counter(paths).items():
        if count > 1:
            raise InputError(f"{Path(path).name} is given more than once. Name each file once.")
    found = [(number, c) for number, s in enumerate(every, 1) for c in _read(s, options)]
    limits.check_proteins("All the files together", len(found))
    return _with_distinct_names(found)


def _read(source: object, options: ReadOptions) -> list[Curve]:
    return curves_of(*open_table(source, options), options)


def open_table(source: object, options: ReadOptions) -> tuple[Table, str, str]:
    """The table, the source's name and its stem."""
    # Whoever holds a DataFrame has imported pandas; nobody else should wait for that.
    pandas = sys.modules.get("pandas")
    if pandas is not None and isinstance(source, pandas.DataFrame):
        return table_of(frame.read_frame(source), options), frame.NAME, _UNNAMED
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Data must be a file's path or a pandas DataFrame, not a {type(source).__name__}."
        )
    if source == "-":
        name, stem, data = _STANDARD_INPUT, _UNNAMED, _standard_input()
    else:
        # A file name that is not valid Unicode could be neither printed nor saved.
        name = os.fsdecode(source).encode(errors="replace").decode()
        stem, data = Path(name).stem, _file(os.fsdecode(source), name)
    return _table(data, name, options), name, stem


def _standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError("'-' reads standard input, but nothing is piped in. Name a file instead.")
    if not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read().encode(errors="replace")
    return _limited(sys.stdin.buffer, _STANDARD_INPUT)


def _file(path: str, name: str) -> bytes:
    try:
        path = os.path.expanduser(path)
        status = os.stat(path)
        if stat.S_ISDIR(status.st_mode):
            raise InputError(f"{name} is a folder. Name the data files in it.")
        _check_size(status.st_size, name)
        with open(path, "rb") as stream:
            return _limited(stream, name)
    except InputError:
        raise
    except (FileNotFoundError, ValueError):
        raise InputError(f"{name}: no such file. Check the name and the folder.") from None
    except OSError as error:
        raise InputError(
            f"{name}: cannot be read ({error.strerror}). Check the path and its permissions, and "
            "close the file in other programs."
        ) from None


def _limited(stream: BinaryIO, name: str) -> bytes:
    # A pipe has no size to ask for in advance.
    chunks, size = [], 0
    while chunk := stream.read(1 << 22):
        chunks.append(chunk)
        size += len(chunk)
        _check_size(size, name)
    return b"".join(chunks)


def _check_size(size: int, name: str) -> None:
    if size > limits.MAX_FILE_BYTES:
        raise InputError(
            f"{name}: larger than the limit of {limits.MAX_FILE_BYTES / 1e6:g} MB. Keep only the "
            "columns to be fitted, or give each concentration's mean, SD and n."
        )


def _table(data: bytes, name: str, options: ReadOptions) -> Table:
    """The content decides the format, since extensions are often wrong and a pipe has none."""
    for signature, advice in _UNREAD_FORMATS.items():
        if data.startswith(signature):
            raise InputError(f"{name}: this file is {advice}.")
    if data.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return table_of(read_workbook(data, name, options), options)
    if b"<GraphPadPrismFile" in data[:4096].replace(b"\0", b""):
        return read_prism(data, name, options)
    if name.lower().endswith(".pzf"):
        raise InputError(f"{name}: this file is {_UNREAD_FORMATS[b'PCFFGRA']}.")
    return table_of(read_text(data, name, options), options)


def _with_distinct_names(found: list[tuple[int, Curve]]) -> list[Curve]:
    """Namesakes from different sources may be different experiments, so they stay apart."""
    counts = Counter(curve.protein for _, curve in found)
    taken = {name for name, count in counts.items() if count == 1}
    curves = []
    for number, curve in found:
        if counts[curve.protein] > 1:
            rivals = [Path(c.source) for _, c in found if c.protein == curve.protein]
            tag = str(number)
            for tags in ([path.parent.name for path in rivals], [path.stem for path in rivals]):
                if all(tags) and len(set(tags)) == len(tags):
                    tag = tags[rivals.index(Path(curve.source))]
            name = f"{curve.protein} ({tag})"
            while name in taken:
                name += f" ({number})"
            taken.add(name)
            notice = Notice(
                "protein_renamed",
                f"{curve.source}: {quoted(curve.protein)} is also in another source, so this one "
                f"is fitted apart as {quoted(name)}. To pool them, put their rows in one table.",
            )
            curve = replace(curve, protein=name, notices=(*curve.notices, notice))
        curves.append(curve)
    return curves
