"""What workbooks and Prism files have in common: a zip archive, damage, and several sheets."""

import csv
import io
import re
import struct
import zipfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError

from diffcap_infer.messages import InputError, Setting, remedy, unknown_name
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.cells.grid import listed, quoted
from diffcap_infer.reading.names.name_words import parse_name
from diffcap_infer.reading.options import ReadOptions

ZIP = (b"PK\x03\x04", b"PK\x05\x06")
OLD_EXCEL = b"\xd0\xcf\x11\xe0"


# What the parsers raise on bytes that break their format. Any other error is a fault of ours or of
# the installation, such as a library that does not load, and keeps its cause and its traceback.
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    struct.error,
    csv.Error,
    ParseError,
    EOFError,
    LookupError,  # a part that is missing, or a record that is cut short
    ValueError,
    OverflowError,
    OSError,
    RuntimeError,  # from zipfile: a password, or an unknown method of compression
)
_PARSERS = ("python_calamine", "pyo3_runtime", "_lzma")
"""The modules of errors that are not imported here. A panic in calamine is no Exception at all."""


@contextmanager
def reporting_damage(name: str, *more: type[Exception]) -> Iterator[None]:
    """Around the code that takes a file's bytes apart, and no other. `more` are signs of damage."""
    try:
        yield
    except BaseException as error:
        is_damage = isinstance(error, (*_DAMAGE, *more)) or type(error).__module__ in _PARSERS
        if isinstance(error, InputError) or not is_damage:
            raise
        raise InputError(
            f"{name}: the file is damaged or incomplete, or has a password.",
            remedy("Save it again without one, or export the table as CSV."),
            code="damaged_file",
        ) from error


def members_of(data: bytes, name: str) -> list[str]:
    """The names in a zip archive that unpacks to no more than the limit; none if it is no zip."""
    if not data.startswith(ZIP):
        return []
    with reporting_damage(name), zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(member.file_size for member in archive.infolist()) > limits.MAX_UNPACKED_BYTES:
            raise InputError(
                f"{name}: the file unpacks to more than the limit of "
                f"{limits.MAX_UNPACKED_BYTES / 1000000.0:g} MB.",
                remedy("Save the sheet with the data as CSV."),
                code="too_large",
            )
        return archive.namelist()


def named_sheets(titles: Sequence[str], wanted: str, kind: str, source: str) -> list[int]:
    """The sheets that --sheet means: by title or number, one, several or a range."""

    def matching(text: str) -> list[int]:
        for candidates in (titles, [title.strip().casefold() for title in titles]):
            for spelling in (text, text.strip().casefold()):
                found = [i for i, title in enumerate(candidates) if title == spelling]
                if len(found) > 1:
                    gaps = " or ".join(["{}"] * len(found))
                    numbers = (Setting("sheet", str(index + 1)) for index in found)
                    raise InputError(
                        f"{source}: {len(found)} {kind}s are titled {quoted(text)}.",
                        remedy(f"Choose by number: {gaps}.", *numbers),
                        code="several_sheets",
                    )
                if found:
                    return found
        span = re.fullmatch(r" *([1-9]\d{0,3})(?::([1-9]\d{0,3}))? *", text)
        ends = [int(end) for end in span.groups() if end] if span else []
        return list(range(min(ends) - 1, max(ends))) if ends and max(ends) <= len(titles) else []

    if found := matching(wanted):
        return found
    for text in wanted.split(","):
        if not (more := matching(text)):
            known = [t if titles.count(t) == 1 else str(i + 1) for i, t in enumerate(titles)]
            raise unknown_name(kind, text, known, Setting("sheet"), source)
        found += more
    return list(dict.fromkeys(found))


def check_belong_together(
    titles: Sequence[str], usable: list[int], kind: str, source: str, options: ReadOptions
) -> None:
    """Several sheets are read unasked only if their names say how they differ."""
    names = [parse_name(titles[index]) for index in usable]
    if len(usable) < 2 or options.joins or options.sheet is not None:
        return
    if all(name.places_a_sheet for name in names) and len({n.text for n in names}) == len(names):
        return
    shown = (
        quoted(titles[i]) if titles.count(titles[i]) == 1 else f"{i + 1} ({quoted(titles[i])})"
        for i in usable
    )
    has_twins = len({name.text for name in names}) < len(names)
    raise InputError(
        f"{source}: several {kind}s could hold the data: {listed(shown, most=30)}.",
        remedy(
            "Choose one with {}{}. To read all, use {}, or {} if each is a day.",
            Setting("sheet", choices=tuple(_handle(titles, index) for index in usable)),
            " (by number where two have one title)" if has_twins else "",
            Setting("merge"),
            Setting("day_column", "source"),
        ),
        code="several_sheets",
    )


def _handle(titles: Sequence[str], index: int) -> str:
    """The sheet as --sheet takes it, alone or in a list."""
    title = titles[index]
    return title if titles.count(title) == 1 and "," not in title else str(index + 1)
