"""report.html, and the short HTML summary that Jupyter shows."""

from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.messages import Notice, Setting, as_flag, grouped
from diffcap_infer.report import (
    comparison_sentences,
    day_sentences,
    doubts,
    glossary,
    grids,
    least_squares_sentences,
    methods,
    molecule_sentences,
    readout_sentences,
    sentences,
)
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.screen import screen_page
from diffcap_infer.report.terminal import FULL_TABLES


def write_report(
    analysis: Analysis, folder: Path, name: Callable[[Setting], str] = as_flag
) -> None:
    """Write `folder`/report.html, which needs no other file, and the figures beside it.

    `name` words the settings that its remedies speak of.
    """
    # Imported here, since a summary needs no Matplotlib.
    from diffcap_infer.report.gallery import save_figures

    pictures = save_figures(analysis, folder / "figures")
    if len(analysis.proteins) > glossary.SCREEN:
        page = _render("screen.html", analysis, name, pictures=pictures, **screen_page(analysis))
    else:
        page = _render("report.html", analysis, name, pictures=pictures)
    (folder / "report.html").write_text(page, encoding="utf-8")


def prepare() -> None:
    """Do ahead of time what a process's first report would have to."""
    from diffcap_infer.report.gallery import load_fonts

    load_fonts()
    for name in _environment().list_templates(["html"]):
        _environment().get_template(name)


def summary_html(analysis: Analysis) -> str:
    """A fragment with the answer, the estimates and the warnings."""
    return _render("summary.html", analysis)


def custom_html(
    source: str, analysis: Analysis, name: Callable[[Setting], str] = as_flag, **more: Any
) -> str:
    """A template from elsewhere, with the report's macros and sentences at hand."""
    return _render(_environment().from_string(source), analysis, name, **more)


def _render(
    template: str | Template,
    analysis: Analysis,
    name: Callable[[Setting], str] = as_flag,
    **more: Any,
) -> str:
    fits = analysis.proteins
    return (
        _environment()
        .get_template(template)
        .render(
            analysis=analysis,
            fits=fits,
            interval=analysis.options.interval,
            percent=format_percent(analysis.options.interval),
            few=len(fits) <= FULL_TABLES,
            many=len(fits) > glossary.MANY_PROTEINS,
            warnings=[(n.code, n.worded(name), whom) for n, whom in _warnings(analysis).items()],
            name_setting=name,
            **more,
        )
    )


def _warnings(analysis: Analysis) -> dict[Notice, list[str]]:
    """Each warning once, with whom it concerns. Another model adds only its own."""
    main = {fit.name: fit.notices for fit in analysis.proteins}
    found = [(sentences.label(name), each) for name, notices in main.items() for each in notices]
    found += [
        (f"{sentences.label(fit.name)} ({fit.model} model)", notice)
        for fit in analysis.alternatives
        for notice in fit.notices
        if notice not in main[fit.name]
    ]
    return grouped(found)


def _shown(value: Any) -> Any:
    return printable(value) if isinstance(value, str) and not isinstance(value, Markup) else value


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("diffcap_infer.report"),
        autoescape=True,
        undefined=StrictUndefined,
        finalize=_shown,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(doubts=doubts, squares=least_squares_sentences)
    environment.globals.update(name_setting=as_flag, Setting=Setting)
    environment.globals.update(glossary=glossary, grids=grids, methods=methods, say=sentences)
    environment.globals.update(compared=comparison_sentences, days=day_sentences)
    environment.globals.update(molecules=molecule_sentences, readouts=readout_sentences)
    environment.filters.update(
        worded=Notice.worded, label=sentences.label, listing=listing, counted=count
    )
    return environment
