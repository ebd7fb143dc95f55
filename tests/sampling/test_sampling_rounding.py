"""The map that both samplers work through."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy import stats

from diffcap_infer.sampling.rounding import Rounding

DRAWS = 4000


def fitted(points):
    size = points.shape[1]
    return Rounding.linear(np.zeros(size), np.eye(size)).fitted(points, len(points))


@pytest.fixture(scope="module")
def skewed():
    """A scatter with a wall on one side, its mirror image, and a thin ridge along both."""
    rng = np.random.default_rng(0)
    left, right = np.log(rng.exponential(size=DRAWS)), rng.gumbel(size=DRAWS)
    return np.column_stack([left, right, left + right + rng.normal(0, 1e-2, DRAWS)])


def test_skew_and_a_ridge_are_taken_out(skewed):
    positions, _ = fitted(skewed).positions(skewed)
    assert np.all(np.abs(stats.skew(skewed[:, :2])) > 1)
    assert np.all(np.abs(stats.skew(positions)) < 4.5 * np.sqrt(6 / DRAWS))
    assert np.allclose(np.cov(positions.T), np.eye(3), atol=4.5 * np.sqrt(2 / DRAWS))


def test_both_directions_agree_and_have_the_right_jacobian(skewed):
    rounding, points = fitted(skewed), 3 * skewed[:20]
    positions, log_jacobians = rounding.positions(points)
    assert np.allclose(rounding.points(positions), points)
    constant = np.linalg.slogdet(rounding.factor)[1]
    for position, point, forward in zip(positions, points, log_jacobians, strict=True):
        slopes = jax.jacfwd(lambda u: rounding.point(u, jnp)[0])(position)
        found, backward = rounding.point(position, np)
        assert np.allclose(found, point)
        assert np.allclose([backward + constant, -forward], np.linalg.slogdet(slopes)[1])


def test_chance_correlations_are_mostly_ignored():
    points = np.random.default_rng(0).standard_normal((400, 100))
    plain = np.linalg.cholesky(np.cov(points.T))
    assert np.sum(np.tril(fitted(points).factor, -1) ** 2) < np.sum(np.tril(plain, -1) ** 2) / 5


def test_draws_that_stand_still_give_a_usable_map():
    positions, log_jacobian = fitted(np.ones((50, 3))).positions(np.ones((1, 3)))
    assert np.isfinite(positions).all() and np.isfinite(log_jacobian).all()
