"""The forward models on NumPy arrays of any shape, through one compiled program each."""

from collections.abc import Callable

import jax
import numpy as np
from numpy.typing import ArrayLike

from diffcap_infer.model.correction import log_odds
from diffcap_infer.model.quantities import half_saturation_limits
from diffcap_infer.runtime import compiled
from diffcap_infer.theory import MODELS, Rates
from diffcap_infer.theory.limits import critical_length
from diffcap_infer.theory.michaelis_menten import k_effective

_STEADY_CHUNK, _TIMED_CHUNK = 1024, 256
_MOST_STEPS = 60
_LOG_ODDS_TOLERANCE = 1e-3
"""One more secant step follows, which leaves K_half within about a millionth."""


@compiled
def _steady(columns: jax.Array, *, model: str) -> jax.Array:
    return MODELS[model](Rates(*columns[:5]), columns[5], columns[6])


@compiled
def _transient(columns: jax.Array) -> jax.Array:
    from diffcap_infer.theory.transient import transient_tip_density

    return transient_tip_density(Rates(*columns[:5]), *columns[5:])


@compiled
def critical_sites(rates: jax.Array) -> jax.Array:
    """The critical length for an array of the five rates."""
    return critical_length(Rates(*rates))


def tip_density(
    model: str, rates: Rates, concentration: ArrayLike, sites: ArrayLike, time_s: ArrayLike = np.nan
) -> np.ndarray:
    """Everything broadcasts. A time that is not NaN asks for the mean-field time course."""
    arrays = np.broadcast_arrays(*rates, concentration, sites, time_s)
    columns = np.array(arrays, np.float64).reshape(len(arrays), -1)
    density = np.empty(columns.shape[1])
    for timed, size in (False, _STEADY_CHUNK), (True, _TIMED_CHUNK):
        rows = np.flatnonzero(np.isnan(columns[-1]) != timed)
        for start in range(0, len(rows), size):
            chunk = rows[start : start + size]
            padded = columns.take(np.resize(chunk, size), axis=1)
            result = _transient(padded) if timed else _steady(padded, model=model)
            density[chunk] = result[: len(chunk)]
    return density.reshape(arrays[0].shape)


def half_saturation(
    density_at: Callable[[np.ndarray, np.ndarray], np.ndarray], rates: Rates
) -> np.ndarray:
    """For each set of rates, the c at which `density_at(c, rows)` is one half.

    The log-odds are nearly a line in log c, so secant steps are quick. Bisection guards them.
    """
    low, high = np.log(half_saturation_limits(rates))
    rows = np.arange(len(low))
    x, slope = np.clip(np.log(k_effective(rates)), low, high), np.ones(len(rows))
    before, was = np.full((2, len(rows)), np.nan)
    for step in range(_MOST_STEPS):
        at = x[rows]
        value = log_odds(density_at(np.exp(at), rows))
        low, high = np.where(value < 0, at, low), np.where(value > 0, at, high)
        with np.errstate(divide="ignore", invalid="ignore"):
            slope = (value - was) / (at - before) if step else slope
            secant = at - value / slope
        far = np.abs(value) > _LOG_ODDS_TOLERANCE
        safe = (low <= secant) & (secant <= high) & (~far | (step < 6) | (step % 2 > 0))
        x[rows] = np.where(safe, secant, np.where(far, (low + high) / 2, at))
        going = far | (step == 0)
        rows, before, was, low, high = (each[going] for each in (rows, at, value, low, high))
        if not len(rows):
            break
    return np.exp(x)
