"""Allowing for the number of proteins in a screen, and for the reference that they all share."""

import numpy as np
from scipy.special import ndtr

_FEW_DRAWS = 10
_TAIL = 0.05


def screen_tail(reference_shares: np.ndarray, interval: float) -> float:
    """The tail to leave on each side, so that all contrasts lie inside with probability `interval`.

    This is Dunnett's (1955) rule. Each contrast owes a share of its variance to the reference,
    whose error moves them all together.
    """
    if len(reference_shares) < 2:
        return (1 - interval) / 2
    error, weights = np.polynomial.hermite_e.hermegauss(41)
    share = np.clip(reference_shares, 0, 0.9)[:, None]
    common, own = np.sqrt(share) * error, np.sqrt(1 - share)
    low, high = 0.0, 8.0
    for _ in range(30):
        reach = (low + high) / 2
        inside = (ndtr((reach - common) / own) - ndtr((-reach - common) / own)).prod(axis=0)
        low, high = (
            (reach, high) if np.average(inside, weights=weights) < interval else (low, reach)
        )
    return float(ndtr(-reach))


def chance_below(draws: np.ndarray, level: float) -> float:
    """Beyond the reach of the draws, the tail is continued as an exponential."""
    count = int(np.sum(draws < level))
    start = np.quantile(draws, _TAIL)
    if count >= _FEW_DRAWS or not (draws < start).any():
        return count / len(draws)
    scale = np.mean(start - draws[draws < start])
    return max(count / len(draws), _TAIL * float(np.exp((level - start) / scale)))
