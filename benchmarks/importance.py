"""Does importance sampling give what long NUTS runs give, and how often does it hand over?"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.convergence import CURVES, KNOWLEDGE
from benchmarks.screen_speed import LEVELS
from benchmarks.studies import OUT, Record, study
from diffcap_infer.analysis.draws import Draws
from diffcap_infer.analysis.results import ProteinFit
from diffcap_infer.bundled import bundled_folder
from diffcap_infer.experiment.options import LIKELIHOODS, Options
from diffcap_infer.pipeline.fitting import Fitter
from diffcap_infer.pipeline.intake import Setup, take_in
from diffcap_infer.pipeline.sampling import Sampler
from diffcap_infer.reading import ReadOptions
from diffcap_infer.sampling.diagnostics import bulk_ess

_NAMES = "K_half", "v_max", "v0", "epsilon", "omega_off", "k_on", "tau"
_SHARES = 0.025, 0.25, 0.5, 0.75, 0.975
_LONG_RUN = 4
"""In standard runs."""
_SEEDS = 16
"""Of the importance sampler, whose scatter gives its real Monte Carlo error."""


def cases() -> dict[str, tuple[Any, Setup, str]]:
    data, c = bundled_folder("data"), np.repeat(LEVELS, 6)
    noise, rise = np.random.default_rng(0).standard_normal(len(c)), 3 * c / (c + 20)
    awkward = {
        "flat": 0.2 * noise,
        "straight": c / 100 + 0.1 * noise,
        "very precise": rise + 0.002 * noise,
        "an outlier": rise + 0.2 * noise + 3 * (c == 10),
    }
    found: dict[str, tuple[Any, Setup, str]] = {
        f"{name}, {model}, {known}": (
            data / f"{name}.csv",
            Setup(None, KNOWLEDGE[known], CURVES[name]),
            model,
        )
        for name, model, known in product(CURVES, LIKELIHOODS, KNOWLEDGE)
    }
    for name, velocity in awkward.items():
        table = pd.DataFrame({"concentration_nM": c, "velocity_um_per_min": 1 + velocity})
        found[name] = table, Setup(), LIKELIHOODS[0]
    lengths = data / "synthetic_xmap215_lengths.csv"
    return found | {
        "several lengths": (lengths, Setup(None, KNOWLEDGE["three free"]), "correlated")
    }


def one_case(seed: int, name: str) -> list[Record]:
    data, setup, model = cases()[name]
    options = Options(model, seed=seed, check=False)
    proteins, _ = take_in(data, ReadOptions(), setup, options, strict=True)
    (cheap,) = Fitter(proteins, replace(options, sampler="importance")).run()
    if cheap.diagnostics.sampler == "nuts":
        return [{"case": name, "fell_back": True}]
    (usual,) = Fitter(proteins, replace(options, seed=seed + 1)).run()
    runs = [Draws.of(usual)] + [
        Sampler(replace(options, seed=seed + run)).main_fit(proteins).draws[0]
        for run in range(2, _LONG_RUN + 1)
    ]
    again = [
        Sampler(replace(options, sampler="importance", seed=seed + _LONG_RUN + run)).main_fit(
            proteins
        )
        for run in range(1, _SEEDS + 1)
    ]
    stated = np.mean([1 / each.diagnostics.ess_bulk_min for each in again])
    scores, biases, scatters = [], [], []
    for quantity, share in product(_NAMES, _SHARES):
        long = np.reshape([run.quantities[quantity] for run in runs], (4 * _LONG_RUN, -1))
        level, unit = np.quantile(long, share), np.sqrt(share * (1 - share))
        inverse = 1 / bulk_ess(1.0 * (long < level))
        gap = (np.mean(cheap.draws[quantity] < level) - share) / unit
        scores.append(gap / np.sqrt(inverse + 1 / cheap.diagnostics.ess_bulk_min))
        gaps = [(np.mean(x.draws[0].quantities[quantity] < level) - share) / unit for x in again]
        biases.append(np.mean(gaps) / np.sqrt(inverse + np.var(gaps, ddof=1) / _SEEDS))
        scatters.append(np.std(gaps, ddof=1) / np.sqrt(stated))
    (other,) = Fitter(proteins, options).run()
    return [
        {"case": name, "fell_back": False, "z": scores, "bias_z": biases, "scatter": scatters}
        | {"verdicts": len(usual.estimates), "differing": _differing(cheap, usual)}
        | {"differing_by_seed": _differing(other, usual)}
    ]


def _differing(*fits: ProteinFit) -> dict[str, list[str]]:
    verdicts = {q: [fit.estimates[q].determined_by for fit in fits] for q in fits[0].estimates}
    return {q: both for q, both in verdicts.items() if len(set(both)) > 1}


def main(seed: int = 1) -> dict[str, Any]:
    records = study(one_case, [(seed, name) for name in cases()], OUT / "importance")
    kept = [record for record in records if not record["fell_back"]]

    def sizes(key: str) -> dict[str, float]:
        found = np.abs(np.concatenate([record[key] for record in kept]))
        return {"rms": round(np.sqrt(np.mean(found**2)), 2), "largest": round(found.max(), 2)}

    return {
        "cases": len(records),
        "fell_back": [record["case"] for record in records if record["fell_back"]],
        "quantiles": sum(len(record["z"]) for record in kept),
        "one run's gap, in errors from its ESS": sizes("z"),
        "the mean gap of many runs, in errors from their scatter": sizes("bias_z"),
        "that scatter over the error from the ESS": sizes("scatter"),
        "verdicts": sum(record["verdicts"] for record in kept),
    } | {
        key: {record["case"]: record[key] for record in kept if record[key]}
        for key in ("differing", "differing_by_seed")
    }
