"""Rank-normalised split R-hat and bulk ESS (Vehtari et al. 2021, Bayesian Analysis 16:667).

These are NumPyro's estimators, applied to the normal scores of half chains. ArviZ has both whole,
and a test holds these to its values, but importing it would add a fifth to a fit's time. The
libraries are imported late, since `diffcap show` needs this module's class.
"""

import importlib.util
from dataclasses import dataclass
from functools import cache
from importlib.machinery import PathFinder
from types import ModuleType

import numpy as np

CHAINS, DRAWS = 4, 1000
"""Every main fit has so many."""
MAX_R_HAT, MIN_ESS = 1.01, 400
"""These are the limits of Vehtari et al. 2021, and the next is that of Vehtari et al. 2024."""
MAX_PARETO_K = 0.7
_USABLE_R_HAT = 1.05
"""A side fit's ends are judged only to a quarter of its width, so it may mix less well."""


@dataclass(frozen=True)
class Diagnostics:
    r_hat_max: float
    """It is NaN after importance sampling, which has no chains, except in a pair's fit."""
    ess_bulk_min: float
    divergences: int
    retried: bool = False
    sampler: str = "nuts"
    pareto_k: float | None = None
    """The shape of the importance weights' tail. It is None after NUTS."""

    @property
    def mixed(self) -> bool:
        agreed = (
            self.r_hat_max <= MAX_R_HAT if self.pareto_k is None else self.pareto_k <= MAX_PARETO_K
        )
        return agreed and self.ess_bulk_min >= MIN_ESS

    @property
    def converged(self) -> bool:
        return self.mixed and self.divergences == 0

    @property
    def usable(self) -> bool:
        """Whether it will do for a side fit, of which only a few quantiles or means are used."""
        return self.converged or (self.r_hat_max <= _USABLE_R_HAT and self.divergences == 0)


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


@cache
def _of_numpyro() -> ModuleType:
    """`numpyro.diagnostics` by itself. The rest of NumPyro would add a twelfth to a warm fit."""
    package = PathFinder.find_spec("numpyro")
    spec = package and PathFinder.find_spec("diagnostics", package.submodule_search_locations)
    if not (spec and spec.loader):  # it is installed in some other way than as files
        return importlib.import_module("numpyro.diagnostics")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _normal_scores(draws: np.ndarray) -> np.ndarray:
    from scipy.special import ndtri

    _, inverse, counts = np.unique(draws, return_inverse=True, return_counts=True)
    ranks = (np.cumsum(counts) - (counts - 1) / 2)[inverse].reshape(draws.shape)
    return ndtri((ranks - 3 / 8) / (draws.size + 1 / 4))


def _halves(draws: np.ndarray) -> np.ndarray:
    half = draws.shape[1] // 2
    return np.concatenate([draws[:, :half], draws[:, -half:]])


def r_hat(draws: np.ndarray) -> float:
    """The larger of the bulk and the folded R-hat of draws with the shape (chain, draw)."""
    diagnostics, split = _of_numpyro(), _halves(draws)
    varying = [x for x in (split, np.abs(split - np.median(split))) if np.ptp(x) > 0]
    return max((float(diagnostics.gelman_rubin(_normal_scores(x))) for x in varying), default=1.0)


def bulk_ess(draws: np.ndarray) -> float:
    """The ESS of draws with the shape (chain, draw), by Geyer's initial monotone sequence."""
    chains = _normal_scores(_halves(draws))
    if np.ptp(chains) == 0:
        return float(chains.size)
    # Chains that alternate can make the estimate huge or negative. The cap is Stan's and ArviZ's.
    most = chains.size * np.log10(chains.size)
    estimate = _of_numpyro().effective_sample_size(chains)
    return float(estimate if 0 < estimate < most else most)


def pareto_k(log_weight: np.ndarray) -> float:
    """The shape of the weights' tail (Vehtari et al. 2024, JMLR 25:72; Zhang and Stephens 2009)."""
    count = int(np.ceil(min(len(log_weight) / 5, 3 * len(log_weight) ** 0.5)))
    top = np.exp(np.sort(log_weight)[-count - 1 :] - log_weight.max())
    excess = top[1:] - top[0]
    quartile = excess[int(count / 4 + 0.5) - 1]
    if not quartile > 1e-100:
        return np.inf
    points = 30 + int(count**0.5)
    slopes = (1 - np.sqrt(points / (np.arange(points) + 0.5))) / (3 * quartile) + 1 / excess[-1]
    shapes = np.log1p(-slopes[:, None] * excess).mean(axis=1)
    profile = count * (np.log(-slopes / shapes) - shapes - 1)
    slope = np.average(slopes, weights=np.exp(profile - profile.max()))
    return float((np.log1p(-slope * excess).sum() + 5) / (count + 10))
