"""What to measure next, for one quantity of one protein, in the page's words."""

from pathlib import Path
from typing import Any

from diffcap_infer.api.verbs import design
from diffcap_infer.app.fields import MEASUREMENTS

_MOST_STEPS, _WORTHWHILE = 4, 0.95
_REPEATS = {"day": "One more day", "filaments": "More filaments in the same chambers"}


def advice_on(result: Path, protein: str, target: str) -> dict[str, Any]:
    """The best measurement of each kind, best first. No `target` is the first that is open."""
    ranked = design(result, target or None, protein=protein)
    best = ranked[ranked.width_ratio < _WORTHWHILE].drop_duplicates("measurement")
    steps = [(_in_words(row), row.width_ratio) for row in best.head(_MOST_STEPS).itertuples()]
    return {"target": ranked.target[0], "steps": steps}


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
