"""Quantiles of draws. A fit takes hundreds, and `np.quantile` would be a tenth of a screen."""

import numpy as np
from numpy.typing import ArrayLike


def quantiles(draws: np.ndarray, levels: ArrayLike) -> np.ndarray:
    """What `np.quantile` gives along the first axis, by a sort, which uses vector instructions."""
    ordered, last = np.sort(draws, axis=0), len(draws) - 1
    place = np.asarray(levels) * last
    below = place.astype(int)
    lower, upper = ordered[below], ordered[np.minimum(below + 1, last)]
    share = (place - below).reshape(place.shape + (1,) * (draws.ndim - 1))
    return np.where(np.isnan(ordered[-1]), np.nan, lower + share * (upper - lower))
