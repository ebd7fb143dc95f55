"""Coverage of the five rates on whole synthetic studies, fitted as `diffcap fit` would."""

import tempfile
from collections import Counter
from concurrent.futures import Executor
from typing import Any

import numpy as np

import diffcap_infer as dc
from benchmarks.studies import OUT, Record, coverage, study
from diffcap_infer.experiment.knowledge import RATES
from diffcap_infer.theory import Rates
from diffcap_infer.theory.michaelis_menten import k_on_diffusive

LEVELS = np.array([0, 0.125, 0.25, 0.5, 1, 2, 4, 8])
CURVE = {"v0": 5.0, "v_max": 25.0, "sigma": 3.0}
ROUTES = {"direct binding": (0, 1 / 3), "both": (1 / 3, 0.95), "capture": (0.95, 1)}
"""By the true share that arrives by diffusion and capture."""


def any_protein(rng: np.random.Generator) -> tuple[Rates, float, float]:
    """Rates that a camera can follow, with their capture fraction and K_eff."""

    def between(low: float, high: float) -> float:
        return float(np.exp(rng.uniform(np.log(low), np.log(high))))

    epsilon, omega_off, k_off = between(300, 3e4), between(0.3, 3), between(0.2, 2)
    odds, k_eff = between(0.01, 200), between(5, 100)
    share, total = odds / (1 + odds), k_off / k_eff
    per_landing = float(k_on_diffusive(Rates(epsilon, 1.0, omega_off, 0.0, k_off)))
    rates = Rates(epsilon, share * total / per_landing, omega_off, (1 - share) * total, k_off)
    return rates, share, k_eff


def one_study(seed: int, number: int) -> list[Record]:
    rng = np.random.default_rng([seed, 3, number])
    rates, share, k_eff = any_protein(rng)
    truth = {name: float(rate) for name, rate in zip(RATES, rates, strict=True)}
    levels = [float(f"{c:.2g}") for c in LEVELS * k_eff]
    with tempfile.TemporaryDirectory() as folder:
        curve = dc.simulate(
            levels, set=truth | CURVE, filaments=20, seed=int(rng.integers(2**31)), study=folder
        )
        (fit,) = dc.fit(curve, config=curve.attrs["config"], seed=seed)._analysis.proteins
    truth["capture_fraction"] = share
    claims = {name: fit.estimates[name].supported for name in truth}
    return [
        {
            "truth": truth,
            "ranks": {name: float(np.mean(fit.draws[name] < x)) for name, x in truth.items()},
            "claim holds": {k: bool(claims[k][0] <= x <= claims[k][1]) for k, x in truth.items()},
            "errors": {name: abs(fit.estimates[name].median / x - 1) for name, x in truth.items()},
            "verdicts": {name: fit.estimates[name].determined_by for name in truth},
            "warnings": sorted({notice.code for notice in fit.notices}),
            "converged": fit.diagnostics.converged,
        }
    ]


def main(studies: int = 150, seed: int = 2026, executor: Executor | None = None) -> dict[str, Any]:
    jobs = [(seed, number) for number in range(studies)]
    records = study(one_study, jobs, OUT / "molecule_calibration", executor)
    names = records[0]["truth"]

    def verdicts(name: str, low: float = 0, high: float = 1) -> dict[str, int]:
        inside = (r for r in records if low <= r["truth"]["capture_fraction"] < high)
        return dict(Counter(r["verdicts"][name] for r in inside))

    return {
        "studies": len(records),
        "converged": sum(r["converged"] for r in records),
        "95% interval covers": coverage(records),
        "what is printed holds": {
            name: round(np.mean([r["claim holds"][name] for r in records]), 3) for name in names
        },
        "median error": {
            name: round(np.median([r["errors"][name] for r in records]), 3) for name in names
        },
        "verdicts": {name: verdicts(name) for name in names},
        "verdicts on k_on": {route: verdicts("k_on", *ends) for route, ends in ROUTES.items()},
        "warnings": dict(Counter(code for r in records for code in r["warnings"])),
    }
