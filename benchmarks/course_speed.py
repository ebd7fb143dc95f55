"""A whole `diffcap` process on a precise time course, with its compiling."""

import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import diffcap_infer as dc
from benchmarks.processes import DIFFCAP, run


def synthetic_time_course() -> pd.DataFrame:
    """XMAP215 at 3 concentrations and 5 times."""
    tables = [
        dc.predict([10, 40, 160], config="xmap215", model="mean-field", time_s=time).assign(
            time_s=time, sd=2.0, n=10
        )
        for time in (0.5, 1.5, 4, 10, 30)
    ]
    table = pd.concat(tables).drop(columns=["tip_density", "standard_error"])
    table["velocity"] += np.random.default_rng(0).normal(0, 2 / 10**0.5, len(table))
    return table.rename(columns={"velocity": "velocity_subunits_per_s"})


def main() -> dict[str, Any]:
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        synthetic_time_course().to_csv(folder / "course.csv", index=False)
        fit = "fit", "course.csv", "--model", "mean-field", "--set", "v0=0"
        return run(folder, *DIFFCAP, *fit)._asdict()
