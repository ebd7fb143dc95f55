"""Paired comparisons on three days: is a mutant 20% slower found, and an equal protein let be?"""

from concurrent.futures import Executor
from typing import Any

import numpy as np
import pandas as pd

import diffcap_infer as dc
from benchmarks.day_sets import XMAP215, Lab, any_protein, draw_days, measure
from benchmarks.studies import OUT, Record, study
from diffcap_infer.analysis.results import DIFFERENT
from diffcap_infer.report.groups import concluded, pairs

_SLOWER = 0.8
_NAMES = ("effect", "v_max")


def _plain_ratio(table: pd.DataFrame, name: str) -> float:
    """The ratio of the effects by arithmetic alone, from the top three concentrations."""
    means = table.groupby(["protein", "concentration_nM"]).velocity_um_per_min.mean().unstack()
    effects = means.iloc[:, -3:].mean(axis=1) - means.iloc[:, 0]
    return float(effects[name] / effects["control"])


def one_trial(seed: int, number: int) -> list[Record]:
    """A control and one other protein on its days. A quarter of the controls are XMAP215.

    In even trials the other has a v_max that is 20% lower, and in odd ones it is the same protein.
    """
    rng, lab, days = np.random.default_rng([seed, 6, number]), Lab(), None
    while days is None:
        days = draw_days(XMAP215 if number % 8 < 2 else any_protein(rng), lab, 3, rng)
    name, factor = ("equal", 1.0) if number % 2 else ("slower", _SLOWER)
    labs = {"control": lab, name: lab._replace(v_max=factor * lab.v_max)}
    table = pd.concat(measure(days, each, protein, "d", rng) for protein, each in labs.items())
    fit = dc.compare(table, check=False, sampler="importance", seed=seed)
    (comparisons,) = pairs(fit._analysis).values()
    by_name = {each.parameter: each for each in comparisons}
    found: Record = {
        "other": name,
        "differs": bool(concluded(comparisons, *DIFFERENT)),
        "converged": fit.converged,
        "plain_ratio": _plain_ratio(table, name),
    }
    for key in _NAMES:
        c = by_name[key]
        found[key] = [c.median, c.lower, c.upper, c.screen_conclusion, c.probability_equivalent]
    return [found]


def _geometric(ratios: Any) -> list[float]:
    """The geometric mean and its standard error."""
    logs = np.log(np.asarray(ratios, float))
    mean = float(np.exp(logs.mean()))
    return [round(mean, 3), round(mean * float(logs.std(ddof=1)) / len(logs) ** 0.5, 3)]


def main(trials: int = 200, seed: int = 1, executor: Executor | None = None) -> dict[str, Any]:
    jobs = [(seed, number) for number in range(trials)]
    records, found = study(one_trial, jobs, OUT / "pair_trial", executor), {}
    for other, truth in ("slower", _SLOWER), ("equal", 1.0):
        own = [record for record in records if record["other"] == other]
        found[other] = {key: sum(r[key] for r in own) for key in ("differs", "converged")}
        found[other] |= {"pairs": len(own), "plain": _geometric([r["plain_ratio"] for r in own])}
        for key in _NAMES:
            median, lower, upper, conclusion, within = zip(*(r[key] for r in own), strict=True)
            found[other][key] = {
                "ratio": _geometric(median),
                "covered": int(np.sum((np.array(lower) < truth) & (truth < np.array(upper)))),
                "span": round(float(np.median(np.divide(upper, lower))), 2),
                "mostly within the margin": sum(chance >= 0.95 for chance in within),
            } | {word: conclusion.count(word) for word in ("smaller", "greater", "equivalent")}
    return found
