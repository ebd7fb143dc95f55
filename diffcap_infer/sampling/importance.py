"""Adaptive importance sampling: independent draws from a fitted mixture, weighted and resampled.

It needs no gradient and cannot diverge, but it suits only a posterior that is about round and has
few dimensions. Its effective sample size and Pareto k say whether this one was.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np

from diffcap_infer.sampling.diagnostics import MAX_PARETO_K, pareto_k
from diffcap_infer.sampling.mixture import Mixture, log_sum
from diffcap_infer.sampling.target import BATCH, Sample, Target

_FIRST_ROUNDS = 3
_ROUND = 2000
"""Draws. The first rounds, which mostly suffice, take 100 a dimension if that is less."""
_MOST_ROUNDS = 24
_MOST_ATTEMPTS = 3
_ROUNDS_BETWEEN = 4
_MOST_COMPONENTS = 8
_POOLED = 8
"""The proposal is fitted to the later half of the rounds, up to this many."""
_EFFICIENT = 0.4
_TEMPERED = 0.15
"""While adapting, the weights are flattened until this share of the draws counts."""
_DEFENSIVE = 0.05
"""The share of the first, wide proposal that stays: Pareto k cannot see an unvisited region."""
_MOST_PER_DRAW = 25


class _Weighted(NamedTuple):
    points: np.ndarray
    log_density: np.ndarray
    log_weight: np.ndarray


def sample(
    target: Target,
    rng: np.random.Generator,
    draws: int,
    wanted: int,
    progress: Callable[[float], None] = lambda share: None,
    rough: np.ndarray | None = None,
) -> Sample:
    """One chain of `draws`, from weights whose effective sample size aims at `wanted`.

    `rough` draws of a similar posterior, if there are any, give the first proposal.
    """
    for attempt, (proposal, efficiency) in enumerate(
        _proposals(target, rng, wanted, rough), start=1
    ):
        progress(attempt / (attempt + 1))
        count = _whole_batches(min(1 / efficiency, _MOST_PER_DRAW) * wanted)
        points, log_density, log_weight = _weighted(target, proposal, count, rng)
        tail = pareto_k(log_weight)
        # Truncation (Ionides 2008) trades the noise of a rare huge weight for a little bias.
        log_weight = np.minimum(log_weight, log_sum(log_weight) - np.log(count) / 2)
        effective = min(_effective(log_weight), float(draws))
        if (tail <= MAX_PARETO_K and effective > wanted / 2) or attempt == _MOST_ATTEMPTS:
            break
    chosen = rng.permutation(_resampled(log_weight, draws, rng))
    return Sample(points[None, chosen], {"lp": log_density[None, chosen]}, 0, (effective, tail))


def _proposals(
    target: Target, rng: np.random.Generator, wanted: int, rough: np.ndarray | None
) -> Iterator[tuple[Mixture, float]]:
    """Ever better proposals, each with the share of its draws that is expected to count."""
    starts = target.starts(200, rng)
    wide = Mixture.around(starts.mean(axis=0), np.cov(starts.T) + 0.5 * np.eye(starts.shape[1]))
    mixture, rounds, ready = wide, list[_Weighted](), 0
    if rough is not None:
        mixture = wide.fitted(rough, np.ones(len(rough)))
    tempered: list[np.ndarray] = []
    for done in range(1, _MOST_ROUNDS + 1):
        proposal = mixture.joined(wide, _DEFENSIVE)
        count = _whole_batches(min(_ROUND, 100 * target.dimensions))
        count = count if done <= _FIRST_ROUNDS else _ROUND
        rounds.append(_weighted(target, proposal, count, rng))
        efficiency = _effective(rounds[-1].log_weight) / count
        # Adapting further pays only while it has cost less than the final draws would.
        enough = efficiency > min(_EFFICIENT, 2 * wanted / sum(len(r.points) for r in rounds))
        if (enough and done >= ready) or done == _MOST_ROUNDS:
            yield proposal, efficiency
            ready = done + _ROUNDS_BETWEEN
        tempered.append(_tempered(rounds[-1].log_weight))
        recent = rounds[-min(max(done // 2, 1), _POOLED) :]
        weights = np.concatenate([each / np.sum(each**2) for each in tempered[-len(recent) :]])
        # Each component needs about two effective points for each entry of its scale matrix.
        affordable = min(weights.sum() / target.dimensions**2, _MOST_COMPONENTS)
        if done >= 3 and done % 2 and 2 * len(mixture.shares) <= affordable:
            mixture = mixture.split(rng)
        kept = weights > 0.02 * weights.mean()
        points = np.concatenate([each.points for each in recent])
        mixture = mixture.fitted(points[kept], weights[kept])


def _whole_batches(count: float) -> int:
    return BATCH * int(np.ceil(count / BATCH))


def _weighted(target: Target, proposal: Mixture, count: int, rng: np.random.Generator) -> _Weighted:
    points = proposal.draw(count, rng)
    log_density = np.nan_to_num(target.log_densities(points), nan=-1e300, neginf=-1e300)
    proposed = map(proposal.log_density, np.array_split(points, -(-count // _ROUND)))
    return _Weighted(points, log_density, log_density - np.concatenate(list(proposed)))


def _normalised(log_weight: np.ndarray) -> np.ndarray:
    weight = np.exp(log_weight - log_weight.max())
    return weight / weight.sum()


def _effective(log_weight: np.ndarray) -> float:
    return float(1 / np.sum(_normalised(log_weight) ** 2))


def _tempered(log_weight: np.ndarray) -> np.ndarray:
    powers = 0.8 ** np.arange(100)
    enough = (p for p in powers if _effective(p * log_weight) >= _TEMPERED * len(log_weight))
    return _normalised(next(enough, powers[-1]) * log_weight)


def _resampled(log_weight: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Systematic resampling, which adds the least noise."""
    edges = np.cumsum(_normalised(log_weight))
    return np.searchsorted(edges[:-1], (np.arange(count) + rng.random()) / count)
