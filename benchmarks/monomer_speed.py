"""A cross of three days against its titration alone, as warm whole commands in turn."""

import statistics
import tempfile
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.day_sets import XMAP215, Lab, draw_days
from benchmarks.monomer_sets import QUOTED_UM, Growth, measure_cross
from benchmarks.processes import DIFFCAP, run


def main(repeats: int = 3) -> dict[str, Any]:
    rng = np.random.default_rng(1)
    days = draw_days(XMAP215, Lab(), 3, rng)
    assert days is not None
    cross = measure_cross(days, Lab(), Growth(2.0, 8.0), rng)
    tables = {"cross": cross, "titration": cross[cross.tubulin_uM == QUOTED_UM]}
    seconds: dict[str, list[float]] = {name: [] for name in tables}
    with tempfile.TemporaryDirectory() as temporary:
        folder = Path(temporary)
        for name, table in tables.items():
            table.to_csv(folder / f"{name}.csv", index=False)
        for _ in range(1 + repeats):  # the first round compiles
            for name in tables:
                seconds[name].append(run(folder, *DIFFCAP, "fit", f"{name}.csv").seconds)
    warm = {name: statistics.median(each[1:]) for name, each in seconds.items()}
    return {"seconds": seconds, "warm_ratio": round(warm["cross"] / warm["titration"], 2)}
