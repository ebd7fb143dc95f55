"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021, Bayesian Analysis 16:667).

ArviZ has both, and a test holds these to its values. They are here because importing it takes
longer than a whole fit.
"""

from dataclasses import dataclass

import numpy as np

MAX_R_HAT = 1.01
MIN_ESS = 400


@dataclass(frozen=True)
class Diagnostics:
    r_hat_max: float
    ess_bulk_min: float
    divergences: int
    retried: bool = False

    @property
    def mixed(self) -> bool:
        return self.r_hat_max <= MAX_R_HAT and self.ess_bulk_min >= MIN_ESS

    @property
    def converged(self) -> bool:
        return self.mixed and self.divergences == 0


def diagnose(quantities: list[np.ndarray], divergences: int, retried: bool) -> Diagnostics:
    if not all(np.isfinite(draws).all() for draws in quantities):
        return Diagnostics(np.inf, 0.0, divergences, retried)
    varying = [draws for draws in quantities if np.ptp(draws) > 1e-12 * np.abs(draws).max()]
    return Diagnostics(
        max(map(r_hat, varying), default=1.0),
        min(map(bulk_ess, varying), default=float(quantities[0].size)),
        divergences,
        retried,
    )


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri  # late, since `diffcap show` needs this module's class

    _, inverse, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[inverse].reshape(draws.shape)
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """Within chains, and overall."""
    within = chains.var(axis=1, ddof=1).mean()
    overall = within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)
    return max(float(within), 1e-12), max(float(overall), 1e-12)


def r_hat(draws: np.ndarray) -> float:
    """Of draws with the shape (chain, draw): the larger of the bulk and the folded value."""
    split = _halves(draws)
    pairs = (_variances(_normal_scores(x)) for x in (split, np.abs(split - np.median(split))))
    return max((overall / within) ** 0.5 for within, overall in pairs)


def bulk_ess(draws: np.ndarray) -> float:
    """Of draws with the shape (chain, draw), by Geyer's initial monotone sequence."""
    chains = _normal_scores(_halves(draws))
    length = chains.shape[1]
    spectrum = np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * length)
    covariance = np.fft.irfft(np.abs(spectrum) ** 2)[:, :length].mean(axis=0) / length
    within, overall = _variances(chains)
    correlation = 1 - (within - covariance) / overall
    correlation[0] = 1.0
    pairs = correlation[: length // 2 * 2].reshape(-1, 2).sum(axis=1)
    end = min(int(np.argmax(np.r_[pairs, -1.0] <= 0)), len(pairs) - 1)
    time = 2 * np.minimum.accumulate(pairs[:end]).sum() - 1 + max(correlation[2 * end], 0.0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
