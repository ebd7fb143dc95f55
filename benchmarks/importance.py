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
from diffcap_infer.bundled import bundled_folder
from diffcap_infer.experiment.options import LIKELIHOODS, Options
from diffcap_infer.model.problem import Task
from diffcap_infer.pipeline.fitting import Fitter
from diffcap_infer.pipeline.intake import Setup, take_in
from diffcap_infer.pipeline.sampling import Sampler
from diffcap_infer.reading import ReadOptions
from diffcap_infer.sampling.diagnostics import bulk_ess

_NAMES = "K_half", "v_max", "v0", "epsilon", "omega_off", "k_on", "tau"
_SHARES = 0.025, 0.25, 0.5, 0.75, 0.975
_LONG_RUN = 4
"""In standard runs."""


def _cases() -> dict[str, tuple[Any, Setup, str]]:
    data, c = bundled_folder("data"), np.repeat(LEVELS, 6)
    noise, rise = np.random.default_rng(0).standard_normal(len(c)), 3 * c / (c + 20)
    awkward = {
        "flat": 0.2 * noise,
        "straight": c / 100 + 0.1 * noise,
        "very precise": rise + 0.002 * noise,
        "an outlier": rise + 0.2 * noise + 3 * (c == 10),
    }
    cases: dict[str, tuple[Any, Setup, str]] = {
        f"{name}, {model}, {known}": (
            data / f"{name}.csv",
            Setup(None, KNOWLEDGE[known], CURVES[name]),
            model,
        )
        for name, model, known in product(CURVES, LIKELIHOODS, KNOWLEDGE)
    }
    for name, velocity in awkward.items():
        table = pd.DataFrame({"concentration_nM": c, "velocity_um_per_min": 1 + velocity})
        cases[name] = table, Setup(), LIKELIHOODS[0]
    lengths = data / "synthetic_xmap215_lengths.csv"
    return cases | {
        "several lengths": (lengths, Setup(None, KNOWLEDGE["three free"]), "correlated")
    }


def one_case(seed: int, name: str) -> list[Record]:
    data, setup, model = _cases()[name]
    options = Options(model, seed=seed, check=False)
    subjects, _ = take_in(data, ReadOptions(), setup, options, strict=True)
    (cheap,) = Fitter(subjects, replace(options, sampler="importance")).run()
    if cheap.diagnostics.sampler == "nuts":
        return [{"case": name, "fell_back": True}]
    (usual,) = Fitter(subjects, replace(options, seed=seed + 1)).run()
    runs = [Draws.of(usual)] + [
        Sampler(replace(options, seed=seed + run)).main_fit(Task(subjects, model)).draws[0]
        for run in range(2, _LONG_RUN + 1)
    ]
    scores = []
    for quantity, share in product(_NAMES, _SHARES):
        long = np.reshape([run.quantities[quantity] for run in runs], (4 * _LONG_RUN, -1))
        level = np.quantile(long, share)
        inverse = 1 / bulk_ess(1.0 * (long < level)) + 1 / cheap.diagnostics.ess_bulk_min
        gap = np.mean(cheap.draws[quantity] < level) - share
        scores.append(gap / np.sqrt(share * (1 - share) * inverse))
    verdicts = {q: [f.estimates[q].determined_by for f in (cheap, usual)] for q in usual.estimates}
    differing = {q: both for q, both in verdicts.items() if both[0] != both[1]}
    return [
        {"case": name, "fell_back": False, "z": scores}
        | {"verdicts": len(verdicts), "differing": differing}
    ]


def main(seed: int = 1) -> dict[str, Any]:
    records = study(one_case, [(seed, name) for name in _cases()], OUT / "importance")
    kept = [record for record in records if not record["fell_back"]]
    scores = np.concatenate([record["z"] for record in kept])
    return {
        "cases": len(records),
        "fell_back": [record["case"] for record in records if record["fell_back"]],
        "quantiles": len(scores),
        "rms_z": round(float(np.sqrt(np.mean(scores**2))), 2),
        "largest_z": round(float(np.abs(scores).max()), 2),
        "verdicts": sum(record["verdicts"] for record in kept),
        "differing": {r["case"]: r["differing"] for r in kept if r["differing"]},
    }
