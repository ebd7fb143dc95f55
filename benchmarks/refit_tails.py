"""Do the refits behind the verdicts reach as far as NUTS does under the same loose priors?"""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np

from benchmarks.importance import cases
from benchmarks.studies import OUT, Record, study
from diffcap_infer.analysis.refits import SHIFTS, loosened
from diffcap_infer.experiment.options import Options
from diffcap_infer.pipeline.intake import take_in
from diffcap_infer.pipeline.sampling import Sampler
from diffcap_infer.reading import ReadOptions

_CASES = "vasp, correlated, all free", "synthetic_xmap215, correlated, all free"
_NAMES = "K_half", "v_max", "epsilon", "omega_off", "k_on"
_NUTS_RUNS, _SEEDS = 4, 24
_TAIL = 0.025


def one_refit(seed: int, name: str, shift: float) -> list[Record]:
    """For each end of an interval by NUTS, the share of the refits' draws that lies beyond it."""
    data, setup, model = cases()[name]
    options = Options(model, check=False)
    proteins, _ = take_in(data, ReadOptions(), setup, options, strict=True)
    loose = [loosened(each, shift) for each in proteins]
    samplers = [Sampler(replace(options, seed=seed + run)) for run in range(_SEEDS)]
    long = [sampler.main_fit(loose) for sampler in samplers[:_NUTS_RUNS]]
    refits = [sampler.side_fit(loose, "", sampler.first_fit(proteins)) for sampler in samplers]
    record: Record = {"case": name, "shift": shift}
    record["nuts_converged"] = sum(run.diagnostics.converged for run in long)
    for quantity in _NAMES:
        by_nuts, by_refits = (
            np.concatenate([run.draws[0].quantities[quantity] for run in runs])
            for runs in (long, refits)
        )
        lower, upper = np.quantile(by_nuts, [_TAIL, 1 - _TAIL])
        beyond = by_refits < lower, by_refits > upper
        record[quantity] = [round(float(each.mean()), 4) for each in beyond]
    return [record]


def main(seed: int = 500) -> dict[str, Any]:
    jobs = [(seed, name, shift) for name, shift in product(_CASES, SHIFTS)]
    return {"refits": study(one_refit, jobs, OUT / "refit_tails")}
