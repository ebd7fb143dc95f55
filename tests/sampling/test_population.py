"""The sampler of time courses, on densities whose answer is known."""

import numpy as np
import pytest
from monte_carlo import assert_uniform
from scipy import stats

from diffcap_infer.sampling import importance, population
from diffcap_infer.sampling.sample import Sample

IN_THE_ARM = 0.05


class WithAnArm:
    """A round bulk, and a thin arm that leads away from it along the first coordinate."""

    dimensions = 3
    bulk, arm = stats.norm([0, 0, 0], 1), stats.norm([5, 1, 0], [2.5, 0.15, 1])

    def log_densities(self, points):
        bulk, arm = (each.logpdf(points).sum(axis=1) for each in (self.bulk, self.arm))
        return np.logaddexp(np.log1p(-IN_THE_ARM) + bulk, np.log(IN_THE_ARM) + arm)

    def levels(self, points):
        return (1 - IN_THE_ARM) * self.bulk.cdf(points) + IN_THE_ARM * self.arm.cdf(points)


@pytest.fixture
def starts_in_the_bulk(monkeypatch):
    def sample(density, rng, draws, wanted):
        return Sample(rng.standard_normal((1, draws, density.dimensions)), {}, 0)

    monkeypatch.setattr(importance, "sample", sample)


def test_an_arm_that_the_starts_missed_gets_its_weight(starts_in_the_bulk):
    density, rng = WithAnArm(), np.random.default_rng(0)
    found = population.sample(density, rng, lambda share: None)
    for levels in np.moveaxis(density.levels(found.points), -1, 0):
        assert_uniform(levels)
    with pytest.raises(AssertionError):
        assert_uniform(density.levels(rng.standard_normal(found.points.shape))[..., 0])


def test_walkers_that_cannot_move_give_no_draws(starts_in_the_bulk):
    density = WithAnArm()
    density.log_densities = lambda points: np.full(len(points), np.nan)
    with pytest.raises(population.NotMixing):
        population.sample(density, np.random.default_rng(0), lambda share: None)
