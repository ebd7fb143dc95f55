"""The result folder. `fit.npz` holds the whole result; every other file is made from it."""

import contextlib
import json
import os
from collections.abc import Iterable, Iterator
from pathlib import Path

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.messages import InputError
from diffcap_infer.storage import staging, tables
from diffcap_infer.storage.archive import read_archive, write_archive

ARCHIVE = "fit.npz"
REPORT = "report.html"
_DATA_FILES = (
    ARCHIVE,
    "summary.json",
    "summary.csv",
    "comparisons.csv",
    "curve.csv",
    "data.csv",
    "posterior.nc",
)


def destination(out: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> Path:
    """The folder as an absolute path, once it is known that a result can go there."""
    if not os.fspath(out):
        raise InputError("--out is empty. Name a folder.")
    path = Path(os.path.realpath(os.path.expanduser(out)))
    staging.check_destination(path, (*_DATA_FILES, REPORT, "figures/curve.png"))
    for source in inputs:
        if Path(os.path.realpath(source)) in [path / name for name in _DATA_FILES]:
            raise InputError(
                f"The result would replace its own input, {source}. Choose another --out, or copy "
                "that file out of the folder first."
            )
    return path


def save_analysis(analysis: Analysis, out: str | os.PathLike[str]) -> Path:
    from diffcap_infer.report.html import write_report
    from diffcap_infer.storage.netcdf import write_netcdf

    path, fits = destination(out), analysis.proteins
    texts = {
        "summary.json": json.dumps(tables.summary_document(analysis), indent=1, allow_nan=False),
        "summary.csv": tables.as_csv(tables.summary_rows(analysis)),
        "curve.csv": tables.as_csv(tables.curve_rows(analysis)),
        "data.csv": tables.data_csv([fit.curve for fit in fits], [fit.config for fit in fits]),
    }
    if analysis.comparisons:
        texts["comparisons.csv"] = tables.as_csv(tables.comparison_rows(analysis))
    with _writing(path) as folder:
        write_archive(analysis, folder / ARCHIVE)
        for name, text in texts.items():
            (folder / name).write_text(text, "utf-8", "backslashreplace", newline="")
        write_netcdf(analysis, folder / "posterior.nc")
        write_report(analysis, folder)
    return path


def load_analysis(folder: str | os.PathLike[str]) -> Analysis:
    path = Path(os.path.realpath(os.path.expanduser(folder)))
    staging.finish(path)
    if not os.path.isfile(path / ARCHIVE):
        raise InputError(
            f"{folder} is not a result folder: it has no {ARCHIVE}. Name the folder that "
            "`diffcap fit` wrote."
        )
    return read_archive(path / ARCHIVE)


def rebuild_report(folder: str | os.PathLike[str]) -> Path:
    from diffcap_infer.report.html import write_report

    analysis, path = load_analysis(folder), destination(folder)
    with _writing(path, keep=[name for name in _DATA_FILES if (path / name).exists()]) as new:
        write_report(analysis, new)
    return path / REPORT


@contextlib.contextmanager
def _writing(path: Path, keep: list[str] | None = None) -> Iterator[Path]:
    try:
        with staging.replacing(path, keep or ()) as folder:
            yield folder
    except OSError as error:
        raise InputError(
            f"Could not write {path}: {error.strerror or error}. Any earlier result there is "
            "unharmed. Free some space, or choose another folder with --out."
        ) from error
