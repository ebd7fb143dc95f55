"""The sampler's programs compile and run at every limit that the manual states."""

import numpy as np
import pandas as pd
import pytest
from curves import curve, days_of

from diffcap_infer.experiment.conditions import MAX_CONDITIONS
from diffcap_infer.experiment.knowledge import Config
from diffcap_infer.experiment.options import Options
from diffcap_infer.model.protein import prepare
from diffcap_infer.model.sharing import for_joint_fit
from diffcap_infer.pipeline.joint_fits import MAX_JOINT
from diffcap_infer.reading import read_curves
from diffcap_infer.reading.cells.limits import MAX_DAYS
from diffcap_infer.sampling import nuts
from diffcap_infer.sampling.density import Density


def most_days_and_conditions():
    levels = np.r_[0, np.geomspace(1, 300, MAX_CONDITIONS // MAX_DAYS - 1)]
    speeds = np.exp(np.random.default_rng(0).normal(0, 0.1, MAX_DAYS))
    (found,) = read_curves(days_of(speeds=speeds, levels=levels, n=3))
    protein = prepare(found, Config(), Options())
    assert len(protein.conditions) == MAX_CONDITIONS and len(protein.days) == MAX_DAYS
    return [protein]


def most_proteins():
    table = pd.concat(curve(name=f"p{i}", seed=i) for i in range(MAX_JOINT))
    return for_joint_fit([prepare(c, Config(), Options()) for c in read_curves(table)], ["v0"])


@pytest.mark.slow
@pytest.mark.both_lines
@pytest.mark.parametrize("proteins", [most_days_and_conditions, most_proteins])
def test_a_chain_moves_at_the_limit(proteins):
    density = Density.of(proteins())
    brief = nuts.Schedule(windows=(6,), draws=4, acceptance=0.99, chains=1)
    sample = nuts.sample(density, np.random.default_rng(0), brief)
    assert density.dimensions > 200 and np.isfinite(sample.stats["lp"]).all()
    assert np.ptp(sample.points[0], axis=0).any()
    assert np.allclose(density.log_densities(sample.points[0]), sample.stats["lp"][0])
