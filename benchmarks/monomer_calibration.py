"""Coverage on crosses of three days, and how often the true law or a sound shape is doubted."""

from concurrent.futures import Executor
from typing import Any

import numpy as np

from benchmarks.day_sets import XMAP215, any_lab, any_protein, draw_days
from benchmarks.monomer_sets import any_growth, measure_cross
from benchmarks.studies import OUT, Record, coverage, study
from diffcap_infer.analysis.free_curve import FreeCurve
from diffcap_infer.analysis.monomer_laws import behind_best, disfavoured
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.experiment.options import Options
from diffcap_infer.model.monomer import LAWS
from diffcap_infer.model.protein import prepare
from diffcap_infer.pipeline.findings import shape_of
from diffcap_infer.pipeline.fitting import Fitter
from diffcap_infer.reading import read_curves


def one_set(seed: int, number: int) -> list[Record]:
    """A quarter of the proteins are XMAP215, and the rest come from the default priors."""
    rng, days = np.random.default_rng([seed, 7, number]), None
    lab, growth = any_lab(rng)._replace(v0=rng.uniform(0.3, 1.5), v_max=3.0), any_growth(rng)
    while days is None:
        days = draw_days(XMAP215 if number % 4 == 0 else any_protein(rng), lab, 3, rng)
    (curve,) = read_curves(measure_cross(days, lab, growth, rng))
    options = Options(seed=seed)
    final = Fitter([prepare(curve, Config(), options)], options).corrected_posterior()
    (draws,), diagnostics = final.posterior.draws, final.posterior.diagnostics
    truth = {"K_half": days.k_half, "v_max": lab.v_max, "monomer_on": growth.monomer_on(lab)}
    truth |= growth._asdict()
    free = FreeCurve(draws)
    check = None if final.corrected[0] else final.checks[0]
    return [
        {
            "ranks": {
                name: float(np.mean(draws.quantities[name] < x)) for name, x in truth.items()
            },
            "converged": diagnostics.converged,
            "retried": diagnostics.retried,
            "disfavoured": disfavoured(behind_best(free)),
            "shape_failed": bool(shape_of(draws, check, free.wild, options).failure),
        }
    ]


def main(sets: int = 100, seed: int = 1, executor: Executor | None = None) -> dict[str, Any]:
    jobs = [(seed, number) for number in range(sets)]
    records = study(one_set, jobs, OUT / "monomer_calibration", executor)
    counts = {key: sum(r[key] for r in records) for key in ("converged", "retried", "shape_failed")}
    doubted = {name: sum(name in r["disfavoured"] for r in records) for name in LAWS}
    return {"sets": len(records), "coverage": coverage(records), "disfavoured": doubted} | counts
