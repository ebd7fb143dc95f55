"""The map that makes draws of a posterior about standard normal. NUTS and importance use it.

It whitens the coordinates, and then bends each of them once. The bend takes out skew, such as that
of a scatter which the data limit from above only. A poor map costs speed, never accuracy.
"""

from statistics import NormalDist
from types import ModuleType
from typing import Any, NamedTuple, Self

import numpy as np

_LEVELS = (np.arange(24) + 0.5) / 24
_SCORES = np.array([NormalDist().inv_cdf(level) for level in _LEVELS])
_KNOTS = np.linspace(-1.0, 1.0, 5)
"""The places at which a bend is tried, in SDs from the mean."""
_SOFTNESS = 0.6
"""A bend is spread over about this many SDs."""
_SHARPEST = 0.8
"""A bend makes one side at most nine times as steep as the other."""
_CHANCE = 3.0
"""A correlation or a bend counts only by what its square exceeds so many of its variances."""
_BEND_VARIANCE = 3.0
"""A guess at that of a bend fitted to normal draws, times their number."""
_INDEPENDENT = 0.5
"""About this share of a sampler's draws counts, where nothing else is known."""
_OLD_SHARE = 0.1
"""The last map counts as so many draws a dimension, which keeps a covariance positive definite."""


class Bends(NamedTuple):
    """For each whitened coordinate x, the hyperbola u = offset + slope (d + bend hypot(d, s)).

    Here d is x - knot, and s is the softness. The inverse is a hyperbola too.
    """

    knot: Any
    offset: Any
    slope: Any
    bend: Any

    @classmethod
    def fitted(cls, white: np.ndarray, effective: float) -> Self:
        """The bends that bring the quantiles of these draws nearest to those of a normal."""
        quantiles = np.sort(white.T)[:, (_LEVELS * len(white)).astype(int)]
        # At each knot, the hyperbola is linear in its three other numbers: fit the scores by them.
        d = quantiles[:, None] - _KNOTS[:, None]  # (coordinates, knots, levels)
        columns = np.stack([np.ones_like(d), d, np.sqrt(d**2 + _SOFTNESS**2)], -1)
        across = columns.swapaxes(-1, -2)
        solved = np.linalg.solve(across @ columns + 1e-9 * np.eye(3), across @ _SCORES[:, None])
        # Keep each coordinate's best knot, and as much of its bend as chance does not explain.
        best = np.sum(((columns @ solved)[..., 0] - _SCORES) ** 2, -1).argmin(axis=1)
        rows = np.arange(len(best))
        _, straight, curved = solved[rows, best, :, 0].T
        bend = np.clip(curved / np.maximum(straight, 1e-9), -_SHARPEST, _SHARPEST)
        bend = _beyond_chance(bend, _BEND_VARIANCE / effective)
        # The offset and the slope then give the bent draws a mean of 0 and an SD of 1.
        bent = cls(_KNOTS[best], 0.0, 1.0, bend).forward(white)[0]
        slope = 1 / bent.std(axis=0)
        return cls(_KNOTS[best], -slope * bent.mean(axis=0), slope, bend)

    def forward(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """u, and du / dx."""
        d = x - self.knot
        arm = np.sqrt(d**2 + _SOFTNESS**2)
        u = self.offset + self.slope * (d + self.bend * arm)
        return u, self.slope * (1 + self.bend * d / arm)

    def backward(self, u: Any, xp: ModuleType) -> tuple[Any, Any]:
        """x, and dx / du."""
        v, flat = (u - self.offset) / self.slope, 1 - self.bend**2
        arm = xp.sqrt(v**2 + flat * _SOFTNESS**2)
        x = self.knot + (v - self.bend * arm) / flat
        return x, (1 - self.bend * v / arm) / (flat * self.slope)


class Rounding(NamedTuple):
    """A point is centre + factor @ x, and its position is x after the bends."""

    centre: Any
    factor: Any
    bends: Bends

    @classmethod
    def linear(cls, centre: np.ndarray, covariance: np.ndarray) -> Self:
        zeros = np.zeros(len(centre))
        return cls(centre, np.linalg.cholesky(covariance), Bends(zeros, zeros, zeros + 1, zeros))

    def fitted(self, points: np.ndarray, effective: float | None = None) -> Self:
        """The map for these draws, which count as `effective` independent ones."""
        effective = effective or _INDEPENDENT * len(points)
        centre, covariance = points.mean(axis=0), np.cov(points.T)
        size, inverse = len(centre), np.linalg.inv(self.factor)
        rescaled = max(np.median(np.diag(inverse @ covariance @ inverse.T)), 1e-6)
        covariance += _OLD_SHARE * size / len(points) * rescaled * self.factor @ self.factor.T
        try:
            whitening = np.linalg.inv(np.linalg.cholesky(covariance))
        except np.linalg.LinAlgError:  # the draws stand still, which the diagnostics will report
            return self
        # Most coordinates are independent, and in many dimensions chance would say otherwise.
        earlier = _beyond_chance(np.tril(whitening, -1), 1 / (effective * np.diag(covariance)))
        whitening = earlier + np.diag(np.diag(whitening))
        whitening /= np.sqrt(np.sum(whitening @ covariance * whitening, axis=1))[:, None]
        bends = Bends.fitted(_by_column(points - centre, whitening), effective)
        return type(self)(centre, np.linalg.inv(whitening), bends)

    def positions(self, points: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The positions of these points, and the log Jacobian of that map."""
        white = _by_column(points - self.centre, np.linalg.inv(self.factor))
        positions, slopes = self.bends.forward(white)
        return positions, np.log(slopes.prod(axis=1)) - np.log(np.diag(self.factor)).sum()

    def points(self, positions: np.ndarray) -> np.ndarray:
        return self.centre + self.bends.backward(positions, np)[0] @ self.factor.T

    def point(self, position: Any, xp: ModuleType) -> tuple[Any, Any]:
        """One point and the log Jacobian up to a constant, without a matrix product."""
        white, slopes = self.bends.backward(position, xp)
        return self.centre + xp.sum(self.factor * white, axis=-1), xp.log(slopes).sum()


def _by_column(points: np.ndarray, matrix: np.ndarray) -> np.ndarray:
    """The matrix applied to each point. The result lies in memory as is fastest for the bends."""
    return (matrix @ points.T).T


def _beyond_chance(estimate: np.ndarray, variance: Any) -> np.ndarray:
    """The estimate, shrunk to zero where chance explains it and hardly at all where it does not."""
    return estimate * np.maximum(1 - _CHANCE * variance / (estimate**2 + 1e-300), 0.0)
