"""Two proteins in two salts: is an interaction called only where there is one?"""

from concurrent.futures import Executor
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import diffcap_infer as dc
from benchmarks.day_sets import XMAP215, Days, Lab, any_protein, draw_days, measure
from benchmarks.studies import OUT, Record, chosen, study
from diffcap_infer.analysis.results import DIFFERENT, PROTEIN, Comparison
from diffcap_infer.messages import silent
from diffcap_infer.pipeline.comparing import Comparer
from diffcap_infer.pipeline.contrast import Contrast

_PROTEINS = 7
"""XMAP215 and six from the default priors. The number shares no factor with those of `DESIGNS`."""
DESIGNS = ("one day", "one control", "one day", "three days")
"""Designs take these in turn. With one control, both proteins in a salt have the same zero."""
_LEVELS = np.array([0, 0.25, 0.5, 1, 2, 4, 8, 16])
"""The concentrations, in multiples of the wild type's K_half in the lower salt."""
_GRID = np.geomspace(0.004, 100, 23)
"""The lattice is simulated at these multiples, and its log-odds are interpolated."""
_MOST_K, _MOST_SPEED = 2.5, 1.4
"""The mutation and the salt each change K_half and v_max by up to these factors, either way."""
INTERACTIONS = {"none": (1.0, 1.0), "K_half": (3.0, 1.0), "v_max": (1.0, 0.6)}
"""The further factors on K_half and on v_max that the mutant has in the higher salt alone."""
_NAMES = ("K_half", "v_max")


@cache
def _lattice(seed: int, protein: int) -> Days:
    rng, found, still = np.random.default_rng([seed, 8, protein]), None, Lab(0.0, 0.0)
    while found is None:
        found = draw_days(any_protein(rng) if protein else XMAP215, still, 1, rng, _GRID)
    return found


def two_by_two(seed: int, number: int, interaction: str) -> pd.DataFrame:
    """One row a filament. A factor on both on-rates is exactly a factor on K_half."""
    rng, lab = np.random.default_rng([seed, 9, number, len(interaction)]), Lab()
    lattice, design = _lattice(seed, number % _PROTEINS), DESIGNS[number % len(DESIGNS)]
    odds = np.log(lattice.density[0] / (1 - lattice.density[0]))
    c = np.array([float(f"{level:.3g}") for level in _LEVELS * lattice.k_half])
    count = 3 if design == "three days" else 1
    speed, potency = (rng.normal(0, sd, (count, 1)) for sd in lab[:2])
    by_mutation, by_salt = np.array([_MOST_K, _MOST_SPEED]) ** rng.uniform(-1, 1, (2, 2))
    cells = {
        ("WT", 50): np.ones(2),
        ("mutant", 50): by_mutation,
        ("WT", 100): by_salt,
        ("mutant", 100): by_mutation * by_salt * INTERACTIONS[interaction],
    }
    tables = []
    for (name, salt), (weaker, faster) in cells.items():
        active = np.log(c[1:] / weaker) + potency
        density = 1 / (1 + np.exp(-np.interp(active, np.log(lattice.concentration), odds)))
        days = Days(c, np.c_[np.zeros(count), density], speed, 0 * speed, np.nan)
        table = measure(days, lab._replace(v_max=faster * lab.v_max), name, "d", rng)
        tables.append(table.assign(**{"KCl (mM)": salt}))
    table = pd.concat(tables, ignore_index=True)
    if design == "one control":
        table = table[(table.concentration_nM > 0) | (table.protein == "WT")]
        table = table.assign(protein=table.protein.where(table.concentration_nM > 0, "buffer"))
    return table if count > 1 else table.drop(columns="day")


def _ratios_of_ratios(fit: dc.Fit) -> list[Comparison]:
    """Those that `compare` gives, without the paired fits between salts, which they do not use."""
    asked = Contrast("WT", (), 1.25).questions([each.curve for each in fit._analysis.proteins])
    asked = asked._replace(pairs=[pair for pair in asked.pairs if pair.factor == PROTEIN])
    found = Comparer(fit._analysis, 1.25, silent).answer(asked).comparisons
    return [each for each in found if each.is_interaction]


def one_design(seed: int, number: int, interaction: str) -> list[Record]:
    table = two_by_two(seed, number, interaction)
    crossed = _ratios_of_ratios(dc.fit(table, check=False, sampler="importance", seed=seed))
    found: Record = {
        "interaction": interaction,
        "design": DESIGNS[number % len(DESIGNS)],
        "called": any(each.screen_conclusion in DIFFERENT for each in crossed),
    }
    for c in crossed:
        found[c.parameter] = [c.lower, c.upper, c.screen_conclusion, c.determined_by]
    return [found]


def _tally(records: list[Record], truths: tuple[float, float]) -> dict[str, Any]:
    found: dict[str, Any] = {"designs": len(records), "called": sum(r["called"] for r in records)}
    for name, truth in zip(_NAMES, truths, strict=True):
        judged = [record[name] for record in records if record[name][3] == "data"]
        found[name] = {
            "determined": len(judged),
            "covered": sum(lower < truth < upper for lower, upper, *_ in judged),
            "called": sum(record[name][2] in DIFFERENT for record in records),
        }
    return found


def main(
    without: int = 100, with_each: int = 12, seed: int = 1, executor: Executor | None = None
) -> dict[str, Any]:
    """So many designs `without` an interaction, and so many `with_each` kind of it."""
    counts = dict.fromkeys(INTERACTIONS, with_each) | {"none": without}
    jobs = [(seed, number, kind) for kind, count in counts.items() for number in range(count)]
    records, found = study(one_design, jobs, OUT / "interaction_trial", executor), {}
    for kind, truths in INTERACTIONS.items():
        own = chosen(records, interaction=kind)
        found[kind] = _tally(own, truths)
        found[kind]["by design"] = {d: _tally(chosen(own, design=d), truths) for d in DESIGNS}
    return found
