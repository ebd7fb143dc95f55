"""Assertions whose tolerance is the Monte Carlo error."""

import numpy as np

from diffcap_infer.sampling.diagnostics import bulk_ess

SHARES = (0.025, 0.25, 0.5, 0.75, 0.975)


def _effective(below):
    return min(bulk_ess(below.astype(float)), below.size)


def assert_uniform(levels):
    """Quartile and tail shares of (chain, draw) values, within 4.5 Monte Carlo errors."""
    for share in SHARES:
        error = np.sqrt(share * (1 - share) / _effective(levels < share))
        assert abs(np.mean(levels < share) - share) < 4.5 * error


def assert_same_distribution(first, second):
    """Of two sets of (chain, draw) values."""
    for share, level in zip(SHARES, np.quantile([first, second], SHARES), strict=True):
        below = first < level, second < level
        error = np.sqrt(share * (1 - share) * sum(1 / _effective(each) for each in below))
        assert abs(below[0].mean() - below[1].mean()) < 4.5 * error
