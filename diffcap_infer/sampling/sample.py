"""What a sampler returns."""

from typing import NamedTuple

import numpy as np


class Sample(NamedTuple):
    points: np.ndarray
    """The coordinates, of the shape (chain, draw, dimension)."""
    stats: dict[str, np.ndarray]
    """The sampler's statistics under ArviZ's names, each of the shape (chain, draw)."""
    divergences: int
    sampler: str = "nuts"
    weights: tuple[float, float] | None = None
    """The effective sample size and the Pareto k of importance weights, if there were any."""
    values: dict[str, np.ndarray] | None = None
    """The parameters, chain after chain, if the sampler came by them."""
