"""What the worker writes for the page, in the report's own sentences."""

from importlib.resources import files
from typing import Any

from diffcap_infer.analysis.assumptions import DAY_PRIORS
from diffcap_infer.analysis.results import DIFFERENT, Analysis, ProteinFit
from diffcap_infer.app.controls import as_control
from diffcap_infer.model.parts import of_the_assay
from diffcap_infer.report.doubts import alarms
from diffcap_infer.report.glossary import meanings
from diffcap_infer.report.groups import concluded, conclusion, pairs
from diffcap_infer.report.html import custom_html
from diffcap_infer.report.plotted import is_compact
from diffcap_infer.report.quoted import as_quoted
from diffcap_infer.report.rounding import format_comparison, format_estimate
from diffcap_infer.report.sentences import how_many

_MAIN = ("K_half", "v_max")


def answer_of(analysis: Analysis) -> dict[str, Any]:
    """Fragments of HTML by their place on the page, and what advice can be asked for."""
    source = (files(__package__) / "templates" / "answer.html").read_text("utf-8")
    names = [fit.name for fit in analysis.proteins]
    fragments = {
        part: custom_html(source, analysis, as_control, part=part)
        for part in ("answer", "context", "warnings", "estimates")
    }
    targets = {
        name: meanings().get(name, name)
        for fit in analysis.proteins
        for name, estimate in fit.estimates.items()
        if estimate.determined_by != "fixed" and name not in of_the_assay()
    }
    starts = [first_target(fit) for fit in analysis.proteins]
    about = {"proteins": names, "targets": targets, "starts": starts}
    return fragments | about | {"is_compact": is_compact(analysis.proteins)}


def first_target(fit: ProteinFit) -> str:
    """What a warning of too few days is about, so that the advice agrees with it; or else none."""
    resting = (name for name in _MAIN if DAY_PRIORS in fit.estimates[name].rests_on)
    return next(resting, "")


def gist(analysis: Analysis) -> str:
    """A few words that tell this fit from the others in a list."""
    if alarms(analysis):
        return "See its warning"
    fits = analysis.proteins
    ratios = [c for c in analysis.comparisons if c.parameter in _MAIN and c.kind == "ratio"]
    differing = [c for c in ratios if conclusion(c) in DIFFERENT]
    if ratios and len(fits) == 2:
        shown = (differing or ratios)[0]
        return f"{shown.parameter} ratio {format_comparison(shown)}"
    if ratios:
        differ = [bool(concluded(group, *DIFFERENT)) for group in pairs(analysis).values()]
        return f"A difference in {sum(differ)} of {len(differ)}"
    if len(fits) > 1:
        return how_many(fits)
    return f"K_half {format_estimate('K_half', as_quoted(fits[0], 'K_half'))}"
