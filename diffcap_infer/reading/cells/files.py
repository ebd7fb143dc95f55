"""From what the user names to bytes: wildcards, folders, files and standard input."""

import glob
import os
import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path
from typing import Any, BinaryIO

from diffcap_infer.messages import InputError, remedy
from diffcap_infer.reading.cells import limits
from diffcap_infer.reading.curves.days import natural_order

STANDARD_INPUT = "standard input"
_TEXTS, _PRISM = (".csv", ".tsv", ".txt", ".dat"), (".pzfx", ".prism", ".pzf")
SUFFIXES = (*_TEXTS, ".xlsx", ".xlsm", ".xls", ".xlsb", ".ods", *_PRISM)
# What Excel, macOS and version control leave beside the data.
_HIDDEN = (".", "~$", "__MACOSX")
_RESULT_MARK = "diffcap-files.txt"
_MAX_DEPTH = 100
"""Far above real use. The time to walk a chain of folders grows as the cube of its length."""


def expand_wildcards(sources: Any) -> list[Any]:
    """The sources as a list, with the patterns that a Windows shell or Python left as they were."""
    several = isinstance(sources, Sequence) and not isinstance(sources, str | bytes)
    found = []
    for source in sources if several else [sources]:
        path = os.path.expanduser(source) if isinstance(source, str | os.PathLike) else ""
        if not (isinstance(path, str) and {"*", "?"} & set(path)) or os.path.lexists(path):
            found.append(source)
            continue
        # Brackets are usual in names, as in "[Kip2] titration".
        matches = set() if "\0" in path else set(_matches(path.replace("[", "[[]")))
        matches = {match for match in matches if not Path(match).name.startswith(_HIDDEN)}
        if not matches:
            raise InputError(
                f"{printable(path)}: no file matches.",
                remedy("Check the name and the folder."),
                code="no_file",
            )
        found += sorted(sorted(matches), key=natural_order)
    return [source for source in found if not _is_lock_file(source)] or found


def _matches(pattern: str) -> Iterator[str]:
    """As `glob` does, but ** enters each folder once, where that would follow links in circles."""
    parts = Path(pattern).parts
    if "**" not in parts:
        yield from glob.glob(pattern)
        return
    at = parts.index("**")
    above, below = parts[:at], parts[at + 1 :]
    for top in glob.glob(os.path.join(*above, "")) if above else [os.curdir]:
        if not below:
            yield top
            continue
        for place, _, _ in _folders(top):
            yield from _matches(str(Path(glob.escape(place), *below)))


def _is_lock_file(source: Any) -> bool:
    """Excel keeps one beside each open workbook, and a shell's *.xlsx matches it."""
    return isinstance(source, str | os.PathLike) and os.path.basename(source).startswith("~$")


def printable(path: "str | os.PathLike[str]") -> str:
    """A file name that is not valid Unicode could be neither printed nor saved."""
    return os.fsdecode(path).encode(errors="replace").decode()


def files_in(folder: str) -> list[str]:
    """The tables in a folder and below it, leaving out hidden files and our own results."""
    found = []
    for path in _data_files(folder):
        found.append(path)
        if len(found) > limits.MAX_FILES:
            raise InputError(
                f"{printable(folder)}: more than the limit of {limits.MAX_FILES:,} data files.",
                remedy("Name the folder of one experiment."),
                code="too_large",
            )
    if not found:
        raise InputError(
            f"{printable(folder)} is a folder with no data files ({', '.join(SUFFIXES[:-1])}), "
            "other than results.",
            remedy("Name the folder that holds them, or the files themselves."),
            code="no_file",
        )
    return sorted(found, key=natural_order)


def _data_files(folder: str) -> Iterator[str]:
    def refuse(error: OSError) -> None:
        raise _unreadable(printable(error.filename), error)

    for place, folders, names in _folders(folder, refuse):
        if _RESULT_MARK in names:
            folders.clear()
            continue
        for name in names:
            if name.lower().endswith(SUFFIXES) and not name.startswith(_HIDDEN):
                yield os.path.join(place, name)


def _folders(
    top: str, onerror: Callable[[OSError], None] | None = None
) -> Iterator[tuple[str, list[str], list[str]]]:
    """As `os.walk`, through links, but to no hidden folder and to none twice."""
    seen = set()
    for place, folders, names in os.walk(top, onerror=onerror, followlinks=True):
        if len(Path(place).parts) - len(Path(top).parts) > _MAX_DEPTH:
            raise InputError(
                f"{printable(top)}: its folders lie deeper than the limit of {_MAX_DEPTH}.",
                remedy("Name the folder of one experiment."),
                code="too_large",
            )
        real = os.path.realpath(place)
        if real in seen:
            folders.clear()
            continue
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith(_HIDDEN))
        yield place, folders, names


def standard_input() -> bytes:
    if sys.stdin is None or sys.stdin.isatty():
        raise InputError(
            "'-' reads standard input, but nothing is piped in.",
            remedy("Name a file instead."),
            code="no_file",
        )
    if not hasattr(sys.stdin, "buffer"):
        return sys.stdin.read().encode(errors="replace")
    return _limited(sys.stdin.buffer, STANDARD_INPUT)


def file_bytes(path: str, name: str) -> bytes:
    try:
        path = os.path.expanduser(path)
        if os.path.isdir(path):
            raise InputError(f"{name} is a folder.", remedy("Name the file in it."), code="no_file")
        _check_size(os.stat(path).st_size, name)
        with open(path, "rb") as stream:
            return _limited(stream, name)
    except InputError:
        raise
    except (FileNotFoundError, ValueError):
        raise InputError(
            f"{name}: no such file.", remedy("Check the name and the folder."), code="no_file"
        ) from None
    except OSError as error:
        raise _unreadable(name, error) from None


def _unreadable(name: str, error: OSError) -> InputError:
    return InputError(
        f"{name}: cannot be read ({error.strerror}).",
        remedy("Check the path and its permissions, and close the file in other programs."),
        code="unreadable_file",
    )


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
            f"{name}: larger than the limit of {limits.MAX_FILE_BYTES / 1000000.0:g} MB.",
            remedy(
                "Keep only the columns to be fitted, or give each concentration's mean, SD and n."
            ),
            code="too_large",
        )
