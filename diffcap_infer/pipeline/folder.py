"""The result folder. `fit.npz` holds the whole result; every other file is made from it."""

import contextlib
import os
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from diffcap_infer.analysis.results import Analysis, Comparison
from diffcap_infer.messages import InputError, Setting, as_flag, remedy, unknown_name
from diffcap_infer.model.terms.molecules import MoleculeTerm
from diffcap_infer.pipeline.jobs import meanwhile
from diffcap_infer.report.glossary import FEW_PROTEINS, MANY_PROTEINS, SCREEN
from diffcap_infer.report.names import file_stems
from diffcap_infer.report.paper_text import methods_file
from diffcap_infer.storage import screens, staging, tables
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
    "tracks.csv",
)
_METHODS = "methods.txt"
_OUT = Setting("out")


def destination(out: str | os.PathLike[str], inputs: Iterable[str | os.PathLike[str]] = ()) -> Path:
    """The folder as an absolute path, once it is known that a result can go there."""
    if not os.fspath(out):
        raise InputError("it is empty.", remedy("Name a folder."), code="bad_folder", field=_OUT)
    path = Path(os.path.realpath(os.path.expanduser(out)))
    staging.check_destination(path, (*_DATA_FILES, REPORT, _METHODS, "figures/curve.png"))
    for source in inputs:
        if Path(os.path.realpath(source)) in [path / name for name in _DATA_FILES]:
            raise InputError(
                f"The result would replace its own input, {source}.",
                remedy("Choose another {}, or copy that file out of the folder first.", _OUT),
                code="bad_folder",
            )
    return path


def save_analysis(
    analysis: Analysis,
    out: str | os.PathLike[str],
    spare: Executor | None = None,
    name: Callable[[Setting], str] = as_flag,
) -> Analysis:
    """Returns the analysis, whose outlines, if it is a screen, now point into `out`.

    A `spare` process on this machine draws the report while the other files are written. `name`
    words the settings that the report's remedies speak of.
    """
    from diffcap_infer.report.html import draw_ahead, write_report

    path, count = destination(out), len(analysis.proteins)
    apart = count > screens.MOST_TOGETHER
    if not apart:
        analysis = screens.opened(analysis)  # most curves of a screen may have failed
    with _writing(path) as folder:
        stored = screens.write_proteins(analysis, folder) if apart else analysis
        draws = partial(_write_draws, stored, folder)
        texts = partial(_write_texts, analysis, folder)
        report = partial(write_report, analysis, folder, name)
        if count > SCREEN:
            # So many draws are mostly copied and written, which leaves the interpreter free.
            with ThreadPoolExecutor(1) as thread, meanwhile(thread, draws):
                texts()
                report()
        elif spare and FEW_PROTEINS <= count <= MANY_PROTEINS:
            # There are so many figures that it pays to import Matplotlib here too.
            with meanwhile(spare, partial(draw_ahead, analysis, folder)):
                draws()
                draw_ahead(analysis, folder)
            with meanwhile(spare, report):
                texts()
        else:
            with meanwhile(spare, report):
                draws()
                texts()
    return screens.located(stored, path)


def _write_draws(analysis: Analysis, folder: Path) -> None:
    from diffcap_infer.storage.netcdf import write_netcdf

    if len(analysis.proteins) <= screens.MOST_TOGETHER:
        write_netcdf(analysis, folder / "posterior.nc")
    write_archive(analysis, folder / ARCHIVE)


def _write_texts(analysis: Analysis, folder: Path) -> None:
    fits = analysis.proteins
    texts = {
        "summary.json": tables.summary_json(analysis),
        "summary.csv": tables.csv_lines(tables.summary_rows(analysis)),
        "curve.csv": tables.csv_lines(tables.curve_rows(analysis)),
        "data.csv": [tables.data_csv([fit.curve for fit in fits], [fit.config for fit in fits])],
        _METHODS: [methods_file(analysis)],
    }
    if analysis.comparisons:
        texts["comparisons.csv"] = tables.csv_lines(tables.comparison_rows(analysis))
    if any(fit.config.molecules and fit.config.molecules.track_list for fit in fits):
        texts["tracks.csv"] = tables.csv_lines(_track_rows(analysis))
    for file_name, pieces in texts.items():
        with open(folder / file_name, "w", -1, "utf-8", "backslashreplace", newline="") as file:
            file.writelines(pieces)


def _track_rows(analysis: Analysis) -> Iterator[dict[str, Any]]:
    for fit in analysis.proteins:
        if (molecules := fit.config.molecules) and molecules.track_list:
            # A mechanism without rates has no use for any track.
            fitted = MoleculeTerm in fit.model.terms
            for row in molecules.track_list.rows():
                yield {"protein": fit.name, **row, "used": row["used"] and fitted}


def one_protein(analysis: Analysis, name: str) -> Analysis:
    """The whole result of one protein, beside the curves that it was compared with."""
    if analysis.shared:
        raise InputError(
            "a joint fit cannot be taken apart.",
            remedy("Its report has them all."),
            code="joint_fit",
            field=Setting("protein"),
        )
    parts = analysis.by_protein()
    if name not in parts:
        raise unknown_name("protein", name, parts, Setting("protein"))
    names = [each for c in parts[name].comparisons for each in _beside(c)]
    names = list(dict.fromkeys([*names, name]))
    own = replace(parts[name], proteins=tuple(parts[each].proteins[0] for each in names))
    return screens.opened(own)


def _beside(c: Comparison) -> list[str]:
    return [name for name in (c.reference, c.versus_reference, c.versus_protein) if name]


def load_analysis(folder: str | os.PathLike[str]) -> Analysis:
    path = Path(os.path.realpath(os.path.expanduser(folder)))
    staging.finish(path)
    if not os.path.isfile(path / ARCHIVE):
        raise InputError(
            f"{folder} is not a result folder: it has no {ARCHIVE}.",
            remedy("Name the folder that a fit wrote."),
            code="no_result",
        )
    return screens.located(read_archive(path / ARCHIVE), path)


def rebuild_report(folder: str | os.PathLike[str]) -> Path:
    from diffcap_infer.report.html import write_report

    analysis, path = load_analysis(folder), destination(folder)
    kept = [name for name in _DATA_FILES if (path / name).exists()]
    kept += [
        Path(f.stored_in).relative_to(path).as_posix() for f in analysis.proteins if f.stored_in
    ]
    with _writing(path, kept) as new:
        write_report(analysis, new)
        (new / _METHODS).write_text(methods_file(analysis), "utf-8", "backslashreplace", "")
    return path / REPORT


def report_protein(folder: str, protein: str, out: str | None) -> Path:
    source = destination(folder)
    analysis = load_analysis(folder)
    own = one_protein(analysis, protein)
    # Among all the names, "WT" and "wt" get a folder each.
    stem = file_stems(fit.name for fit in analysis.proteins)[protein]
    beside = source.with_name(f"{source.name}-{stem}")
    path = destination(beside if out is None else out)
    if path == source:
        raise InputError(
            "it would replace the whole result by one protein.",
            remedy("Name another folder."),
            code="bad_folder",
            field=_OUT,
        )
    save_analysis(own, path)
    return path / REPORT


@contextlib.contextmanager
def _writing(path: Path, keep: list[str] | None = None) -> Iterator[Path]:
    try:
        with staging.replacing(path, keep or ()) as folder:
            yield folder
    except OSError as error:
        raise InputError(
            f"Could not write {path}: {error.strerror or error}. Any earlier result there is "
            "unharmed.",
            remedy("Free some space, or choose another folder with {}.", _OUT),
            code="cannot_write",
        ) from error
