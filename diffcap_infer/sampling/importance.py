"""Adaptive importance sampling: independent draws from a fitted mixture, weighted and resampled.

It needs no gradient and cannot diverge, but it suits only a posterior that is about round in all
but a few dimensions. Its effective sample size and Pareto k say whether this one was.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from operator import itemgetter
from typing import NamedTuple, Self

import jax
import numpy as np

from diffcap_infer.runtime import thread_map
from diffcap_infer.sampling.density import BATCH, Density, Records
from diffcap_infer.sampling.diagnostics import MAX_PARETO_K, pareto_k
from diffcap_infer.sampling.mixture import Mixture, log_sum
from diffcap_infer.sampling.rounding import Rounding
from diffcap_infer.sampling.sample import Sample

_MOST_DIMENSIONS, _MOST_AWKWARD = 128, 36
"""Guesses at where NUTS becomes the cheaper. They were tuned up to 104 and 12."""
_STARTS = 200
_START_VARIANCE = 0.5
"""This is added to the starts' own variance, which makes the first proposal wider than the bulk."""
_ROUND = 2 * BATCH
"""So many draws make a round of adaptation."""
_FIRST_ROUNDS, _DRAWS_A_DIMENSION = 3, 100
"""The first rounds mostly suffice, and take only so many draws a dimension if that is less."""
_MOST_ROUNDS = 24
"""By then a proposal has cost about as much as a short run of NUTS."""
_MOST_ATTEMPTS, _ROUNDS_BETWEEN = 3, 4
"""Final draws that turn out poor are made again, after so many more rounds."""
_MOST_COMPONENTS = 8
_POOLED = 8
"""The proposal is fitted to the later half of the rounds, up to this many."""
_NEGLIGIBLE = 0.02
"""A point with less than this share of the mean weight is not worth its time in that fit."""
_EFFICIENT = 0.4
"""A proposal is good enough once this share of its draws counts."""
_TEMPERED = 0.15
"""While adapting, the weights are flattened until this share of the draws counts."""
_DEFENSIVE = 0.05
"""The share of the first, wide proposal that stays: Pareto k cannot see an unvisited region."""
_SCOUTING = 0.2
"""This share looks for arms and shelves, along one awkward coordinate at a time."""
_SCOUTS_ALONG, _SCOUTS_ACROSS = 4.0, 1.2
"""It is so many times as wide as the posterior in that coordinate, and in the other ones."""
_MOST_PER_DRAW = 25
"""Beyond so many proposals for each effective draw, NUTS is cheaper."""


class _Weighted(NamedTuple):
    points: np.ndarray
    records: Records
    log_density: np.ndarray
    log_weight: np.ndarray

    @property
    def efficiency(self) -> float:
        """The share of the draws that counts."""
        return _effective(self.log_weight) / len(self.points)


class _Round(NamedTuple):
    """Draws to adapt to. Their weights sum to their effective number."""

    points: np.ndarray
    weights: np.ndarray

    @classmethod
    def of(cls, drawn: _Weighted) -> Self:
        shares = _tempered(drawn.log_weight)
        return cls(drawn.points, shares / np.sum(shares**2))


@dataclass(frozen=True)
class _Proposal:
    """A distribution in the positions of a rounding, and a share of a `wide` one in the points.

    Only the `awkward` positions get a fitted `mixture`, since each dimension of it needs draws.
    """

    rounding: Rounding
    awkward: np.ndarray
    mixture: Mixture
    wide: Mixture

    def draw(self, count: int, rng: np.random.Generator) -> np.ndarray:
        far = rng.binomial(count, _DEFENSIVE)
        positions = np.empty((count - far, len(self.awkward)), order="F")
        for columns, part in self._parts:
            positions[:, columns] = part.draw(count - far, rng)
        return np.concatenate([self.rounding.points(positions), self.wide.draw(far, rng)])

    def log_density(self, points: np.ndarray) -> np.ndarray:
        positions, near = self.rounding.positions(points)
        for columns, part in self._parts:
            near += part.log_density(positions[:, columns])
        far = self.wide.log_density(points)
        return np.logaddexp(np.log1p(-_DEFENSIVE) + near, np.log(_DEFENSIVE) + far)

    @cached_property
    def _parts(self) -> list[tuple[np.ndarray, Mixture]]:
        """The two independent groups of positions, each with its distribution."""
        return [
            (self.awkward, self.mixture.joined(_scouts(self.awkward.sum()), _SCOUTING)),
            (~self.awkward, Mixture.round(np.sum(~self.awkward))),
        ]


