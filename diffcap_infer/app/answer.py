"""What the worker writes for the page: the report's own sentences, and what to measure next."""

from importlib.resources import files
from typing import Any

from diffcap_infer.analysis.results import Analysis
from diffcap_infer.api.result import Fit
from diffcap_infer.api.verbs import design
from diffcap_infer.app.fields import MEASUREMENTS
from diffcap_infer.app.wording import in_page_words, with_symbols
from diffcap_infer.messages import InputError
from diffcap_infer.report.glossary import MANY_PROTEINS, MEANINGS
from diffcap_infer.report.html import custom_html

_MOST_STEPS = 4
_REPEATS = {"day": "One more day", "filaments": "More filaments in the same chambers"}


def answer_of(analysis: Analysis) -> dict[str, str]:
    """Fragments of HTML, by their place on the page."""
    source = (files(__package__) / "templates" / "answer.html").read_text("utf-8")
    names = [fit.name for fit in analysis.proteins]
    return {
        part: with_symbols(custom_html(source, analysis, part=part, plain=in_page_words), names)
        for part in ("answer", "warnings", "estimates")
    }


def next_steps(analysis: Analysis) -> list[dict[str, Any]]:
    """For each protein, the best measurement of each kind, best first."""
    found = []
    for fit in analysis.proteins[:MANY_PROTEINS]:
        try:
            ranked = design(Fit(analysis), protein=fit.name)
        except InputError:  # everything that could be narrowed is fixed
            continue
        best, target = ranked.drop_duplicates("measurement").head(_MOST_STEPS), ranked.target[0]
        steps = [(_in_words(row), float(row.width_ratio)) for row in best.itertuples()]
        meaning = MEANINGS.get(target, "")
        found.append({"protein": fit.name, "target": target, "meaning": meaning, "steps": steps})
    return found


def _in_words(row: Any) -> str:
    if row.measurement in MEASUREMENTS:
        return f"{MEASUREMENTS[row.measurement].label}, from single molecules"
    if row.measurement == "concentration":
        return f"The velocity at {row.concentration_nM:g} nM"
    if row.measurement == "length":
        return f"The velocity at {row.concentration_nM:g} nM, on {row.length_um:.2g} µm filaments"
    return _REPEATS.get(row.measurement, row.measurement.replace("_", " ").capitalize())
