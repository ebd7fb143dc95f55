"""What users wait for: whole `diffcap` processes on one protein, and on a panel of five."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.day_sets import XMAP215, Lab, draw_days, measure
from benchmarks.processes import DIFFCAP, run
from benchmarks.screen_speed import synthetic_screen
from diffcap_infer.bundled import bundled_folder


def synthetic_panel(heights: tuple[float, ...], days: int) -> pd.DataFrame:
    """Proteins like XMAP215 with these values of v_max, on common days."""
    rng = np.random.default_rng(5)
    common = draw_days(XMAP215, Lab(), days, rng)
    assert common is not None
    return pd.concat(
        measure(common, Lab(v_max=height), f"synthetic_{number}", "d", rng)
        for number, height in enumerate(heights)
    )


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

        synthetic_panel((3.0, 1.9, 2.4, 0.0, 2.7), 3).to_csv(folder / "panel.csv", index=False)
        time("a panel, first time", "compare", "panel.csv")
        time("a panel", "compare", "panel.csv", repeats=3)
        synthetic_panel((3.0,), 30).to_csv(folder / "month.csv", index=False)
        time("thirty days, first time", "fit", "month.csv")
        time("thirty days", "fit", "month.csv")
    return results
