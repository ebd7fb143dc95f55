"""What users wait for: whole `diffcap` processes, from one curve to a screen."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import diffcap_infer as dc
from benchmarks.processes import DIFFCAP, run
from diffcap_infer.bundled import bundled_folder

LEVELS = (0, 2, 5, 10, 20, 50, 100, 300)


def synthetic_screen(curves: int, filaments: int) -> pd.DataFrame:
    """Hyperbolas with K from 8 to 50 nM, a rise of 3 um/min and a scatter of 0.3."""
    rng, c = np.random.default_rng(0), np.repeat(LEVELS, filaments)
    tables = []
    for index in range(curves):
        velocity = 1 + 3 * c / (c + 8 * 6.25 ** rng.random()) + rng.normal(0, 0.3, len(c))
        columns = {"concentration_nM": c, "velocity_um_per_min": velocity.round(4)}
        tables.append(pd.DataFrame({"protein": f"synthetic_{index}", **columns}))
    return pd.concat(tables)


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
    data = bundled_folder("data")
    vasp = "fit", data / "vasp.csv", "--config", "vasp"
    known = "--set", "omega_on=6e-5", "--set", "k_off=0.26"
    results = {}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)

        def time(title: str, *arguments: object, **options: int) -> None:
            results[title] = run(folder, *DIFFCAP, *arguments, **options)._asdict()
            print(title, results[title], file=sys.stderr)

        time("README, first time", *vasp)
        time("README, again", *vasp, repeats=3)
        time("README, --no-check", *vasp, "--no-check", repeats=3)
        time("--help", "--help", repeats=5)
        time("show", "show", data / "vasp.csv", repeats=5)
        time("an input error", *vasp, "--set", "k_off=-1", repeats=5, status=2)
        time("four lengths, corrected", "fit", data / "synthetic_xmap215_lengths.csv", *known)

        rows = synthetic_screen(1, 125_000)
        rows.to_csv(folder / "rows.csv", index=False)
        means = rows.groupby("concentration_nM").velocity_um_per_min
        means.agg(velocity_um_per_min="mean", sd="std", n="count").to_csv(folder / "means.csv")
        for title, name in ("a million rows", "rows.csv"), ("their 8 means", "means.csv"):
            time(title, "fit", name, "--model", "michaelis-menten", "--no-check", repeats=3)

        days = data / "synthetic_days_wt.csv"
        time("three days, first time", "fit", days)
        time("three days", "fit", days, repeats=3)
        time("the same pooled", "fit", days, "--day-column", "none", repeats=3)

        synthetic_time_course().to_csv(folder / "course.csv", index=False)
        for title in "a time course, first time", "a time course":
            time(title, "fit", "course.csv", "--model", "mean-field", "--set", "v0=0")

        for count, sampler in (16, "nuts"), (200, "importance"), (2000, "importance"):
            synthetic_screen(count, 6).to_csv(folder / "screen.csv", index=False)
            time(f"screen of {count}, {sampler}", "fit", "screen.csv", "--sampler", sampler)
    return results
