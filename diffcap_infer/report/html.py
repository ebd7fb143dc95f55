"""report.html, and the short HTML summary that Jupyter shows."""

from functools import cache
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template
from markupsafe import Markup

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.report import (
    comparison_sentences,
    day_sentences,
    glossary,
    grids,
    methods,
    molecule_sentences,
    sentences,
)
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.screen import screen_page
from diffcap_infer.report.terminal import FULL_TABLES


def write_report(analysis: Analysis, folder: Path) -> None:
    """Write `folder`/report.html, which needs no other file, and the figures beside it."""
    # Imported here, since a summary needs no Matplotlib.
    from diffcap_infer.report.gallery import save_figures

    pictures = save_figures(analysis, folder / "figures")
    if len(analysis.proteins) > glossary.SCREEN:
        page = _render("screen.html", analysis, pictures=pictures, **screen_page(analysis))
    else:
        page = _render("report.html", analysis, pictures=pictures)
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


def custom_html(source: str, analysis: Analysis, **more: Any) -> str:
    """A template from elsewhere, with the report's macros and sentences at hand."""
    return _render(_environment().from_string(source), analysis, **more)


def _render(template: str | Template, analysis: Analysis, **more: Any) -> str:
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
            warnings=_warnings(analysis),
            **more,
        )
    )


def _warnings(analysis: Analysis) -> list[tuple[str, str, list[str]]]:
    """(code, message, whom it concerns), with a message that several fits have given once."""
    found: dict[tuple[str, str], list[str]] = {}
    main = {fit.name: fit for fit in analysis.proteins}
    for fit in (*analysis.proteins, *analysis.alternatives):
        chosen, name = main[fit.name], sentences.label(fit.name)
        for notice in fit.notices:
            if fit is chosen or notice not in chosen.notices:
                whom = name if fit is chosen else f"{name} ({fit.model} model)"
                found.setdefault((notice.code, notice.message), []).append(whom)
    return [(code, message, names) for (code, message), names in found.items()]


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
    environment.globals.update(glossary=glossary, grids=grids, methods=methods, say=sentences)
    environment.globals.update(compared=comparison_sentences, days=day_sentences)
    environment.globals.update(molecules=molecule_sentences)
    environment.filters.update(label=sentences.label, listing=listing, counted=count)
    return environment
