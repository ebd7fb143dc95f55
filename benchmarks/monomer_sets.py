"""Synthetic crosses from the lattice: a titration, and the monomer with and without protein."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from benchmarks.day_sets import Days, Lab, measure

QUOTED_UM = 10.0
_LEVELS_UM = np.array([4.0, 7.0, 14.0, 20.0])
_DAY_MONOMER = 0.05
"""The active monomer differs this much between days, which the model does not know."""


class Growth(NamedTuple):
    """The saturating law, beside a `Lab`'s v0 and v_max. Both are in µM."""

    critical_concentration: float
    K_monomer: float

    def monomer_on(self, lab: Lab) -> float:
        return lab.v0 / (QUOTED_UM - self.critical_concentration)


def any_growth(rng: np.random.Generator) -> Growth:
    return Growth(rng.uniform(0.5, 3.5), float(np.exp(rng.uniform(np.log(2.0), np.log(30.0)))))


def measure_cross(days: Days, lab: Lab, growth: Growth, rng: np.random.Generator) -> pd.DataFrame:
    """Each day has the titration, and the other levels at 0 nM and near the top of the curve."""
    pair = [0, -2]
    series = days._replace(concentration=days.concentration[pair], density=days.density[:, pair])
    activity = np.exp(rng.normal(0, _DAY_MONOMER, days.speed.shape))
    parts = []
    for level in QUOTED_UM, *_LEVELS_UM:
        own, active = days if level == QUOTED_UM else series, level * activity
        loaded = active / (growth.K_monomer + active) * (growth.K_monomer + QUOTED_UM) / QUOTED_UM
        own = own._replace(
            density=own.density * loaded,
            baseline=own.baseline + growth.monomer_on(lab) * (active - QUOTED_UM),
        )
        parts.append(measure(own, lab, "synthetic", "d", rng).assign(tubulin_uM=level))
    return pd.concat(parts, ignore_index=True)
