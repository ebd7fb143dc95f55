"""A fit's panel for the paper: the figure's controls, the table, the methods and their files.

Nothing is refitted, so the server does this itself, from the result folder.
"""

import contextlib
import gc
import hashlib
import threading
from collections.abc import Iterator, Mapping
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.app.controls import in_page_words
from diffcap_infer.app.fits import RESULT, StoredFit
from diffcap_infer.messages import InputError
from diffcap_infer.pipeline import paper_files
from diffcap_infer.pipeline.folder import ARCHIVE, load_analysis
from diffcap_infer.report.choices import FILE, Choices, keep_choices, kept_choices
from diffcap_infer.report.doubts import alarms
from diffcap_infer.report.glossary import SCREEN
from diffcap_infer.report.html import custom_html
from diffcap_infer.report.paper_text import methods_file
from diffcap_infer.report.plotted import kinds_of_points, series_of

_MOST_LISTED = 200
"""Of a larger screen, the panel offers only so many curves."""
_FILES = {
    **{f"figure.{kind}": kind for kind in paper_files.FIGURE_KINDS},
    **{f"table.{kind}": kind for kind in paper_files.TABLE_KINDS},
}
_WORDS = """{% import "paper.html" as paper with context %}
{{ paper.text("legend-text", "legend", words.legend(analysis, choices)) }}
{% if with_table %}{{ paper.table(paper_table(analysis, choices)) }}{% endif %}
{{ paper.text("methods-text", "methods", words.short_methods(analysis)) }}
"""
_lock = threading.RLock()
"""Matplotlib's settings are common to all threads, and so is the file of choices."""


class Listed(NamedTuple):
    """One curve's row of controls."""

    number: int
    """Its place in the result, by which the controls name it."""
    name: str
    is_drawn: bool
    colour: str
    moved_up: str
    """The order of the drawn curves with this one a place earlier, or "" if it cannot move."""


class Panel(NamedTuple):
    choices: Choices
    curves: list[Listed]
    points: list[str]
    alarms: list[str]
    words: str
    """The legend, the table and the methods, as HTML."""
    version: str
    """It changes with the choices, so that the browser fetches the preview again."""
    problem: str = ""


def panel_of(fit: StoredFit, problem: str = "") -> Panel | None:
    """There is none for a result that cannot be opened. Its page must open all the same."""
    try:
        with _lock:
            analysis, choices = _opened(fit)
            return _panel(analysis, choices)._replace(problem=problem)
    except InputError:
        return None


def change(fit: StoredFit, changes: Mapping[str, Any]) -> str:
    """Keep the choices with these controls changed. Returns what is wrong with them, or ""."""
    from diffcap_infer.report.figures.journal import draw_figure

    with _drawing():
        try:
            analysis, choices = _opened(fit)
            choices = _changed(choices, changes, analysis)
            draw_figure(analysis, choices)
        except InputError as error:
            return in_page_words(error)
        keep_choices(fit.folder / RESULT, choices)
    return ""


def reset(fit: StoredFit) -> None:
    with _lock:
        (fit.folder / RESULT / FILE).unlink(missing_ok=True)


def file(fit: StoredFit, name: str) -> bytes | None:
    """One of the panel's downloads, as it is now. There is none of any other name."""
    if name not in (*_FILES, "methods.txt") or not (fit.folder / RESULT / ARCHIVE).is_file():
        return None
    with _drawing():
        analysis, choices = _opened(fit)
        if name in _FILES:
            return paper_files.content(analysis, choices, _FILES[name])
        return methods_file(analysis).encode("utf-8", "backslashreplace")


@contextlib.contextmanager
def _drawing() -> Iterator[None]:
    """A figure is full of cycles, which this process would otherwise collect too rarely."""
    with _lock:
        try:
            yield
        finally:
            gc.collect()


def _opened(fit: StoredFit) -> tuple[Analysis, Choices]:
    analysis = _analysis(fit.folder / RESULT)
    return analysis, kept_choices(fit.folder / RESULT, analysis.proteins)


@lru_cache(maxsize=2)
def _analysis(folder: Path) -> Analysis:
    """A finished fit never changes, and its page asks several times a second."""
    return load_analysis(folder)


def _panel(analysis: Analysis, choices: Choices) -> Panel:
    from diffcap_infer.report.figures.journal import looks_of

    fits, looks = analysis.proteins, looks_of(analysis, choices)
    numbers = {fit.name: number for number, fit in enumerate(fits)}
    drawn = [numbers[fit.name] for fit in choices.drawn(fits)]
    others = [number for number in range(len(fits[:_MOST_LISTED])) if number not in drawn]
    curves = [Listed(n, fits[n].name, False, "", "") for n in others]
    for place, number in reversed(list(enumerate(drawn))):
        moved = (
            [*drawn[: place - 1], number, drawn[place - 1], *drawn[place + 1 :]] if place else []
        )
        name = fits[number].name
        curves.insert(0, Listed(number, name, True, looks[name].colour, ",".join(map(str, moved))))
    return Panel(
        choices,
        curves,
        kinds_of_points(series_of(choices.drawn(fits))),
        alarms(analysis, None),
        custom_html(_WORDS, analysis, choices=choices, with_table=len(fits) <= SCREEN),
        hashlib.sha256(repr(choices).encode()).hexdigest()[:12],
    )


def _changed(choices: Choices, changes: Mapping[str, Any], analysis: Analysis) -> Choices:
    """A control is named like its choice. One of a single curve ends in that curve's number."""
    names = {str(number): fit.name for number, fit in enumerate(analysis.proteins)}
    given: dict[str, Any] = {"label": {}, "color": {}}
    for control, value in changes.items():
        key, _, number = control.partition("-")
        if key in ("label", "color") and number in names:
            given[key][names[number]] = str(value).strip()
        elif key in ("protein", "order"):
            numbers = value if isinstance(value, list) else str(value).split(",")
            given["protein"] = [names[str(each)] for each in numbers if str(each) in names]
            if not given["protein"]:
                raise InputError("The figure needs one curve at least.")
        elif key in ("band", "residuals"):
            given[key] = bool(value)
        elif key in ("width_mm", "height_mm", "x_scale", "points", "x_label", "y_label"):
            given[key] = str(value).strip()
    return choices.changed(analysis.proteins, **given)
