"""Replacing a result so that no failure damages the earlier one, or anything of the user's.

New files are written in full elsewhere. One rename then marks them ready, and they are moved in.
If the process dies during those moves, the next save or load finishes them. A manifest lists the
files that are ours, and no other file is ever replaced or deleted.
"""

import contextlib
import glob
import os
import secrets
import shutil
import time
from collections.abc import Iterable, Iterator
from pathlib import Path

from diffcap_infer import interrupts
from diffcap_infer.messages import InputError, Setting, remedy

MANIFEST = "diffcap-files.txt"
_ABANDONED_S = 3600


def check_destination(path: Path, names: Iterable[str]) -> None:
    """Refuse a folder into which `names` cannot safely be written."""
    try:
        existing = next(place for place in (path, *path.parents) if place.exists())
    except OSError as error:
        raise _unusable(f"cannot use {path} ({error.strerror}).", "Choose another.") from None
    if not existing.is_dir():
        raise _unusable(f"{existing} is a file.", "Name a folder.")
    if not os.access(existing, os.W_OK | os.X_OK):
        raise _unusable(f"{existing} is not writable.", "Choose another folder.")
    finish(path)
    ours = _listed(path)
    for name in names:
        target = path / name
        blocked = target.is_dir() or (target.parent.exists() and not target.parent.is_dir())
        if blocked or (os.path.lexists(target) and name not in ours):
            raise _unusable(
                f"{target} was not written by diffcap, and is in the way.",
                "Move it, or choose another folder.",
            )


def _unusable(cause: str, advice: str) -> InputError:
    return InputError(cause, remedy(advice), code="unusable_folder", field=Setting("out"))


def check_closed(path: Path) -> None:
    """Refuse, before any work is done, a result whose files Windows would not let us replace."""
    for file in sorted(path / name for name in _listed(path)):
        try:
            if os.access(file, os.W_OK):
                file.open("rb+").close()
        except PermissionError:
            raise _unusable(
                f"{file} is open in another program, such as Excel, and cannot be replaced.",
                "Close it, or choose another folder.",
            ) from None


@contextlib.contextmanager
def replacing(path: Path, keep: Iterable[str] = ()) -> Iterator[Path]:
    """Yield an empty folder. If the block succeeds, its files replace all of ours but `keep`."""
    interrupts.stop_if_interrupted()
    path.parent.mkdir(parents=True, exist_ok=True)
    prefix = _beside(path, "staging-")
    for stale in prefix.parent.glob(glob.escape(prefix.name) + "*"):
        if time.time() - stale.stat().st_mtime > _ABANDONED_S:
            shutil.rmtree(stale, ignore_errors=True)
    staging = prefix.with_name(prefix.name + secrets.token_hex(6))
    try:
        staging.mkdir()
        with interrupts.remembering():
            yield staging
            names = _files(staging)
            (staging / MANIFEST).write_text("\n".join(sorted({*names, *keep})) + "\n", "utf-8")
            for name in (*names, MANIFEST):
                with (staging / name).open("rb+") as file:
                    os.fsync(file.fileno())
            check_destination(path, names)
            interrupts.stop_if_interrupted()
        staging.rename(_beside(path, "ready") if path.exists() else path)
        finish(path)
    finally:
        shutil.rmtree(staging, ignore_errors=True)
        # Ctrl-C may have landed among the moves.
        finish(path)


def finish(path: Path) -> None:
    """Move in the files that are marked ready, if there are any."""
    ready = _beside(path, "ready")
    if not os.path.isdir(ready):
        return
    try:
        if (ready / MANIFEST).exists():
            # A spreadsheet that holds one table open must not keep the report from being renewed.
            for name in sorted(_files(ready), key=lambda name: name.endswith(".csv")):
                (path / name).parent.mkdir(parents=True, exist_ok=True)
                os.replace(ready / name, path / name)
            for name in _listed(path) - _listed(ready):
                (path / name).unlink(missing_ok=True)
            os.replace(ready / MANIFEST, path / MANIFEST)
    except OSError as error:
        raise InputError(
            f"Could not replace {error.filename2 or error.filename or path} ({error.strerror}), "
            f"so {path} is part old and part new. The rest of the new result waits in {ready}. "
            f"Close any program that has the file open, and run: diffcap report {path}"
        ) from error
    shutil.rmtree(ready, ignore_errors=True)


def _beside(path: Path, role: str) -> Path:
    """A hidden place on the same file system: next to `path` if possible, else inside it."""
    inside = os.path.exists(path) and (os.path.ismount(path) or not os.access(path.parent, os.W_OK))
    return (path if inside else path.parent) / f".{path.name[:100]}.diffcap-{role}"


def _files(folder: Path) -> list[str]:
    found = (file.relative_to(folder).as_posix() for file in folder.rglob("*") if file.is_file())
    return [name for name in found if name != MANIFEST]


def _listed(folder: Path) -> set[str]:
    try:
        names = (folder / MANIFEST).read_text("utf-8").splitlines()
    except (OSError, ValueError):
        return set()
    return {name for name in names if folder.resolve() in (folder / name).resolve().parents}
