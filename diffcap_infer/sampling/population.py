"""Metropolis steps on a large population of walkers, for a density whose gradient is dear.

Importance sampling gives the starts. Short steps then take walkers into any thin arm that it
missed, and jumps drawn from a mixture over all walkers even out the arms' weights. Both proposals
are held fixed once draws are kept, so that each walker is then a plain Markov chain.
"""

from collections.abc import Callable

import numpy as np

from diffcap_infer.sampling import importance
from diffcap_infer.sampling.density import BATCH, Density
from diffcap_infer.sampling.diagnostics import CHAINS, DRAWS
from diffcap_infer.sampling.mixture import Mixture
from diffcap_infer.sampling.sample import Sample

MOST_DIMENSIONS = 64
"""A guess at where NUTS becomes the cheaper. It was not measured."""
_WALKERS = 2 * BATCH
_WARM_UP, _KEPT = 8, 2
"""So many stages adapt the proposals, and so many more each give a draw of every walker."""
_SPLITS = 4
"""The mixture is split after each of the first stages, which makes 16 components."""
_SWEEPS, _MOST_SWEEPS = 15, 150
"""A stage is made of so many sweeps, and a kept one is repeated until the walkers forget."""
_FORGOTTEN = 0.15
"""They have, once no coordinate and no square of one is correlated more with the stage's start."""
_SHORTEST_STEP = 0.1
"""A short step goes at least this share of the way between two other walkers, and at most all."""


class NotMixing(Exception):
    """The walkers keep their places, so their draws say little more than their starts."""


def sample(density: Density, rng: np.random.Generator, progress: Callable[[float], None]) -> Sample:
    """The chains are the kept stages, each in parts. So R-hat sees any drift between stages."""
    starts = importance.sample(density, rng, _WALKERS, _WALKERS).points[0]
    walkers = _Walkers(density, starts, rng)
    for stage in range(_WARM_UP):
        progress(stage / (_WARM_UP + _KEPT))
        walkers.adapt(split=stage < _SPLITS)
        walkers.sweep()
    points, log_density = [], []
    for stage in range(_WARM_UP, _WARM_UP + _KEPT):
        progress(stage / (_WARM_UP + _KEPT))
        walkers.forget()
        points.append(walkers.points[: CHAINS * DRAWS // _KEPT])
        log_density.append(walkers.log_density[: CHAINS * DRAWS // _KEPT])
    stats = {"lp": np.reshape(log_density, (CHAINS, DRAWS))}
    stats["diverging"] = np.zeros((CHAINS, DRAWS), bool)
    return Sample(np.reshape(points, (CHAINS, DRAWS, -1)), stats, 0, "population")


class _Walkers:
    def __init__(self, density: Density, starts: np.ndarray, rng: np.random.Generator) -> None:
        self.density, self.rng = density, rng
        self.points = self.pool = rng.permutation(starts)
        self.log_density = density.log_densities(self.points)
        self.mixture = Mixture.around(starts.mean(axis=0), np.cov(starts.T))

    def adapt(self, split: bool) -> None:
        """Fit the proposals to where the walkers are, and where they were a stage ago."""
        self.pool = np.concatenate([self.pool[-_WALKERS:], self.points])
        mixture = self.mixture.split(self.rng) if split else self.mixture
        self.mixture = mixture.fitted(self.pool, np.ones(len(self.pool)))

    def sweep(self) -> None:
        """Each sweep is a short step and a jump."""
        rng, mixture = self.rng, self.mixture
        for _ in range(_SWEEPS):
            one, other = rng.choice(self.pool, (2, _WALKERS))
            share = _SHORTEST_STEP ** rng.random((_WALKERS, 1))
            self._try(self.points + share * (one - other), 0.0)
            jumps = rng.permutation(mixture.draw(_WALKERS, rng))
            self._try(jumps, mixture.log_density(self.points) - mixture.log_density(jumps))

    def forget(self) -> None:
        start = self.points
        for _ in range(_MOST_SWEEPS // _SWEEPS):
            self.sweep()
            if _memory(start, self.points) < _FORGOTTEN:
                return
        raise NotMixing

    def _try(self, points: np.ndarray, log_odds_of_return: np.ndarray | float) -> None:
        log_density = self.density.log_densities(points)
        gain = log_density - self.log_density + log_odds_of_return
        accepted = gain > -self.rng.exponential(size=_WALKERS)  # a NaN is never accepted
        self.points = np.where(accepted[:, None], points, self.points)
        self.log_density = np.where(accepted, log_density, self.log_density)


def _memory(before: np.ndarray, after: np.ndarray) -> float:
    """The largest correlation between the two, of a coordinate or of its square."""

    def features(points: np.ndarray) -> np.ndarray:
        centred = points - points.mean(axis=0)
        both = np.hstack([centred, centred**2 - centred.var(axis=0)])
        return both / both.std(axis=0)

    return float(np.mean(features(before) * features(after), axis=0).max())
