"""A mixture of multivariate Student-t distributions, fitted to weighted points."""

from math import lgamma
from typing import NamedTuple, Self

import numpy as np

_LEAST_DOF = 12.0
"""The tails must be heavier than a posterior's, but much heavier ones waste most draws."""
_STEPS = 5
"""Expectation-maximisation need not finish, since the next round goes on from its result."""
_SPLIT = 0.3
"""The halves of a component start this many SDs from its centre, along each axis."""
_EVEN_SHARE = 0.1
"""This much weight is spread evenly over the components, so that none dies out."""


class Mixture(NamedTuple):
    shares: np.ndarray
    centres: np.ndarray
    """The centres have the shape (components, dimensions)."""
    factors: np.ndarray
    """The Cholesky factor of each component's scale matrix."""

    @classmethod
    def around(cls, centre: np.ndarray, scale: np.ndarray) -> Self:
        return cls(np.ones(1), centre[None], np.linalg.cholesky(scale)[None])

    @classmethod
    def round(cls, size: int) -> Self:
        return cls(np.ones(1), np.zeros((1, size)), np.eye(size)[None])

    @property
    def dof(self) -> float:
        """With fewer than it has dimensions, most draws would lie too far out or too far in."""
        return max(_LEAST_DOF, self.centres.shape[1])

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        counts = rng.multinomial(count, self.shares / self.shares.sum())
        unit = rng.standard_normal((count, self.centres.shape[1]))
        unit /= np.sqrt(rng.chisquare(self.dof, (count, 1)) / self.dof)
        parts = zip(np.split(unit, np.cumsum(counts)[:-1]), self.centres, self.factors, strict=True)
        return np.concatenate([centre + z @ factor.T for z, centre, factor in parts])

    def joined(self, other: Self, share: float) -> Self:
        """The mixture with `share` of its mass given to `other`."""
        mine = self._replace(shares=self.shares * (1 - share))
        theirs = other._replace(shares=other.shares * share)
        return type(self)(*map(np.concatenate, zip(mine, theirs, strict=True)))

    def log_density(self, points: np.ndarray) -> np.ndarray:
        return log_sum(self._by_component(points))

    def _by_component(self, points: np.ndarray) -> np.ndarray:
        size, dof = points.shape[1], self.dof
        # With the points on the last axis, NumPy's inner loops are long, and three times as fast.
        whitening = np.linalg.inv(self.factors)
        z = (whitening.reshape(-1, size) @ points.T).reshape(len(whitening), size, -1)
        z -= whitening @ self.centres[..., None]
        constant = lgamma((dof + size) / 2) - lgamma(dof / 2) - size / 2 * np.log(dof * np.pi)
        volume = np.log(np.diagonal(self.factors, axis1=1, axis2=2)).sum(axis=1)
        decay = (dof + size) / 2 * np.log1p(np.einsum("kin,kin->kn", z, z) / dof)
        return (constant + np.log(self.shares) - volume)[:, None] - decay

    def split(self, rng: np.random.Generator) -> Self:
        """The mixture with each component as two that lie a little apart."""
        steps = (self.factors @ rng.normal(0, _SPLIT, (*self.centres.shape, 1)))[..., 0]
        moved = self._replace(centres=self.centres + steps)
        return self._replace(centres=self.centres - steps).joined(moved, 0.5)

    def fitted(self, points: np.ndarray, weights: np.ndarray) -> Self:
        """The mixture fitted to these points. A component with few keeps some of its old shape."""
        mixture, size, columns = self, points.shape[1], points.T.copy()
        for _ in range(_STEPS):
            each = mixture._by_component(points)
            owned = np.exp(each - log_sum(each)) * weights + 1e-100
            shares = owned.sum(axis=1)
            owned /= shares[:, None]
            centres = owned @ points
            offsets = columns - centres[..., None]
            scale = (offsets * owned[:, None]) @ offsets.transpose(0, 2, 1)
            old = size / (size + 1 / np.sum(owned**2, axis=1))[:, None, None]
            scale += old * (self.factors @ self.factors.transpose(0, 2, 1) - scale)
            shares = shares / shares.sum() + _EVEN_SHARE / len(shares)
            mixture = type(self)(shares / shares.sum(), centres, np.linalg.cholesky(scale))
        return mixture


def log_sum(logs: np.ndarray) -> np.ndarray:
    """The log of the sum over the first axis. SciPy's `logsumexp` takes several times as long."""
    top = logs.max(axis=0)
    return top + np.log(np.exp(logs - top).sum(axis=0))
