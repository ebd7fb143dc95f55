"""report.html, and the short HTML summary that Jupyter shows."""

import hashlib
from base64 import b64encode
from collections.abc import Callable
from functools import cache
from importlib.resources import files
from pathlib import Path
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined, Template, pass_context
from jinja2.runtime import Context
from markupsafe import Markup

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.messages import Notice, Setting, as_flag, grouped
from diffcap_infer.report import (
    comparison_sentences,
    day_sentences,
    doubts,
    glossary,
    grids,
    groups,
    least_squares_sentences,
    methods,
    molecule_sentences,
    paper_text,
    readout_sentences,
    sentences,
    short_answer,
)
from diffcap_infer.report.choices import Choices
from diffcap_infer.report.names import count, listing, printable
from diffcap_infer.report.paper_table import paper_table
from diffcap_infer.report.plotted import is_compact
from diffcap_infer.report.rounding import format_percent
from diffcap_infer.report.screen import screen_page
from diffcap_infer.report.symbols import Symbols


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
        template, more = "screen.html", screen_page(analysis) | _scripts("screen.js", "copy.js")
    else:
        template, more = "report.html", _scripts("copy.js")
    page = _render(template, analysis, name, pictures=pictures, choices=Choices(), **more)
    (folder / "report.html").write_text(page, encoding="utf-8")


def draw_ahead(analysis: Analysis, folder: Path) -> None:
    """Write the figures that `write_report` will need. Several processes may share this work."""
    from diffcap_infer.report.gallery import save_unclaimed

    save_unclaimed(analysis, folder / "figures")


def _scripts(*names: str) -> dict[str, Any]:
    """The page's one script, and the hash by which its policy allows that and no other."""
    script = "".join((files(__package__) / "templates" / name).read_text("utf-8") for name in names)
    digest = hashlib.sha256(script.encode()).digest()
    return {"script": Markup(script), "script_hash": b64encode(digest).decode()}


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
            few=len(fits) <= glossary.FEW_PROTEINS,
            many=len(fits) > glossary.MANY_PROTEINS,
            warnings=[(n.code, n.worded(name), whom) for n, whom in _warnings(analysis).items()],
            is_compact=is_compact(fits),
            name_setting=name,
            symbols=Symbols.of(analysis),
            **more,
        )
    )


def _warnings(analysis: Analysis) -> dict[Notice, list[str]]:
    """Each warning once, with whom it concerns. Another model adds only its own."""
    main = {fit.name: short_answer.warnings_of(fit) for fit in analysis.proteins}
    alarms, found = " ".join(doubts.alarms(analysis)), []
    for name, notices in main.items():
        # A wrong shape has had its warning as an alarm, just above these.
        if any(notice.message in alarms for notice in notices):
            notices = [each for each in notices if each.message not in alarms]
            notices = [each for each in notices if each.code != "check_failed"]
        found += [(sentences.label(name), notice) for notice in notices]
    found += [
        (f"{sentences.label(fit.name)} ({fit.model} model)", notice)
        for fit in analysis.alternatives
        for notice in short_answer.warnings_of(fit)
        if notice not in main[fit.name]
    ]
    return grouped(found)


@pass_context
def _shown(context: Context, value: Any) -> Any:
    """All text goes through this, unless a template has escaped it as the user's own."""
    if isinstance(value, str) and not isinstance(value, Markup):
        return context["symbols"].html(printable(value))
    return value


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
    environment.globals.update(groups=groups, compared=comparison_sentences, days=day_sentences)
    environment.globals.update(molecules=molecule_sentences, readouts=readout_sentences)
    environment.globals.update(short=short_answer, words=paper_text, paper_table=paper_table)
    environment.filters.update(
        printable=printable,
        worded=Notice.worded,
        label=sentences.label,
        listing=listing,
        counted=count,
    )
    return environment
