"""Importance sampling, on densities whose answer is known."""

import numpy as np
import pytest
from monte_carlo import assert_uniform
from scipy import stats

from diffcap_infer.sampling import importance
from diffcap_infer.sampling.density import Records
from diffcap_infer.sampling.diagnostics import MAX_PARETO_K

ON_THE_SHELF = 0.06


class WithAShelf:
    """Round, but for a low shelf on one side of the first coordinate, as a scatter has."""

    bulk, shelf = stats.norm(0, 1), stats.norm(-7, 2)

    def __init__(self, dimensions):
        self.dimensions, self.awkward = dimensions, np.arange(dimensions) < 6

    def starts(self, count, rng):
        return rng.uniform(-1, 1, (count, self.dimensions))

    def with_records(self, points):
        first, others = points[:, 0], points[:, 1:]
        of_first = (1 - ON_THE_SHELF) * self.bulk.pdf(first) + ON_THE_SHELF * self.shelf.pdf(first)
        records = Records({"first": first}, {}, {"others": others}, {})
        return np.log(of_first + 1e-300) - np.sum(others**2, axis=1) / 2, records

    def level(self, first):
        return (1 - ON_THE_SHELF) * self.bulk.cdf(first) + ON_THE_SHELF * self.shelf.cdf(first)


@pytest.mark.parametrize("dimensions", [10, 104])
def test_a_shelf_that_the_starts_miss_gets_its_weight(dimensions):
    """The runs are independent, so their own scatter gives the Monte Carlo error."""
    density = WithAShelf(dimensions)
    runs = [
        importance.sample(density, rng, 1200, 1200) for rng in np.random.default_rng(0).spawn(16)
    ]
    shares = [np.mean(density.level(run.points[0, :, 0]) < 0.025) for run in runs]
    assert abs(np.mean(shares) - 0.025) < 4.5 * stats.sem(shares)
    assert np.median([run.weights[1] for run in runs]) < MAX_PARETO_K
    assert_uniform(stats.norm.cdf([run.points[0, :, -1] for run in runs]))


@pytest.mark.parametrize("whole", [False, True])
def test_the_records_are_those_of_the_points_drawn(whole):
    found = importance.sample(WithAShelf(10), np.random.default_rng(0), 1200, 1200, whole=whole)
    assert np.array_equal(found.records.values["first"], found.points[0, :, 0])
    assert found.records.is_whole == whole
    if whole:
        assert np.array_equal(found.records.log_likelihood["others"], found.points[0, :, 1:])
