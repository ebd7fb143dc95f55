"""What can be taken away from a fit. A request picks from these lists, and names no path."""

import re
import tempfile
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path

from diffcap_infer.app.fits import NOTES, RESULT, StoredFit
from diffcap_infer.app.store import STATE
from diffcap_infer.app.upgrade import OLD_STATE
from diffcap_infer.reading.curves.days import natural_order

TABLES = {
    "summary.csv": "Estimates",
    "comparisons.csv": "Comparisons",
    "curve.csv": "Fitted curve",
    "data.csv": "Data as read",
}
_PICTURES = {
    r"curves(-\d+)?": "The curves",
    "curve": "The curve",
    "trends": "Against the condition",
    "intensity": "The tips' intensity",
    "overview": "Every protein",
    r"comparison(-\d+)?": "The comparison",
    "molecules": "The single molecules",
}
"""The figures that the fit's page shows. Those of many proteins have several pages."""


def pictures(files: Iterable[str]) -> list[tuple[str, str]]:
    """The files to show, each with its words."""
    names = sorted(files, key=natural_order)
    return [
        (name, words)
        for stem, words in _PICTURES.items()
        for name in names
        if re.fullmatch(rf"figures/{stem}\.svg", name)
    ]


def result_files(fit: StoredFit) -> dict[str, Path]:
    """By their place in the result folder."""
    return _files(fit.folder / RESULT)


def archive(fit: StoredFit, name: str) -> dict[str, Path]:
    """The members of `figures.zip`, or of `all.zip`; nothing for any other name."""
    if name == "figures.zip":
        return _files(fit.folder / RESULT / "figures")
    every = _files(fit.folder) if name == "all.zip" else {}
    ours = NOTES, STATE, OLD_STATE
    return {name: path for name, path in every.items() if name.split("/")[0] not in ours}


def zipped(members: dict[str, Path], top: str) -> Iterator[bytes]:
    with tempfile.TemporaryFile() as file:
        with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as packed:
            for name, path in members.items():
                packed.write(path, f"{top}/{name}")
        file.seek(0)
        while chunk := file.read(1 << 20):
            yield chunk


def _files(folder: Path) -> dict[str, Path]:
    found = sorted(path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path for path in found}
