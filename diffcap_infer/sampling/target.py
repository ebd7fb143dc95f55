"""All that a sampler knows of a posterior, and what it returns."""

from collections.abc import Callable
from functools import partial
from operator import itemgetter
from typing import Any, NamedTuple

import jax
import numpy as np

from diffcap_infer.runtime import compiled, one_packed_kernel, thread_map

LogDensity = Callable[[Any, jax.Array], tuple[jax.Array, Any]]
"""(arrays, a point) -> its log density, and whatever should be recorded about it.

It is hashable, and its `repr` keys the compiled program.
"""
BATCH = 500


class Target(NamedTuple):
    log_density: LogDensity
    arrays: Any
    dimensions: int
    starts: Callable[[int, np.random.Generator], np.ndarray]
    """Points of shape (count, dimensions) in or near the bulk, which is about one unit wide."""

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        """At points of shape (count, dimensions)."""
        return self._evaluated(points, 0)

    def records(self, points: np.ndarray) -> Any:
        # Resampling repeats points, and NUTS stays on some.
        _, first, repeats = np.unique(points.sum(axis=1), return_index=True, return_inverse=True)
        return jax.tree.map(itemgetter(repeats), self._evaluated(points[first], 1))

    def _evaluated(self, points: np.ndarray, part: int) -> Any:
        def batch(start: int) -> Any:
            rows = np.resize(points[start : start + BATCH], (BATCH, points.shape[1]))
            return _evaluate(self.arrays, rows, log_density=self.log_density)[part]

        parts = thread_map(batch, range(0, len(points), BATCH))
        return jax.tree.map(lambda *each: np.concatenate(each)[: len(points)], *parts)


class Sample(NamedTuple):
    points: np.ndarray
    """(chain, draw, dimension)"""
    stats: dict[str, np.ndarray]
    """(chain, draw) each, under ArviZ's names."""
    divergences: int = 0
    weights: tuple[float, float] | None = None
    """From importance sampling: the weights' effective sample size and Pareto k."""


@compiled
def _evaluate(arrays: Any, points: jax.Array, *, log_density: LogDensity) -> Any:
    def in_turn(arrays: Any, points: jax.Array) -> Any:
        """Not side by side, so that no point waits for another's root search."""
        return jax.lax.map(partial(log_density, arrays), points)

    return one_packed_kernel(in_turn, arrays, points)
