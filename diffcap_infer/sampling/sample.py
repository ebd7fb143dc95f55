"""What a sampler returns."""

from typing import NamedTuple

import numpy as np

from diffcap_infer.sampling.density import Records


class Sample(NamedTuple):
    points: np.ndarray
    """The coordinates, of the shape (chain, draw, dimension)."""
    stats: dict[str, np.ndarray]
    """The sampler's statistics under ArviZ's names, each of the shape (chain, draw)."""
    divergences: int
    sampler: str = "nuts"
    weights: tuple[float, float] | None = None
    """The effective sample size and the Pareto k of importance weights, if there were any."""
    records: Records | None = None
    """What the model holds at the points, chain after chain, if the sampler came by it."""