def _scouts(size: int) -> Mixture:
    widths = np.where(np.eye(size), _SCOUTS_ALONG, _SCOUTS_ACROSS)
    return Mixture(np.full(size, 1 / size), np.zeros((size, size)), widths[:, None] * np.eye(size))


def suits(density: Density) -> bool:
    return density.dimensions <= _MOST_DIMENSIONS and density.awkward.sum() <= _MOST_AWKWARD


def sample(
    density: Density,
    rng: np.random.Generator,
    draws: int,
    wanted: int,
    progress: Callable[[float], None] = lambda share: None,
    rough: np.ndarray | None = None,
    whole: bool = False,
) -> Sample:
    """One chain of `draws`, from weights whose effective sample size aims at `wanted`.

    A point that is drawn several times has its copies side by side, so that the usual estimates of
    an effective sample size see them. `rough` draws of a similar posterior, if there are any, give
    the first proposal. The sample's records hold only the parameters, unless they are `whole`.
    """
    search = _Search(density, rng, rough, whole)
    for attempt in range(1, _MOST_ATTEMPTS + 1):
        trial = search.until_good(wanted)
        progress(attempt / (attempt + 1))
        count = _whole_batches(min(1 / trial.efficiency, _MOST_PER_DRAW) * wanted)
        # At least half of the final draws are fresh, since the trial was picked for being good.
        more = search.draw(max(count - len(trial.points), len(trial.points)))
        points, records, log_density, log_weight = _joined([trial, more])
        count = len(points)
        tail = pareto_k(log_weight)
        # Truncation (Ionides 2008) trades the noise of a rare huge weight for a little bias.
        log_weight = np.minimum(log_weight, log_sum(log_weight) - np.log(count) / 2)
        effective = min(_effective(log_weight), float(draws))
        is_sound = tail <= MAX_PARETO_K and effective > wanted / 2
        if is_sound or attempt == _MOST_ATTEMPTS or search.is_spent:
            break
        search.reject(more, trial)
    order = rng.permutation(count)  # the proposal's components come one after another
    chosen = order[_resampled(_normalised(log_weight[order]), draws, rng)]
    stats = {"lp": log_density[None, chosen]}
    records = jax.tree.map(itemgetter(chosen), records)
    return Sample(points[None, chosen], stats, 0, "importance", (effective, tail), records)


