"""Whole `diffcap` processes on screens of many proteins."""

import sys
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.processes import DIFFCAP, run

LEVELS = (0, 2, 5, 10, 20, 50, 100, 300)
_IMPORTANCE = "--sampler", "importance"
SCREENS = (16, (), 3), (200, _IMPORTANCE, 1), (500, _IMPORTANCE, 1)
"""Curves, options and repeats."""


def synthetic_screen(curves: int, filaments: int) -> pd.DataFrame:
    """Hyperbolas with K from 8 to 50 nM, a rise of 3 um/min and a scatter of 0.3."""
    rng, c = np.random.default_rng(0), np.repeat(LEVELS, filaments)
    tables = []
    for index in range(curves):
        velocity = 1 + 3 * c / (c + 8 * 6.25 ** rng.random()) + rng.normal(0, 0.3, len(c))
        columns = {"concentration_nM": c, "velocity_um_per_min": velocity.round(4)}
        tables.append(pd.DataFrame({"protein": f"synthetic_{index}", **columns}))
    return pd.concat(tables)


def main() -> dict[str, Any]:
    results = {}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for curves, options, repeats in SCREENS:
            command, title = (*DIFFCAP, "fit", "screen.csv", *options), f"{curves} curves"
            synthetic_screen(16, 6).to_csv(folder / "screen.csv", index=False)
            run(folder, *command)  # to compile
            synthetic_screen(curves, 6).to_csv(folder / "screen.csv", index=False)
            results[title] = run(folder, *command, repeats=repeats)._asdict()
            print(title, results[title], file=sys.stderr)
    return results
