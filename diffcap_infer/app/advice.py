"""What to measure next, for one quantity of one protein, in the page's words."""

from pathlib import Path
from typing import Any

import numpy as np

from diffcap_infer.api.planning import design
from diffcap_infer.api.verbs import load
from diffcap_infer.app.quantities import MEASUREMENTS
from diffcap_infer.experiment.conditions import groups

_MOST_STEPS, _WORTHWHILE = 4, 0.95
_LENGTH_MATTERS = 0.9
"""Another length is advised only if it leaves this share of the width that the usual one does."""
_REPEATS = {"day": "One more day", "filaments": "More filaments in the same chambers"}


def advice_on(result: Path, protein: str, target: str) -> dict[str, Any]:
    """The best measurement of each kind, best first. No `target` is the first that is open."""
    fit = load(result)
    filaments = _usual_filaments(fit, protein)
    ranked = design(fit, target or None, protein=protein, filaments=filaments)
    return {"target": ranked.target[0], "steps": steps_of(ranked, filaments)}


def _usual_filaments(fit: Any, protein: str) -> int:
    """How many filaments the data have in one condition on one day."""
    curve = fit._protein(protein).curve
    day = np.zeros(len(curve.n)) if curve.day is None else curve.day
    monomer = np.zeros(len(curve.n)) if curve.monomer is None else curve.monomer
    condition, _ = groups(curve.concentration, day, monomer)
    return round(float(np.median(np.bincount(condition, np.nan_to_num(curve.n, nan=1)))))


def steps_of(ranked: Any, filaments: int) -> list[tuple[str, float]]:
    """From the table of `design`: each step in words, and the share of the width that is left."""
    best = {row.measurement: row for row in ranked.drop_duplicates("measurement").itertuples()}
    usual = best["concentration"].width_ratio
    if "length" in best and best["length"].width_ratio > _LENGTH_MATTERS * usual:
        del best["length"]
    worthwhile = [row for row in best.values() if row.width_ratio < _WORTHWHILE]
    return [(_in_words(row, filaments), row.width_ratio) for row in worthwhile[:_MOST_STEPS]]


def _in_words(row: Any, filaments: int) -> str:
    if all(name in MEASUREMENTS for name in row.measurement.split("+")):
        names = " + ".join(MEASUREMENTS[name].label for name in row.measurement.split("+"))
        many = f"about {row.tracks:,.0f} " if row.tracks > 0 else ""
        return f"{names}, from {many}single molecules"
    if row.measurement not in ("concentration", "length", "monomer"):
        return _REPEATS.get(row.measurement, row.measurement.replace("_", " ").capitalize())
    words = f"The velocity of {filaments:,} filaments at {row.concentration_nM:g} nM"
    if filaments == 1:
        words = f"One more point like yours, at {row.concentration_nM:g} nM"
    if row.measurement == "length":
        words += f", on filaments of {row.length_um:.2g} µm"
    if row.measurement == "monomer":
        words += f", with {row.monomer_uM:g} µM of the monomer"
    return words