class _Search:
    """A proposal that gets better with each round of draws."""

    def __init__(
        self, density: Density, rng: np.random.Generator, rough: np.ndarray | None, whole: bool
    ) -> None:
        self.density, self.rng, self.whole = density, rng, whole
        starts, awkward = density.starts(_STARTS, rng), density.awkward
        bulk = starts.mean(axis=0), np.cov(starts.T) + _START_VARIANCE * np.eye(density.dimensions)
        rounding = Rounding.linear(*bulk)
        if rough is not None:
            rounding = rounding.fitted(rough)
        wide = Mixture.around(*bulk)
        self.proposal = _Proposal(rounding, awkward, Mixture.round(awkward.sum()), wide)
        self.rounds: list[_Round] = []
        self.trials = self.points_tried = self.fewest_trials = 0

    @property
    def is_spent(self) -> bool:
        return self.trials == _MOST_ROUNDS

    def until_good(self, wanted: int) -> _Weighted:
        """Adapt until the proposal will do for so many effective draws. Returns its trial."""
        while True:
            count = _ROUND
            if self.trials < _FIRST_ROUNDS:
                count = _whole_batches(min(count, _DRAWS_A_DIMENSION * self.density.dimensions))
            trial = self.draw(count)
            self.trials += 1
            self.points_tried += count
            # Adapting goes on only until it has cost twice what the final draws would.
            good_enough = trial.efficiency > min(_EFFICIENT, 2 * wanted / self.points_tried)
            if (good_enough and self.trials >= self.fewest_trials) or self.is_spent:
                return trial
            self._learn(trial)

    def reject(self, *drawn: _Weighted) -> None:
        """Go on, since these draws were poor. Their great weights show what the proposal lacks."""
        self.fewest_trials = self.trials + _ROUNDS_BETWEEN
        self._learn(*drawn)

    def draw(self, count: int) -> _Weighted:
        """Each batch has its own stream, so the result is the same on any number of threads."""
        return _joined(thread_map(self._batch, self.rng.spawn(count // BATCH)))

    def _batch(self, rng: np.random.Generator) -> _Weighted:
        points = self.proposal.draw(BATCH, rng)
        log_density, records = self.density.with_records(points)
        log_density = np.nan_to_num(log_density, nan=-1e300, neginf=-1e300)
        log_weight = log_density - self.proposal.log_density(points)
        kept = records if self.whole else Records.of_values(records.values)
        return _Weighted(points, kept, log_density, log_weight)

    def _learn(self, *drawn: _Weighted) -> None:
        self.rounds += map(_Round.of, drawn)
        self.proposal = _adapted(self.proposal, self.rounds, self.rng)


def _adapted(proposal: _Proposal, rounds: list[_Round], rng: np.random.Generator) -> _Proposal:
    """The proposal fitted to the points and weights of the recent rounds."""
    done, awkward, mixture = len(rounds), proposal.awkward, proposal.mixture
    recent = rounds[-min(max(done // 2, 1), _POOLED) :]
    points, weights = map(np.concatenate, zip(*recent, strict=True))
    drawn = points[_resampled(weights / weights.sum(), int(2 * weights.sum()), rng)]
    rounding = proposal.rounding.fitted(drawn, weights.sum())
    # Each component needs about two effective points for each entry of its scale matrix.
    affordable = min(weights.sum() / awkward.sum() ** 2, _MOST_COMPONENTS)
    has_settled = done >= _FIRST_ROUNDS and done % 2 == 1  # a split takes two rounds to settle
    if has_settled and 2 * len(mixture.shares) <= affordable:
        mixture = mixture.split(rng)
    if len(mixture.shares) > 1:
        kept = weights > _NEGLIGIBLE * weights.mean()
        positions, _ = rounding.positions(points[kept])
        mixture = mixture.fitted(positions[:, awkward], weights[kept])
    return replace(proposal, rounding=rounding, mixture=mixture)


def _whole_batches(count: float) -> int:
    return BATCH * int(np.ceil(count / BATCH))


def _joined(parts: Sequence[_Weighted]) -> _Weighted:
    if len(parts) == 1:
        return parts[0]
    return jax.tree.map(lambda *each: np.concatenate(each), *parts)


def _normalised(log_weight: np.ndarray) -> np.ndarray:
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()


def _effective(log_weight: np.ndarray) -> float:
    return float(1 / np.sum(_normalised(log_weight) ** 2))


def _tempered(log_weight: np.ndarray) -> np.ndarray:
    """The weights to the greatest power at which enough of them count."""
    powers = 0.8 ** np.arange(100)
    enough = (p for p in powers if _effective(p * log_weight) >= _TEMPERED * len(log_weight))
    return _normalised(next(enough, powers[-1]) * log_weight)


def _resampled(shares: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, which adds the least noise."""
    edges = np.cumsum(shares)
    return np.searchsorted(edges[:-1], (np.arange(count) + rng.random()) / count)
