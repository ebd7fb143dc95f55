"""The forward models on NumPy arrays of any shape, through one compiled program each."""

from collections.abc import Callable

import jax
import numpy as np
from numpy.typing import ArrayLike

from diffcap_infer.model.quantities import half_saturation_limits
from diffcap_infer.runtime import compiled
from diffcap_infer.theory import MODELS, Rates
from diffcap_infer.theory.limits import critical_length

_CHUNK = 512
_BISECTIONS = 16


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
    for timed in False, True:
        rows = np.flatnonzero(np.isnan(columns[-1]) != timed)
        for start in range(0, len(rows), _CHUNK):
            chunk = rows[start : start + _CHUNK]
            padded = np.ascontiguousarray(columns[:, np.resize(chunk, _CHUNK)])
            result = _transient(padded) if timed else _steady(padded, model=model)
            density[chunk] = result[: len(chunk)]
    return density.reshape(arrays[0].shape)


def half_saturation(density_at: Callable[[np.ndarray], np.ndarray], rates: Rates) -> np.ndarray:
    """The concentration at which `density_at` is one half, for each set of rates."""
    ends = np.log(half_saturation_limits(rates))
    excess = np.array([density_at(np.exp(end)) for end in ends]) - 0.5
    for _ in range(_BISECTIONS):
        middle = ends.mean(axis=0)
        value = density_at(np.exp(middle)) - 0.5
        replaced = np.array([value < 0, value >= 0])
        ends, excess = np.where(replaced, middle, ends), np.where(replaced, value, excess)
    share = np.clip(excess[0] / np.minimum(excess[0] - excess[1], -1e-300), 0, 1)
    return np.exp(ends[0] + share * (ends[1] - ends[0]))
