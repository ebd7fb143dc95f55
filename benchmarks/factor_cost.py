"""The cost of `compare` as proteins and conditions are added. It is CPU time, on a warm cache."""

import time
from typing import Any

import numpy as np
import pandas as pd

import diffcap_infer as dc

_LEVELS = np.array([2, 5, 10, 20, 50, 100, 300])
_FILAMENTS = 6
DESIGNS = (2, 2), (2, 4), (4, 4), (4, 8)
"""So many proteins, each in so many salts."""


def experiment(proteins: int, salts: int) -> pd.DataFrame:
    """Hyperbolas with K from 10 to 40 nM. One control in each salt calls for paired fits."""
    rng, tables = np.random.default_rng(0), []
    for salt in 25 * np.arange(1, salts + 1):
        for name in ("buffer", *(f"synthetic_{index}" for index in range(proteins))):
            c = np.repeat([0] if name == "buffer" else _LEVELS, _FILAMENTS)
            velocity = 1 + 3 * c / (c + 10 * 4 ** rng.random()) + rng.normal(0, 0.3, len(c))
            columns = {"KCl (mM)": salt, "concentration_nM": c, "velocity_um_per_min": velocity}
            tables.append(pd.DataFrame({"protein": name, **columns}))
    return pd.concat(tables)


def _cost(proteins: int, salts: int) -> dict[str, float]:
    table, start = experiment(proteins, salts), time.process_time()
    analysis = dc.compare(table, check=False, sampler="importance")._analysis
    seconds = time.process_time() - start
    return {
        "comparisons": sum(each.parameter == "K_half" for each in analysis.comparisons),
        "paired fits": len(analysis.pair_fits),
        "CPU seconds": round(seconds, 1),
        "a curve": round(seconds / (proteins * salts), 2),
    }


def main() -> dict[str, Any]:
    _cost(*DESIGNS[0])  # to compile
    return {f"{proteins} by {salts}": _cost(proteins, salts) for proteins, salts in DESIGNS}
