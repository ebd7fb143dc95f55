"""What the worker writes for the page: the report's own sentences, and what to measure next."""

import contextlib
from functools import partial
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
from diffcap_infer.report.names import count
from diffcap_infer.report.rounding import format_estimate
from diffcap_infer.report.sentences import alarms

_MOST_STEPS, _WORTHWHILE = 3, 0.95
_REPEATS = {"day": "One more day", "filaments": "More filaments in the same chambers"}


def answer_of(analysis: Analysis, only: str) -> dict[str, str]:
    """Fragments of HTML, by their place on the page."""
    source = (files(__package__) / "templates" / "answer.html").read_text("utf-8")
    names = [fit.name for fit in analysis.proteins]
    plain = partial(in_page_words, only=only)
    return {
        part: with_symbols(custom_html(source, analysis, part=part, plain=plain), names)
        for part in ("answer", "warnings", "estimates")
    }


def gist(analysis: Analysis) -> str:
    """A few words that tell this fit from the others in a list."""
    if alarms(analysis):
        return "See its warning"
    fits = analysis.proteins
    if len(fits) > 1:
        return count(len(fits), "protein")
    return f"K_half {format_estimate('K_half', fits[0].estimates['K_half'])}"


def next_steps(analysis: Analysis) -> list[tuple[str, list[dict[str, Any]]]]:
    """For each protein, how best to narrow K_half, and the first quantity that is still open."""
    found, whole = [], Fit(analysis)
    for fit in analysis.proteins[:MANY_PROTEINS]:
        advice: dict[str, dict[str, Any]] = {}
        for target in None, "K_half":
            with contextlib.suppress(InputError):  # it is fixed
                if target not in advice:
                    ranked = design(whole, target, protein=fit.name)
                    advice[ranked.target[0]] = _advice(ranked)
        if advice:
            found.append((fit.name, list(advice.values())[::-1]))
    return found


def _advice(ranked: Any) -> dict[str, Any]:
    """The best measurement of each kind, best first."""
    best = ranked[ranked.width_ratio < _WORTHWHILE].drop_duplicates("measurement")
    steps = [(_in_words(row), row.width_ratio) for row in best.head(_MOST_STEPS).itertuples()]
    return {"target": ranked.target[0], "meaning": MEANINGS[ranked.target[0]], "steps": steps}


def _in_words(row: Any) -> str:
    if all(name in MEASUREMENTS for name in row.measurement.split("+")):
        names = [MEASUREMENTS[name].label for name in row.measurement.split("+")]
        many = f"about {row.tracks:,.0f} " * bool(row.tracks > 0)
        return f"{' + '.join(names)}, from {many}single molecules"
    if row.measurement == "concentration":
        return f"The velocity at {row.concentration_nM:g} nM"
    if row.measurement == "length":
        return f"The velocity at {row.concentration_nM:g} nM, on {row.length_um:.2g} µm filaments"
    return _REPEATS.get(row.measurement, row.measurement.replace("_", " ").capitalize())
